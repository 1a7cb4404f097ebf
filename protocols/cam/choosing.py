"""Which stress to measure next, so that the law's band narrows most; and when to stop."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.cam.law import Study
from analysis.laws.curve import stress_levels
from analysis.laws.law import Law
from analysis.quantities import units
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis
from analysis.statistics.regression import NOISE, SCATTER, Observation, regress
from analysis.statistics.uncertainty import Estimate, coverage_factor

_CANDIDATES = 21
_FIRST = (0.5, 0.0, 1.0, 0.75, 0.25)
"""These are shares of the range. Five levels can show a misfit; this order separates wear from stress."""
_CHECKING, _CHECK_EVERY = (0.25, 0.75), 8
"""The ends and the middle narrow a parabola's band most, but cannot show that the law is not a parabola. So
one point in this many goes between them."""
_NEAR = 0.1
_WORST_FIRST = 4
"""This exponent makes the band's widest parts count most."""
_MISFIT_FACTOR = 1.75
"""This multiplies the 95 % interval to about 99.9 %, since the fit is tested again after every point."""
_REPEATS = 4
_OWN = (NOISE, SCATTER)


@dataclass(frozen=True)
class Target:
    """This is the half-width that the 95 % band may have, anywhere between two stresses."""

    low: float
    high: float
    band: float
    relative: bool

    def stress(self, share: float) -> float:
        return self.low + share * (self.high - self.low)

    def show(self, band: float) -> str:
        return "± " + (units.FRACTION if self.relative else units.NUMBER).show(band, 2 + (band != self.band))


class Choice(NamedTuple):
    stress: float | None
    """It is None if no further point is to be made."""
    text: str


def choose(study: Study, target: Target, *, last: bool = False) -> Choice:
    """Chooses the next stress from the points alone, so that a resumed run makes the same choices."""
    stresses = np.array([point.friction.stress.value for point in study.points if point.friction])
    shares = (stresses - target.low) / (target.high - target.low)
    missing = [share for share in _FIRST if not (np.abs(shares - share) < _NEAR).any()]
    if missing or study.law is None:
        if last or not missing:
            return Choice(None, "The band was not judged: too few stress levels gave a μ. See the points.")
        return Choice(target.stress(missing[0]), "to cover the range")

    band, aim = _Band(study, study.law, target, stresses), target.show(target.band)
    now = f"{target.show(band.widest)} after {len(stresses)} points"
    # Only repeated points can tell a misfit from a scatter between points, and give that scatter's size.
    misfit, repeated = band.misfit(), len(stresses) >= len(stress_levels(stresses.tolist())) + _REPEATS
    if (misfit or study.law.regression.scatter) and not (repeated or last):
        return Choice(band.best_level(), "to tell a scatter between points from a misfit")
    if misfit and repeated:
        return Choice(
            None,
            f"The polynomial does not fit: one of higher degree differs from it by {target.show(misfit)}, "
            "which no noise explains. Its band is not to be trusted. Narrow the range of stresses, or "
            "analyse with a higher degree.",
        )
    if band.widest <= target.band and not misfit:
        return Choice(None, f"The target of {aim} is reached: the band is {now}, and no misfit shows.")
    if band.floor >= target.band:
        sources = band.largest_shared()
        cure = "Tare for longer" if "tare" in sources[0] else "Calibrate"
        return Choice(
            None,
            f"The target of {aim} is unreachable: calibration alone gives {target.show(band.floor)}, mostly "
            f"from {' and '.join(sources)}, and more points cannot narrow that. The band is {now}. "
            f"{cure}, or ask for a wider band.",
        )
    if last:
        return Choice(
            None, f"The target of {aim} was not reached: the band is {now}. Allow more, or a longer dwell."
        )
    checking = [int((np.abs(shares - share) < _NEAR).sum()) for share in _CHECKING]
    if sum(checking) * _CHECK_EVERY <= len(stresses):
        return Choice(target.stress(_CHECKING[int(np.argmin(checking))]), "to check the fit")
    return Choice(band.best_stress(), f"where it most narrows the band, which is {now}")


def widest_band(law: Law, target: Target) -> float:
    return max(_width(law.at(stress), target) for stress in _grid(target).tolist())


def _grid(target: Target) -> Floats:
    return np.linspace(target.low, target.high, _CANDIDATES)


def _width(mu: Estimate, target: Target) -> float:
    return mu.half_width / (abs(mu.value) if target.relative else 1.0)


def _shared(mu: Estimate) -> Estimate:
    return Estimate(mu.value, tuple(term for term in mu.terms if term.source not in _OWN))


class _Band:
    def __init__(self, study: Study, law: Law, target: Target, stresses: Floats) -> None:
        self._law, self._target, self._stresses, self._grid = law, target, stresses, _grid(target)
        self._curve = [law.at(stress) for stress in self._grid.tolist()]
        self._scale = np.array([abs(mu.value) if target.relative else 1.0 for mu in self._curve])
        gradient = np.polynomial.Polynomial(law.coefficients).deriv()
        self._observations: list[Observation] = [
            point.friction.observation(float(gradient(point.friction.stress.value)))
            for point in study.points
            if point.friction
        ]
        self._factors = [(each.values - each.values.mean()) / np.ptp(each.values) for each in study.slopes]
        self.widest = max(_width(mu, target) for mu in self._curve)
        self._worst = max((_shared(mu) for mu in self._curve), key=lambda mu: _width(mu, target))
        self.floor = _width(self._worst, target)
        """This is the half-width that remains after any number of points."""

    def largest_shared(self) -> list[str]:
        return list(self._worst.budget)[:2]

    def misfit(self) -> float | None:
        """Returns how far two more degrees move the curve, if that is certain and over half the target."""
        law = self._law.basis
        degree = min(law.degree + 2, len(stress_levels(self._stresses.tolist())) - 1)
        basis = Basis(law.low, law.high, degree)
        design = np.column_stack([basis.design(self._stresses), *self._factors])
        if len(design) < design.shape[1]:
            return None
        richer = regress(design, self._observations)
        added = [richer.estimate(row) for row in np.eye(design.shape[1])[law.degree + 1 : degree + 1]]
        if not any(abs(term.value) > _MISFIT_FACTOR * term.half_width for term in added):
            return None
        curve = basis.design(self._grid) @ richer.parameters[: degree + 1]
        apart = float(np.max(np.abs(curve - [mu.value for mu in self._curve]) / self._scale))
        return apart if apart > self._target.band / 2 else None

    def best_stress(self) -> float:
        return float(self._grid[np.argmin(self._widths_after())])

    def best_level(self) -> float:
        """Returns the stress level, among those already measured, that narrows the band most."""
        nearest = np.unique(np.abs(self._grid - self._stresses[:, None]).argmin(axis=1))
        return float(self._grid[nearest[np.argmin(self._widths_after()[nearest])]])

    def _widths_after(self) -> Floats:
        """Predicts a score for the band after each candidate, from the noise that its neighbours have had."""
        basis, noise = self._law.basis, self._noise()
        measured = basis.design(self._stresses) / noise(self._stresses)[:, None]
        rows = basis.design(self._grid)
        covariance = rows @ np.linalg.solve(measured.T @ measured, rows.T)
        variance = np.diag(covariance)
        after = variance - covariance**2 / (variance + noise(self._grid) ** 2)[:, None]
        allowed = self._target.band * self._scale / coverage_factor(math.inf)
        room = np.maximum(
            allowed**2 - np.array([_shared(mu).u ** 2 for mu in self._curve]), 1e-6 * allowed**2
        )
        return np.asarray(((after / room) ** _WORST_FIRST).sum(axis=1), float)

    def _noise(self) -> "_Noise":
        own = np.hypot([each.noise for each in self._observations], self._law.regression.scatter)
        return _Noise(np.polynomial.Polynomial.fit(self._stresses, np.log(np.maximum(own, 1e-12)), 2))


@dataclass(frozen=True)
class _Noise:
    """It gives a point's own standard uncertainty by stress, smoothed so that chance favours no level."""

    logarithm: np.polynomial.Polynomial

    def __call__(self, stresses: Floats) -> Floats:
        return np.asarray(np.exp(self.logarithm(stresses)), float)
