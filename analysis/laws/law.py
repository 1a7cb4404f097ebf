"""The law μ(σ) through the points of one run, on any rig."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.laws.curve import Advice, Curve, advise
from analysis.remarks import NoLaw
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis
from analysis.statistics.regression import NOISE, RESOLUTION, Observation, Regression
from analysis.statistics.uncertainty import Estimate, Term

OWN_ERRORS = (NOISE, RESOLUTION)
"""These error sources belong to one point. Any other is shared by all points with a source of that name."""


@dataclass(frozen=True)
class LawPoint:
    """Holds what a fit needs of a point that has a μ."""

    number: int
    mu: Estimate
    stress: Estimate | None
    normal_force: float | None = None
    sliding_speed: float | None = None
    wear_depth: float | None = None
    stated: Mapping[str, str] = field(default_factory=dict, repr=False)
    """This is what the stand states for each source of error, under its name or that name's first words. Two
    runs share a source only where this is the same."""

    def observation(self, law_slope: float) -> Observation:
        """Returns the input for a fit against stress. An error in σ counts `law_slope` times in μ."""
        of_stress = self.stress.terms if self.stress else ()
        terms = (*self.mu.terms, *(Term(t.source, -law_slope * t.effect, t.dof) for t in of_stress))
        own = Estimate(self.mu.value, tuple(term for term in terms if term.source in OWN_ERRORS))
        shared = tuple(term for term in terms if term.source not in OWN_ERRORS)
        return Observation(own.value, own.u, own.dof, shared)


class Law(Curve[Regression]):
    """This is the law fitted to the points of one run."""

    def to_json(self, numbers: Sequence[int] = (), advice: Advice | None = None) -> dict[str, Any]:
        """Returns the law as JSON. `numbers` are the numbers of the fitted points."""
        residuals = zip(numbers, self.regression.residuals.tolist(), strict=False)
        return {
            **super().to_json(),
            "residuals": [{"point": number - 1, "residual": residual} for number, residual in residuals],
            "chi_squared": self.regression.chi_squared,
            "dof": self.regression.dof,
            "scatter": self.regression.scatter,
            "advice": advice and advice.to_json(),
        }

    def verdict(self) -> str:
        return f"χ² = {self.regression.chi_squared:.1f} for {self.regression.dof} degrees of freedom."

    def comments(self) -> list[str]:
        regression = self.regression
        if not regression.dof:
            return ["There are no more points than fitted terms, so nothing checks the fit. Measure more."]
        if regression.scatter:
            return [
                "The points lie further from the fit than their noise explains "
                f"(χ² = {regression.chi_squared:.1f} for {regression.dof} degrees of freedom). "
                f"Its uncertainty includes a scatter of {regression.scatter:.2g} in μ between points."
            ]
        return []


def no_law(why: str) -> str:
    return NoLaw(f"No law μ(σ): {why}")


def too_few_levels(levels: int, degree: int) -> str:
    lower = f" For a straight line, --set degree={levels - 1}." if levels == 2 else ""
    return no_law(f"it needs {degree + 1} stress levels, and this run has {levels} with a μ.{lower}")


def advice_for(fit: Callable[[int], Law | None], law: Law, levels: int) -> Advice | None:
    """Advises on the law's degree. `fit` gives the law of another degree through the same points."""

    def checked(degree: int) -> Law | None:
        other = law if degree == law.basis.degree else fit(degree)
        return other if other and other.regression.dof else None

    return advise(checked, law.basis.degree, levels)


def gradients(basis: Basis, parameters: Floats, stresses: Sequence[float]) -> list[float]:
    """Returns dμ/dσ at each stress."""
    law = np.polynomial.Polynomial(basis.to_powers() @ parameters[: basis.degree + 1])
    return [float(slope) for slope in law.deriv()(np.asarray(stresses))]
