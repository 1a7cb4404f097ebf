"""The stretches in which a load or a speed is held, in a table that does not mark them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.runs.runlog import Floats
from analysis.statistics.signals import robust_sd, running_median

LOAD_STEP = 0.04
SPEED_STEP = 0.10
"""These are the smallest changes that make another level, as a share of the higher level."""

Span = tuple[int, int]

_FEWEST = 3  # rows
_EXPLAINED = 0.15
"""A cut must explain this share of a stretch's variation. It explains less of a repeating ripple."""
_SURE_SDS = 6.0
_FLAT = 0.25
"""The two halves of a level may differ by this share of the smallest step between levels."""
_LONG = 0.25
"""A stretch with this share of the longest one's length counts even if it is not flat, as in a ramp."""
_BRIEF = 0.01
_MOST_CUTS = 1000


def stretches(inside: NDArray[np.bool_]) -> list[Span]:
    """Returns the span of each unbroken run of true rows."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def levels(values: Floats, share: float) -> list[Span]:
    """Returns the rows of each level, without the short changes between them. One level gets all the rows."""
    spans, smooth, noise = level_pieces(values, share)
    longest = max(end - start for start, end in spans)
    held = [
        (start, end)
        for start, end in spans
        if end - start >= _LONG * longest
        or (end - start >= max(_BRIEF * longest, 2 * _FEWEST) and is_flat(smooth[start:end], share, noise))
    ]
    return held if len(_merged(smooth, held, share)) > 1 else [(0, len(values))]


def level_pieces(values: Floats, share: float, cuts: Sequence[int] = ()) -> tuple[list[Span], Floats, float]:
    """Cuts the rows into levels, starting at `cuts`. Also returns the smoothed values, and their noise."""
    if len(values) < 2 * _FEWEST:
        return [(0, len(values))], values, 0.0
    smooth, noise = running_median(values, 3), robust_sd(np.diff(values)) / 2**0.5
    parts = list(pairwise([0, *cuts, len(values)]))
    return _merged(smooth, _cut(smooth, parts, share, noise), share), smooth, noise


def _cut(values: Floats, parts: list[Span], share: float, noise: float) -> list[Span]:
    """Cuts each stretch where that leaves the least variation (binary segmentation)."""
    done: list[Span] = []
    pending = parts[::-1]
    while pending:
        start, end = pending.pop()
        row = _best_cut(values[start:end], share, noise) if len(done) + len(pending) < _MOST_CUTS else None
        if row is None:
            done.append((start, end))
        else:
            pending += [(start + row, end), (start, start + row)]
    return done


def _best_cut(values: Floats, share: float, noise: float) -> int | None:
    count, mean = len(values), values.mean()
    if count < 2 * _FEWEST:
        return None
    left = np.arange(_FEWEST, count - _FEWEST + 1)
    sums = np.cumsum(values - mean)[left - 1]
    explained = sums**2 * count / (left * (count - left))
    best = int(np.argmax(explained))
    row = int(left[best])
    sure = explained[best] > max(_EXPLAINED * values.var() * count, (_SURE_SDS * noise) ** 2)
    return row if sure and _differ(values[:row].mean(), values[row:].mean(), share) else None


def _differ(first: float, second: float, share: float) -> bool:
    return abs(first - second) > share * max(abs(first), abs(second))


def _merged(values: Floats, spans: list[Span], share: float) -> list[Span]:
    merged = spans[:1]
    for start, end in spans[1:]:
        if _differ(float(np.median(values[slice(*merged[-1])])), float(np.median(values[start:end])), share):
            merged.append((start, end))
        else:
            merged[-1] = merged[-1][0], end
    return merged


def is_flat(values: Floats, share: float, noise: float) -> bool:
    first, second = (float(np.median(half)) for half in np.array_split(values, 2))
    return abs(first - second) <= _FLAT * share * abs(second) + 4 * noise / math.sqrt(len(values))
