"""Fitting the law μ(σ) to the points of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.laws import wording
from analysis.laws.curve import DEGREE, Advice, stress_levels
from analysis.laws.law import Law, LawPoint, advice_for, gradients, too_few_levels
from analysis.results.result import Section
from analysis.statistics.polynomial import Basis
from analysis.statistics.regression import regress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class LawFit:
    """Holds the law through some readings, and gives its part of a result."""

    readings: Sequence[LawPoint]
    law: Law | None = None
    advice: Advice | None = None
    messages: Sequence[str] = ()

    def to_json(self) -> dict[str, Any] | None:
        return self.law.to_json([each.number for each in self.readings], self.advice) if self.law else None

    def summary(self) -> list[Section]:
        return [wording.law(self.law, advice=self.advice)] if self.law else []

    def details(self) -> list[Section]:
        if not self.law:
            return []
        sections = [wording.coefficients(self.law, self.law.verdict())]
        return [*sections, wording.advice(self.advice)] if self.advice else sections

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.laws import figures

        return [figures.against_stress(self.readings, self.law)] if self.law else []


def fit_law(readings: Sequence[LawPoint], degree: int | None = None) -> LawFit:
    """Fits the law to the readings that have a stress."""
    degree = DEGREE if degree is None else degree
    used = [each for each in readings if each.stress]
    stresses = [each.stress.value for each in used if each.stress]
    levels = len(stress_levels(stresses))
    if levels <= degree:
        return LawFit(used, messages=[too_few_levels(levels, degree)])

    def fit(degree: int) -> Law:
        basis = Basis(min(stresses), max(stresses), degree)
        design = basis.design(stresses)
        first = regress(design, [each.observation(0.0) for each in used])
        slopes = gradients(basis, first.parameters, stresses)
        return Law(basis, regress(design, list(map(LawPoint.observation, used, slopes))))

    law = fit(degree)
    advice = advice_for(fit, law, levels)
    return LawFit(used, law, advice, [*law.comments(), *(advice.messages(degree) if advice else [])])
