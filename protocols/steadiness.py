"""Whether a channel's readings have settled, for `wait steady` and for a tare."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

_LEAST_READINGS = 6
_GAP_INTERVALS, _GAP_SHARE = 2.5, 0.25
"""A pause is a gap if it is longer than this many usual intervals, and than this share of the window."""
_CERTAIN = 5.0  # standard errors


@dataclass(frozen=True)
class Tolerance:
    """A tolerance is a share of the reading, or an amount in SI."""

    share: float = 0.0
    amount: float = 0.0

    def at(self, level: float) -> float:
        return self.amount + self.share * abs(level)


def change(values: Sequence[float]) -> float:
    """Returns how far the means of the two halves differ or, if more, those of the middle and the ends.

    The halves alone would miss the top of an overshoot, where they are alike. It needs four values or more.
    """
    half, quarter = len(values) // 2, (len(values) + 1) // 4
    middle, ends = values[quarter:-quarter], [*values[:quarter], *values[-quarter:]]
    return max(abs(fmean(values[half:]) - fmean(values[:half])), abs(fmean(middle) - fmean(ends)))


def drift(values: Sequence[float]) -> float:
    """Returns the values' `change`, or zero if their noise explains it or they are too few to tell."""
    if len(values) < _LEAST_READINGS:
        return 0.0
    # Noise is taken from one reading to the next, so that the drift itself does not count as noise.
    steps = [later - earlier for earlier, later in pairwise(values)]
    trend = fmean(steps)
    noise = math.sqrt(fmean((step - trend) ** 2 for step in steps) / 2)
    moved = change(values)
    return moved if moved > _CERTAIN * 2 * noise / math.sqrt(len(values)) else 0.0


class RecentReadings:
    """It keeps the readings of the last `span` seconds, or for longer if a slow channel gives too few."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._times: deque[float] = deque()
        self._values: deque[float] = deque()

    def add(self, time: float, value: float) -> None:
        if self._times and time == self._times[-1]:
            return
        self._times.append(time)
        self._values.append(value)
        while len(self._times) > _LEAST_READINGS and self._times[1] <= time - self._span:
            self._times.popleft()
            self._values.popleft()

    def are_steady(self, tolerance: Tolerance) -> bool:
        """Says whether the readings are steady. They never are across a gap, which may hide any change."""
        times, values = self._times, list(self._values)
        if len(times) < _LEAST_READINGS or times[-1] - times[0] < self._span:
            return False
        intervals = [later - earlier for earlier, later in pairwise(times)]
        if max(intervals) > max(_GAP_INTERVALS * median(intervals), _GAP_SHARE * self._span):
            return False
        return change(values) <= tolerance.at(fmean(values[len(values) // 2 :]))
