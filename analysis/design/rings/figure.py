"""The schemes side by side: the gap round the journal, as in the paper's fig. 1, and the pressure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from analysis.design.pictures import panels
from analysis.design.rings.contact import Contact
from analysis.design.rings.model import SCHEMES

if TYPE_CHECKING:
    from analysis.design.rings.calculation import Bent

_ANGLE = "angle from the load, deg"


def draw(bent: Sequence["Bent"], clearance: float | None, before: Contact | None) -> Figure:
    figure, (shapes, *pressures) = panels(2 if before else 1, 3.4 if before else 4.2)
    theta = np.radians(degrees := np.linspace(-90, 90, 181))
    shapes.set(xlabel=_ANGLE, xticks=range(-90, 91, 30), xlim=(-90, 90))
    shapes.set_ylabel("gap with no load, µm" if clearance else "change of the gap, µm")
    if clearance:
        shapes.plot(degrees, SCHEMES[0].gap(theta, clearance, 0) * 1e6, "k", linewidth=2, label="as made")
    if before:
        pressures[0].plot(np.degrees(before.theta), before.pressure / 1e6, "k", linewidth=2)
        pressures[0].set(xlabel=_ANGLE, ylabel="pressure, MPa")
    for each in bent:
        colour = f"C{SCHEMES.index(each.scheme)}"
        dashes = "--" if each.scheme.name in ("thin", "split") else "-"
        gap = each.scheme.gap(theta, clearance or 0, each.deflection)
        shapes.plot(degrees, gap * 1e6, dashes, color=colour, label=each.scheme.name)
        if each.after:
            pressures[0].plot(np.degrees(each.after.theta), each.after.pressure / 1e6, dashes, color=colour)
    figure.legend(loc="outside right center", frameon=False)
    figure.align_ylabels()
    return figure
