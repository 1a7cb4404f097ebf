"""The curves that a machine's description asks for: one quantity against another, point by point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from analysis.general.points import GeneralPoint
from analysis.machines.description import CurveSpec, Quantity
from analysis.results.means import heading
from analysis.statistics.uncertainty import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_SHARE = 0.005
"""Two points are at one place if they lie closer than this share of the range of all."""


@dataclass(frozen=True)
class PointCurve:
    spec: CurveSpec
    x: Sequence[float]
    """These values rise, whichever way the test went."""
    y: Sequence[Estimate]
    rising: bool
    start: float
    end: float

    def to_json(self) -> dict[str, Any]:
        name = self.spec.of
        return {
            **{"of": name, "against": self.spec.against, "direction": "up" if self.rising else "down"},
            **{
                "start": self.start,
                "end": self.end,
                "x": list(self.x),
                name: [each.value for each in self.y],
            },
            f"{name}_u": [each.u if each.terms else None for each in self.y],
        }


def find_curves(specs: Sequence[CurveSpec], points: Sequence[GeneralPoint]) -> list[PointCurve]:
    """A curve ends where its points turn back, so that a second sweep is a second curve."""
    curves = []
    for spec in specs:
        known = [
            (x.value, y, p)
            for p in points
            if (x := p.values.get(spec.against)) and (y := p.values.get(spec.of))
        ]
        xs = [x for x, _, _ in known]
        same, legs, way = _SAME_SHARE * (max(xs, default=0.0) - min(xs, default=0.0)), [known[:1]], 0.0
        for before, after in pairwise(known):
            step = after[0] - before[0] if abs(after[0] - before[0]) > same else 0.0
            if step * way < 0:
                legs.append([])
            way = 0.0 if step * way < 0 else step or way
            legs[-1].append(after)
        for leg in (each for each in legs if len(each) > 1):
            across, up, _ = zip(*sorted(leg, key=lambda each: each[0]), strict=True)
            curves.append(
                PointCurve(
                    spec, across, up, leg[-1][0] > leg[0][0], leg[0][2].window.start, leg[-1][2].window.end
                )
            )
    return curves


def draw_curves(
    curves: Sequence[PointCurve], quantities: Mapping[str, Quantity]
) -> list[tuple[str, "Figure"]]:
    from matplotlib.figure import Figure

    from analysis.reports.drawing import WIDTH, as_text

    figures = []
    for spec in dict.fromkeys(each.spec for each in curves):
        of, against, figure = (
            quantities[spec.of],
            quantities[spec.against],
            Figure((WIDTH, 4.0), layout="constrained"),
        )
        axes = figure.subplots()
        like = [each for each in curves if each.spec == spec]
        for number, curve in enumerate(like, 1):
            x, y = (
                list(map(against.kind.to_shown, curve.x)),
                [of.kind.to_shown(each.value) for each in curve.y],
            )
            bars = [each.half_width / of.kind.si_per_shown for each in curve.y]
            axes.errorbar(
                x, y, bars, fmt="^-" if curve.rising else "v--", ms=4, lw=1, label=f"sweep {number}"
            )
        axes.set(
            xlabel=as_text(heading(against.label, against.kind)), ylabel=as_text(heading(of.label, of.kind))
        )
        axes.grid(alpha=0.25)
        if len(like) > 1:
            axes.legend(frameon=False)
        figures.append((f"{of.label} against {against.label}. Bars are 95 % intervals.", figure))
    return figures
