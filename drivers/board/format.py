"""Finds the board's frames in its bytes, and tells of lost frames and restarts."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from drivers.base.instrument import Reading
from drivers.board.messages import (
    ANALOG_INPUTS,
    ANALOG_TOP,
    CELLS,
    FRAME_MARK,
    FRAME_SIZE,
    SKIPPED,
    VERSION,
    BoardFrame,
    CellState,
    is_intact,
)
from drivers.board.profile import BoardProfile
from drivers.errors import BadReply, DeviceError, Restarted
from drivers.streams.frames import Column, Garbage, Piece, Rows
from drivers.transport.line import shown

_START = FRAME_MARK + bytes([VERSION])
_WRAP = 1 << 32
_LUMP = 256
"""Bytes that are no frame are reported in lumps of this size, until a frame shows what was lost."""
_CELL_FAULTS = {
    CellState.MISSING: "no HX711 at {name} (its power, data or clock line is at fault)",
    CellState.SATURATED: "a saturated HX711 at {name} (the cell is overloaded, or one of its wires is open)",
}


class BoardFormat:
    start = b""

    def __init__(self, profile: BoardProfile) -> None:
        self.latest: BoardFrame | None = None
        """This outlives a lost port, so that the next frame shows whether the board has restarted."""
        self._values = profile.value
        self._serial: int | None = None
        self._microseconds = 0
        self._waiting = self._junk = b""
        self._in_step = False

    def restart(self, *, between_frames: bool) -> None:
        self._waiting = self._junk = b""
        self._in_step = False

    def split(self, data: bytes) -> Sequence[Piece]:
        data, at = self._waiting + data, 0
        pieces: list[Piece] = []
        while len(data) - at >= FRAME_SIZE:
            if data.startswith(_START, at) and is_intact(frame := data[at : at + FRAME_SIZE]):
                pieces += self._accept(frame)
                at += FRAME_SIZE
                continue
            found = data.find(_START, at + 1)
            end = found if found >= 0 else len(data) - len(_START) + 1
            junk, at = self._junk + data[at:end], end
            whole = len(junk) - len(junk) % _LUMP
            pieces += [Garbage(junk[each : each + _LUMP]) for each in range(0, whole, _LUMP)]
            self._junk = junk[whole:]
        self._waiting = data[at:]
        return pieces

    def _accept(self, data: bytes) -> list[Piece]:
        before, frame = self.latest, BoardFrame.unpack(data)
        trouble: Piece | None = Garbage(self._junk) if self._junk and self._in_step else None
        if before and _continues(before, frame):
            self._microseconds += (frame.microseconds - before.microseconds) % _WRAP
            if lost := (frame.counter - before.counter - 1) % _WRAP:
                trouble = BadReply(
                    f"sent {lost} frame{'s' * (lost > 1)} that did not arrive whole. Check its USB cable, "
                    "and keep that away from the motor's."
                )
        elif before:
            self._microseconds = 0
            trouble = Restarted(
                "has restarted, which switches its outputs off and invalidates its tares. Check its power "
                "and USB cable, then unload it and tare again."
            )
        else:
            self._serial = frame.serial
        self.latest, self._junk, self._in_step = frame, b"", True
        rows = Rows(data, FRAME_SIZE, np.array([self._microseconds / 1e6]))
        return [rows] if trouble is None else [trouble, rows]

    def unfinished(self) -> bytes:
        """The start of a frame is no fault of its own: the board has only fallen silent."""
        is_cut_off = not self._junk and _START.startswith(self._waiting[: len(_START)])
        return b"" if is_cut_off else self._junk + self._waiting

    def interrupt(self) -> None:
        self._waiting = self._junk = b""

    def undecided(self, names: Sequence[str]) -> bool:
        return False

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        return None

    def decode_rows(self, rows: Rows, names: Sequence[str]) -> Mapping[str, Column] | None:
        """Leaves the rows to be decoded one by one, since a load cell is not in each of them."""
        return None

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        fields, readings = BoardFrame.unpack(frame), {}
        if self._serial not in (None, fields.serial):  # A stop reads frames before the identity is checked.
            raise BadReply(
                f"is another instrument than before: its serial number is {fields.serial:08X}, not "
                f"{self._serial:08X}. Check the cables."
            )
        for name in names:
            if name in CELLS and fields.state_of(name) is CellState.NOTHING_NEW:
                continue
            if fault := _fault(fields, name):
                readings[name] = self.flagged(name, time, fault)
            else:
                value = self._values[name]
                number = getattr(fields, name) * value.scale + value.offset
                readings[name] = Reading(time, number, value.unit, abs(value.scale))
        return readings

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        return Reading(time, math.nan, self._values[name].unit, fault=fault)

    def complaint(self, garbage: bytes, time: float | None = None) -> DeviceError:
        return BadReply(
            f"sent bytes that are no frame ({shown(garbage)}). Check that its bus has baud = 115200, and "
            "that it runs the sketch that `triborig init --board` writes."
        )


def _continues(before: BoardFrame, frame: BoardFrame) -> bool:
    is_same_start = (frame.serial, frame.starts) == (before.serial, before.starts)
    return is_same_start and 0 < (frame.counter - before.counter) % _WRAP < _WRAP // 2


def _fault(frame: BoardFrame, name: str) -> str | None:
    if name in CELLS:
        return _CELL_FAULTS.get(frame.state_of(name), "").format(name=name) or None
    if name in ANALOG_INPUTS and getattr(frame, name) >= ANALOG_TOP:
        return f"a voltage at the top of the range of {name}"
    if frame.flags & SKIPPED.get(name, 0):
        return "that its encoder has skipped a count (it turns too fast, or its lines are noisy)"
    return None
