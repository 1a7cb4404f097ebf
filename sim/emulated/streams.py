"""Sends the frames of a stream profile."""

import math
import struct
from contextlib import suppress

from drivers.streams.gsv_profile import GsvProfile
from drivers.streams.line_profile import ClockTable, LineStreamProfile
from sim.emulated.line_commands import LineCommands
from sim.emulated.phrasing import Phrasing
from sim.emulated.state import State
from sim.emulated.twin import Twin
from sim.wire import Stream, Wire


class _Deaf:
    """It sends from the start, and ignores every request."""

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, request: bytes) -> tuple[bytes, float]:
        return b"", 0.0


class EmulatedGsv(_Deaf):
    def __init__(self, profile: GsvProfile, state: State) -> None:
        self._values, self._state = profile.value, state
        self._count = profile.columns or max((value.position for value in profile.value.values()), default=1)

    def check(self, name: str, number: float | None) -> None:
        value = self._values[name]
        if number is not None and abs((number - value.offset) / value.scale) > 1e38:
            raise ValueError(f"{number:g} does not fit a float32")

    def frame(self) -> bytes:
        numbers = [0.0] * 16
        for name, value in self._values.items():
            raw = (self._state.sample(name) - value.offset) / value.scale
            numbers[value.position - 1] = raw if abs(raw) < 3e38 else math.inf
        del numbers[self._count :]
        status = 0xB0 | bool(self._state.faulty)
        return struct.pack(f">3B{len(numbers)}fB", 0xAA, 0x10 | len(numbers) - 1, status, *numbers, 0x85)


class EmulatedLines:
    """It sends the values that have been set by hand, or else the profile's first, and those that show its
    outputs: a line for each that has a pattern, and one for all columns."""

    def __init__(self, profile: LineStreamProfile, state: State, period: float) -> None:
        self._values, self._state = profile.value, state
        self._end = "\r\n" if set("\r\n") <= set(profile.line_ends) else profile.line_ends[0]
        # A value that is set later must not change the shape of the line.
        self._count = profile.columns or max((each.column or 0 for each in profile.value.values()), default=0)
        self._phrasings = {name: Phrasing(value) for name, value in profile.value.items() if value.pattern}
        self._shown = [name for each in profile.output.values() for name in (each.read_back, *each.watched)]
        self._clock, self._period, self._frames = profile.clock, period, 0
        self._count = max(self._count, (profile.clock and profile.clock.column) or 0)
        self._commands = LineCommands(profile, state)

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, request: bytes) -> tuple[bytes, float]:
        self._commands.hear(request)
        return b"", 0.0

    def check(self, name: str, number: float | None) -> None:
        if name in self._phrasings:
            self._phrasings[name].fault() if number is None else self._phrasings[name].line(number)

    def frame(self) -> bytes:
        state, lines, columns = self._state, [], {}
        for name in dict.fromkeys([*(state.chosen or list(self._values)[:1]), *self._shown]):
            value, number, faulty = self._values[name], state.sample(name), name in state.faulty
            if value.column:
                text = f"{(number - value.offset) / value.scale:.9g}".replace(".", value.decimal_mark)
                columns[value.column] = "nan" if faulty else text
                continue
            with suppress(ValueError):
                lines.append(self._phrasings[name].fault() if faulty else self._phrasings[name].line(number))
        self._frames += 1
        if columns and self._clock and self._clock.column:
            columns[self._clock.column] = self._time(self._clock)
        if columns:
            lines.append("\t".join(columns.get(column, "0") for column in range(1, self._count + 1)))
        if self._clock and not self._clock.column:
            lines = [f"[{self._time(self._clock)}] {line}" for line in lines]
        return "".join(line + self._end for line in dict.fromkeys(lines)).encode("ascii", "replace")

    def _time(self, clock: ClockTable) -> str:
        seconds = self._frames * self._period
        count = seconds * {"s": 1, "ms": 1e3, "us": 1e6}[clock.unit] % clock.wraps_at
        return f"{count:.3f}" if clock.unit == "s" else f"{count:.0f}"


def stream_twin(profile: GsvProfile | LineStreamProfile, state: State, baud: int, rate: float) -> Twin:
    talker = (
        EmulatedGsv(profile, state)
        if isinstance(profile, GsvProfile)
        else EmulatedLines(profile, state, 1 / rate)
    )
    return Twin(Wire(talker, baud, modbus=False, stream=Stream(1 / rate, talker.frame)), talker.check)
