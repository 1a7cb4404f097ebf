"""Fitting a curve to pairs of a reference and a reading, and judging the gauge by them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.calibration.file import CalibrationPoint
from analysis.errors import InputError
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import fit_polynomial
from analysis.statistics.uncertainty import coverage_factor

_LEVELS_TO_CHOOSE = 4
"""With fewer load levels, a parabola passes through every level, and nothing checks it."""
_LEAST_SIGNAL = 5.0
"""A slope must differ from zero by this many standard errors."""


@dataclass(frozen=True)
class Fit:
    """Fits reading = B₀ + B₁·x + B₂·x². Non-linearity and hysteresis are shares of the readings' span."""

    points: Sequence[CalibrationPoint]
    coefficients: Floats
    covariance: Floats
    dof: int

    @property
    def residuals(self) -> Floats:
        x, y = _columns(self.points)
        return np.asarray(y - np.polynomial.polynomial.polyval(x, self.coefficients))

    @property
    def residual_sd(self) -> float | None:
        return math.sqrt(self.residuals @ self.residuals / self.dof) if self.dof else None

    @property
    def span(self) -> float:
        """Returns the span of the readings. For a line through zero, the span includes zero."""
        readings = _columns(self.points)[1]
        return float(np.ptp(readings if self.coefficients[0] else [0.0, *readings]))

    @property
    def non_linearity(self) -> float | None:
        """Returns the largest distance of a load's mean reading from the least-squares line."""
        x, y = _columns(self.points)
        if len(levels := np.unique(x)) < 3:
            return None
        off = fit_polynomial(x, y, 1).residuals
        return max(abs(float(off[x == level].mean())) for level in levels) / self.span

    @property
    def hysteresis(self) -> float | None:
        """Returns the largest difference between a load's mean readings on the way up and on the way down."""
        x, y = _columns(self.points)
        falling = np.array([point.falling for point in self.points], bool)
        both = set(x[falling]) & set(x[~falling])
        gaps = (y[(x == level) & falling].mean() - y[(x == level) & ~falling].mean() for level in both)
        return max((abs(float(gap)) / self.span for gap in gaps), default=None)


def _columns(points: Sequence[CalibrationPoint]) -> tuple[Floats, Floats]:
    return np.array([p.reference for p in points]), np.array([p.reading for p in points])


def in_order(references: Sequence[float], readings: Sequence[float]) -> list[CalibrationPoint]:
    """Builds the points in the order in which they were taken, and marks the falling ones. A single drop from
    the highest load to the lowest starts another series, and does not count as falling."""
    sizes = [abs(float(reference)) for reference in references]
    changes = [index for index in range(1, len(sizes)) if sizes[index] != sizes[index - 1]]
    drops = [False, *(sizes[index] < sizes[index - 1] for index in changes), False]
    falling = [False] * len(sizes)
    for turn, (start, end) in enumerate(pairwise([*changes, len(sizes)]), 1):
        returned = start == changes[-1] or sizes[start] > min(sizes)
        falling[start:end] = [drops[turn] and (returned or drops[turn - 1])] * (end - start)
    rows = zip(references, readings, falling, strict=True)
    return [CalibrationPoint(reference=float(x), reading=float(y), falling=down) for x, y, down in rows]


def fit_curve(points: Sequence[CalibrationPoint], degree: int | None = None) -> Fit:
    """Without a `degree`, fits a parabola if the curvature is significant at 95 %, and otherwise a line."""
    x, y = _columns(points)
    levels, least = len(np.unique(x)), (degree or 1) + 1
    if levels < least or len(x) <= least:
        raise InputError(
            f"a {'parabola' if degree == 2 else 'line'} and its uncertainty need {least + 1} readings at "
            f"{least} different loads, and there are {len(x)} at {levels}. Take more."
        )
    fit = fit_polynomial(x, y, 1)
    if not abs(fit.coefficients[1]) > _LEAST_SIGNAL * fit.standard_errors[1] or not np.ptp(y):
        raise InputError("the readings do not follow the load. Check that they are from the loaded gauge.")
    if degree == 2 or (degree is None and levels >= _LEVELS_TO_CHOOSE):
        curved = fit_polynomial(x, y, 2)
        rounding = 1e-12 * np.abs(y).max() / np.ptp(x) ** 2
        doubt = coverage_factor(curved.dof) * curved.standard_errors[2] + rounding
        if degree or abs(curved.coefficients[2]) > doubt:
            fit = curved
    return Fit(points, fit.coefficients, fit.covariance, fit.dof)


def fit_scale(points: Sequence[CalibrationPoint]) -> Fit:
    """Fits a line through zero, for a tachometer, because a shaft at rest must still read zero."""
    x, y = _columns(points)
    if np.count_nonzero(x) < 2:
        raise InputError("a scale and its uncertainty need two readings of a turning shaft. Take more.")
    slope, dof = float(x @ y / (x @ x)), int(np.count_nonzero(x)) - 1
    variance = float(np.sum((y - slope * x) ** 2) / dof / (x @ x))
    if not slope > _LEAST_SIGNAL * math.sqrt(variance):
        raise InputError("the readings do not follow the speed. Check the pickup, and the speeds given.")
    return Fit(points, np.array([0.0, slope]), np.diag([0.0, variance]), dof)
