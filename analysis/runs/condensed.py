"""What is kept of a very long table, beside the means of groups of its rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

GROUP = np.dtype([("rows", "i8"), ("spikes", "i4"), ("empty", "i4"), ("swings", "?")])
"""A group `swings` if it lies in strokes. Its friction and its speeds are then sizes, without a sign."""
STROKE = np.dtype([("start", "f8"), ("end", "f8"), ("forward", "?"), ("middle", "f8"), ("peak", "f8")])
SLIPS = np.dtype([("start", "f8"), ("end", "f8"), ("count", "f8"), ("peak", "f8"), ("drop", "f8")])
"""Each of these is a block of rows in which stick-slip was looked for. Its `count` is 0 if there was none."""


class Cycle(NamedTuple):
    start: float
    position: Array
    friction: Array


@dataclass(frozen=True)
class Condensed:
    """Strokes, slips and a few whole cycles are found at the full rate. Their sizes are friction readings."""

    groups: Array
    strokes: Array
    slips: Array
    cycles: Sequence[Cycle]
    work: Array | None = None
    """This is the work in each stroke, if it is known."""
    has_spikes: bool = True
    """It is False if a row is a whole cycle, which is real however odd it is."""

    def placed(self, rows: Any, time: Callable[[Any], Any], friction: float, length: float) -> "Condensed":
        """Keeps these groups, turns row numbers into times, and applies the two units' factors."""
        strokes, slips = self.strokes.copy(), self.slips.copy()
        for table, sizes in ((strokes, ("middle", "peak")), (slips, ("peak", "drop"))):
            for name in ("start", "end"):
                table[name] = time(table[name])
            for name in sizes:
                table[name] *= abs(friction)
        cycles = [
            Cycle(float(time(c.start)), c.position * length, c.friction * friction) for c in self.cycles
        ]
        kept = strokes["start"] < strokes["end"]
        return replace(self, groups=self.groups[rows], strokes=strokes[kept], slips=slips, cycles=cycles)

    @classmethod
    def joined(cls, parts: Sequence["Condensed"]) -> "Condensed":
        groups, strokes, slips = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("groups", "strokes", "slips")
        )
        return cls(groups, strokes, slips, [cycle for part in parts for cycle in part.cycles])
