"""Behaves as the firmware of triborig's own board does."""

import math
import struct
from contextlib import suppress

from drivers.board import messages
from drivers.board.messages import Alarm, BoardFrame, CellState
from drivers.board.profile import BoardProfile
from sim.emulated.state import State
from sim.emulated.twin import Twin
from sim.wire import Stream, Wire

_ACCELERATION = 8_000_000  # thousandths of a step a second, each second
_FULL_SCALE = 1 << 23
_SETS = {
    messages.SET_RATE: "set_rate",
    messages.DIRECTION: "direction",
    messages.PWM: "pwm",
    messages.RELAY: "relay",
}


class EmulatedBoard:
    """Its state is in the values, so `alarm=2` opens its stop pin, and `alarm=3` closes it again. A command
    counts from the time of the latest frame."""

    def __init__(self, profile: BoardProfile, state: State, cell_rate: float) -> None:
        self.serial = 0x0000E001
        self._values, self._state, self._cell_rate = profile.value, state, cell_rate
        self._starts = self._counter = self._rate = self._turning = 0
        self._started: float | None = None
        self._now = self._commanded = 0.0
        self._heard = b""

    def restart(self) -> None:
        self._switch_off()
        if self._get("alarm") != Alarm.STOP_IS_OPEN:
            self._put("alarm", Alarm.HEALTHY)
        self._starts, self._counter, self._started = (self._starts + 1) % 256, 0, None

    def check(self, name: str, number: float | None) -> None:
        if number is None:
            if name not in (*messages.CELLS, *messages.ANALOG_INPUTS, *messages.SKIPPED):
                raise ValueError("the board has no way to show a fault of this value")
            return
        try:
            BoardFrame(**{name: self._counts(name, number)}).pack()
        except (struct.error, OverflowError):
            raise ValueError(f"{number:g} does not fit the board's frame") from None

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, request: bytes) -> tuple[bytes, float]:
        for byte in request:
            self._heard = (self._heard + bytes([byte]))[-messages.COMMAND_SIZE :]
            if command := messages.unpack_command(self._heard):
                self._obey(*command)
        return b"", 0.0

    def frame(self) -> bytes:
        return self.frame_at(self._now + messages.FRAME_PERIOD)

    def frame_at(self, time: float) -> bytes:
        if self._started is None:
            self._started = self._now = self._commanded = time
        before, self._now = self._now, time
        self._watch()
        self._ramp(time - before)
        converted = math.floor(time * self._cell_rate) > math.floor(before * self._cell_rate)
        frame = BoardFrame(
            self.serial, self._starts, self._counter, round((time - self._started) * 1e6) % (1 << 32)
        )
        self._counter += 1
        return frame._replace(**self._inputs(converted)).pack()

    def _obey(self, letter: bytes, value: int) -> None:
        alarm = self._get("alarm")
        if value > messages.HIGHEST.get(letter, -1) or (value and alarm):
            return
        self._commanded = self._now
        if letter in _SETS:
            self._put(_SETS[letter], value)
        elif letter == messages.CLEAR and alarm != Alarm.STOP_IS_OPEN:
            self._put("alarm", Alarm.HEALTHY)

    def _watch(self) -> None:
        if self._get("alarm"):
            self._switch_off()
        elif self._now - self._commanded >= messages.LINK_TIMEOUT:
            if self._rate or any(map(self._get, ("direction", "pwm", "relay"))):
                self._put("alarm", Alarm.LINK_WAS_LOST)
            self._switch_off()
            self._commanded = self._now

    def _switch_off(self) -> None:
        self._rate = 0
        for name in (*_SETS.values(), "step_rate"):
            self._put(name, 0)

    def _ramp(self, elapsed: float) -> None:
        wanted = self._get("direction")
        self._turning = self._turning if self._rate else wanted
        goal = self._get("set_rate") if wanted and wanted == self._turning else 0
        if goal != self._rate:
            most = round(_ACCELERATION * elapsed)
            self._rate += max(-most, min(goal - self._rate, most))
            self._put("step_rate", self._rate)

    def _inputs(self, converted: bool) -> dict[str, int]:
        fields, faulty = dict.fromkeys(("flags", *messages.VALUES), 0), self._state.faulty
        for name in self._values:
            counts = self._counts(name, self._state.sample(name))
            if name in messages.ANALOG_INPUTS:
                counts = messages.ANALOG_TOP if name in faulty else max(0, min(counts, messages.ANALOG_TOP))
            with suppress(struct.error):  # Noise may carry a value beyond its field.
                BoardFrame(**{name: counts}).pack()
                fields[name] = counts
        for index, name in enumerate(messages.CELLS):
            cell = CellState.FRESH if -_FULL_SCALE < fields[name] < _FULL_SCALE - 1 else CellState.SATURATED
            cell = CellState.MISSING if name in faulty else cell if converted else CellState.NOTHING_NEW
            fields["flags"] |= cell << 2 * index
        fields["flags"] |= sum(flag for name, flag in messages.SKIPPED.items() if name in faulty)
        return fields

    def _counts(self, name: str, number: float) -> int:
        return round((number - self._values[name].offset) / self._values[name].scale)

    def _get(self, name: str) -> int:
        return self._counts(name, self._state.values[name]) if name in self._values else 0

    def _put(self, name: str, counts: int) -> None:
        if value := self._values.get(name):
            self._state.values[name] = counts * value.scale + value.offset


def board_twin(profile: BoardProfile, state: State, baud: int, rate: float) -> Twin:
    """`rate` is that of the load cells. The frames come at the firmware's own."""
    board = EmulatedBoard(profile, state, rate)
    stream = Stream(messages.FRAME_PERIOD, board.frame, board.frame_at)
    return Twin(Wire(board, baud, modbus=False, stream=stream), board.check)
