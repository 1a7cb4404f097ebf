"""The film against the clearance, and the Stribeck curve with measured runs over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.design import film
from analysis.design.bearings import model
from analysis.design.bearings.stribeck import Stribeck
from analysis.design.pictures import GREEN, GREY, legend, panels
from analysis.quantities import units
from analysis.reports.drawing import BLUE, ORANGE

Values = Mapping[str, Any]


def draw(stribeck: Stribeck, values: Values) -> Figure:
    figure, (films, friction) = panels(2, 3.6)
    _films(films, stribeck.bearing, values)
    _friction(friction, stribeck, values)
    return figure


def _films(axes: Axes, bearing: model.Bearing, values: Values) -> None:
    marked = {name: values[name] for name in ("least", "best", "greatest") if values[name]}
    last = max(0.9, *(place["eccentricity"] for place in (*marked.values(), values["operating"])))
    chis = np.linspace(0.002, min(last + (1 - last) / 4, 0.99), 300).tolist()
    curve = np.array([(model.clearance_at(chi, bearing), model.film_at(chi, bearing)) for chi in chis]) * 1e6
    axes.plot(*curve.T, color=BLUE)
    for name, place in marked.items():
        point = place["clearance"] * 1e6, place["film"] * 1e6
        shift, side = ((-6, 4), "right") if name == "least" else ((4, 6), "left")
        axes.plot(*point, "o", color=BLUE)
        axes.annotate(name, point, shift, textcoords="offset points", ha=side)
    if values["allowed_film"]:
        axes.axhline(values["allowed_film"] * 1e6, color=GREY, linestyle="--", label="allowed film")
    if limit := (values["leakage"] or {}).get("clearance"):
        axes.axvline(limit * 1e6, color=GREEN, linestyle="--", label="leakage limit")
    here = values["operating"]
    axes.plot(
        here["clearance"] * 1e6, here["film"] * 1e6, "D", color=ORANGE, mfc="none", ms=9, label="this bearing"
    )
    axes.set(xlabel="clearance on the diameter, µm", ylabel="least film, µm", xlim=(0, None))
    axes.set_ylim(0, 1.15 * max(curve[:, 1].max(), (values["allowed_film"] or 0) * 1e6))
    legend(axes)


def _friction(axes: Axes, stribeck: Stribeck, values: Values) -> None:
    curve, points, here = values["stribeck"]["curve"], values["stribeck"]["measured"], values["operating"]
    x, f = ([state[key] for state in curve] for key in ("sommerfeld", "friction"))
    if curve[0]["regime"] == "boundary":
        x, f = [min([x[0], *(point["sommerfeld"] for point in points)]) / 2, *x], [f[0], *f]
    axes.loglog(x, f, color=BLUE, label=f"in {units.DEPTH.show(stribeck.clearance, 3)}")
    axes.plot(here["sommerfeld"], here["friction"], "D", color=ORANGE, mfc="none", ms=9, label="this bearing")
    for index, run in enumerate(dict.fromkeys(point["run"] for point in points)):
        own = [point for point in points if point["run"] == run]
        place, mu, u = ([point[key] or 0 for point in own] for key in ("sommerfeld", "mu", "mu_u"))
        # The blank keeps a name that starts with _ in the legend.
        label = f" {Path(run).name}{', simulated' if own[0]['simulated'] else ''}"
        axes.errorbar(place, mu, 2 * np.array(u), fmt="o", ms=4, color=f"C{2 + index % 8}", label=label)
    mixed, fluid = map(stribeck.at_film_ratio, (film.BOUNDARY_BELOW, film.FLUID_FROM))
    if fluid:
        start = mixed.sommerfeld if mixed else x[0]
        axes.axvspan(start, fluid.sommerfeld, color=GREY, alpha=0.15, lw=0, label="mixed friction")
    rpm = curve[0]["speed"] / curve[0]["sommerfeld"] / units.RPM
    top = axes.secondary_xaxis(
        "top", functions=(lambda s: np.asarray(s) * rpm, lambda n: np.asarray(n) / rpm)
    )
    top.set_xlabel("this bearing's speed, rpm")
    axes.set(xlabel="Sommerfeld number", ylabel="friction coefficient")
    legend(axes)
