"""Where a test's condition, such as its speed, is held, and where it is on its way up or down."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats
from analysis.statistics.levels import Span, is_flat, level_pieces
from analysis.statistics.signals import robust_sd, running_median

MOST_LEGS = 12
"""A load or a speed that turns more often than this has a ripple, and is not swept."""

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
    if turns := [first + row for first, after in spans for row in _turns(smooth[first:after], noise)]:
        spans, smooth, noise = level_pieces(values, share, turns)
    if len(spans) == 1:
        return [Piece(0, len(values), True)]
    sizes = [after - first for first, after in spans]
    held = [_is_level(smooth[first:after], share, noise) for first, after in spans]
    forward = list(pairwise(range(len(spans))))
    for ramp, beside in (*forward, *((b, a) for a, b in reversed(forward))):
        if held[beside] and not held[ramp] and sizes[beside] <= _STANDS_OUT * sizes[ramp]:
            held[beside] = _jumps(smooth, *sorted((spans[ramp], spans[beside])))
    owner = np.full(len(values), -1)
    for number in np.flatnonzero(held):
        owner[slice(*_trimmed(smooth, spans[number], share, noise))] = number
    edges = [0, *(np.flatnonzero(np.diff(owner)) + 1).tolist(), len(values)]
    return [Piece(first, after, bool(owner[first] >= 0)) for first, after in pairwise(edges)]


def _is_level(values: Floats, share: float, noise: float) -> bool:
    """Compares the two halves, and then the middle with the ends, which differ at a ramp's turn."""
    return is_flat(values, share, noise) and is_flat(np.roll(values, len(values) // 4), share, noise)


def _turns(smooth: Floats, noise: float) -> list[int]:
    """Finds the few large turns of a piece that no single cut explains, as in steps that go up and down."""
    low, high = np.quantile(smooth, (0.05, 0.95))
    found = legs(smooth)[1:] if high - low > max(_TURNED * high, 20 * noise) and len(smooth) > 100 else []
    return [first for first, _ in found] if len(found) < MOST_LEGS else []


def _jumps(smooth: Floats, before: Span, after: Span) -> bool:
    """Says whether most of the difference between two long pieces comes at once, where they meet."""
    left, right = smooth[slice(*before)], smooth[slice(*after)]
    sudden = abs(np.median(right[:5]) - np.median(left[-5:])) > 0.8 * abs(np.median(right) - np.median(left))
    return bool(sudden) and min(len(left), len(right)) > 20


def _trimmed(smooth: Floats, span: Span, share: float, noise: float) -> Span:
    """Takes off the ends of the ramps, which a least-squares cut leaves with a hold."""
    values = smooth[slice(*span)]
    level = float(np.median(values))
    near = np.flatnonzero(
        np.abs(values - level) <= max(2 * noise, 2 * robust_sd(values), share * abs(level) / 20)
    )
    return span[0] + int(near[0]), span[0] + int(near[-1]) + 1


def legs(values: Floats) -> list[Span]:
    """Returns each way up or down. They share out the rows at a turn; a single row belongs to both."""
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
    near = np.median(np.abs(np.diff(values))) / 4 if len(values) > 1 else 0.0
    firsts, lasts = [0], []
    for row in (every * turn for turn in turns[1:] if turn):
        low = high = row
        while low > firsts[-1] + 1 and abs(values[low - 1] - values[row]) <= near:
            low -= 1
        while high < len(values) - 2 and abs(values[high + 1] - values[row]) <= near:
            high += 1
        lasts.append((low + high) // 2)
        firsts.append((low + high + 1) // 2)
    return [
        (first, last + 1)
        for first, last in zip(firsts, [*lasts, len(values) - 1], strict=True)
        if last > first
    ]
