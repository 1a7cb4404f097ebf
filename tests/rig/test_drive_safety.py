"""The grinder's interlocks and its safe sequence, judged from the wire and from the simulator's side."""

import math

import pytest

from analysis import InputError
from drivers.errors import DeviceError
from protocols.interface import Refused
from rig.controller.stopping.safe import stop_from_cold
from sim.parts.instruments import RateMeter
from sim.wire import Wire
from tests.rig.drive import CUT, HOLD, SPIN, WireTap, drive_steps
from tests.rig.virtual import DRIVE_STAND, Unplugged, VirtualDrive, edited, measure

GRIND = drive_steps(HOLD, SPIN, measure(2), CUT, measure(12))
RPM = math.tau / 60
REAL = DRIVE_STAND.partition("[simulator]")[0]


def cut_pickups(stand, *channels):
    stand.machine.tachometer.cut = [channel in channels for channel in (0, 1)]


@pytest.mark.parametrize("cut", [(), (0,), (1,), (0, 1)])
def test_the_magnet_is_released_last_and_only_at_a_standstill(tmp_path, cut):
    """The spindle runs on for 10 s after the inverter reports 0 Hz, and a cut pickup reads zero all along."""
    stand = VirtualDrive(tmp_path, coasting=1.5)
    tap = WireTap(stand.machine)
    stand.at(8.0, lambda: cut_pickups(stand, *cut))
    outcome = stand.run(GRIND)
    assert (outcome.status, outcome.alarms) == ("tripped" if cut else "completed", [])
    assert tap.since("feed") == ["retract", "stop", "feed off", "release"]
    released, speeds = tap.first("release")
    assert speeds == 0
    assert released - tap.first("stop")[0] > 12
    assert not stand.plant.thrown
    assert stand.machine.supply.amperes == 0


def test_one_pickup_is_enough_to_outlast_a_coast_down_time_that_is_too_short(tmp_path):
    stand = VirtualDrive(tmp_path, stand=DRIVE_STAND, coasting=1.5)
    tap = WireTap(stand.machine)
    stand.at(8.0, lambda: cut_pickups(stand, 1))
    stand.run(GRIND)
    assert tap.first("release")[1] == 0


@pytest.mark.parametrize(
    ("wire", "why"),
    [
        ("tachometer", "spindle_speed gives no reading"),
        ("gauges", "radial_force gives no reading"),
        ("inverter", "the inverter"),
        ("feed", "radial_force shows that the wheel is still cutting"),
    ],
)
def test_without_proof_of_a_standstill_the_magnet_stays_on_and_the_operator_is_told(tmp_path, wire, why):
    stand = VirtualDrive(tmp_path, link_timeout=0)
    tap = WireTap(stand.machine)
    stand.at(6.0, lambda: stand.unplug(wire))
    outcome = stand.run(GRIND)
    assert outcome.status == "tripped"
    assert f"coil_current STAYS ON, since {why}" in outcome.alarms[-1]
    in_order = ["retract", "stop", *["feed off"] * (wire in ("tachometer", "inverter"))]
    assert tap.since("feed") == (
        ["stop", "retract"] if wire == "feed" else in_order
    )  # Its poll is in flight.
    assert ("left retracting" in outcome.alarms[0]) == (wire == "gauges")
    assert stand.machine.supply.amperes == 1
    assert stand.is_stopped() == (wire != "inverter")
    assert stand.events("held")


def test_a_silent_tachometer_is_a_fault_and_no_stall(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.at(6.0, lambda: stand.unplug("tachometer"))
    outcome = stand.run(GRIND)
    assert "did not answer" in outcome.reason
    rough = stand.result()["phases"][-1]
    assert (rough["slip"], rough["stalled"], stand.events("stall")) == (None, False, [])
    assert "stall" not in (outcome.reason + rough["message"]).lower()


@pytest.mark.parametrize(("protocol", "time"), [(GRIND, 2.0), (GRIND, 6.0), ("table-1", 9.0)])
def test_a_zero_that_nothing_confirms_is_a_stall_or_a_sensor_fault(tmp_path, protocol, time):
    """In table-1 the force is too low at that moment, and still that proves no stall."""
    stand = VirtualDrive(tmp_path)
    stand.at(time, lambda: cut_pickups(stand, 1))
    outcome = stand.run(protocol)
    assert outcome.reason.startswith("Stall or sensor fault")
    phase = stand.result()["phases"][-1]
    assert (phase["slip"], phase["stable"], phase["stalled"]) == (None, None, None)
    assert "stall or sensor fault" in phase["message"]


def test_a_stall_retracts_the_feed_and_then_trips(tmp_path):
    stand = VirtualDrive(tmp_path, k=0.13)
    tap, stood = WireTap(stand.machine), []
    stand.on_show = lambda snapshot: stood.append(snapshot.time) if stand.plant.lift == 1 else None
    outcome = stand.run("grinding-cycle", current="0.4 A")
    assert outcome.reason.startswith("The ring stalled")
    assert tap.since("feed") == ["retract", "stop", "feed off", "release"]
    assert tap.first("retract")[0] - stood[0] < 0.5
    assert [(phase["phase"], phase["slip"], phase["stalled"]) for phase in stand.result()["phases"]] == [
        ("rough", 1, True)
    ]


def test_without_a_feed_output_the_operator_is_told_to_retract(tmp_path):
    stand = VirtualDrive(tmp_path, k=0.13, feed="manual")
    outcome = stand.run("grinding-cycle", current="0.4 A")
    assert (outcome.status, outcome.alarms) == ("tripped", [])
    assert "RETRACT THE WHEEL NOW" in stand.notices[0]
    assert not stand.plant.thrown


def test_a_wheel_that_the_operator_leaves_cutting_keeps_the_magnet_on(tmp_path):
    stand = VirtualDrive(tmp_path, feed="manual")
    stand.operator.heed = lambda notice: None
    stand.at(3.0, lambda: stand.machine.act("feed", {"feed_rate": 1e-5}))
    outcome = stand.run(drive_steps(HOLD, SPIN, measure(6)))
    assert "the wheel is still cutting" in outcome.held[0]
    assert not stand.plant.thrown


@pytest.mark.parametrize(
    ("channels", "said"), [((0,), "while the ring turns"), ((0, 1), "told to turn, but reads zero")]
)
def test_a_spindle_that_reads_zero_trips(tmp_path, channels, said):
    stand = VirtualDrive(tmp_path)
    stand.at(8.0, lambda: cut_pickups(stand, *channels))
    assert said in stand.run(GRIND).reason
    assert stand.events("trip")[0].time < 8.8
    assert stand.result()["phases"][-1]["slip"] is None


def test_a_current_that_falls_below_the_floor_trips(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.at(2.0, lambda: stand.machine.supply.set_points.update({8: 400}))
    assert "below its floor of 0.3 A" in stand.run(GRIND).reason
    assert stand.is_stopped()


def test_a_supply_that_cannot_give_the_current_starts_nothing(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.machine.supply.set_points[8] = 1200
    assert "Raise the supply's voltage limit" in stand.run(GRIND).reason
    assert stand.plant.spindle_angle == 0


def test_an_unknown_supply_is_never_written_to(tmp_path):
    stand = VirtualDrive(tmp_path)
    tap = WireTap(stand.machine)
    stand.machine.supply.model = 60301
    with pytest.raises(DeviceError, match="model 60301"):
        stand.run(GRIND)
    assert tap.writes == []


def test_the_controller_itself_keeps_the_floor(tmp_path):
    stand = VirtualDrive(tmp_path)
    controller = stand.started()
    for output, value in (("spindle_speed", 365 * RPM), ("feed_rate", 1e-5)):
        with pytest.raises(Refused, match="first"):
            controller.set(output, value)
    controller.set("coil_current", 0.3)
    stand.clock.sleep(1)
    controller.set("spindle_speed", 365 * RPM)
    for wait in (0, 2):
        stand.clock.sleep(wait)
        with pytest.raises(Refused, match=r"must stay at 0.3 A or more"):
            controller.set("coil_current", 0.29)
    controller.set("spindle_speed", 0.0)
    stand.clock.sleep(3)
    with pytest.raises(Refused, match="coast-down"):
        controller.set("coil_current", 0.0)
    stand.clock.sleep(3)
    controller.set("coil_current", 0.0)
    assert controller.finish("completed").status == "completed"
    assert not stand.plant.thrown


def test_outputs_in_one_step_are_set_in_the_safe_order(tmp_path):
    stand = VirtualDrive(tmp_path)
    tap = WireTap(stand.machine)
    start = 'do = "set", feed_rate = "0.8 mm/min", spindle_speed = "365 rpm", coil_current = "1 A"'
    stop = 'do = "set", coil_current = "0 A", spindle_speed = "0 rpm"'
    assert stand.run(drive_steps(start, measure(3), stop)).status == "completed"
    order = ["current", "magnet on", "frequency", "run", "feed", "retract", "feed off", "stop", "release"]
    assert list(dict.fromkeys(write[0] for write in tap.writes)) == order
    assert not stand.plant.thrown


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ([SPIN], "step 1.*less than the stand's `minimum_current`"),
        (
            [HOLD, SPIN, 'do = "set", coil_current = "0.2 A"'],
            "step 3.*less than the stand's `minimum_current`",
        ),
        ([HOLD, SPIN, 'do = "ramp", coil_current = "0 A", duration = "2 s"'], "step 3"),
        (['do = "hold", current = "0.2 A"'], "below the stand's `minimum_current`"),
        ([HOLD, CUT], "a ring that does not turn"),
        ([HOLD, 'do = "set", spindle_speed = "25 rpm"', CUT], "30 rpm or more"),
        (['do = "shim", thickness = "0.1 mm"', HOLD, SPIN], "with a shim in the gap"),
        ([HOLD, SPIN, 'do = "pull", current = "1 A"'], "reach for a ring that turns"),
        (
            [HOLD, SPIN, 'do = "cycle", phases = [{ phase = "rough", duration = "1 s" }]'],
            "needs a `feed_rate`",
        ),
        (['do = "cycle", phases = [{ phase = "rough", duraton = "1 s" }]'], "item 1 duraton.*mean duration"),
    ],
)
def test_an_unsafe_protocol_is_refused_before_anything_moves(tmp_path, tables, said):
    with pytest.raises(InputError, match=said):
        VirtualDrive(tmp_path).plan(drive_steps(*tables))


@pytest.mark.parametrize("protocol", ["table-1", "holding-threshold"])
def test_a_real_stand_must_opt_in_to_slip_tests(tmp_path, protocol):
    with pytest.raises(InputError, match="allow_slip_tests = true"):
        VirtualDrive(tmp_path, stand=REAL).plan(protocol)
    assert VirtualDrive(tmp_path, stand=edited(REAL, ("# allow_slip", "allow_slip"))).plan(protocol).actions
    assert VirtualDrive(tmp_path, stand=REAL).plan("grinding-cycle").actions


def grinding_unwatched(tmp_path):
    stand = VirtualDrive(tmp_path)
    machine = stand.machine
    machine.supply.write(9, [1000])
    machine.supply.write(18, [1])
    machine.inverter.write(0x2001, [3650])
    machine.inverter.write(0x2000, [0x12])
    machine.plc.write(0, [800])
    stand.clock.sleep(3)
    return stand, WireTap(machine)


def test_a_stop_from_cold_keeps_the_order(tmp_path):
    stand, tap = grinding_unwatched(tmp_path)
    stop = stop_from_cold(stand.stand.wiring, stand.stand.guard(), stand.clock, stand.ports, print)
    assert (stop.unconfirmed, stop.held) == ([], [])
    assert list(dict.fromkeys(write[0] for write in tap.writes)) == ["retract", "stop", "feed off", "release"]
    assert not stand.plant.thrown


def test_a_grinder_found_running_is_stopped_in_order(tmp_path):
    stand, tap = grinding_unwatched(tmp_path)
    assert "already running" in stand.run(GRIND).reason
    assert list(dict.fromkeys(write[0] for write in tap.writes)) == ["retract", "stop", "feed off", "release"]
    assert not stand.plant.thrown


@pytest.mark.parametrize(("pulses", "rpm"), [(2, 365), (6, 150), (12, 60)])
def test_a_stall_is_found_with_less_than_a_pulse_between_two_readings(tmp_path, pulses, rpm):
    stand = VirtualDrive(tmp_path, pulses=pulses, faults=["seizure:after=8s"])
    tap = WireTap(stand.machine)
    outcome = stand.run(drive_steps(HOLD, f'do = "set", spindle_speed = "{rpm} rpm"', CUT, measure(12)))
    assert outcome.reason.startswith("Stall or sensor fault")
    assert 0 < tap.first("retract")[0] - next(iter(stand.injector.begun.values())) < 1


def test_the_wheel_is_never_fed_into_a_ring_that_has_not_been_seen_to_turn(tmp_path):
    stand = VirtualDrive(tmp_path, faults=["jam:at=0s"])
    tap = WireTap(stand.machine)
    assert "told to turn" in stand.run(drive_steps(HOLD, SPIN, CUT, measure(12))).reason
    assert "feed" not in [write[0] for write in tap.writes]


def test_a_ring_that_crawls_trips_outside_a_slip_test(tmp_path):
    stand = VirtualDrive(tmp_path, wedge=0.0)
    assert "less than half" in stand.run("grinding-cycle", current="0.45 A").reason
    assert stand.result()["sizing"]["lower_bound"]


def test_the_operator_retracts_before_a_protocol_stops_the_spindle(tmp_path):
    stand = VirtualDrive(tmp_path, feed="manual")
    stand.at(3.0, lambda: stand.machine.act("feed", {"feed_rate": 1e-5}))
    cut_at_rest = []
    stand.on_show = lambda _: cut_at_rest.append(stand.plant.cutting and not stand.machine.inverter.running)
    stop = 'do = "set", spindle_speed = "0 rpm"'
    assert stand.run(drive_steps(HOLD, SPIN, measure(6), stop)).status == "completed"
    assert not any(cut_at_rest)


def test_nobody_is_asked_to_pull_a_ring_that_is_still_coasting(tmp_path):
    stand = VirtualDrive(tmp_path, coasting=1.5)
    ask, speeds = stand.operator.ask, []
    stand.operator.ask = lambda question: (speeds.append(stand.plant.ring_speed), ask(question))
    stop, pull = 'do = "set", spindle_speed = "0 rpm"', 'do = "pull", current = "1 A"'
    assert stand.run(drive_steps(HOLD, SPIN, measure(6), stop, pull)).status == "completed"
    assert speeds == [0]


def test_a_meter_that_holds_its_last_value_delays_a_stall_by_its_hold(tmp_path):
    """A CUB5 times the ring here. It shows its last rate for 2 s after the last update that had pulses."""
    meter = '[bus.meter]\nport = "meter"\n[instrument.meter]\nprofile = "redlion-cub5"\nbus = "meter"\n'
    counted = 'from = "tachometer.count_1"\npulses_per_revolution = 600\nrate = "20 Hz"'
    text = edited(DRIVE_STAND, (counted, 'from = "meter.rate"\nunit = "rpm"')) + meter
    stand = VirtualDrive(tmp_path, stand=text, faults=["seizure:after=8s"])
    cub5, plant, count = (
        RateMeter(0, stand.machine.update, update_time=1.0),
        stand.plant,
        stand.machine.tachometer.advance,
    )
    stand.machine.wires["meter"] = Wire(cub5, 9600, modbus=False)
    stand.machine.tachometer.advance = lambda now, angles: (
        count(now, angles),
        cub5.advance(now, angles[1] / (plant.ring_speed or 1), plant.ring_speed),
    )
    tap = WireTap(stand.machine)
    assert stand.run(GRIND).reason.startswith("Stall or sensor fault")
    assert 1.0 < tap.first("retract")[0] - min(stand.injector.begun.values()) < 2 + 0.3 + 0.2


def test_a_drive_that_is_unheard_behind_cut_pickups_may_have_run(tmp_path):
    stand = VirtualDrive(tmp_path, faults=["dead-pickups:stopping=0.1s"])
    tap, line, inverter = WireTap(stand.machine), stand.machine.wires["inverter"], stand.machine.inverter

    def run_unheard():
        while inverter.first_stopped is None:
            stand.clock.sleep(0.1)
        stand.clock.sleep(2.8)
        answering, line.responder, inverter.running = line.responder, Unplugged(), True
        stand.clock.sleep(0.5)
        stand.machine.update()
        line.responder, inverter.running, inverter.hertz = answering, False, 0.0

    stand.clock.spawn("fault", run_unheard)
    stand.run(drive_steps(HOLD, SPIN, measure(3)))
    released_at, speed = tap.first("release")
    assert (released_at - inverter.first_stopped > 3.3 + 2.7, speed < 0.1) == (True, True)


def test_a_feed_that_comes_on_at_the_release_is_said_to_be_left_retracting(tmp_path):
    stand = VirtualDrive(tmp_path)
    supply, write = stand.machine.supply, stand.machine.supply.write

    def feed_at_the_release(register, words):
        write(register, words)
        if not supply.amperes and stand.machine.inverter.first_stopped:
            stand.machine.plc.write(0, [800])

    supply.write = feed_at_the_release
    outcome = stand.run(drive_steps(HOLD, SPIN, measure(3)))
    assert (stand.machine.plc.feed < 0, "left retracting" in " ".join(outcome.held)) == (True, True)
