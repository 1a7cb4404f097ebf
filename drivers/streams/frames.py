"""What a stream's format makes of its bytes, and what its instrument hands on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers.base.instrument import Reading
from drivers.errors import DeviceError

Floats = NDArray[np.float64]


class Garbage(NamedTuple):
    data: bytes


@dataclass(frozen=True)
class Rows:
    """These are whole frames of one size, one after the other."""

    data: bytes
    size: int
    seconds: Floats | None = None
    """These are their times on the instrument's own clock, which must rise until it restarts."""

    @property
    def count(self) -> int:
        return len(self.data) // self.size

    def frames(self) -> list[bytes]:
        return [self.data[at : at + self.size] for at in range(0, len(self.data), self.size)]


Piece = bytes | Rows | Garbage | DeviceError
"""An error stands for frames that were lost, or for a restart. Its text follows the instrument's name."""


class Column(NamedTuple):
    values: Floats
    unit: str | None = None
    resolution: float = 0.0
    fault: str | None = None
    """Each of the rows has this fault."""


class Format(Protocol):
    """A format splits a stream into frames, and decodes the frames into readings."""

    start: bytes
    """These bytes make a silent instrument send. They are empty if nothing does."""

    def restart(self, *, between_frames: bool) -> None:
        """Forgets the bytes so far. The next ones may be the middle of a frame, unless `between_frames`."""

    def split(self, data: bytes) -> Sequence[Piece]:
        """Returns the frames that these bytes complete."""

    def unfinished(self) -> bytes: ...

    def interrupt(self) -> None:
        """Notes that the stream has fallen silent, so a frame that has begun may never be completed."""

    def undecided(self, names: Sequence[str]) -> bool:
        """Says whether the frames so far can be judged only by one that is still to come."""

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        """Returns Restarted if the instrument may have restarted while its port was lost."""

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        """Returns those of the named values that the frame has. Raises BadReply if the frame is not one of
        this instrument's, and Restarted if it is the instrument's banner."""

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        """Makes a reading of this value that has a fault in place of a number."""

    def complaint(self, garbage: bytes, time: float | None = None) -> DeviceError:
        """Says what is wrong with these bytes. They have no `time` while more of them may come."""


class RowFormat(Format, Protocol):
    """A format that gives `Rows` has this method too."""

    def decode_rows(self, rows: Rows, names: Sequence[str]) -> Mapping[str, Column] | None:
        """Returns all the named values, or None unless each is alike in every row. The rows are then decoded
        one by one."""


class Frame(NamedTuple):
    """A frame holds the readings of one moment, or the failure that took their place."""

    time: float
    readings: Mapping[str, Reading]
    error: DeviceError | None = None


class Block(NamedTuple):
    """A block holds frames that have every value, with one time for each row."""

    times: Floats
    columns: Mapping[str, Column]

    def frames(self, rows: slice = slice(None)) -> Iterator[Frame]:
        columns = [(name, each.values[rows].tolist(), each) for name, each in self.columns.items()]
        for row, time in enumerate(self.times[rows].tolist()):
            yield Frame(
                time,
                {
                    name: Reading(time, values[row], each.unit, each.resolution, each.fault)
                    for name, values, each in columns
                },
            )
