"""One rising time for a test that comes in parts, each with a clock of its own."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats

_JITTER = 3.0  # periods
_EPOCH = 1e8  # s
_MOST_SHORT_STEPS = 20
_SHORT_STEP = 50  # rows
_FEWEST_ROWS = 3


class Timeline(NamedTuple):
    time: Floats
    starts: list[int]
    """These are the first rows of the steps."""


def timeline(
    stamps: Floats, breaks: Sequence[int], seams: Sequence[int], *, clock: bool, stated: bool
) -> Timeline:
    """Joins the stamps into one rising time. A step starts at each row in `breaks`, and wherever the time
    restarts, except at the `seams` between files. A clock's times count from its first reading. If
    the file has `stated` that its parts are steps, they are, however many and short."""
    steps = np.diff(stamps)
    period = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    falls = np.flatnonzero(steps < 0) + 1
    restarts = [
        int(row) for row in falls if steps[row - 1] < -_JITTER * period or row in breaks or row in seams
    ]
    # In a short part even a restart is a small fall.
    restarts = sorted({*restarts, *(int(row) for row in falls if stamps[row] <= stamps[0])})
    parts = [_spread(np.maximum.accumulate(part), period) for part in np.split(stamps, restarts)]
    if clock or not 0 <= parts[0][0] < _EPOCH:
        parts[0] = parts[0] - parts[0][0]
    for index in range(1, len(parts)):
        parts[index] = parts[index] - parts[index][0] + parts[index - 1][-1] + period
    return Timeline(
        np.concatenate(parts), _starts({*breaks, *(set(restarts) - set(seams))}, len(stamps), stated)
    )


def _spread(stamps: Floats, period: float) -> Floats:
    """Spreads rows with the same stamp, as from a clock of whole seconds, evenly up to the next stamp."""
    distinct, first = np.unique(stamps, return_index=True)
    if len(distinct) == len(stamps):
        return stamps
    counts = np.diff(first, append=len(stamps))
    spans = np.minimum(np.diff(distinct, append=np.inf), period)
    return stamps + (np.arange(len(stamps)) - np.repeat(first, counts)) * np.repeat(spans / counts, counts)


def _starts(rows: set[int], count: int, stated: bool) -> list[int]:
    """Returns the steps' first rows. Many short parts (a logger's blocks), or a row or two, are not steps."""
    edges = sorted({0, *rows, count})
    if len(edges) > _MOST_SHORT_STEPS and np.median(np.diff(edges)) < (
        _FEWEST_ROWS if stated else _SHORT_STEP
    ):
        return [0]
    long = [start for start, end in pairwise(edges) if end - start >= _FEWEST_ROWS]
    return [0, *long[1:]]
