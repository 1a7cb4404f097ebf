"""The board's twin under the controller, in virtual time."""

import math

import h5py
import numpy as np
import pytest

from analysis.runs.runlog import Quality
from drivers.errors import Rejected
from drivers.profile import bundled_profile
from protocols.interface import Refused
from rig.stand.file import parse_stand
from sim.emulated.instrument import WIRE, Emulation
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports
from tests.rig.board_stand import board_stand
from tests.rig.virtual import VirtualStand, measure, spin, steps

MORE = """
[output.heater]
to = "board.pwm"
role = "heat"
safe = "0 %"
max = "100 %"

[output.pump]
to = "board.relay"
role = "other"
"""
ALL_ON = ('do = "set", heater = "40 %"', 'do = "set", pump = 1', spin(60))


class Bystander:
    def heed(self, notice):
        pass


class BoardRig(VirtualStand):
    """The pin has 10 N on it, and μ is 0.3 while the disk turns."""

    rig = "pin-on-disk"

    def __init__(self, folder, **options):
        self.clock, self.operator, self.log = VirtualClock(), Bystander(), folder / "run.h5"
        self.labels, self.notices, self.on_show = [], [], lambda snapshot: None
        self.twin = Emulation(bundled_profile("triborig-board"), baud=115200, rate=10)
        self.board, self.values = self.twin.wire.responder, self.twin.state.values
        self.twin.wire.stream = self.twin.wire.stream._replace(frame_at=self._frame)
        self.spoil, self._travel = lambda time, frame: frame, 0.0
        self.ports = memory_ports(self.twin.wires, self.clock)
        self.stand = parse_stand(board_stand(WIRE, **options) + MORE, "stand.toml", folder)

    def _frame(self, time):
        self._travel += self.values["step_rate"] / 2 * 0.01
        turning = bool(self.values["step_rate"])
        self.values.update(cell_1=60_000 * turning, cell_2=200_000, travel=math.floor(self._travel))
        return self.spoil(time, self.board.frame_at(time))

    def at(self, time, happen):
        self.clock.spawn("fault", lambda: (self.clock.sleep(time - self.clock.now()), happen()))

    def do(self, *tables):
        return self.run(steps(*tables, rig=self.rig))

    def outputs(self):
        return [self.values[name] for name in ("step_rate", "pwm", "relay")]


@pytest.fixture
def rig(tmp_path):
    return BoardRig(tmp_path)


@pytest.mark.parametrize("encoder", [True, False])
def test_a_run_drives_all_outputs_and_leaves_them_off(tmp_path, encoder):
    rig, seen = BoardRig(tmp_path, encoder=encoder), []
    rig.at(4, lambda: seen.extend(rig.outputs()))
    outcome = rig.do(*ALL_ON, 'do = "wait", duration = "1 s"', measure(5), spin(-30), measure(2))
    assert (outcome.status, outcome.reason) == ("completed", None)
    assert seen == pytest.approx([1600, 40, 1])
    assert rig.outputs() == [0, 0, 0]
    point = rig.result()["points"][0]
    assert (point["mu"], point["sliding_speed"]) == pytest.approx((0.3, math.tau * 0.016), rel=0.005)
    with h5py.File(rig.log) as file:
        channel = file["channels/friction_force"]
        assert np.diff(channel["time"][2:]) == pytest.approx(0.1, abs=0.011)
        assert set(channel["quality"][()]) == {Quality.GOOD}


def test_lost_frames_are_in_the_log_and_stop_nothing(rig):
    rig.spoil = lambda time, frame: frame[1:] if 2 < time < 2.03 else frame
    assert rig.do(spin(60), measure(4)).status == "completed"
    with h5py.File(rig.log) as file:
        assert list(file["channels/friction_force/quality"]).count(Quality.BAD_REPLY) == 1


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (lambda rig: rig.twin.set("alarm", 2), "its stop pin is open"),
        (lambda rig: rig.twin.set("alarm", 3), "its stop pin opened"),
        (lambda rig: rig.board.restart(), "has restarted"),
        (lambda rig: rig.twin.set("cell_1", None), "no HX711 at cell_1"),
        (lambda rig: setattr(rig.twin.wire, "interfere", lambda request: []), "no command reached it"),
    ],
)
def test_a_fault_trips_the_run_and_is_named(rig, fault, told):
    rig.at(3, lambda: fault(rig))
    outcome = rig.do(*ALL_ON, measure(20))
    assert outcome.status == "tripped"
    assert told in outcome.reason
    assert (list(outcome.unconfirmed), rig.outputs()) == ([], [0, 0, 0])


def test_a_board_that_is_no_longer_heard_is_still_told_to_stop(rig):
    rig.spoil = lambda time, frame: frame if time < 3 else b""
    outcome = rig.do(*ALL_ON, measure(20))
    assert outcome.status == "tripped" and outcome.unconfirmed
    assert rig.outputs() == [0, 0, 0]


@pytest.mark.parametrize(("alarm", "cause"), [(1, "a lost link"), (3, "an opened stop pin")])
def test_a_new_run_clears_a_latch_and_says_so(rig, alarm, cause):
    rig.twin.set("alarm", alarm)
    assert rig.do(spin(60), measure(1)).status == "completed"
    assert [f"had latched {cause}" in event.text for event in rig.events("link")] == [True]


def test_no_run_starts_while_the_stop_pin_is_open(rig):
    rig.twin.set("alarm", 2)
    with pytest.raises(Rejected, match="its stop pin is open"):
        rig.started()


def test_a_trip_is_reset_only_once_the_stop_pin_is_closed(rig):
    controller = rig.started()

    def wait(seconds):
        rig.clock.sleep(seconds)
        return controller.peek().trip

    controller.set("spindle_speed", math.tau)
    wait(1)
    rig.twin.set("alarm", 2)
    assert wait(4)
    with pytest.raises(Refused, match="stop pin is open"):
        controller.reset()
    rig.twin.set("alarm", 3)
    assert wait(1)
    controller.reset()
    assert (wait(1), rig.outputs()) == (None, [0, 0, 0])
    controller.set("spindle_speed", math.tau)
    assert (wait(1), rig.outputs()) == (None, [1600, 0, 0])
    controller.finish("completed")


def test_another_board_on_the_same_port_is_not_trusted(rig):
    gone = []
    rig.twin.wire.is_unplugged = lambda: bool(gone)
    rig.at(2, lambda: (gone.append(1), setattr(rig.board, "serial", 2)))
    rig.at(2.3, gone.clear)
    assert "another instrument" in rig.do(spin(60), measure(20)).unconfirmed[0]
    with h5py.File(rig.log) as file:
        channel = file["channels/spindle_speed"]
        assert channel["time"][()][channel["quality"][()] == Quality.GOOD].max() < 2.1
