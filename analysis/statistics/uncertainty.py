"""A value with its uncertainty budget, after the GUM (JCGM 100:2008, section 5 and annex G)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import stdtrit
from uncertainties import UFloat, ufloat

from analysis.documents.schema import Measured

COVERAGE = 0.95


class Term(NamedTuple):
    """Gives how far one standard uncertainty of a source moves a result, with its sign."""

    source: str
    effect: float
    dof: float = math.inf


@dataclass(frozen=True)
class Estimate:
    value: float
    terms: tuple[Term, ...] = ()

    @property
    def u(self) -> float:
        return math.hypot(*(term.effect for term in self.terms))

    @property
    def dof(self) -> float:
        """Returns the effective degrees of freedom (Welch–Satterthwaite)."""
        u = self.u
        spread = sum((term.effect / u) ** 4 / term.dof for term in self.terms) if u else 0.0
        return 1 / spread if spread else math.inf

    @property
    def half_width(self) -> float:
        """Returns the half-width of the 95 % interval."""
        return coverage_factor(self.dof) * self.u

    @property
    def interval(self) -> tuple[float, float]:
        half_width = self.half_width
        return self.value - half_width, self.value + half_width

    @property
    def budget(self) -> dict[str, float]:
        """Returns the standard uncertainty that each source gives, largest first."""
        totals: dict[str, float] = {}
        for term in self.terms:
            totals[term.source] = math.hypot(totals.get(term.source, 0.0), term.effect)
        return {source: u for source, u in sorted(totals.items(), key=lambda item: -item[1]) if u}

    def plus(self, terms: Iterable[Term]) -> "Estimate":
        return Estimate(self.value, (*self.terms, *terms))


def coverage_factor(dof: float) -> float:
    return float(stdtrit(min(dof, 1e9), (1 + COVERAGE) / 2))


def uncertain(source: str, measured: Measured, dof: float = math.inf) -> Any:
    """Returns a number that carries its uncertainty through any formula, until `estimate` collects it."""
    return ufloat(measured.value, measured.u, tag=(source, dof)) if measured.u else measured.value


def estimate(number: Any) -> Estimate:
    if not isinstance(number, UFloat):
        return Estimate(float(number))
    terms = (Term(x.tag[0], slope * x.std_dev, x.tag[1]) for x, slope in number.derivatives.items())
    return Estimate(float(number.nominal_value), tuple(terms))
