"""Where a test's condition, such as its speed, is held, and where it is on its way up or down."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats
from analysis.statistics.levels import Span, is_flat, level_pieces
from analysis.statistics.signals import robust_sd, running_median

_STANDS_OUT = 3.0
"""A flat piece beside a ramp is a hold only if it is this many times as long as the ramp's pieces."""
_TURNED = 0.3
"""A condition has turned once it has come back by this share of its range."""


class Piece(NamedTuple):
    first: int
    after: int
    held: bool


def holds_and_ramps(values: Floats, share: float) -> list[Piece]:
    """Divides all the rows. Two holds differ by at least `share` of the higher one."""
    spans, smooth, noise = level_pieces(values, share)
    if len(spans) == 1:
        return [Piece(0, len(values), True)]
    sizes = [after - first for first, after in spans]
    held = [is_flat(smooth[first:after], share, noise) for first, after in spans]
    forward = list(pairwise(range(len(spans))))
    for ramp, beside in (*forward, *((b, a) for a, b in reversed(forward))):
        held[beside] &= held[ramp] or sizes[beside] > _STANDS_OUT * sizes[ramp]
    owner = np.full(len(values), -1)
    for number in np.flatnonzero(held):
        owner[slice(*_trimmed(smooth, spans[number], share, noise))] = number
    edges = [0, *(np.flatnonzero(np.diff(owner)) + 1).tolist(), len(values)]
    return [Piece(first, after, bool(owner[first] >= 0)) for first, after in pairwise(edges)]


def _trimmed(smooth: Floats, span: Span, share: float, noise: float) -> Span:
    """Takes off the ends of the ramps, which a least-squares cut leaves with a hold."""
    values = smooth[slice(*span)]
    level = float(np.median(values))
    near = np.flatnonzero(
        np.abs(values - level) <= max(2 * noise, 2 * robust_sd(values), share * abs(level) / 20)
    )
    return span[0] + int(near[0]), span[0] + int(near[-1]) + 1


def legs(values: Floats) -> list[Span]:
    """Returns each way up or down. The row at a turn belongs to both of its legs."""
    smooth = running_median(values, 5) if len(values) > 200 else values
    every = len(values) // 20_000 + 1
    seen = smooth[::every].tolist()
    back = _TURNED * (max(seen) - min(seen))
    turns, low, high, way = [0], 0, 0, 0
    for row, value in enumerate(seen):
        low, high = row if value < seen[low] else low, row if value > seen[high] else high
        if way >= 0 and value < seen[high] - back:
            turns += [high] * bool(way)
            low, way = row, -1
        elif way <= 0 and value > seen[low] + back:
            turns += [low] * bool(way)
            high, way = row, 1
    rows = [row for row, _ in groupby([*(every * turn for turn in turns), len(values) - 1])]
    return [(first, last + 1) for first, last in pairwise(rows)]
