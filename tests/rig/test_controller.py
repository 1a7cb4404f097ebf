"""Interlocks and the safe state, judged from the simulator's side."""

import math
import re

import h5py
import numpy as np
import pytest

from drivers.errors import DeviceError
from protocols.interface import Refused, Tripped
from tests.rig.virtual import STAND, VirtualStand, edited, load, measure, spin, steps

LONG_RUN = steps(spin(), measure(20))
RPM = math.tau / 60


def spike(cell, newtons, count):
    normal, left = cell.force, [newtons] * count
    cell.force = lambda: left.pop() if left else normal()


def test_the_spindle_is_stopped_although_the_protocol_leaves_it_running(tmp_path):
    stand = VirtualStand(tmp_path)
    outcome = stand.run(steps(spin(), measure(2)))
    assert (outcome.status, outcome.unconfirmed, stand.is_stopped()) == ("completed", [], True)
    assert stand.plant.angle > 0


@pytest.mark.parametrize("newtons", [2100, -2100])
def test_one_sample_beyond_a_limit_trips_and_is_kept(tmp_path, newtons):
    stand = VirtualStand(tmp_path)
    running = []
    stand.at(2.0, lambda: spike(stand.machine.load_cell, newtons, 1))
    for time in (2.0, 2.08):
        stand.at(time, lambda: running.append(stand.machine.inverter.running))
    outcome = stand.run(LONG_RUN)
    assert running == [True, False]
    assert outcome.status == "tripped"
    assert f"normal_force reached {newtons} N" in outcome.reason
    assert [event.text for event in stand.events("trip")] == [outcome.reason]
    with h5py.File(stand.log) as file:
        assert np.abs(file["channels/normal_force/value"][:]).max() == pytest.approx(2100, abs=0.1)
    assert stand.result()["points"][0]["mu"] is None


@pytest.mark.parametrize(("count", "status"), [(2, "completed"), (3, "tripped")])
def test_a_channel_may_ask_for_more_samples(tmp_path, count, status):
    stand = VirtualStand(
        tmp_path, stand=edited(STAND, ('max = "2000 N"', 'trip_samples = 3\nmax = "2000 N"'))
    )
    stand.at(1.0, lambda: spike(stand.machine.load_cell, 2100, count))
    assert stand.run(steps(spin(), measure(2))).status == status


def test_limits_apply_to_the_untared_reading(tmp_path):
    stand = VirtualStand(tmp_path, preload=30.0)
    stand.at(5.0, lambda: spike(stand.machine.load_cell, 2010, 1))
    assert stand.run(steps('do = "tare"', spin(), measure(5))).status == "tripped"


def test_a_gauge_beyond_its_own_range_trips_at_once(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.at(1.0, lambda: spike(stand.machine.load_cell, 9000, 1))
    assert "reports an overload" in stand.run(LONG_RUN).reason
    assert stand.is_stopped()


@pytest.mark.parametrize("wire", ["gauges", "tachometer"])
def test_a_silent_instrument_trips_and_its_readings_are_flagged(tmp_path, wire):
    stand = VirtualStand(tmp_path, preload=300.0)
    stand.at(2.0, lambda: stand.unplug(wire))
    outcome = stand.run(LONG_RUN)
    assert (outcome.status, stand.is_stopped()) == ("tripped", True)
    assert "did not answer in 200 ms" in outcome.reason
    assert stand.events("trip")[0].time < 3.1
    with h5py.File(stand.log) as file:
        channel = file["channels"][{"gauges": "normal_force", "tachometer": "spindle_speed"}[wire]]
        late = channel["time"][:] > 2.1
        assert late.any()
        assert np.isnan(channel["value"][:][late]).all()
        assert (channel["quality"][:][late] == 1).all()


def test_one_lost_reply_is_ridden_out(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0)
    wire = stand.machine.wires["gauges"]
    gauges = wire.responder
    stand.at(3.0, lambda: stand.unplug("gauges"))
    stand.at(3.05, lambda: setattr(wire, "responder", gauges))
    assert stand.run(steps(spin(), measure(8))).status == "completed"
    assert len(stand.events("fault")) == 2
    assert stand.result()["points"][0]["mu"] == pytest.approx(0.16, abs=0.01)


def test_a_drive_fault_trips_with_its_code(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.at(2.0, lambda: setattr(stand.machine.inverter, "fault", 14))
    assert "fault code 14" in stand.run(LONG_RUN).reason
    assert stand.is_stopped()


def test_a_stop_that_cannot_be_confirmed_is_reported(tmp_path):
    stand = VirtualStand(tmp_path, link_timeout=0)
    stand.at(1.5, lambda: stand.unplug("inverter"))
    outcome = stand.run(steps(spin(), measure(2)))
    assert (outcome.status, stand.is_stopped()) == ("tripped", False)
    assert "did not answer" in outcome.unconfirmed[0]
    assert stand.events("unsafe")


def test_the_stop_is_tried_again_until_the_drive_is_back(tmp_path):
    stand = VirtualStand(tmp_path)
    wire = stand.machine.wires["inverter"]
    inverter = wire.responder
    stand.at(1.0, lambda: stand.unplug("inverter"))
    stand.at(9.0, lambda: setattr(wire, "responder", inverter))
    outcome = stand.run(LONG_RUN)
    assert (outcome.status, outcome.unconfirmed, stand.is_stopped()) == ("tripped", [], True)
    assert stand.told_at < 3.0


def test_a_drive_that_acknowledges_a_stop_but_keeps_turning_is_caught(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.at(1.0, lambda: setattr(stand.machine.inverter, "write", lambda register, words: None))
    outcome = stand.run(steps(spin(), measure(2), spin(0), load(100)))
    assert "still running" in outcome.reason
    assert outcome.unconfirmed
    assert not any(label.startswith("Load") for label in stand.labels)


def test_a_machine_found_running_is_stopped(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.machine.inverter.write(0x2001, [2000])
    stand.machine.inverter.write(0x2000, [0x12])
    stand.clock.sleep(1)
    assert "already running" in stand.run(LONG_RUN).reason
    assert stand.is_stopped()


def test_the_arm_never_reaches_its_end_stop(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0)
    never = 'do = "wait", until = "tape_tension", above = "900 N", timeout = "10 min"'
    assert "usable travel" in stand.run(steps(spin(1500), never)).reason
    assert math.radians(75) < stand.plant.angle < math.radians(85)
    assert stand.is_stopped()


def test_a_hung_client_loses_its_lease(tmp_path):
    stand = VirtualStand(tmp_path)
    controller = stand.started()
    stand.clock.sleep(30)  # At rest, a client may take its time.
    controller.set("spindle_speed", 600 * RPM)
    stand.clock.sleep(9.8)
    assert not stand.is_stopped()
    stand.clock.sleep(1.0)
    assert stand.is_stopped()
    with pytest.raises(Tripped, match="silent for 10 s"):
        controller.set("spindle_speed", 600 * RPM)
    assert controller.finish("completed").status == "tripped"
    assert stand.is_stopped()


@pytest.mark.parametrize("rpm", [1501, -1501, math.nan])
def test_the_controller_refuses_a_set_point_beyond_the_limit(tmp_path, rpm):
    stand = VirtualStand(tmp_path)
    controller = stand.started()
    with pytest.raises(Refused, match="beyond the stand's limit"):
        controller.set("spindle_speed", rpm * RPM)
    assert stand.is_stopped()
    controller.finish("completed")


def test_an_error_in_the_client_leaves_the_machine_stopped_and_the_log_whole(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.on_show = lambda snapshot: 1 / (snapshot.time < 2)
    with pytest.raises(ZeroDivisionError):
        stand.run(LONG_RUN)
    assert stand.is_stopped()
    assert stand.result()["status"] == "failed"


def test_an_error_in_a_polling_thread_stops_the_machine(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.at(1.0, lambda: setattr(stand.machine.load_cell, "force", lambda: 1 / 0))
    assert "ZeroDivisionError" in stand.run(LONG_RUN).reason
    assert stand.is_stopped()


@pytest.mark.parametrize(
    ("preload", "before", "why"),
    [
        (300.0, measure(1), "a tare may remove 40 N at most"),
        (0.0, load(30), "while normal_force is set"),
        (0.0, spin(), "while the machine moves"),
    ],
)
def test_a_tare_is_refused_under_load_and_in_motion(tmp_path, preload, before, why):
    stand = VirtualStand(tmp_path, preload=preload)
    outcome = stand.run(steps(before, 'do = "tare"'))
    assert outcome.status == "failed"
    assert why in outcome.reason
    assert not stand.events("tare")
    assert stand.is_stopped()


@pytest.mark.parametrize("wire", ["gauges", "tachometer", "inverter"])
def test_a_silent_instrument_at_the_start_moves_nothing_and_leaves_no_file(tmp_path, wire):
    stand = VirtualStand(tmp_path)
    stand.unplug(wire)
    with pytest.raises(DeviceError, match=f"on {wire}\\) did not answer in 200 ms"):
        stand.run(LONG_RUN)
    assert stand.is_stopped()
    assert not list(tmp_path.iterdir())


def test_a_slow_bus_does_not_slow_another_and_is_reported(tmp_path):
    stand = VirtualStand(tmp_path, stand=edited(STAND, ('rate = "5 Hz"', 'rate = "100 Hz"')))
    stand.run(steps(measure(4)))
    with h5py.File(stand.log) as file:
        assert np.diff(file["channels/tape_tension/time"][5:]) == pytest.approx(0.02, abs=1e-6)
    assert [event.text.split()[0] for event in stand.events("rate")] == ["tachometer"]


def test_a_machine_found_running_is_stopped_although_the_start_fails(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.machine.inverter.write(0x2001, [2000])
    stand.machine.inverter.write(0x2000, [0x12])
    stand.clock.sleep(1)
    stand.unplug("tachometer")
    outcome = stand.run(LONG_RUN)
    assert re.search(r"did not answer.*found running", outcome.reason)
    assert "spindle_speed gives no reading" in outcome.unconfirmed[0]
    assert stand.is_stopped()


@pytest.mark.parametrize("then", ['do = "ramp", spindle_speed = "900 rpm", duration = "5 s"', measure(5)])
def test_a_stop_at_the_keypad_is_never_undone(tmp_path, then):
    stand = VirtualStand(tmp_path)
    restarted = []
    stand.at(2.0, lambda: setattr(stand.machine.inverter, "running", False))
    stand.on_show = lambda snapshot: restarted.append(snapshot.time > 2.1 and stand.machine.inverter.running)
    outcome = stand.run(steps(spin(), then, spin(0), spin(900), measure(2)))
    assert (outcome.status, any(restarted)) == ("tripped", False)
    assert "at its keypad" in outcome.reason


def test_reversing_and_ramping_to_rest_are_no_stop_at_the_keypad(tmp_path):
    down = 'do = "ramp", spindle_speed = "0 rpm", duration = "3 s"'
    for hold in range(10):  # So that some poll meets the reversal at 0 Hz.
        (tmp_path / str(hold)).mkdir()
        stand = VirtualStand(tmp_path / str(hold))
        protocol = steps(spin(), measure(1 + hold / 50), spin(-600), measure(2), down)
        assert stand.run(protocol).status == "completed"


def test_a_stand_that_triborig_cannot_stop_says_so(tmp_path):
    stand = VirtualStand(tmp_path, stand=STAND[: STAND.index("[output.spindle_speed]")], link_timeout=0)
    stand.machine.inverter.write(0x2001, [5000])
    stand.machine.inverter.write(0x2000, [0x12])
    outcome = stand.run(steps(measure(60)))
    assert "usable travel" in outcome.reason
    assert "stop it by hand" in outcome.unconfirmed[0]


def test_a_drive_with_slow_ramps_gets_through_a_study(tmp_path, monkeypatch):
    stand = VirtualStand(tmp_path)
    monkeypatch.setattr(stand.machine.inverter, "_RAMP", 5.0)
    assert stand.run("mu-speed", stresses="150 MPa, 250 MPa, 350 MPa, 440 MPa").status == "completed"
    for point, rpm in zip(stand.result()["points"], [600, 1200, 300] * 4, strict=True):
        if rpm == 1200:
            assert "speed was not steady" in point["message"]
        else:
            assert point["sliding_speed"] == pytest.approx(rpm * RPM / 3600 * 0.06, rel=0.01)


def test_instruments_share_a_bus_that_cannot_keep_up(tmp_path):
    stand = VirtualStand(tmp_path, stand=STAND.replace('"50 Hz"', '"100 Hz"'))
    stand.run(steps(measure(4)))
    with h5py.File(stand.log) as file:
        load, tape = (len(file["channels"][name]["time"]) for name in ("normal_force", "tape_tension"))
    assert 300 < load < 400
    assert abs(load - tape) <= 1
