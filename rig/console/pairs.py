"""The values for a chart of one channel against another, thinned as they come."""

import math
import threading
from collections import deque
from collections.abc import Sequence

import numpy as np

from protocols.interface import Sample

Line = tuple[list[float], list[float]]

_COLUMNS = 100
_MOST_KEPT, _MOST_DRAWN = 4000, 240


class Pairs:
    """Keeps the last `last` seconds, or else the whole run against a channel that only grows."""

    def __init__(self, last: float | None) -> None:
        self._last, self._lock = last, threading.Lock()
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=_MOST_KEPT)
        self._x: Sample | None = None
        self._width, self._columns = 0.0, dict[int, tuple[float, float]]()

    def add(self, xs: Sequence[Sample], ys: Sequence[Sample]) -> None:
        known = [each for each in (self._x, *xs) if each and each.value is not None]
        if not known:
            return
        with self._lock:
            before, self._x = known[0], known[-1]
            if self._last is None and float(self._x.value or 0.0) < float(before.value or 0.0):  # A new run.
                self._width, self._columns, known = 0.0, {}, known[-1:]
            times, values = [each.time for each in known], [each.value or 0.0 for each in known]
            good = [(each.time, each.value) for each in ys if each.value is not None]
            for (time, y), x in zip(
                good, np.interp([time for time, _ in good], times, values).tolist(), strict=True
            ):
                if self._last is not None:
                    self._recent.append((time, x, y))
                elif x > 0 and self._x.value != before.value:
                    self._into_column(x, y)

    def line(self, now: float) -> Line:
        with self._lock:
            if self._last is not None:
                rows = [(x, y) for time, x, y in self._recent if time >= now - self._last][-_MOST_DRAWN:]
            else:
                rows = [
                    ((n + 0.5) * self._width, y) for n, ends in sorted(self._columns.items()) for y in ends
                ]
        return [x for x, _ in rows], [y for _, y in rows]

    def _into_column(self, x: float, y: float) -> None:
        """Each column keeps its lowest and highest value. Once they are all used, two become one."""
        self._width = self._width or x / 2
        while x >= _COLUMNS * self._width:
            self._width, narrow, self._columns = 2 * self._width, self._columns, {}
            for index, ends in narrow.items():
                self._widen(index // 2, *ends)
        self._widen(math.floor(x / self._width), y, y)

    def _widen(self, index: int, low: float, high: float) -> None:
        least, most = self._columns.get(index, (low, high))
        self._columns[index] = min(least, low), max(most, high)
