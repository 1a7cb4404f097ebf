"""The packets that a streaming T7 sends to its second port."""

import math
import struct
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.base.instrument import Reading
from drivers.errors import BadReply, DeviceError
from drivers.labjack.profile import RANGES, LabJackProfile
from drivers.labjack.registers import MOST_PACKET_SAMPLES, Scale
from drivers.streams.frames import Column, Garbage, Piece, Rows
from drivers.transport.line import shown

HEAD = struct.Struct(">HHHBBBxHHH")  # number, 0, length, unit, function, type, backlog, status, detail
FUNCTION, TYPE, LENGTH_BEFORE_SAMPLES = 76, 16, 10
FILLER = 0xFFFF
LOSING, RECOVERED = 2940, 2941

_ENDINGS = {
    2942: "cannot scan that fast. Lower `rate`, or read fewer inputs.",
    2943: "has lost more scans than it can count. Lower `rate`, and check the network.",
    2945: "has stopped, since its buffer was full. Lower `rate`, and check the network.",
}
_HEADROOM = 1.005
_OUT_OF_RANGE = "a voltage beyond its range"


class PacketFormat:
    start = b""

    def __init__(self, profile: LabJackProfile) -> None:
        self._values = profile.value
        self.begin([], 1.0, ())

    def begin(self, inputs: Sequence[int], rate: float, scales: Sequence[Scale]) -> None:
        """Notes that a stream starts with this scan list. `scales` has one for each range."""
        self._inputs, self._rate, self._size = list(inputs), rate, 2 * len(inputs)
        ranges = {each.input: each.range for each in self._values.values()}
        self._scales = [scales[RANGES.index(ranges[each])] for each in inputs]
        reach = [(_HEADROOM * ranges[each], scale) for each, scale in zip(inputs, self._scales, strict=True)]
        self._lowest = np.array([max(own.centre + volts / own.negative, 1) for volts, own in reach])
        self._highest = np.array([min(own.centre + volts / own.positive, FILLER - 1) for volts, own in reach])
        self._buffer = self._samples = b""
        self._scans = self._to_skip = 0
        self.is_over = not inputs
        """It is True if no later sample can be placed, so the stream must be started again."""

    def restart(self, *, between_frames: bool) -> None:
        """Does nothing, since only `begin` starts a stream."""

    def interrupt(self) -> None:
        self.is_over = True

    def unfinished(self) -> bytes:
        return self._buffer

    def undecided(self, names: Sequence[str]) -> bool:
        return False

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        return None

    def split(self, data: bytes) -> list[Piece]:
        buffer, at, bodies = self._buffer + data, 0, [self._samples]
        found: list[Piece] = []
        while not self.is_over and at + HEAD.size <= len(buffer):
            _, zero, length, _, function, kind, _, status, detail = HEAD.unpack_from(buffer, at)
            size = length - LENGTH_BEFORE_SAMPLES
            if (zero, function, kind, size % 2) != (
                0,
                FUNCTION,
                TYPE,
                0,
            ) or not 0 <= size <= 2 * MOST_PACKET_SAMPLES:
                found += [*self._rows(b"".join(bodies)), Garbage(buffer[at : at + HEAD.size])]
                self.is_over = True
            elif (end := at + HEAD.size + size) > len(buffer):
                break
            elif status in (0, LOSING):
                bodies.append(buffer[at + HEAD.size : (at := end)])
            else:
                found += self._rows(b"".join(bodies))
                found += self._interruption(status, detail, buffer[at + HEAD.size : (at := end)])
                bodies = [self._samples]
        self._buffer = b"" if self.is_over else buffer[at:]
        return found if self.is_over else [*found, *self._rows(b"".join(bodies))]

    def _interruption(self, status: int, lost: int, body: bytes) -> list[Piece]:
        if status != RECOVERED:
            self.is_over = True
            return [BadReply(_ENDINGS.get(status, f"has ended its stream with status {status}."))]
        loss = BadReply(f"lost {lost} scans, since its buffer was full. Lower `rate`, and check the network.")
        data, size = (self._samples + body)[self._to_skip :], self._size
        self._to_skip = 0
        fillers = (at for at in range(0, len(data), size) if not data[at : at + size].strip(b"\xff"))
        if (gap := next(fillers, None)) is None:  # These scans may lie on either side of the gap.
            whole = -(-len(data) // size)
            self._scans, self._samples, self._to_skip = (
                self._scans + lost + whole,
                b"",
                whole * size - len(data),
            )
            return [loss]
        before = self._rows(data[:gap])
        self._scans, self._to_skip = self._scans + lost, size
        return [*before, loss, *self._rows(data[gap:])]

    def _rows(self, data: bytes) -> list[Piece]:
        """Returns the whole scans, parted where an input leaves or enters its range."""
        data, self._to_skip = data[self._to_skip :], max(self._to_skip - len(data), 0)
        size, count = self._size, len(data) // self._size
        data, self._samples = data[: count * size], data[count * size :]
        if not count:
            return []
        seconds, self._scans = (self._scans + np.arange(count)) / self._rate, self._scans + count
        beyond = self._beyond(self._table(data))
        changes = np.flatnonzero((beyond[1:] != beyond[:-1]).any(axis=1)) + 1 if beyond.any() else ()
        edges = pairwise([0, *changes, count])
        return [Rows(data[first * size : end * size], size, seconds[first:end]) for first, end in edges]

    def decode_rows(self, rows: Rows, names: Sequence[str]) -> dict[str, Column] | None:
        if rows.size != self._size:
            return None
        table, columns = self._table(rows.data), {}
        beyond = self._beyond(table[0])
        for name in names:
            value = self._values[name]
            place = self._inputs.index(value.input)
            scale = self._scales[place]
            above = table[:, place] - scale.centre
            volts = np.asarray(above * np.where(above < 0, -scale.negative, scale.positive), float)
            step, fault = abs(scale.positive * value.scale), _OUT_OF_RANGE if beyond[place] else None
            columns[name] = Column(volts * value.scale + value.offset, value.unit, step, fault)
        return columns

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        if (columns := self.decode_rows(Rows(frame, len(frame)), names)) is None:
            raise BadReply("sent a scan of an earlier stream.")
        return {
            name: Reading(time, float(each.values[0]), each.unit, each.resolution, each.fault)
            for name, each in columns.items()
        }

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        return Reading(time, math.nan, self._values[name].unit, fault=fault)

    def complaint(self, garbage: bytes, time: float | None = None) -> DeviceError:
        return BadReply(
            f"sent bytes that are no whole stream packet ({shown(garbage)}). Check `stream_port`."
        )

    def _table(self, data: bytes) -> NDArray[np.uint16]:
        return np.frombuffer(data, ">u2").reshape(-1, len(self._inputs))

    def _beyond(self, counts: NDArray[np.uint16]) -> NDArray[np.bool_]:
        return (counts < self._lowest) | (counts > self._highest)
