"""A weighted linear fit to points that have errors of their own and errors that they share.

Only a point's own noise sets its weight. A shared error (a gauge's gain, a radius) does not average out,
so it is carried through the fit to the result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import solver
from analysis.statistics.uncertainty import Estimate, Term

RESOLUTION = "resolution"
NOISE = "noise"
SCATTER = "scatter between points"

_MISFIT_PROBABILITY = 0.01


@dataclass(frozen=True)
class Observation:
    value: float
    noise: float
    noise_dof: float
    shared: tuple[Term, ...]


@dataclass(frozen=True)
class Regression:
    parameters: Floats
    residuals: Floats
    chi_squared: float
    dof: int
    scatter: float
    """This standard deviation is added to each point if the residuals exceed their noise. Else it is 0."""
    spread: Floats
    """Column j is how far one standard uncertainty of source j moves the parameters."""
    sources: tuple[tuple[str, float], ...]
    """These are each source's name and degrees of freedom."""

    def estimate(self, row: Floats) -> Estimate:
        """Returns a linear combination of the parameters, such as the curve at one place."""
        effects = (row @ self.spread).tolist()
        terms = [Term(name, e, dof) for (name, dof), e in zip(self.sources, effects, strict=True)]
        if self.scatter:  # One variance was estimated for all the points, so their terms are one term.
            own = len(self.residuals)
            terms[:own] = [Term(SCATTER, math.hypot(*effects[:own]), self.dof)]
        return Estimate(float(row @ self.parameters), tuple(terms))


def shared_effects(
    points: Sequence[Observation], wanted: Callable[[str], bool] = lambda source: True
) -> tuple[tuple[tuple[str, float], ...], Floats]:
    """Returns the wanted sources with their degrees of freedom, and each one's effects as a column."""
    dofs = {term.source: term.dof for point in points for term in point.shared if wanted(term.source)}
    column = {source: index for index, source in enumerate(dofs)}
    effects = np.zeros((len(points), len(column)))
    for row, point in enumerate(points):
        for term in point.shared:
            if term.source in column:
                effects[row, column[term.source]] += term.effect
    return tuple(dofs.items()), effects


def regress(design: Floats, observations: Sequence[Observation]) -> Regression:
    y = np.array([point.value for point in observations])
    noise = np.maximum([point.noise for point in observations], 1e-7 * np.abs(y).max() or 1e-12)
    noise_dof = np.array([point.noise_dof for point in observations], float)
    shared_sources, shared = shared_effects(observations)

    dof = len(y) - design.shape[1]
    misfit = _Misfit(design, y, noise, shared)
    chi_squared = misfit.chi_squared(0.0) if dof else 0.0
    # An F test, since the noises are estimates too. Each is estimated apart, so together they count for
    # more degrees of freedom than one, and for fewer than their sum: the geometric mean of the two.
    chance = fdtrc(dof, min(noise_dof.sum() / len(y) ** 0.5, 1e6), chi_squared / dof) if dof else 1.0
    scatter = misfit.scatter(dof) if chance < _MISFIT_PROBABILITY else 0.0

    own = np.hypot(noise, scatter)
    solve = solver(design, own)
    if not scatter:
        # The weights are themselves estimates, which widens the fit's spread (Meier's correction).
        leverage = np.einsum("ij,ji->i", design, solve)
        own = own * np.sqrt(1 + 4 * np.clip(1 - leverage, 0, 1) / noise_dof)
    parameters = solve @ y
    sources = (*((NOISE, float(each)) for each in noise_dof), *shared_sources)
    spread = np.hstack([solve * own, solve @ shared])
    return Regression(parameters, y - design @ parameters, chi_squared, dof, scatter, spread, sources)


class _Misfit:
    """Measures how far the points are from any curve of the model, allowing for their shared errors."""

    def __init__(self, design: Floats, y: Floats, noise: Floats, shared: Floats) -> None:
        self._design, self._y, self._noise, self._shared = design, y, noise, shared

    def chi_squared(self, scatter: float) -> float:
        """Returns χ². Each shared error is one more unknown, held near zero by a row of its own."""
        own = np.hypot(self._noise, scatter)
        parameters, sources = self._design.shape[1], self._shared.shape[1]
        points = np.hstack([self._design, self._shared]) / own[:, None]
        matrix = np.vstack([points, np.hstack([np.zeros((sources, parameters)), np.eye(sources)])])
        target = np.concatenate([self._y / own, np.zeros(sources)])
        rest = target - matrix @ np.linalg.lstsq(matrix, target)[0]
        return float(rest @ rest)

    def scatter(self, dof: int) -> float:
        """Finds by bisection the scatter at which χ² equals its degrees of freedom (Paule and Mandel)."""
        low, high = 0.0, float(np.linalg.norm(self._y - self._y.mean()))
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if self.chi_squared(middle) > dof else (low, middle)
        return high
