"""The figures of a wear forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.laws.figures import stress_axes
from analysis.quantities import units
from analysis.reports.drawing import BLUE, ORANGE, WIDTH
from analysis.runs.runlog import Floats
from analysis.wear.calculation import Places
from analysis.wear.result import Forecast, Place, places_at
from analysis.wear.wording import count

_GREY = "#57606a"


def draw(forecast: Forecast) -> list[tuple[str, Figure]]:
    figures = []
    if forecast.coefficients():
        curve = _curve(forecast)
        figures.append(_three_curves(forecast, curve))
        if forecast.limit and forecast.predictions:
            figures.append(_life(forecast, curve))
    if forecast.profile:
        figures.append(_around(forecast))
    return [*figures, _slip(forecast)] if forecast.calculation.slip_test else figures


def _curve(forecast: Forecast) -> list[Place]:
    stresses = [place.stress for place in (*forecast.tested, *forecast.predictions)]
    stresses = stresses if forecast.tested else [*stresses, *(forecast.law_range or ())]
    stresses = stresses or [place.stress for place in forecast.profile]
    low, high = min(stresses), max(stresses)
    return places_at(
        forecast.calculation, Places(np.linspace(low if low < 0.9 * high else high / 2, high, 80))
    )


def _wear(places: Sequence[Place], cycles: float) -> tuple[Floats, Floats, Floats]:
    """Returns the wear at the places, and the low and high ends of its intervals, in µm."""
    rows = [(p.rate.value, *p.rate.interval) if p.rate else (np.nan,) * 3 for p in places]
    value, low, high = np.maximum(np.array(rows).T * cycles * 1e6, 0)
    return value, low, high


def _shade_outside(axes: Axes, forecast: Forecast, x: Floats, places: Sequence[Place]) -> None:
    if any(outside := [forecast.is_outside(place) for place in places]):
        style = {"color": _GREY, "alpha": 0.1, "linewidth": 0, "label": "outside a measured range"}
        axes.fill_between(x, 0, 1, where=outside, transform=axes.get_xaxis_transform(), **style)  # type: ignore[arg-type]


def _three_curves(forecast: Forecast, curve: Sequence[Place]) -> tuple[str, Figure]:
    figure = Figure((WIDTH, 4.8), layout="constrained")
    axes, cycles = figure.subplots(), forecast.cycles
    caption = f"Wear after {count(cycles)} cycles against contact stress, as in Tir and Serga's fig. 6."
    if test := forecast.calculation.wear_test:
        order = np.argsort([place.stress for place in forecast.tested])
        stress = np.array([place.stress for place in forecast.tested])[order] / 1e6
        depth = (test.wear * cycles / test.cycles)[order] * 1e6
        axes.plot(
            stress, depth, "o-", color="black", linewidth=0.6, markersize=4, label="1: measured", zorder=3
        )
        caption += " Measurements are scaled to these cycles." * bool((test.cycles != cycles).any())
    x, (wear, low, high) = np.array([place.stress / 1e6 for place in curve]), _wear(curve, cycles)
    constant = np.array([forecast.with_constant_mu(place, cycles) for place in curve], float) * 1e6
    axes.plot(x, constant, "--", color=ORANGE, label=f"2: eq. 15, μ = {forecast.constant_mu:.3f}")
    axes.plot(x, wear, color=BLUE, label="3: eq. 18, μ(σ)")
    axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    _shade_outside(axes, forecast, x, curve)
    axes.set_ylabel("wear ΔR, µm")
    axes.legend(frameon=False, loc="upper left")
    stress_axes(axes, axes)
    return f"{caption} The band is the 95 % interval.", figure


def _life(forecast: Forecast, curve: Sequence[Place]) -> tuple[str, Figure]:
    figure = Figure((WIDTH, 4.0), layout="constrained")
    axes, x = figure.subplots(), np.array([place.stress / 1e6 for place in curve])
    cycles, fewest, most = np.array([place.life(forecast.limit) for place in curve], float).T
    axes.semilogy(x, cycles, color=BLUE, label="eq. 18")
    top = float(np.nanmax([1.0, *cycles, *most])) * 2
    axes.fill_between(x, fewest, np.nan_to_num(most, nan=top), color=BLUE, alpha=0.2, linewidth=0)
    _shade_outside(axes, forecast, x, curve)
    limit = units.DEPTH.show(forecast.limit or 0.0)
    axes.set_ylabel(f"cycles to {limit}")
    axes.set_ylim(top=top)
    axes.legend(frameon=False)
    stress_axes(axes, axes)
    return f"Cycles until the wear reaches {limit}. The band is the 95 % interval.", figure


def _around(forecast: Forecast) -> tuple[str, Figure]:
    places = sorted(forecast.profile, key=lambda place: place.angle or 0.0)
    angles, worn = np.degrees([place.angle or 0.0 for place in places]), any(place.rate for place in places)
    figure = Figure((WIDTH, 6.4), layout="constrained")
    load, stress, wear = figure.subplots(3, sharex=True, height_ratios=(2, 2, 3))
    load.plot(angles, [place.load for place in places], color="black", linewidth=1)
    stress.plot(angles, [place.stress / 1e6 for place in places], color="black", linewidth=1)
    if worn:
        value, low, high = _wear(places, forecast.cycles)
        wear.plot(angles, value, color=BLUE, label=f"after {count(forecast.cycles)} cycles")
        wear.fill_between(angles, low, high, color=BLUE, alpha=0.2, linewidth=0)
        if forecast.limit and forecast.limit * 1e6 < 3 * np.nanmax(high):
            wear.axhline(forecast.limit * 1e6, color=ORANGE, linestyle="--", linewidth=1, label="limit")
    else:
        wear.plot(angles, np.array([place.work for place in places], float), color=BLUE, label="in one pass")
    for axes, label in (
        (load, "load, N"),
        (stress, "σ, MPa"),
        (wear, "wear ΔR, µm" if worn else "work, J/m"),
    ):
        _shade_outside(axes, forecast, angles, places)
        axes.set_ylabel(label)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
    wear.set_xlabel("cam angle, deg")
    figure.legend(*wear.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.align_ylabels()
    return f"Load, contact stress and {'wear' if worn else 'the work of friction'} around the cam.", figure


def _slip(forecast: Forecast) -> tuple[str, Figure]:
    figure = Figure((WIDTH, 3.8), layout="constrained")
    axes, calculation = figure.subplots(), forecast.calculation
    (stress, slip), k = calculation.slips(calculation.nominal.values), calculation.k()
    ends = np.array([0, stress.max()])
    axes.plot(stress / 1e6, 100 * slip, "o", color="black", markersize=4, label="measured")
    axes.plot(ends / 1e6, 100 * k.value * ends, color=BLUE, linewidth=1, label="δ = k·σ")
    low, high = (100 * each * ends for each in k.interval)
    axes.fill_between(ends / 1e6, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.set_ylabel("roller slip δ, %")
    axes.legend(frameon=False)
    stress_axes(axes, axes)
    return "The roller's slip against contact stress (eq. 14). The band is the 95 % interval.", figure
