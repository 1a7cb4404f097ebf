"""The difference between the laws of two groups of runs."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.combined.group import Group
from analysis.results.result import value_and_u
from analysis.statistics.uncertainty import Estimate, Term

_BAND_POINTS = 21


@dataclass(frozen=True)
class Difference:
    """This is one group's μ minus the reference group's μ, over the stresses that both cover."""

    name: str
    reference: str
    groups: tuple[Group, Group]
    """These are the compared group and the reference group, in that order."""
    stress_range: tuple[float, float]
    shared: Collection[str]

    @property
    def is_curve(self) -> bool:
        return self.stress_range[0] < self.stress_range[1] and not all(g.constant for g in self.groups)

    def stresses(self, count: int = _BAND_POINTS) -> list[float]:
        return [float(stress) for stress in np.linspace(*self.stress_range, count if self.is_curve else 1)]

    def means(self, stresses: ArrayLike) -> tuple[Estimate, Estimate]:
        own, other = (g.law.combination(g.law.basis.design(stresses).mean(axis=0)) for g in self.groups)
        return own, other

    def at(self, stresses: ArrayLike) -> Estimate:
        """Returns the difference at one stress, or its mean over several stresses."""
        own, other = self.means(stresses)
        return Estimate(own.value - other.value, self._terms((own, 1.0), (other, -1.0)))

    def ratio(self, stresses: ArrayLike) -> Estimate | None:
        own, other = self.means(stresses)
        if other.value <= other.u:
            return None
        ratio = own.value / other.value
        return Estimate(ratio, self._terms((own, 1 / other.value), (other, -ratio / other.value)))

    def _terms(self, *parts: tuple[Estimate, float]) -> tuple[Term, ...]:
        """Combines the groups' error terms. The two effects of a shared error are added with their signs."""
        apart: list[Term] = []
        joint: dict[str, Term] = {}
        for part, weight in parts:
            for source, effect, dof in part.terms:
                if source in self.shared:
                    before = joint[source].effect if source in joint else 0.0
                    joint[source] = Term(source, before + weight * effect, dof)
                else:
                    apart.append(Term(source, weight * effect, dof))
        return (*apart, *joint.values())

    def to_json(self) -> dict[str, Any]:
        has_stress = self.groups[0].has_stress
        return {
            "group": self.name,
            "reference_group": self.reference,
            "stress_range": list(self.stress_range) if has_stress else None,
            **self._json_at(self.stresses()),
            "difference_budget": self.at(self.stresses()).budget,
            "band": [{"stress": s, **self._json_at(s)} for s in self.stresses() if has_stress],
        }

    def _json_at(self, stresses: ArrayLike) -> dict[str, Any]:
        difference, ratio = self.at(stresses), self.ratio(stresses)
        return {
            **value_and_u("difference", difference),
            "difference_interval": list(difference.interval),
            **value_and_u("ratio", ratio),
            "ratio_interval": ratio and list(ratio.interval),
            "significant": abs(difference.value) > difference.half_width,
        }
