"""Points and laws against contact stress."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.laws.law import Law, LawPoint
from analysis.quantities.units import KGF_PER_CM2
from analysis.reports.drawing import BLUE, ORANGE, WIDTH
from analysis.runs.runlog import Floats
from analysis.statistics.uncertainty import Estimate

Marked = Sequence[tuple[float, Estimate]]
"""These are pairs of a stress in Pa and a value."""


def against_stress(
    readings: Sequence[LawPoint], law: Law | None, *, peaks: Marked = (), excluded: Marked = ()
) -> tuple[str, Figure]:
    """Draws μ against stress. `readings` must be the law's points, in the same order."""
    figure = Figure((WIDTH, 5.6 if law else 4.2), layout="constrained")
    axes = figure.subplots(2, sharex=True, height_ratios=(3, 1)) if law else [figure.subplots()]
    main, points = axes[0], marked(readings)
    bars(main, points, fmt="o", color=BLUE, label="kinetic")
    bars(main, peaks, fmt="^", color=ORANGE, mfc="none", markersize=6, label="breakaway")
    bars(main, excluded, fmt="x", color="grey", markersize=7, label="left out")
    if law:
        megapascals, _, half_width = band(main, law.at, law.stress_range, BLUE, "fitted law")
        axes[1].fill_between(megapascals, -half_width, half_width, color=BLUE, alpha=0.2, linewidth=0)
        axes[1].axhline(0, color=BLUE, linewidth=1)
        residuals = zip(points, law.regression.residuals, strict=True)
        bars(axes[1], [(s, Estimate(rest, mu.terms)) for (s, mu), rest in residuals], fmt="o", color=BLUE)
        axes[1].set_ylabel("residual")
    main.set_ylabel("friction coefficient μ")
    main.legend(frameon=False)
    stress_axes(main, axes[-1])
    return "μ against contact stress. Bars and band are 95 % intervals.", figure


def marked(readings: Sequence[LawPoint]) -> Marked:
    return [(each.stress.value, each.mu) for each in readings if each.stress]


def bars(axes: Axes, points: Marked, **style: Any) -> None:
    if points:
        x, y, bar = np.array([(stress / 1e6, each.value, each.half_width) for stress, each in points]).T
        axes.errorbar(x, y, bar, **{"markersize": 4, "capsize": 3, **style})


def band(
    axes: Axes, at: Callable[[float], Estimate], span: tuple[float, float], colour: str, label: str
) -> tuple[Floats, Floats, Floats]:
    """Draws a curve within its 95 % band. Returns the stresses in MPa, the values and the half-widths."""
    stresses = np.linspace(*span, 80)
    values, half_widths = np.array([(each.value, each.half_width) for each in map(at, stresses)]).T
    axes.plot(stresses / 1e6, values, color=colour, linewidth=1, label=label)
    axes.fill_between(
        stresses / 1e6, values - half_widths, values + half_widths, color=colour, alpha=0.2, lw=0
    )
    return stresses / 1e6, values, half_widths


def stress_axes(top: Axes, bottom: Axes) -> None:
    """Labels the stress axis in MPa below, and in the papers' kgf/cm² above."""
    per_megapascal = 1e6 / KGF_PER_CM2
    old_units = top.secondary_xaxis(
        "top", functions=(lambda x: np.asarray(x) * per_megapascal, lambda x: np.asarray(x) / per_megapascal)
    )
    old_units.set_xlabel("kgf/cm²")
    top.grid(alpha=0.25)
    bottom.set_xlabel("contact stress σ, MPa")
