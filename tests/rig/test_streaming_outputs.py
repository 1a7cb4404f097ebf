"""A board that streams lines and takes set points on the same port, through the controller."""

import h5py
import numpy as np
import pytest

from drivers.errors import DeviceError
from protocols.interface import Tripped
from rig.controller.stopping.safe import stop_from_cold
from rig.doctor.examination import examine
from tests.rig.virtual import STAND, VirtualStand, edited, measure, spin, steps

PROFILE = r"""
protocol = "line-stream"
clock = { column = 1 }
heartbeat = { send = "PING\n", every_ms = 250 }
value.number = { column = 2 }
value.wanted = { column = 3, unit = "Hz" }
value.actual = { column = 4, unit = "Hz" }
value.current = { column = 5, unit = "A" }
value.live = { column = 6 }

[output.frequency]
request = "F{value:.1f}\n"
reply = "OK"
unit = "Hz"
read_back = "wanted"
motion = { forward = "RUN\n", stop = "STOP\n", actual = "actual" }

[output.current]
request = "I{value:.1f}\n"
unit = "A"
read_back = "current"
switch = { on = "ON\n", off = "OFF\n", actual = "live" }
"""
MORE = """
[channel.number]
from = "inverter.number"
rate = "100 Hz"
max = 1e6
[output.heater]
to = "inverter.current"
role = "heat"
safe = "0 A"
max = "5 A"
"""


class Board:
    """It prints 100 lines a second, and turns the simulated spindle. It obeys a set point `lag` late."""

    def __init__(self, stand, boot=0.0):
        self.stand, self.clock, self.boot = stand, stand.clock, boot
        self.wanted = self.current = self.lag = 0.0
        self.running = self.live = self.mute = self.deaf = False
        self.heard, self.pending, self.acknowledged = [], [], b""
        self.opened, self.number, self.openings = 0.0, 0, 0

    def open(self):
        self.opened, self.number, self.openings = self.clock.now(), 0, self.openings + 1
        return self

    def write(self, data):
        now = self.clock.now()
        self.heard.append((now, data))
        if now >= self.opened + self.boot and not self.deaf:
            self.pending.append((now + self.lag * data.startswith((b"F", b"I")), data))
            self.obey()

    def obey(self):
        for due, data in [each for each in self.pending if each[0] <= self.clock.now()]:
            self.pending.remove((due, data))
            if data.startswith(b"F"):
                self.wanted, self.acknowledged = float(data[1:]), b"OK\r\n"
            elif data.startswith(b"I"):
                self.current = float(data[1:])
            self.running = {b"RUN\n": True, b"STOP\n": False}.get(data, self.running)
            self.live = {b"ON\n": True, b"OFF\n": False}.get(data, self.live)
            self.stand.machine.update()
            inverter = self.stand.machine.inverter
            inverter.write(0x2001, [round(self.wanted * 100)])
            inverter.write(0x2000, [0x12 if self.running else 0x01])

    def read(self, wait):
        start = self.opened + self.boot
        self.clock.sleep(max(min(wait, start + (self.number + 1) / 100 - self.clock.now()), 0))
        self.obey()
        data, self.acknowledged = self.acknowledged, b""
        while start + (self.number + 1) / 100 <= self.clock.now() + 1e-9:
            self.number += 1
            state = (self.wanted, self.wanted * self.running, self.current, self.live)
            data += b"Rig ready\r\n" * (self.number == 1)
            data += b"%d,%d,%.1f,%.1f,%.1f,%d\r\n" % (10 * self.number, self.number, *state)
        return b"" if self.mute else data

    def close(self):
        pass

    def times(self, command):
        return [time for time, data in self.heard if data == command]


def with_board(folder, boot=0.0, timeout="200 ms"):
    (folder / "board.toml").write_text(PROFILE)
    text = edited(
        STAND + MORE,
        ('"delta-vfd"\nbus = "inverter"\naddress = 1', '"board.toml"\nbus = "inverter"'),
        ("baud = 38400", f'baud = 115200\ntimeout = "{timeout}"'),
    )
    stand = VirtualStand(folder, stand=text)
    board, others = Board(stand, boot), stand.ports
    stand.ports = lambda settings: board.open() if settings.name == "inverter" else others(settings)
    return stand, board


@pytest.mark.parametrize(("boot", "lag", "timeout"), [(0, 0.15, "200 ms"), (1.8, 0, "200 ms"), (0, 2, "3 s")])
def test_a_run_starts_and_stops_it_and_loses_no_line_while_a_set_point_is_awaited(
    tmp_path, boot, lag, timeout
):
    stand, board = with_board(tmp_path, boot, timeout)
    board.lag = lag
    outcome = stand.run(steps('do = "set", heater = "2.5 A"', spin(600), measure(2)))
    assert (outcome.status, outcome.has_stopped, board.openings) == ("completed", True, 1)
    commands = [data for _, data in board.heard if data != b"PING\n"]
    assert commands[:2] == [b"I2.5\n", b"ON\n"] and board.wanted == 20
    assert board.times(b"RUN\n") and not (board.running or board.live) and stand.is_stopped()
    assert np.diff(board.times(b"PING\n")).max() < 0.3
    with h5py.File(stand.log) as file:
        channel = file["channels/number"]
        assert not channel["quality"][:].any() and len(channel["value"]) > 200
        assert (np.diff(channel["value"][:]) == 1).all()
        assert (
            np.ptp(channel["time"][:] - channel["value"][:] / 100) < 0.01
        )  # The port is looked at so often.


def test_a_set_point_that_is_not_shown_starts_nothing(tmp_path):
    stand, board = with_board(tmp_path)
    board.lag = 100
    controller = stand.started()
    with pytest.raises((DeviceError, Tripped), match="was set to 20 Hz but reads back 0"):
        controller.set("spindle_speed", 20 * np.pi)
    controller.finish("aborted")
    assert not board.times(b"RUN\n")


@pytest.mark.parametrize(
    ("output", "value", "start"), [("heater", 2, b"ON\n"), ("spindle_speed", 60, b"RUN\n")]
)
def test_a_trip_overtakes_the_wait_for_a_set_point_and_is_not_undone(tmp_path, output, value, start):
    stand, board = with_board(tmp_path, timeout="3 s")
    board.lag = 1.0
    controller = stand.started()
    stand.at(tripped := stand.clock.now() + 0.3, lambda: controller.trip("A test."))
    with pytest.raises(Tripped, match="A test"):
        controller.set(output, value)
        controller.snapshot()
    assert controller.finish("aborted").has_stopped
    assert max(board.times(b"STOP\n")[0], board.times(b"OFF\n")[0]) < tripped + 0.1
    assert not board.times(start)


def test_lines_from_before_a_stop_do_not_confirm_it(tmp_path):
    """The last lines show a standstill. Then the cable is cut."""
    stand, board = with_board(tmp_path)
    controller = stand.started()
    controller.sleep(0.5)
    board.mute = board.deaf = True
    device = controller._hardware.instruments["inverter"]
    with pytest.raises(DeviceError, match="sent no"):
        controller._hardware.buses["inverter"].command(
            lambda: device.write("frequency", 0.0) or device.read("actual")
        )
    assert controller.finish("aborted").unconfirmed


def test_a_board_that_falls_silent_trips_at_once_and_still_gets_its_stop(tmp_path):
    stand, board = with_board(tmp_path)
    stand.at(2.0, lambda: setattr(board, "mute", True))
    outcome = stand.run(steps(spin(600), measure(20)))
    assert outcome.status == "tripped" and outcome.unconfirmed
    assert 2.0 < board.times(b"STOP\n")[0] < 3.2 and not board.running


@pytest.mark.parametrize("boot", [0.0, 1.8])
def test_a_stop_from_cold_is_sent_at_once_and_until_it_is_shown(tmp_path, boot):
    stand, board = with_board(tmp_path, boot)
    board.wanted, board.running, board.live = 20.0, True, True
    stop = stop_from_cold(stand.stand.wiring, stand.stand.guard(), stand.clock, stand.ports, lambda _: None)
    assert not stop.alarms and not (board.running or board.live)
    assert board.heard[0] == (pytest.approx(0, abs=0.01), b"STOP\n") and board.times(b"OFF\n")[0] < 0.1


def test_the_doctor_writes_nothing_to_it(tmp_path):
    stand, board = with_board(tmp_path, boot=1.8)
    findings = examine(stand.stand, stand.clock, stand.ports, 1.0, 365)
    assert [each for each in findings if each.status == "fault"] == [] and not board.heard
