"""The figures of a tribometer's result."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.friction.accounting import Account
from analysis.friction.curves import is_logarithmic
from analysis.friction.point import FrictionPoint
from analysis.friction.stretches import Kind
from analysis.friction.wording import IN_WORDS, ShownCurve, condition_name
from analysis.reports.drawing import BLUE, ORANGE, WIDTH, whole_run
from analysis.results.traces import Traces
from analysis.runs.runlog import Series

_MU = "friction coefficient μ"
_COLOURS = {
    Kind.UNLOADED: "#bbbbbb",
    Kind.AT_REST: "#555555",
    Kind.NO_READING: "#000000",
    Kind.CHANGING: "#ddcc77",
    Kind.RUNNING_IN: "#ee7733",
    Kind.STEADY: "#117733",
    Kind.UNSETTLED: "#cc3311",
    Kind.SWEEP: "#33bbee",
    Kind.STROKES: "#7755cc",
    Kind.PULL: "#aa4499",
    Kind.LEFT_OUT: "#882255",
}
_FILM_AXES = {"film_ratio": "film ratio λ", "hersey_number": "Hersey number ηU/F, 1/m"}
_MOST_IN_LEGEND = 10


def draw(
    points: Sequence[FrictionPoint],
    curves: Sequence[ShownCurve],
    account: Account,
    traces: Traces,
    close_up: Series | None,
    by_distance: Series | None,
    timed: bool,
) -> list[tuple[str, Figure]]:
    """Draws the figures. The first has the test's main result, and what became of each stretch."""
    across = "time, s" if timed else "row"
    used = [point for point in points if point.mu and not point.excluded]
    whole = whole_run(
        {_MU if name == "μ" else condition_name(name): each for name, each in traces.items()}, []
    )
    whole.axes[-1].set_xlabel(across)
    _mark(whole.axes, account, used)
    figures = [*_curve_figures(curves), *_loop_figures(used)]
    if figures and "μ" in traces:
        caption, first = figures[0]
        figures[0] = f"{caption} Below: what became of each stretch of the test.", first
        _mark([_add_time(first, traces["μ"][0], across)], account, used)
    figures.append(("The whole test, and what became of each stretch. Each point's μ is in black.", whole))
    unjoined = not any(each.curve.against == "normal_force" for each in curves)
    if unjoined and len({f"{p.normal_force:.2g}" for p in used if p.normal_force and not p.stress}) > 1:
        figures.append(("μ against load. Bars are 95 % intervals.", _against_load(used)))
    if by_distance:
        figures.append(("μ against the sliding distance.", _line(by_distance, "sliding distance, m")))
    if any(point.strokes for point in points):
        figures.append(("μ of each stroke: over its middle, and at its peak.", _strokes(points, across)))
    if close_up:
        figures.append(
            ("The first cycles of the steady state, with the friction's sign.", _line(close_up, across))
        )
    return figures


def _add_time(figure: Figure, mu: Series, across: str) -> Axes:
    grid = figure.add_gridspec(2, height_ratios=(2.4, 1))
    figure.axes[0].set_subplotspec(grid[0])
    figure.set_figheight(6.2)
    axes = figure.add_subplot(grid[1], xlabel=across, ylabel="μ", xmargin=0)
    axes.plot(*mu, color=BLUE, linewidth=0.7)
    return axes


def _mark(column: Sequence[Axes], account: Account, points: Sequence[FrictionPoint]) -> None:
    starts = [start for _, start, _ in account.stretches]
    widths = np.diff([*starts, *(end for _, _, end in account.stretches[-1:])])
    kinds = [kind for kind in _COLOURS if any(each[0] is kind for each in account.stretches)]
    for axes in column:
        for kind in kinds:
            bars = [(s, w) for (k, s, _), w in zip(account.stretches, widths, strict=True) if k is kind]
            axes.broken_barh(
                bars, (0, 1), transform=axes.get_xaxis_transform(), color=_COLOURS[kind], alpha=0.22, lw=0
            )
    for point in points:
        if point.mu and point.steady_span:
            column[0].plot(point.steady_span, [point.mu.value] * 2, color="black", linewidth=1.2)
    keys = [Patch(color=_COLOURS[kind], alpha=0.3, label=IN_WORDS[kind], lw=0) for kind in kinds]
    column[0].figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)


def _curve_figures(curves: Sequence[ShownCurve]) -> list[tuple[str, Figure]]:
    figures = []
    for against in dict.fromkeys(each.curve.against for each in curves):
        like = [each for each in curves if each.curve.against == against]
        name, unit = condition_name(against), like[0].kind.shown
        axes = [(name, f"{name}, {unit}".removesuffix(", "), [each.shown_x for each in like])]
        if film := next((key for key in _FILM_AXES if all(key in each.film for each in like)), None):
            axes.append(
                (f"the {_FILM_AXES[film].split(',')[0]}", _FILM_AXES[film], [e.film[film] for e in like])
            )
        differing = [name for name in like[0].held if _differs(name, like)]
        for title, label, values in axes:
            figure = _single(label, 4.0)
            for each, x in zip(like, values, strict=True):
                mu, bars = np.transpose([(mu.value, mu.half_width) for mu in each.curve.mu])
                words = ", ".join([each.way, *(each.held.get(name, "") for name in differing)])
                figure.axes[0].errorbar(
                    x, mu, bars, fmt="^-" if each.curve.rising else "v--", ms=4, lw=1, label=words
                )
            if is_logarithmic(against, np.concatenate(values)):
                figure.axes[0].set_xscale("log")
            if 1 < len(like) <= _MOST_IN_LEGEND:
                figure.axes[0].legend(frameon=False)
            figures.append((f"μ against {title}. Bars are 95 % intervals.", figure))
    return figures


def _differs(name: str, curves: Sequence[ShownCurve]) -> bool:
    values = [each.curve.held.get(name, 0.0) for each in curves]
    return bool(np.ptp(values) > 0.015 * np.abs(values).max())


def _loop_figures(points: Sequence[FrictionPoint]) -> list[tuple[str, Figure]]:
    looped = [(point.number, point.loops) for point in points if point.loops][:_MOST_IN_LEGEND]
    if not looped:
        return []
    figure = _single("position, mm", 4.0)
    figure.axes[0].set_ylabel("friction force, N")
    for number, loops in looped:
        for cycle, position, force in loops.drawn[-1 if len(looped) > 1 else 0 :]:
            figure.axes[0].plot(position * 1e3, force, linewidth=1, label=f"point {number}, cycle {cycle}")
    figure.axes[0].legend(frameon=False, loc="center")
    return [("Friction loops. The area of each is the energy that its cycle dissipates.", figure)]


def _single(across: str, height: float = 3.2) -> Figure:
    figure = Figure((WIDTH, height), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=_MU)
    axes.grid(alpha=0.25)
    return figure


def _against_load(points: Sequence[FrictionPoint]) -> Figure:
    figure = _single("normal force, N", 4.0)
    rows = [(p.normal_force, p.mu.value, p.mu.half_width) for p in points if p.mu and p.normal_force]
    loads, mu, bars = zip(*rows, strict=True)
    figure.axes[0].errorbar(loads, mu, bars, fmt="o", color=BLUE, markersize=4, capsize=3)
    return figure


def _strokes(points: Sequence[FrictionPoint], across: str) -> Figure:
    figure = _single(across)
    axes = figure.axes[0]
    for index, strokes in enumerate(point.strokes for point in points if point.strokes):
        every = len(strokes.mu) // 2000 + 1
        for label, rows, mu, colour in (
            ("peak", slice(None), strokes.peak, "grey"),
            ("forward", strokes.forward, strokes.mu, BLUE),
            ("back", ~strokes.forward, strokes.mu, ORANGE),
        ):
            x, y = strokes.start[rows][::every], mu[rows][::every]
            axes.plot(x, y, ".", color=colour, markersize=4, label=None if index else label)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _line(series: Series, across: str) -> Figure:
    figure = _single(across)
    figure.axes[0].plot(series.time, series.value, color=BLUE, linewidth=0.9)
    return figure
