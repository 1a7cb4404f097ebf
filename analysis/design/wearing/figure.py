"""Wear against time, the chance that a layer stays in tolerance, and the current against the depth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.design.kinds import HOUR
from analysis.design.pictures import GREEN, GREY, legend, panels
from analysis.design.wearing import heating, model
from analysis.design.wearing.inputs import Allowance
from analysis.reports.drawing import BLUE, ORANGE

Course = tuple[float, float, float, model.RunningIn]
"""These are the wear rate, the time in service, the time between repairs, and the running-in law."""


def draw(
    values: Mapping[str, Any],
    course: Course | None,
    allowance: Allowance | None,
    band: model.DepthBand | None,
    process: heating.Process | None,
) -> Figure:
    figure, column = panels(sum(part is not None for part in (course, band, process)), 2.9)
    free = iter(column)
    if course:
        _course(next(free), course, allowance)
    if band:
        _layer(next(free), band, values["wear"]["in_service"], values["layer"])
    if process:
        _current(next(free), process, values["hardening"])
    for axes in column:
        axes.set_ylim(bottom=0)
        legend(axes)
    figure.align_ylabels()
    return figure


def _course(axes: Axes, course: Course, allowance: Allowance | None) -> None:
    rate, service, interval, running_in = course
    times = (1.1 * (service + interval) * np.linspace(0, 1, 200) ** 2).tolist()
    wear = [rate * running_in.steady_time(time) * 1e6 for time in times]
    axes.plot(np.array(times) / HOUR, wear, color=BLUE, label="the part's wear")
    axes.axvline(service / HOUR, color=GREEN, label="end of service")
    if interval:
        axes.axvspan(
            service / HOUR, (service + interval) / HOUR, color=GREEN, alpha=0.12, label="one more interval"
        )
    if allowance:
        axes.axhline(allowance.limit_wear * 1e6, color=GREY, label="the pair's limit")
        axes.axhline(allowance.own_wear * 1e6, color=ORANGE, linestyle="--", label="allowed to the part")
    axes.set(xlabel="time, h", ylabel="wear, µm", xlim=(0, times[-1] / HOUR))


def _layer(axes: Axes, band: model.DepthBand, wear: float, layer: Mapping[str, Any]) -> None:
    depths = np.linspace(max(band.least + wear - 3 * band.scatter, 0), band.greatest + 3 * band.scatter, 300)
    axes.plot(
        depths * 1e3, [100 * model.probability_within(t, wear, band) for t in depths.tolist()], color=BLUE
    )
    axes.plot(layer["best_depth"] * 1e3, 100 * layer["probability"], "o", color=BLUE, label="best depth")
    if layer["depth"]:
        axes.plot(
            layer["depth"] * 1e3, 100 * layer["depth_probability"], "D", color=ORANGE, label="given depth"
        )
    axes.set(xlabel="nominal depth of the layer, mm", ylabel="stays in tolerance, %")


def _current(axes: Axes, process: heating.Process, here: Mapping[str, Any]) -> None:
    spot, steel = process.spot, process.steel
    depths = here["depth"] * np.linspace(0, 4, 400)
    rises = [heating.surface_rise(depth, spot, steel) for depth in depths.tolist()]
    currents = [
        heating.current(heating.heat_flux(r, spot, steel), spot) for r in rises if r <= process.melting_rise
    ]
    axes.plot(depths[: len(currents)] * 1e3, currents, color=BLUE)
    if len(currents) < len(depths):
        melting = heating.current(heating.heat_flux(process.melting_rise, spot, steel), spot)
        axes.axhline(melting, color=GREY, linestyle="--", label="the surface melts")
    axes.plot(here["depth"] * 1e3, here["current"], "D", color=ORANGE, label="this layer")
    axes.set(xlabel="depth to harden, mm", ylabel="current, A", xlim=(0, None))
