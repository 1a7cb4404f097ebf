"""The figures of a drive result."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from analysis.drive.curve import ForceCurve
from analysis.drive.cycles import Cycle
from analysis.drive.threshold import Threshold, has_held
from analysis.quantities import units
from analysis.reports.drawing import BLUE, ORANGE, WIDTH, whole_run
from analysis.results.traces import Traces
from analysis.runs.runlog import Series

_SMOOTHING = 0.25  # s


def draw(
    cycles: Sequence[Cycle],
    threshold: Threshold | None,
    curve: ForceCurve | None,
    band: float,
    traces: Traces,
) -> list[tuple[str, Figure]]:
    figures = []
    for cycle in cycles:
        caption = (
            f"Ring {cycle.phases[0].trial}: the two speeds through the cycle, averaged over "
            f"{_SMOOTHING:g} s, and the cutting forces. Shaded: the stable band."
        )
        figures.append((caption, _cycle(cycle, band)))
    if threshold and any(level.slip for level in threshold.levels):
        figures.append(("Slip against coil current. Shaded: the stable band.", _search(threshold, band)))
    if curve:
        figures.append(("Driving force against coil current, for each gap.", _force_curve(curve)))
    slips = [phase.slip for cycle in cycles for phase in cycle.phases if phase.slip]
    steady = [(slip.start, slip.end) for slip in slips]
    return [*figures, ("The whole run. Shaded: where a slip was taken.", whole_run(traces, steady))]


def _rpm(speeds: Series) -> Series:
    """Returns smoothed speeds in rpm, because one reading of a counter is too coarse for a slip of 1 %."""
    time, value = speeds
    size = round(_SMOOTHING / np.median(np.diff(time))) | 1 if len(time) > 1 else 1
    padded = np.pad(value, size // 2, "edge") if len(time) else value
    return Series(
        time, np.convolve(padded, np.ones(size) / size, "valid") / units.RPM if len(time) else value
    )


def _cycle(cycle: Cycle, band: float) -> Figure:
    phases, traces = cycle
    figure = Figure((WIDTH, 5.4), layout="constrained")
    speeds, forces = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    speeds.plot(*_rpm(traces["workpiece_speed"]), color=ORANGE, linewidth=0.7, label="ring n_w")
    speeds.plot(*_rpm(traces["spindle_speed"]), color=BLUE, linewidth=0.7, label="drive n_t")
    forces.plot(*traces["radial_force"], color="black", linewidth=0.6, label="radial P_y")
    forces.plot(*traces["tangential_force"], color="grey", linewidth=0.6, label="tangential P_z")
    for phase in phases:
        edges = (phase.window.start, phase.window.end)
        for axes in (speeds, forces):
            for edge in edges:
                axes.axvline(edge, color="grey", linewidth=0.6, linestyle=":")
        speeds.text(sum(edges) / 2, 1.02, phase.name, ha="center", transform=speeds.get_xaxis_transform())
        if phase.slip:
            rpm = phase.slip.spindle_speed / units.RPM
            speeds.fill_between(
                edges, rpm * (1 - band), rpm * (1 + band), color=BLUE, alpha=0.12, linewidth=0
            )
            ring = rpm * (1 - phase.slip.ratio.value)
            speeds.plot((phase.slip.start, phase.slip.end), (ring, ring), color="#7a3700", linewidth=1.8)
    speeds.plot([], [], color="#7a3700", linewidth=1.8, label="ring, mean")
    speeds.set(ylabel="speed, rpm")
    speeds.margins(x=0)
    forces.margins(x=0)
    forces.set(ylabel="force, N", xlabel="time, s")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figure.align_ylabels()
    return figure


def _search(threshold: Threshold, band: float) -> Figure:
    figure = Figure((WIDTH, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(-100 * band, 100 * band, color=BLUE, alpha=0.12, linewidth=0)
    for held, marker, colour, label in ((True, "o", BLUE, "stable"), (False, "x", ORANGE, "slipping")):
        levels = [level for level in threshold.levels if bool(has_held(level)) == held]
        if points := [(level.coil_current, 100 * level.slip.ratio.value) for level in levels if level.slip]:
            axes.plot(*np.array(points).T, marker, color=colour, label=label)
    if threshold.current:
        axes.axvline(threshold.current.value, color="black", linewidth=1, label="threshold")
    if threshold.recommended:
        axes.axvline(threshold.recommended, color="black", linewidth=1, linestyle="--", label="recommended")
    axes.set(xlabel="coil current, A", ylabel="slip, %")
    axes.legend(frameon=False)
    axes.grid(alpha=0.25)
    return figure


def _force_curve(curve: ForceCurve) -> Figure:
    figure = Figure((WIDTH, 4.6), layout="constrained")
    axes = figure.subplots()
    for gap, row in curve.rows.items():
        currents = np.linspace(0, row[-1].current, 60)
        (line,) = axes.plot(currents, [curve.force(each, gap) or 0.0 for each in currents], linewidth=1)
        _, measured, forces = np.array(row).T
        axes.plot(measured, forces, "o", color=line.get_color(), markersize=4, label=units.DEPTH.show(gap))
    axes.set(xlabel="coil current, A", ylabel="driving force, N")
    axes.legend(frameon=False, title="gap")
    axes.grid(alpha=0.25)
    return figure
