"""The figures of a cam result."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from analysis.cam.law import Slope, Study
from analysis.cam.points import CamPoint
from analysis.laws import figures as law_figures
from analysis.laws.curve import stress_levels
from analysis.laws.law import LawPoint
from analysis.reports.drawing import WIDTH, whole_run
from analysis.results.traces import Traces


def draw(
    points: Sequence[CamPoint],
    readings: Sequence[LawPoint],
    study: Study,
    traces: Traces,
) -> list[tuple[str, Figure]]:
    figures = []
    if study.points:
        frictions = [point.friction for point in study.points if point.friction]
        peaks = [(each.stress.value, each.breakaway) for each in frictions if each.breakaway]
        excluded = [(p.friction.stress.value, p.friction.mu) for p in points if p.friction and p.excluded]
        figures.append(law_figures.against_stress(readings, study.law, peaks=peaks, excluded=excluded))
    for slope in study.slopes:
        caption = f"μ against {slope.factor.words}. Below: with the effect of stress taken out."
        figures.append((caption, _against_factor(study, slope)))
    caption = "The whole run. Shaded: the steady part of each window that gave a μ."
    steady = [(point.friction.steady_from, point.window.end) for point in points if point.friction]
    return [*figures, (caption, whole_run(traces, steady))]


def _against_factor(study: Study, slope: Slope) -> Figure:
    frictions = [point.friction for point in study.points if point.friction]
    stress = np.array([friction.stress.value for friction in frictions])
    mu = np.array([friction.mu.value for friction in frictions])
    bars = np.array([friction.mu.half_width for friction in frictions])
    kind, levels = slope.factor.kind, stress_levels(stress.tolist())
    figure = Figure((WIDTH, 5.8), layout="constrained")
    axes, alone = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    change = slope.slope.value * (slope.values - slope.values.mean())
    alone.plot(slope.values / kind.si_per_shown, change, color="black", linewidth=1)
    for level, colour in zip(levels, colormaps["viridis"](np.linspace(0, 0.85, len(levels))), strict=True):
        x = slope.values[level]
        label = f"{stress[level].mean() / 1e6:.0f} MPa"
        axes.errorbar(x / kind.si_per_shown, mu[level], bars[level], fmt="o", ms=4, color=colour, label=label)
        alone.plot(x / kind.si_per_shown, (change + slope.residuals)[level], "o", ms=4, color=colour)
        ends = np.array([x.min(), x.max()])
        line = mu[level].mean() + slope.slope.value * (ends - x.mean())
        axes.plot(ends / kind.si_per_shown, line, color=colour, linewidth=1)
    axes.set_ylabel("friction coefficient μ")
    alone.set(xlabel=f"{slope.factor.words}, {kind.shown}", ylabel="change in μ")
    alone.grid(alpha=0.25)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False, reverse=True, ncols=1 + len(levels) // 16)
    return figure
