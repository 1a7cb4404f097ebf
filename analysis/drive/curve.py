"""The magnet's driving force against its current and its gap, between measured points (fig. 3)."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analysis.quantities import units

_SAME_GAP = 3e-6
_BEYOND = 1.01
"""A current reading may exceed the highest measured current by this factor."""


class CurvePoint(NamedTuple):
    gap: float
    current: float
    force: float


class ForceCurve:
    """Interpolates the driving force. It grows about as the square of the current and falls about as the
    square of the magnetic path, so its root is interpolated over the current, and that root's inverse over
    the gap. Nothing is extrapolated."""

    def __init__(self, points: Iterable[CurvePoint]) -> None:
        """Averages repeated points. Raises ValueError for points that no magnet could give."""
        forces: dict[float, dict[float, list[float]]] = {}
        for point in points:
            forces.setdefault(point.gap, {}).setdefault(point.current, []).append(point.force)
        self.rows = {
            gap: [CurvePoint(gap, current, fmean(each)) for current, each in sorted(row.items())]
            for gap, row in sorted(forces.items())
        }
        for gap, row in self.rows.items():
            where = f"at a gap of {units.DEPTH.show(gap)}"
            if len(row) < 2:
                raise ValueError(f"{where}, the force curve has one current only. Give two or more.")
            for lower, higher in pairwise(row):
                if higher.force <= lower.force:
                    raise ValueError(
                        f"{where}, the force does not rise from {units.CURRENT.show(lower.current)} to "
                        f"{units.CURRENT.show(higher.current)}. Check those two readings."
                    )
        self._roots: dict[float, Callable[[float], float]] = {}

    @property
    def points(self) -> list[CurvePoint]:
        return [point for row in self.rows.values() for point in row]

    def force(self, current: float, gap: float) -> float | None:
        """Returns the force, or None outside the measured range."""
        if not (gaps := self._around(gap)) or current > _BEYOND * self.highest_current(gap):
            return None
        if current < 1e-6:
            return 0.0
        return float(np.interp(gap, gaps, [1 / self._root(each)(current) for each in gaps]) ** -2)

    def current(self, force: float, gap: float) -> float | None:
        """Returns the current that gives a force, or None if no current in the measured range does."""
        high = self.highest_current(gap)
        if not high or force > (self.force(high, gap) or 0.0):
            return None
        return _crossing(lambda current: (self.force(current, gap) or 0.0) >= force, 0.0, high)

    def widest_gap(self, current: float, force: float) -> float | None:
        """Returns the widest gap at which a current gives a force, or None if outside the measured gaps."""
        narrow, wide = min(self.rows, default=0.0), max(self.rows, default=0.0)
        at_narrow, at_wide = self.force(current, narrow), self.force(current, wide)
        if at_narrow is None or at_wide is None or not at_wide < force <= at_narrow:
            return None
        return _crossing(lambda gap: (self.force(current, gap) or 0.0) < force, narrow, wide)

    def highest_current(self, gap: float) -> float:
        """Returns the highest measured current at a gap, or zero if the curve does not cover the gap."""
        return min((self.rows[each][-1].current for each in self._around(gap)), default=0.0)

    def _around(self, gap: float) -> list[float]:
        if not self.rows:
            return []
        if abs((nearest := min(self.rows, key=lambda each: abs(each - gap))) - gap) <= _SAME_GAP:
            return [nearest]
        return next(([low, high] for low, high in pairwise(self.rows) if low < gap < high), [])

    def _root(self, gap: float) -> Callable[[float], float]:
        from scipy.interpolate import PchipInterpolator  # Slow to load, and the controller never needs it.

        if gap not in self._roots:
            _, currents, forces = np.array([(gap, 0.0, 0.0), *self.rows[gap]]).T
            self._roots[gap] = PchipInterpolator(currents, np.sqrt(forces))
        return self._roots[gap]


def _crossing(is_past: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high
