"""A stop is confirmed by every witness, waits for nothing else, and tells what goes wrong meanwhile."""

import json
import math
import os
import re
import signal

import h5py
import pytest

from drivers.errors import DeviceError
from rig.controller.core import Controller
from rig.controller.process.emulated import marked_as_emulated
from rig.runner.header import describe_run
from rig.stand.file import load_stand
from sim.modbus import ModbusBus
from sim.wire import Stream, Wire
from tests.rig.commands import served, triborig, wait_for
from tests.rig.drive import HOLD, SPIN, WireTap, drive_steps
from tests.rig.processes import controller_of, turning
from tests.rig.virtual import STAND, Unplugged, VirtualDrive, VirtualStand, edited, load, measure, spin, steps

RPM = math.tau / 60


def test_a_drive_that_reports_a_stop_while_the_tachometer_reads_600_rpm(tmp_path):
    stand = VirtualStand(tmp_path, faults=["false-stop:after=2s"])
    outcome = stand.run(steps(spin(), measure(3)))
    assert (outcome.status, stand.events("safe")) == ("tripped", [])
    assert "spindle_speed reads 600 rpm" in outcome.unconfirmed[0]
    assert stand.notices[0].startswith("THE STOP IS NOT CONFIRMED")


def test_the_same_between_two_steps_trips(tmp_path):
    stand = VirtualStand(tmp_path, faults=["false-stop:after=2s"])
    outcome = stand.run(steps(spin(), measure(3), spin(0), 'do = "wait", duration = "60 s"'))
    assert "reports a stop, but spindle_speed reads 600 rpm" in outcome.reason


def test_the_same_from_cold_exits_with_3(tmp_path):
    with served(tmp_path / "stand.toml", as_real=True) as machine:
        text = edited((tmp_path / "stand.toml").read_text(), ('max = "1500 rpm"', 'stop_timeout = "1 s"'))
        (tmp_path / "stand.toml").write_text(text)
        machine.inverter.stuck_at = 20.0
        wait_for(lambda: machine.act("busy", 0) or machine.tachometer._rpm > 590)
        done = triborig("safe", "--stand", "stand.toml", "--json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["safe"]) == (3, False)
    assert "MAY STILL BE RUNNING" in done.stderr and "is safe" not in done.stderr


def test_a_stop_is_confirmed_only_once_the_spindle_has_run_down(tmp_path):
    stand = VirtualStand(tmp_path)
    assert stand.run(steps(spin(), measure(2))).status == "completed"
    stand.machine.update()
    assert stand.plant.spindle_speed == 0


def test_a_tachometer_that_is_lost_cannot_confirm_a_stop(tmp_path):
    stand = VirtualStand(tmp_path, faults=["mute:on=tachometer"])
    assert "spindle_speed gives no reading" in stand.run(steps(spin(), measure(9))).unconfirmed[0]


def test_a_coil_that_fails_after_the_operators_stop_is_a_trip(tmp_path):
    stand = VirtualDrive(tmp_path, faults=["restart:on=supply,stopping=0.1s,for=0.1s"])
    controller = stand.started()
    controller.set("coil_current", 1.0)
    stand.clock.sleep(1)
    controller.set("spindle_speed", 365 * RPM)
    stand.clock.sleep(3)
    controller.interrupt()
    stand.clock.sleep(8)
    outcome = controller.finish("aborted")
    assert (stand.plant.thrown, outcome.status) == (True, "tripped")
    causes = [event.text for kind in ("trip", "alarm") for event in stand.events(kind)]
    assert causes[0] == outcome.reason and any("coil_current fell" in cause for cause in causes)


def test_a_cause_that_comes_during_a_stop_is_shown_at_once(tmp_path):
    faults = ["seizure", "restart:on=supply,stopping=0.1s,for=0.1s"]
    stand = VirtualDrive(tmp_path, faults=faults)
    stand.run(drive_steps(HOLD, SPIN, measure(20)))
    assert any(text.startswith("During the stop:") and "set point" in text for text in stand.notices)
    assert len(stand.events("trip")) == 1 and stand.events("alarm")


@pytest.mark.parametrize("method", ["at_stop", "command", "reading", "observed", "danger", "derived"])
@pytest.mark.parametrize("hangs", [False, True])
def test_a_guard_that_raises_or_hangs_holds_no_stop_back(tmp_path, method, hangs):
    stand = VirtualStand(tmp_path, link_timeout=0)
    guard, tap = stand.stand.guard(), WireTap(stand.machine)
    controller = Controller(stand.stand.wiring, guard, stand.clock, stand.ports)
    controller.start(describe_run(stand.log, stand.stand, stand.plan(steps(measure(1))), {}))
    controller.set("spindle_speed", 600 * RPM)
    stand.clock.sleep(2)
    setattr(guard, method, lambda *_: stand.clock.sleep(1000) if hangs else 1 / 0)
    asked = stand.clock.now()
    controller.interrupt()
    stand.clock.sleep(5)
    assert tap.first("stop")[0] - asked < 0.05
    controller.peek()
    outcome = controller.finish("aborted")
    assert (outcome.status, outcome.unconfirmed) == ("tripped", [])
    assert "The rig's own interlocks" in outcome.reason


def test_a_feed_whose_bus_hangs_delays_the_spindles_stop_by_a_tenth_of_a_second(tmp_path):
    stand = VirtualDrive(tmp_path, link_timeout=0)
    tap, controller = WireTap(stand.machine), stand.started()
    stand.machine.wires["feed"].exchange = lambda _: stand.clock.sleep(60)
    asked = stand.clock.now()
    controller.interrupt()
    assert controller.finish("aborted").unconfirmed
    assert tap.first("stop")[0] - asked < 0.14


@pytest.mark.parametrize("after", [1.07, 3.0])
def test_a_drive_behind_a_gateway_is_stopped_although_a_gauge_there_is_silent(tmp_path, after):
    moved = ('bus = "inverter"\naddress = 1', 'bus = "gauges"\naddress = 9')
    text = edited(STAND, ('port = "gauges"', 'port = "tcp://gauges"'), moved)
    stand = VirtualStand(tmp_path, stand=text, faults=[f"mute:after={after}s"], link_timeout=0)
    wire, machine = stand.machine.wires["gauges"], stand.machine
    wire.responder, wire.gateway = ModbusBus({**machine.gauges, 9: machine.inverter}, tcp=True), True
    outcome = stand.run(steps(spin(), measure(20)))
    assert (outcome.status, outcome.unconfirmed) == ("tripped", [])
    assert machine.inverter.first_stopped - min(stand.injector.begun.values()) < 1.6  # The gateway's 1.5 s.


@pytest.mark.parametrize(("ratio", "status"), [(4.0, "tripped"), (0.6, "tripped"), (1.18, "completed")])
def test_a_speed_that_is_not_the_one_set_is_told_at_once(tmp_path, ratio, status):
    stand, told = VirtualStand(tmp_path), []
    stand.machine.inverter.ratio = ratio
    stand.notice = lambda text: told.append((stand.clock.now(), text))
    assert stand.run(steps(spin(300), measure(12))).status == status
    shown = float(re.search(r"is set to 300 rpm, but reads (\S+) rpm", told[0][1])[1])
    assert told[0][0] < 5 and shown == pytest.approx(300 * ratio, rel=0.01)


def test_a_lost_link_that_the_drive_has_latched_is_reset_at_the_next_start(tmp_path):
    stand = VirtualStand(tmp_path)
    assert stand.run(steps(spin(), measure(1))).status == "completed"
    stand.clock.sleep(60)
    stand.machine.update()
    assert stand.machine.inverter.fault == 58
    stand.log = tmp_path / "second.h5"
    assert stand.run(steps(spin(), measure(1))).status == "completed"
    assert len(stand.events("link")) == 1


def test_no_other_fault_is_reset_and_that_one_only_at_rest(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.machine.inverter.fault = 14
    with pytest.raises(DeviceError, match="fault code 14"):
        stand.run(steps(spin(), measure(1)))
    stand.machine.inverter.fault, stand.machine.inverter.stuck_at = 58, 5.0
    stand.clock.sleep(2)
    assert stand.run(steps(measure(1))).status == "tripped"
    assert stand.machine.inverter.fault == 58


def test_a_drives_warning_is_a_note(tmp_path):
    stand = VirtualStand(tmp_path, faults=["warning:at=0s"])
    assert stand.run(steps(spin(), measure(1))).status == "completed"
    assert "shows warning code 9" in stand.events("warning")[0].text == stand.notices[0]


def test_a_takeover_covers_every_output_and_is_logged(tmp_path):
    protocol = steps('do = "set", heater = "80 degC"', spin(60), measure(200))
    with turning(tmp_path, protocol, heater="fitted") as (client, inverter):
        os.kill(controller_of(client), signal.SIGKILL)
        assert client.wait() == 3
        assert (inverter.running, inverter._update.__self__.oven.set_point) == (False, 20.0)
    with h5py.File(tmp_path / "run.h5") as file:
        assert list(file["events/kind"].asstr()[-2:]) == ["takeover", "safe"]


SLOW_PATTERN = r"""
protocol = "line-stream"
value.level = { pattern = '(\w+ ?)+=(?P<value>\d+\.\d)' }
"""


def test_a_slow_pattern_on_a_bus_of_its_own_costs_its_readings_and_nothing_else(tmp_path):
    (tmp_path / "slow.toml").write_text(SLOW_PATTERN)
    text = STAND + '[bus.words]\nport = "words"\n[instrument.board]\nprofile = "slow.toml"\nbus = "words"\n'
    stand = VirtualStand(
        tmp_path, stand=text + '[channel.level]\nfrom = "board.level"\nunit = "N"\nrate = "10 Hz"\n'
    )
    lines = Stream(0.1, lambda: b"a=1.5\n" if stand.clock.now() < 2 else b"the sensor says " * 5 + b"\n")
    stand.machine.wires["words"] = Wire(Unplugged(), 9600, False, stream=lines)
    assert stand.run(steps(spin(), measure(4))).status == "completed"
    assert stand.events("fault")[0].data["channel"] == "level" and stand.is_stopped()


def test_a_stand_with_one_emulated_port_is_partly_simulated(tmp_path):
    with served(path := tmp_path / "stand.toml", as_real=True):
        with marked_as_emulated(load_stand(path).wiring.buses["gauges"].name):
            done = triborig("safe", "--stand", path, cwd=tmp_path)
        assert done.stderr.startswith("The stand is safe")
        assert "PARTLY SIMULATED: load_cell, tape_cell." in done.stderr


@pytest.mark.parametrize("bus", ["inverter", "heater"])
def test_an_output_that_comes_back_on_before_the_verdict_is_made_safe_again(tmp_path, bus):
    faults = ["stuck-screw:after=1s", f"comes-on:on={bus},stopping=6s"]  # The load keeps the stop waiting.
    stand = VirtualStand(tmp_path, faults=faults, screw="force", heater="fitted")
    outcome = stand.run(steps('do = "set", heater = "80 degC"', load(300), spin(), measure(2)))
    assert len(stand.injector.begun) == 2 and (outcome.status, outcome.unconfirmed) == ("tripped", [])
    assert (stand.is_stopped(), stand.plant.spindle_speed, stand.machine.oven.set_point) == (True, 0, 20.0)


def test_a_drive_that_starts_by_itself_trips_at_once(tmp_path):
    stand = VirtualStand(tmp_path, faults=["comes-on:stopping=4s"])
    outcome = stand.run(steps(spin(), measure(1), spin(0), 'do = "wait", duration = "8 s"'))
    assert "has started without being told to" in outcome.reason
    assert stand.events("trip")[0].time - min(stand.injector.begun.values()) < 0.5


def test_a_tachometer_that_read_zero_under_a_running_drive_is_not_believed_before_the_coast_down(tmp_path):
    stand = VirtualStand(tmp_path, faults=["dead-pickups"])
    assert "reads zero" in stand.run(steps(spin(), measure(20))).reason
    assert stand.events("safe")[0].time - stand.machine.inverter.first_stopped > 5


@pytest.mark.parametrize(
    ("typo", "code"), [(('max = "2000 N"', 'maxx = "2000 N"'), 3), (("format_version", "format_versoin"), 0)]
)
def test_a_typo_elsewhere_in_the_stand_file_does_not_keep_safe_from_stopping(tmp_path, typo, code):
    with served(path := tmp_path / "stand.toml", as_real=True, link_timeout=0) as machine:
        path.write_text(edited(path.read_text(), typo))
        machine.inverter.write(0x2001, [2000])
        machine.inverter.write(0x2000, [0x12])
        done = triborig("safe", "--stand", path, cwd=tmp_path)
        assert (done.returncode, machine.inverter.running, "unknown key" in done.stderr) == (
            code,
            False,
            True,
        )
        path.write_text("rig = cam")
        assert "NOTHING WAS STOPPED" in triborig("safe", "--stand", path, cwd=tmp_path).stderr
