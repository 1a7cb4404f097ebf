"""Faults of the machine, its sensors and its lines, one at a time. tests/campaign mixes them."""

import math

import h5py
import numpy as np
import pytest

from analysis import InputError
from protocols.interface import Refused, Tripped
from rig.simulated.options import read_fault
from tests.rig.drive import CUT, HOLD, SPIN, WireTap, drive_steps
from tests.rig.virtual import STAND, VirtualDrive, VirtualStand, edited, load, measure, spin, steps

TARE = 'do = "tare"'
STROKE = steps(TARE, load(300), spin(), measure(20))
RPM = math.tau / 60


def delay_of_trip(stand):
    return stand.events("trip")[0].time - min(stand.injector.begun.values())


def column(stand, channel, name):
    with h5py.File(stand.log) as file:
        return file["channels"][channel][name][:]


@pytest.mark.parametrize(
    ("fault", "said", "within"),
    [
        ("broken-tape", "tape seems broken", 0.3),
        ("broken-tape:at=0s", "does not pull", 22),
        ("jam:after=6s", "told to turn, but reads zero", 3.0),  # The meter holds its last value for 2 s.
        ("jam:at=0s", "told to turn, but reads zero", 14),
        ("seizure", "tape_tension reached", 12),
        ("freeze", "normal_force has frozen", 2.1),
        ("restart:on=inverter", "stopped by itself", 1.0),
    ],
)
def test_a_fault_of_the_cam_stand_trips(tmp_path, fault, said, within):
    stand = VirtualStand(tmp_path, faults=[fault])
    tap = WireTap(stand.machine)
    assert said in stand.run(STROKE).reason
    assert delay_of_trip(stand) < within
    assert stand.is_stopped()
    assert [write[0] for write in tap.writes].count("run") == 1
    assert stand.result()["points"][0]["mu"] is None


@pytest.mark.parametrize(
    "protocol",
    [
        steps(TARE, load(1300), spin(), measure(4), load(30), measure(4), load(1300), measure(4)),
        steps(TARE, load(300), spin(), measure(3), spin(-1500), measure(8), spin(1500), measure(14)),
        steps(TARE, spin(1500), measure(10)),
    ],
    ids=["the load changes", "reverse lets out slack", "no load"],
)
def test_a_whole_tape_never_trips(tmp_path, protocol):
    assert VirtualStand(tmp_path, contact="oiled").run(protocol).status == "completed"


def test_the_repeats_of_a_frozen_gauge_are_flagged_from_the_first(tmp_path):
    stand = VirtualStand(tmp_path, faults=["freeze"])
    stand.run(STROKE)
    frozen = column(stand, "normal_force", "time") > min(stand.injector.begun.values()) + 0.02
    assert set(column(stand, "normal_force", "quality")[frozen]) == {5}
    assert not column(stand, "normal_force", "quality")[~frozen][:-3].any()


def test_a_gauge_that_is_always_quiet_is_not_frozen(tmp_path):
    assert VirtualStand(tmp_path, noise=0.0).run(steps(TARE, load(300), measure(6))).status == "completed"


@pytest.mark.parametrize("bus", ["supply", "feed"])
def test_a_device_that_restarts_without_its_set_point_trips_and_is_not_set_again(tmp_path, bus):
    stand = VirtualDrive(tmp_path, faults=[f"restart:on={bus}"])
    tap = WireTap(stand.machine)
    assert stand.run(drive_steps(HOLD, SPIN, CUT, measure(8))).status == "tripped"
    assert tap.since("feed")[:2] == ["retract", "stop"]
    assert "magnet on" not in tap.since("feed")


@pytest.mark.parametrize("kind", ["drop", "late", "corrupt", "echo", "stray", "split", "exception"])
@pytest.mark.parametrize("frame", range(1, 4))
def test_a_bad_frame_in_a_start_command_is_ridden_out(tmp_path, kind, frame):
    stand = VirtualStand(tmp_path, faults=[f"{kind}:on=inverter,rate=100%"])
    wire, writes = stand.machine.wires["inverter"], []
    spoil = wire.interfere

    def once(request):
        writes.extend([request] if writes or request[1] == 6 else [])
        return spoil(request) if len(writes) == frame else wire.answer(request)

    wire.interfere = once
    assert stand.run(steps(spin(), measure(2))).status == "completed"
    assert len(stand.injector.spoilt) == 1
    assert stand.plant.angle > 0


@pytest.mark.parametrize(("motion", "seconds"), [([spin()], 0.5), ([], 6)])
def test_an_adapter_that_comes_back_in_time_costs_a_gap_on_record(tmp_path, motion, seconds):
    stand = VirtualStand(tmp_path, faults=[f"unplug:at=2s,for={seconds}s"])
    assert stand.run(steps(*motion, measure(10))).status == "completed"
    gap = stand.events("gap")[0].data
    assert (gap["start"], gap["end"]) == pytest.approx((2, 2 + seconds), abs=0.15)
    time, quality = (column(stand, gap["channel"], name) for name in ("time", "quality"))
    assert set(quality[(time > gap["start"]) & (time < gap["end"])]) == {4}
    assert "has no readings from" in " ".join(stand.result()["messages"])


def test_a_longer_gap_in_motion_trips_and_the_machine_stays_stopped(tmp_path):
    stand = VirtualStand(tmp_path, faults=["unplug:on=inverter,for=3s"])
    tap = WireTap(stand.machine)
    outcome = stand.run(steps(spin(), measure(10), spin(900), measure(2)))
    assert (outcome.status, outcome.unconfirmed, tap.since("run")) == ("tripped", [], ["stop"])
    assert stand.notices[0].startswith("THE STOP IS NOT CONFIRMED")


@pytest.mark.parametrize(
    "protocol", [steps(measure(4), spin(), measure(1)), steps(measure(4)), steps(measure(60))]
)
def test_an_instrument_that_stays_lost_at_rest_trips_before_anything_starts(tmp_path, protocol):
    stand = VirtualStand(tmp_path, faults=["unplug:at=1s,for=1h"])
    assert "has had no good reading" in stand.run(protocol).reason
    assert stand.machine.inverter.first_started is None
    assert delay_of_trip(stand) < 10.1


def test_silent_instruments_do_not_starve_the_others_on_their_bus(tmp_path):
    extras = "".join(
        f'[instrument.extra_{n}]\nprofile = "laumas-tlb"\nbus = "gauges"\naddress = {n}\n'
        f'[channel.extra_{n}]\nfrom = "extra_{n}.gross"\nrate = "10 Hz"\n'
        for n in (3, 4, 5)
    )
    stand = VirtualStand(tmp_path, stand=STAND + extras)
    devices = stand.machine.wires["gauges"].responder.devices
    devices.update(dict.fromkeys((3, 4, 5), stand.machine.load_cell))
    stand.at(1.0, lambda: [devices.pop(n) for n in (3, 4, 5)])
    assert stand.run(steps(spin(), measure(25))).status == "completed"
    time = column(stand, "tape_tension", "time")
    assert np.diff(time).max() < 0.45
    assert ((time > 10) & (time < 25)).sum() > 0.75 * 15 * 50


def test_a_stop_waits_for_nothing_but_the_request_in_flight(tmp_path):
    """The inverter shares the gauges' bus here, and they have fallen silent."""
    stand = VirtualStand(
        tmp_path, stand=edited(STAND, ('bus = "inverter"\naddress = 1', 'bus = "gauges"\naddress = 9'))
    )
    wire, requests = stand.machine.wires["gauges"], []
    wire.responder.devices[9] = stand.machine.inverter
    exchange = wire.exchange
    wire.exchange = lambda request: (requests.append((stand.clock.now(), request[1])), exchange(request))[1]
    stand.at(2.0, lambda: [wire.responder.devices.pop(n) for n in (1, 2)])
    stand.run(steps(spin(), measure(10)))
    tripped = stand.events("trip")[0].time
    time, function = next(request for request in requests if request[0] > tripped)
    assert (function, time - tripped < 0.21) == (6, True)


def test_a_trip_latches_until_it_is_reset_and_its_cause_has_gone(tmp_path):
    stand = VirtualStand(tmp_path)
    controller = stand.started()
    controller.set("spindle_speed", 600 * RPM)
    stand.machine.inverter.fault = 14
    stand.clock.sleep(3)
    with pytest.raises(Refused, match="fault code 14"):
        controller.reset()
    stand.machine.inverter.write(0x2002, [2])
    stand.clock.sleep(3)
    with pytest.raises(Tripped, match="fault code 14"):
        controller.set("spindle_speed", 600 * RPM)
    controller.reset()
    stand.clock.sleep(3)
    assert stand.is_stopped()
    controller.set("spindle_speed", 600 * RPM)
    assert not stand.is_stopped()
    assert controller.finish("completed").status == "completed"
    assert stand.is_stopped()
    assert [len(stand.events(kind)) for kind in ("trip", "reset", "safe")] == [1, 1, 2]


def test_a_machine_that_is_started_during_a_trip_is_stopped_again(tmp_path):
    stand = VirtualStand(tmp_path)
    controller = stand.started()
    controller.set("spindle_speed", 600 * RPM)
    stand.clock.sleep(15)  # The lease runs out.
    stand.machine.inverter.write(0x2000, [0x12])
    stand.clock.sleep(2)
    assert stand.is_stopped()
    controller.finish("completed")


@pytest.mark.parametrize(
    ("action", "tenths", "stops"), [(1, 20, True), (2, 20, True), (3, 20, False), (1, 0, False)]
)
def test_the_inverters_link_time_out_is_set_as_in_its_manual(tmp_path, action, tenths, stops):
    stand = VirtualStand(tmp_path)
    for register, word in ((0x0902, action), (0x0903, tenths), (0x2001, 2000), (0x2000, 0x12)):
        stand.machine.inverter.write(register, [word])
    stand.clock.sleep(1.9)
    assert not stand.is_stopped()
    stand.clock.sleep(1.0)
    assert stand.is_stopped() == stops


def test_the_same_seed_gives_the_same_faults(tmp_path):
    spoilt = []
    for number, seed in enumerate((1, 1, 2)):
        (tmp_path / str(number)).mkdir()
        stand = VirtualStand(tmp_path / str(number), seed, faults=["corrupt:rate=2%", "drop"])
        stand.run(steps(measure(5)))
        spoilt.append(stand.injector.spoilt)
    assert spoilt[0] == spoilt[1] != spoilt[2]


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        ("corupt", "Did you mean corrupt"),
        ("cut-pickup", "cam stand has no such fault"),
        ("drop:on=supply", "there is no bus supply"),
        ("jam:rate=1%", "jam has no option rate"),
        ("late:size=1,300s", "ambiguous"),
        ("drop:rate=5", "0 to 100 %"),
    ],
)
def test_a_bad_fault_is_named(spec, said):
    with pytest.raises(InputError, match=f"--fault {spec}: .*{said}"):
        read_fault(spec, "cam", ["gauges"])


def test_a_controller_whose_client_hangs_never_gives_a_stop_up(tmp_path):
    stand = VirtualStand(tmp_path, faults=["unplug:on=inverter,for=40s"], link_timeout=0)
    controller = stand.started()
    controller.set("spindle_speed", 60 * RPM)
    stand.clock.sleep(46)
    assert stand.is_stopped()
    assert controller.finish("completed").unconfirmed == []
    assert [len(stand.events(kind)) for kind in ("stop", "unsafe", "safe")] == [1, 1, 1]


@pytest.mark.parametrize(("seed", "noise"), [(2, 0.001), (5, 0.001), (1, 0.003), (3, 0.006)])
def test_a_gauge_that_only_flickers_on_the_edge_of_a_count_is_not_frozen(tmp_path, seed, noise):
    protocol = steps(TARE, load(300), spin(), measure(4), spin(0), measure(10))
    assert VirtualStand(tmp_path, seed, noise=noise).run(protocol).status == "completed"


def test_a_feed_whose_port_hangs_does_not_hold_back_the_spindles_stop(tmp_path):
    stand = VirtualDrive(tmp_path, link_timeout=0)
    tap = WireTap(stand.machine)
    stand.at(5.0, lambda: setattr(stand.machine.wires["feed"], "exchange", lambda _: stand.clock.sleep(60)))
    assert stand.run(drive_steps(HOLD, SPIN, measure(20))).unconfirmed
    assert tap.first("stop")[0] - stand.events("trip")[0].time < 2.1


def test_a_tape_that_broke_at_rest_is_found_although_each_stroke_is_short(tmp_path):
    stand = VirtualStand(tmp_path, faults=["broken-tape:at=0s"])
    assert "does not pull" in stand.run("mu-stress", dwell="5 s").reason
    assert len(stand.result()["points"]) == 3


def test_a_grinder_that_jams_just_before_the_cut_trips_and_is_not_blamed_on_the_protocol(tmp_path):
    outcome = VirtualDrive(tmp_path, faults=["jam"]).run("grinding-cycle")
    assert (outcome.status, "told to turn" in outcome.reason) == ("tripped", True)
