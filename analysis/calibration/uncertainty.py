"""What a calibration leaves uncertain about a force, as errors that all its readings share."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from analysis.calibration.file import Calibration
from analysis.documents.schema import Measured
from analysis.runs.runlog import Floats
from analysis.statistics.uncertainty import uncertain

_PARTS = ("zero", "slope", "curvature")


class CurveUncertainty:
    def __init__(self, calibration: Calibration) -> None:
        def source(part: str, dof: float = math.inf) -> Any:
            return uncertain(f"{calibration.channel} calibration {part}", Measured(0.0, 1.0), dof)

        self._curve = Polynomial(calibration.coefficients)
        self._reference_u = calibration.reference_u
        self._reference, self._misfit = source("reference"), source("misfit")
        self._modes = [
            (source(part, calibration.dof or math.inf), Polynomial(mode))
            for part, mode in zip(_PARTS, _modes(calibration.covariance), strict=False)
        ]
        self._loads = np.array([point.reference for point in calibration.points])
        self._residuals = np.array([point.reading for point in calibration.points]) - self._curve(self._loads)

    def error(self, force: float, tare: float | None) -> Any:
        """Returns the error of a force measured from a tare of `tare` newtons, or from no tare if None."""
        whole = force + (tare or 0.0)
        fit = self._fit_error(whole) - (0.0 if tare is None else self._fit_error(tare))
        misfit = self._misfit_at(whole, tare) / abs(self._curve.deriv()(whole))
        return fit + self._reference * (self._reference_u * force) + self._misfit * float(misfit)

    def _fit_error(self, force: float) -> Any:
        slope = self._curve.deriv()(force)
        return sum(source * float(-mode(force) / slope) for source, mode in self._modes)

    def _misfit_at(self, force: float, tare: float | None) -> float:
        """Returns the root mean square of the residuals at the worse of the two loads on either side, since a
        hysteresis loop may open well before the first weight. It counts in full, because hysteresis and a
        shape that the curve does not follow do not average out as the covariance assumes."""
        if not len(self._loads):
            return 0.0
        levels, level = np.unique(self._loads, return_inverse=True)
        counts, residuals = np.bincount(level), self._residuals
        if tare is not None:
            residuals = residuals - np.interp(tare, levels, np.bincount(level, residuals) / counts)
        above = int(np.clip(np.searchsorted(levels, force), 1, len(levels)))
        return math.sqrt((np.bincount(level, residuals**2) / counts)[above - 1 : above + 1].max())


def _modes(covariance: list[list[float]]) -> list[Floats]:
    """Splits the covariance into independent errors of the coefficients. Mode k has no power above k (a
    Cholesky factor, from the last row up), so a tare removes the first mode."""
    rest, modes = np.array(covariance, float), []
    for power in reversed(range(len(covariance))):
        mode = rest[power] / math.sqrt(rest[power, power]) if rest[power, power] > 0 else 0 * rest[power]
        rest = rest - np.outer(mode, mode)
        modes.append(mode[: power + 1])
    return modes[::-1]
