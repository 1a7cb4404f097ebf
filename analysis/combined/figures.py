"""The figures of a pooled or compared result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.combined.difference import Difference
from analysis.combined.group import Group
from analysis.combined.overlay import Overlay
from analysis.friction.curves import is_logarithmic
from analysis.friction.wording import condition_name
from analysis.laws.figures import band, bars, marked, stress_axes
from analysis.reports.drawing import WIDTH, as_text
from analysis.runs.runlog import Floats

_COLOURS = ("#1f5fa8", "#c8610a", "#2a8a5b", "#a23b8c", "#6b5b1f", "#17939e", "#c23b3b")
_MARKERS = "os^Dv<>PX*"
"""The markers differ so that the runs can be told apart in a print without colour."""
_MOST_NAMED = 12


def pooled(group: Group) -> tuple[str, Figure]:
    if group.constant:
        return _by_run({"": group})
    figure = Figure((WIDTH, 6.0), layout="constrained")
    main, rest = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    megapascals, _, half_width = band(main, group.law.at, group.law.stress_range, "black", "pooled law")
    rest.fill_between(megapascals, -half_width, half_width, color="black", alpha=0.15, linewidth=0)
    rest.axhline(0, color="black", linewidth=1)
    for member, colour, marker in zip(group.members, cycle(_COLOURS), cycle(_MARKERS)):
        x, mu = np.array([(stress / 1e6, each.value) for stress, each in marked(member.readings)]).T
        label = as_text(member.name) if len(group.members) <= _MOST_NAMED else None
        main.plot(x, mu, marker, color=colour, markersize=4, label=label)
        order = np.argsort(x)
        rest.plot(x[order], group.residuals(member)[order], marker=marker, color=colour, ms=4, linewidth=0.6)
    main.set_ylabel("friction coefficient μ")
    rest.set_ylabel("residual")
    main.legend(frameon=False, ncols=1 + (6 < len(group.members) <= _MOST_NAMED))
    stress_axes(main, rest)
    figure.align_ylabels()
    return "The runs' points, and the pooled law within its 95 % band. Below: each run less the law.", figure


def compared(groups: Mapping[str, Group], differences: Sequence[Difference]) -> tuple[str, Figure]:
    if not any(difference.is_curve for difference in differences):
        return _by_run(groups)
    figure = Figure((WIDTH, 6.2), layout="constrained")
    main, apart = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    colours = dict(zip(groups, cycle(_COLOURS)))
    for (name, group), marker in zip(groups.items(), cycle(_MARKERS)):
        band(main, group.law.at, group.law.stress_range, colours[name], "")
        x, mu = np.array([(stress / 1e6, each.value) for stress, each in marked(group.readings)]).T
        main.plot(x, mu, marker, color=colours[name], markersize=3.5, label=as_text(name))
    apart.axhline(0, color="black", linewidth=1)
    for each in differences:
        label, colour = as_text(f"{each.name} − {each.reference}"), colours[each.name]
        if each.is_curve:
            band(apart, each.at, each.stress_range, colour, label)
        else:
            bars(apart, [(s, each.at(s)) for s in each.stresses()], fmt="o", color=colour, label=label)
    main.set_ylabel("friction coefficient μ")
    apart.set_ylabel("difference in μ")
    apart.grid(alpha=0.25)
    for axes in (main, apart):
        axes.legend(frameon=False)
    stress_axes(main, apart)
    figure.align_ylabels()
    return "Each group's points and law. Below: the difference. Bands are 95 % intervals.", figure


def overlaid(overlay: Overlay) -> list[tuple[str, Figure]]:
    colours = dict(zip(dict.fromkeys(group for group, _, _ in overlay.tests), cycle(_COLOURS)))
    plots: dict[tuple[str, str], list[tuple[str, Floats, Floats, str]]] = defaultdict(list)
    for group, _, each in overlay.curves:
        mu, style = np.array([value.value for value in each.curve.mu]), "^-" if each.curve.rising else "v--"
        plots[each.curve.against, each.kind.shown].append((group, each.shown_x, mu, style))
    by_distance = all(result.by_distance for _, _, result in overlay.tests)
    for group, _, result in overlay.tests:
        if by_distance and result.by_distance:
            plots["sliding distance", "m"].append((group, *result.by_distance, "-"))
        elif "μ" in result.traces:
            plots[("time", "s") if result.timed else ("row", "")].append((group, *result.traces["μ"][0], "-"))
    figures = []
    for (against, unit), lines in plots.items():
        figure, name = Figure((WIDTH, 4.0), layout="constrained"), condition_name(against)
        axes = figure.subplots()
        axes.set(xlabel=f"{name}, {unit}".removesuffix(", "), ylabel="friction coefficient μ")
        axes.grid(alpha=0.25)
        drawn = {g: axes.plot(x, mu, style, color=colours[g], ms=4, lw=0.9)[0] for g, x, mu, style in lines}
        axes.legend(drawn.values(), list(map(as_text, drawn)), frameon=False)
        is_curve = lines[0][3] != "-"
        if is_curve and is_logarithmic(against, np.concatenate([x for _, x, _, _ in lines])):
            axes.set_xscale("log")
        figures.append((f"μ of every run against {name}.{' Dashed: going down.' * is_curve}", figure))
    return figures


def _by_run(groups: Mapping[str, Group]) -> tuple[str, Figure]:
    names = [member.name for group in groups.values() for member in group.members]
    figure = Figure((WIDTH, min(1.6 + 0.3 * len(names), 9.0)), layout="constrained")
    axes, first = figure.subplots(), 0
    for (name, group), colour, marker in zip(groups.items(), cycle(_COLOURS), cycle(_MARKERS)):
        _rows(axes, group, first, colour, marker, as_text(name))
        first += len(group.members)
    named = names if len(names) <= 30 else []
    axes.set_yticks(range(len(named)), list(map(as_text, named)))
    axes.set(xlabel="friction coefficient μ", ylim=(len(names) - 0.5, -0.5))
    axes.grid(alpha=0.25, axis="x")
    if len(groups) > 1:
        figure.legend(loc="outside upper center", ncols=min(len(groups), 5), frameon=False)
    return "μ of each run, and the pooled μ as a line. Bars and bands are 95 % intervals.", figure


def _rows(axes: Axes, group: Group, first: int, colour: str, marker: str, label: str) -> None:
    points = [
        (reading.mu.value, row, reading.mu.half_width)
        for row, member in enumerate(group.members, first)
        for reading in member.readings
    ]
    mu, rows, half_widths = np.array(points).T
    axes.errorbar(mu, rows, xerr=half_widths, fmt=marker, color=colour, markersize=4, capsize=3, label=label)
    if mean := group.constant:
        edges = (first - 0.4, first + len(group.members) - 0.6)
        axes.plot([mean.value] * 2, edges, color=colour, linewidth=1)
        axes.fill_betweenx(edges, *mean.interval, color=colour, alpha=0.2, linewidth=0)
