"""Tribometers' tests on the same axes: their curves, and their μ from start to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.combined.members import Member
from analysis.friction.keys import curve_json
from analysis.friction.result import FrictionResult
from analysis.friction.wording import ShownCurve, condition_name
from analysis.results.result import Section


@dataclass(frozen=True)
class Overlay:
    tests: Sequence[tuple[str, str, FrictionResult]]
    """Each has the name of its group and its own."""

    @classmethod
    def of(cls, groups: Mapping[str, Sequence[Member]]) -> "Overlay":
        return cls(
            [
                (name, m.name, m.result)
                for name, group in groups.items()
                for m in group
                if isinstance(m.result, FrictionResult)
            ]
        )

    @property
    def curves(self) -> list[tuple[str, str, ShownCurve]]:
        return [(group, run, curve) for group, run, result in self.tests for curve in result.curves]

    def to_json(self) -> list[dict[str, Any]]:
        return [{"group": group, "run": run, **curve_json(curve)} for group, run, curve in self.curves]

    def summary(self) -> list[Section]:
        rows = [
            [
                *(group, run, f"{condition_name(each.curve.against)}, {each.way}"),
                *(
                    f"{each.curve.mu[end].value:.4g} at {each.kind.show(each.curve.x[end])}"
                    for end in (0, -1)
                ),
            ]
            for group, run, each in self.curves
        ]
        columns = ["group", "run", "against", "μ from", "to"]
        return [Section("Curves", columns, rows, numeric=False)] if rows else []
