"""A law μ(σ) with its uncertainty, wherever it came from, and advice on its degree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.special import stdtr

from analysis.results.result import value_and_u
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis
from analysis.statistics.uncertainty import Estimate

DEGREE = 2
"""This is the degree of Tir and Serga's eq. 17."""
SAME_STRESS = 0.03

_HIGHEST_TRIED = 4
_TO_ADD, _TO_KEEP = 0.001, 0.05
"""A term is needed if its p-value is below this. Advice against the chosen degree should be rare."""
_BAND_POINTS = 21


class Fitted(Protocol):
    @property
    def parameters(self) -> Floats: ...

    @property
    def spread(self) -> Floats:
        """Returns a square root of the parameters' covariance."""

    def estimate(self, row: Floats) -> Estimate:
        """Returns a linear combination of the parameters."""


Fit = TypeVar("Fit", bound=Fitted, covariant=True)


@dataclass(frozen=True)
class Curve(Generic[Fit]):
    """Gives μ(σ) within `stress_range`. The fit's first parameters are the coefficients in `basis`."""

    basis: Basis
    regression: Fit

    @property
    def stress_range(self) -> tuple[float, float]:
        return self.basis.low, self.basis.high

    @property
    def coefficients(self) -> Floats:
        """Returns the coefficients of rising powers of σ in Pa."""
        return self.basis.to_powers() @ self.regression.parameters[: self.basis.degree + 1]

    @property
    def covariance(self) -> Floats:
        spread = self.basis.to_powers() @ self.regression.spread[: self.basis.degree + 1]
        return spread @ spread.T

    def at(self, stress: float) -> Estimate:
        return self.combination(self.basis.design(stress)[0])

    def combination(self, weights: Floats) -> Estimate:
        """Returns a weighted sum of the coefficients in `basis`, such as the mean over several stresses."""
        row = np.zeros(len(self.regression.parameters))
        row[: self.basis.degree + 1] = weights
        return self.regression.estimate(row)

    def to_json(self) -> dict[str, Any]:
        stresses = np.linspace(*self.stress_range, _BAND_POINTS).tolist()
        covariance = self.covariance
        return {
            "degree": self.basis.degree,
            "coefficients": self.coefficients.tolist(),
            "standard_errors": np.sqrt(np.diag(covariance)).tolist(),
            "covariance": covariance.tolist(),
            "stress_range": list(self.stress_range),
            "band": [
                {"stress": stress, **value_and_u("mu", mu), "mu_interval": list(mu.interval)}
                for stress, mu in zip(stresses, map(self.at, stresses), strict=True)
            ],
        }


def stress_levels(stresses: Sequence[float]) -> list[list[int]]:
    """Groups the indices of points that were meant to be at one stress, in order of rising stress."""
    levels: list[list[int]] = []
    for index in sorted(range(len(stresses)), key=stresses.__getitem__):
        if levels and stresses[index] <= stresses[levels[-1][0]] * (1 + SAME_STRESS):
            levels[-1].append(index)
        else:
            levels.append([index])
    return levels


class Trial(NamedTuple):
    degree: int
    chance: float
    """This is the probability of a highest term this far from zero, if the true law had no such term."""
    needed: bool


@dataclass(frozen=True)
class Advice:
    """Gives the degree that the points need, found by dropping the highest term until one is needed."""

    trials: tuple[Trial, ...]

    @property
    def degree(self) -> int:
        return next((trial.degree for trial in self.trials if trial.needed), 0)

    def messages(self, chosen: int) -> list[str]:
        if self.degree <= chosen:
            return []
        return [
            f"A law of degree {chosen} does not follow the points. Try --set degree={self.degree}, or look "
            "for a point that stands apart."
        ]

    def to_json(self) -> dict[str, Any]:
        return {"degree": self.degree, "trials": [trial._asdict() for trial in self.trials]}


def advise(fit: Callable[[int], Curve[Fitted] | None], chosen: int, levels: int) -> Advice | None:
    """Tests the degrees. `fit` gives the law of a degree, or None if too few points remain to check it."""
    trials: list[Trial] = []
    for degree in range(min(max(_HIGHEST_TRIED, chosen), levels - 1), 0, -1):
        if law := fit(degree):
            top = law.combination(np.eye(degree + 1)[-1])
            ratio = abs(top.value) / top.u if top.u else np.inf
            chance = 2 * float(stdtr(min(top.dof, 1e9), -ratio))
            trials.append(Trial(degree, chance, chance < (_TO_ADD if degree > chosen else _TO_KEEP)))
            if trials[-1].needed:
                break
    # A test that never reached the chosen degree has nothing to say against it.
    return Advice(tuple(trials)) if trials and trials[0].degree >= chosen else None
