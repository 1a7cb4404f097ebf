"""The binary stream of ME-Systeme's GSV-8: AA, a header, a status, the payload, 85."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from drivers.base.instrument import Reading
from drivers.errors import BadReply, DeviceError
from drivers.streams.frames import Column, Garbage, Piece, Rows
from drivers.streams.gsv_profile import GsvProfile
from drivers.transport.line import shown

_PREFIX, _SUFFIX = 0xAA, 0x85
_MEASUREMENT, _RESPONSE = 0x1, 0x5
"""These are values of a header's upper four bits, on a serial line without checksums."""
_WIDTHS = {0x9: 2, 0xA: 3, 0xB: 4}
"""This gives the bytes per value, by the upper four bits of a measurement's status."""
_FLOATS = 0xB
_FAULTS = ((0x01, "an overloaded input"), (0x02, "a six-axis error"))
_LONGEST_GARBAGE = 256
_FEWEST_ROWS = 4


class GsvFormat:
    """A payload may hold AA and 85, and there is no checksum. So length and suffix alone are trusted only
    while the stream is synchronised, or if the frame has the usual header. Any other frame must be followed
    by one like it. A frame that holds the start of the next one was cut short."""

    start = bytes.fromhex("AA 90 24 85")

    def __init__(self, profile: GsvProfile) -> None:
        self._values = profile.value
        self._usual_count, self._last_count = profile.columns, 0
        self.restart(between_frames=False)

    def restart(self, *, between_frames: bool) -> None:
        self._buffer = self._garbage = b""
        self._usual: tuple[int, int] | None = None
        self._in_step = True

    def unfinished(self) -> bytes:
        return self._garbage + self._buffer

    def interrupt(self) -> None:
        """Does nothing, since a frame's length and suffix show whether it was cut short."""

    def undecided(self, names: Sequence[str]) -> bool:
        return False

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        return None

    def split(self, data: bytes) -> list[Piece]:
        buffer, at = self._buffer + data, 0
        found: list[Piece] = []
        while at < len(buffer) and (size := self._frame_at(buffer, at)) is not None:
            if not size:
                following = buffer.find(_PREFIX, at + 1)
                size = (following if following > 0 else len(buffer)) - at
                self._garbage, self._in_step = self._garbage + buffer[at : at + size], False
            elif buffer[at + 1] >> 4 == _MEASUREMENT:
                if self._garbage and self._usual:  # Before the first frame, it is the end of an earlier one.
                    found.append(Garbage(self._garbage))
                found.append(buffer[at : at + size])
                self._garbage, self._usual, self._in_step = b"", _shape(buffer, at), True
                if (count := _alike(buffer, at, size)) >= _FEWEST_ROWS:
                    found[-1], size = Rows(buffer[at : at + count * size], size), count * size
            at += size
        if len(self._garbage) > _LONGEST_GARBAGE:
            found.append(Garbage(self._garbage))
            self._garbage = b""
        self._buffer = buffer[at:]
        return found

    def _frame_at(self, buffer: bytes, at: int) -> int | None:
        """Returns the size of the frame that starts here, 0 if none does, or None until more bytes come."""
        if not (size := _size(buffer, at)):
            return size
        if buffer[at + 1] >> 4 == _RESPONSE:
            return size if self._in_step else 0
        shape, end = _shape(buffer, at), at + size
        if _shape(buffer, end) == shape:
            return size
        undecided = len(buffer) < end + 3
        if shape != self._usual and not (self._usual is None and self._in_step and len(buffer) == end):
            return None if undecided else 0
        for inner in range(at + 1, end):
            if _shape(buffer, inner) == shape:
                if (overlapping := _size(buffer, inner)) is None:
                    return None
                if overlapping:
                    return 0
        return size

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        count, status = (frame[1] & 0x0F) + 1, frame[2]
        faults = [meaning for bit, meaning in _FAULTS if status & bit]
        faults += self._changed_count(count)
        readings = {}
        for name in names:
            value, number, own = self._values[name], math.nan, []
            if status >> 4 != _FLOATS:
                own = ["integers, whose scale is not known (set its data type to float)"]
            elif value.position > count:
                own = [f"only {count} values in a frame (have it send more, or correct `from`)"]
            else:
                number = (
                    struct.unpack_from(">f", frame, 4 * value.position - 1)[0] * value.scale + value.offset
                )
                own = [] if math.isfinite(number) else ["a value that is not a number"]
            readings[name] = Reading(time, number, value.unit, fault=", ".join(faults + own) or None)
        return readings

    def decode_rows(self, rows: Rows, names: Sequence[str]) -> dict[str, Column] | None:
        table = np.frombuffer(rows.data, np.uint8).reshape(-1, rows.size)
        count, values = (rows.data[1] & 0x0F) + 1, [self._values[name] for name in names]
        if (
            count != self._usual_count
            or rows.data[2] >> 4 != _FLOATS
            or (table[:, 2] != rows.data[2]).any()
            or any(v.position > count for v in values)
        ):
            return None
        with np.errstate(invalid="ignore"):
            numbers = np.ndarray((count, rows.count), ">f4", rows.data, 3, (4, rows.size))
            numbers = numbers[[each.position - 1 for each in values]].astype(float, order="C")
        if not np.isfinite(numbers).all():
            return None
        fault = ", ".join(text for bit, text in _FAULTS if rows.data[2] & bit) or None
        return {
            name: Column(row * each.scale + each.offset, each.unit, fault=fault)
            for name, each, row in zip(names, values, numbers, strict=True)
        }

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        return Reading(time, math.nan, self._values[name].unit, fault=fault)

    def _changed_count(self, count: int) -> list[str]:
        """Reports a changed count. A frame does not name its inputs, so no position can then be trusted."""
        if self._usual_count is None and count == self._last_count:
            self._usual_count = count
        self._last_count = count
        if self._usual_count in (None, count):
            return []
        return [
            f"{count} values in a frame for its usual {self._usual_count} (set its channels as they were)"
        ]

    def complaint(self, garbage: bytes, time: float | None = None) -> BadReply:
        return BadReply(
            f"sent bytes that are no frame ({shown(garbage)}). "
            "Check `baud`, the wiring, and that its CRC is off."
        )


def _alike(buffer: bytes, at: int, size: int) -> int:
    """Counts the frames from here on that end in the suffix, and that are followed by one of their shape."""
    if (whole := (len(buffer) - at - 3) // size) < _FEWEST_ROWS:
        return 0
    end, counts = at + whole * size, []
    for place, wanted in (
        (at + size - 1, _SUFFIX),
        (at + size, _PREFIX),
        (at + size + 1, buffer[at + 1]),
        (at + size + 2, buffer[at + 2]),
    ):
        column = buffer[place : end + 3 : size][:whole]
        counts.append(len(column) - len(column.lstrip(bytes([wanted]))))
    return min(counts)


def _shape(buffer: bytes, at: int) -> tuple[int, int] | None:
    """Returns the header and the data type, which stay the same from one measurement to the next."""
    return (buffer[at + 1], buffer[at + 2] >> 4) if at + 2 < len(buffer) and buffer[at] == _PREFIX else None


def _size(buffer: bytes, at: int) -> int | None:
    """Returns the size from the header, 0 if there is no valid frame, or None if the buffer ends too soon."""
    if buffer[at] != _PREFIX:
        return 0
    if len(buffer) < at + 3:
        return None
    kind, count, third = buffer[at + 1] >> 4, buffer[at + 1] & 0x0F, buffer[at + 2]
    if kind == _MEASUREMENT and third >> 4 in _WIDTHS:
        size = 4 + (count + 1) * _WIDTHS[third >> 4]
    elif kind == _RESPONSE and count < 15:  # The longer ones answer requests that are never sent.
        size = 4 + count
    else:
        return 0
    return None if len(buffer) < at + size else size * (buffer[at + size - 1] == _SUFFIX)
