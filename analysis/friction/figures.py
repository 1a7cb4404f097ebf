"""The figures of a tribometer's result."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from analysis.friction.points import FrictionPoint
from analysis.reports.drawing import BLUE, ORANGE, WIDTH, whole_run
from analysis.results.traces import Traces
from analysis.runs.runlog import Series


def draw(
    points: Sequence[FrictionPoint],
    traces: Traces,
    close_up: Series | None,
    timed: bool,
) -> list[tuple[str, Figure]]:
    across = "time, s" if timed else "row"
    used = [point for point in points if point.mu and not point.excluded]
    whole = whole_run(traces, [point.steady_span for point in used if point.steady_span])
    whole.axes[-1].set_xlabel(across)
    for point in used:
        if point.mu and point.steady_span:
            whole.axes[0].plot(point.steady_span, [point.mu.value] * 2, color="black", linewidth=1.2)
    figures = [("The whole test. Shaded: the steady part of each point, with its μ in black.", whole)]
    if len({f"{point.normal_force:.2g}" for point in used if point.normal_force and not point.stress}) > 1:
        figures.append(("μ against load. Bars are 95 % intervals.", _against_load(used)))
    if any(point.strokes for point in points):
        figures.append(("μ of each stroke: over its middle, and at its peak.", _strokes(points, across)))
    if close_up:
        figures.append(
            ("The first cycles of the steady state, with the friction's sign.", _close(close_up, across))
        )
    return figures


def _single(across: str, height: float = 3.2) -> Figure:
    figure = Figure((WIDTH, height), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel="friction coefficient μ")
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


def _close(series: Series, across: str) -> Figure:
    figure = _single(across)
    figure.axes[0].plot(series.time, series.value, color=BLUE, linewidth=0.9)
    return figure
