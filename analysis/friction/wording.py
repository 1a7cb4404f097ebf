"""A tribometer's result in words and tables, for the terminal and the report alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.documents.schema import Measured
from analysis.friction.accounting import Account
from analysis.friction.curves import Curve
from analysis.friction.point import FrictionPoint
from analysis.friction.slip import Slip
from analysis.friction.stand import FrictionStand
from analysis.friction.stretches import Kind
from analysis.laws.wording import budget
from analysis.quantities import units
from analysis.quantities.units import MODULUS
from analysis.results.result import NO_VALUE, Section, fixed, stated_row, with_interval
from analysis.runs.runlog import Floats
from analysis.statistics.regression import NOISE
from analysis.statistics.uncertainty import Estimate

IN_WORDS = {
    Kind.UNLOADED: "unloaded",
    Kind.AT_REST: "loaded at rest",
    Kind.NO_READING: "without a friction reading",
    Kind.CHANGING: "starting, stopping or changing",
    Kind.RUNNING_IN: "running-in",
    Kind.STEADY: "steady",
    Kind.UNSETTLED: "unsettled",
    Kind.SWEEP: "in a sweep",
    Kind.STROKES: "in strokes",
    Kind.PULL: "in one pull",
    Kind.LEFT_OUT: "left out by choice",
    Kind.SPIKE: "spikes",
    Kind.EMPTY: "with an empty cell",
}
_CONDITIONS = {"normal_force": "load", "slide_roll_ratio": "slide-roll ratio"}
_MOST_CURVE_ROWS = 12
_HARMLESS = 0.02
"""The mean of all rows is shown only if no more than this share of them is in sweeps or at rest."""


def condition_name(name: str) -> str:
    return _CONDITIONS.get(name, name.replace("_", " "))


@dataclass(frozen=True)
class ShownCurve:
    curve: Curve
    kind: units.Kind
    held: Mapping[str, str]
    """These are the other conditions, with their units."""
    film: Mapping[str, Floats]

    @property
    def shown_x(self) -> Floats:
        return (self.curve.x - self.kind.zero) / self.kind.si_per_shown

    @property
    def way(self) -> str:
        repeats = self.curve.repeats
        return ("going up" if self.curve.rising else "going down") + f", mean of {repeats}" * (repeats > 1)


@dataclass(frozen=True)
class Totals:
    """Holds the counts and means of the whole test."""

    rows: int
    samples: int
    """This is the number of rows that give a μ."""
    spikes: int
    mu_mean: float | None
    mu_reported: float | None
    """This is the mean of the file's own coefficient. It is set only if μ comes from the forces."""
    slip: Slip | None


def summary(
    totals: Totals,
    points: Sequence[FrictionPoint],
    curves: Sequence[ShownCurve],
    account: Account,
    timed: bool,
) -> list[Section]:
    lines = []
    mixed = sum(account.row_counts[kind] for kind in (Kind.SWEEP, Kind.AT_REST, Kind.NO_READING))
    if totals.mu_mean is not None and mixed <= _HARMLESS * totals.samples:
        own = (
            ""
            if totals.mu_reported is None
            else f" The file's own coefficient gives {totals.mu_reported:.6g}."
        )
        lines.append(f"Mean μ {totals.mu_mean:.6g} over {totals.samples} rows, any running-in included.{own}")
    if slip := totals.slip:
        lines.append(
            f"Slip {_estimate(slip.slip)} and slide-roll ratio {_estimate(slip.slide_roll_ratio)} over "
            f"{slip.rows} rows (95 %)."
        )
    counts = ", ".join(f"{count} {IN_WORDS[kind]}" for kind, count in account.row_counts.items() if count)
    lines += ["No row gives a μ."] * (not (lines or totals.samples or curves)) + [
        f"Of {totals.rows} rows: {counts}."
    ]
    sections = [Section("Whole test", lines=lines), *([_points(points, timed)] if points else [])]
    sections += [_curve(number, each) for number, each in enumerate(curves, 1) if not each.curve.from_points]
    if patterns := [line for point in points for line in _patterns(point, timed)]:
        sections.append(Section("Strokes, pulls and stick-slip", lines=patterns))
    return sections


def details(
    stand: FrictionStand, points: Sequence[FrictionPoint], columns: Mapping[str, Any]
) -> list[Section]:
    taken = [
        [name, c["name"] or NO_VALUE, str(c["number"]), c["unit"] or NO_VALUE] for name, c in columns.items()
    ]
    sections = [
        *_budget(points),
        Section("Columns taken", ["quantity", "column", "number", "unit"], taken, numeric=False),
        _conditions(stand),
    ]
    return [*(section for section in sections if section.rows), _METHOD]


def _estimate(value: Estimate | None) -> str:
    if value is None:
        return NO_VALUE
    return (
        with_interval(value)
        if NOISE in value.budget and value.u > 1e-9 * abs(value.value)
        else f"{value.value:.6g}"
    )


def _short(value: float | None, per: float = 1.0) -> str:
    return NO_VALUE if value is None else f"{value / per:.5g}"


def _points(points: Sequence[FrictionPoint], timed: bool) -> Section:
    unit = "s" if timed else "row"
    columns: dict[str, Callable[[FrictionPoint], str]] = {
        "#": lambda p: f"{p.number}{' (left out)' if p.excluded else ''}",
        f"from\n{unit}": lambda p: _short(p.start),
        f"to\n{unit}": lambda p: _short(p.end),
        "load\nN": lambda p: _short(p.normal_force),
        "σ\nMPa": lambda p: fixed(p.stress.value if p.stress else None, 1e6, 1),
        "speed\nmm/s": lambda p: _short(p.sliding_speed, 1e-3),
        "speed\nrpm": lambda p: _short(p.spindle_speed, units.RPM),
        "slip": lambda p: fixed(p.slip.slip.value if p.slip else None, 1, 4),
        f"running-in\n{unit}": lambda p: _short(p.running_in),
        "steady μ\n± 95 %": lambda p: _estimate(p.mu) + " (unsettled)" * (p.steady is False),
        "peak μ": lambda p: fixed(p.mu_peak, 1, 4),
        "samples": lambda p: str(p.samples) if p.mu else NO_VALUE,
    }
    cells = {title: [cell(point) for point in points] for title, cell in columns.items()}
    return Section.of_columns("Points", cells)


def _curve(number: int, shown: ShownCurve) -> Section:
    curve, name = shown.curve, condition_name(shown.curve.against)
    last = len(curve.x) - 1
    rows = sorted({round(each * last / (_MOST_CURVE_ROWS - 1)) for each in range(_MOST_CURVE_ROWS)})
    cells = {f"{name}\n{shown.kind.shown}": [f"{shown.shown_x[row]:.4g}" for row in rows]}
    if "film_ratio" in shown.film:
        cells["film ratio λ"] = [f"{shown.film['film_ratio'][row]:.3g}" for row in rows]
    cells["μ\n± 95 %"] = [_estimate(curve.mu[row]) for row in rows]
    lines = [f"At {', '.join(f'{condition_name(n)} {value}' for n, value in shown.held.items())}."] * bool(
        shown.held
    )
    lines += [f"These are {len(rows)} of its {last + 1} values. --json and --export have all."] * (
        len(rows) <= last
    )
    return Section.of_columns(f"Curve {number}: μ against {name}, {shown.way}", cells, *lines)


def _patterns(point: FrictionPoint, timed: bool) -> list[str]:
    def rate(frequency: float) -> str:
        return f" at {frequency:.3g} Hz" if timed else ""

    lines = []
    if strokes := point.strokes:
        there, back = (strokes.mu[side].mean() for side in (strokes.forward, ~strokes.forward))
        lines.append(
            f"Point {point.number}: {len(strokes.mu)} whole strokes{rate(strokes.frequency)}, with μ "
            f"{there:.4g} forward and {back:.4g} back, any running-in included."
        )
    if loops := point.loops:
        lines.append(
            f"Point {point.number}: a stroke of {loops.stroke * 1e3:.4g} mm dissipates "
            f"{loops.cycle_energy:.4g} J a cycle, and {loops.energy:.4g} J in all. μ is "
            f"{loops.mu_amplitude:.4g} by the force's peaks, and {loops.mu_energy:.4g} by the energy over "
            "the slip at zero force."
        )
    if point.mu_static and point.mu:
        static, kinetic = point.mu_static, point.mu.value
        lines.append(
            f"Point {point.number}: one pull. Static μ is {static:.4g}, and kinetic μ {kinetic:.4g}."
        )
    if slips := point.stick_slip:
        lines.append(
            f"Point {point.number}: stick-slip, {slips.count} slips{rate(slips.frequency)}. μ rises to "
            f"{slips.mu_static:.4g} and drops by {slips.drop:.3g}."
        )
    return lines


def _budget(points: Sequence[FrictionPoint]) -> list[Section]:
    known = [(point.number, point.mu) for point in points if point.mu and point.mu.budget]
    shown = [known[index] for index in sorted({0, len(known) // 2, len(known) - 1})] if known else []
    note = "Standard uncertainties in μ. A gauge's gain and zero count only where they were stated."
    return [budget({f"point {number}": mu for number, mu in shown}, note)] if shown else []


def _conditions(stand: FrictionStand) -> Section:
    given = [(name, value, units.LENGTH) for name, value in stand.geometry]
    for body, material in stand.material:
        given.append((f"{body}.youngs_modulus", material.youngs_modulus, MODULUS))
        given.append((f"{body}.poisson_ratio", material.poisson_ratio, units.NUMBER))
    rows = [stated_row(name, value, kind) for name, value, kind in given if isinstance(value, Measured)]
    return Section("Geometry and materials", ["quantity", "value", "standard uncertainty"], rows)


_METHOD = Section(
    "Method",
    lines=[
        "μ is the size of the friction force over that of the normal force in each row, or the instrument's "
        "own coefficient where the file lacks a force. Rows without a load and single spikes are left out.",
        "A point is one step of the test at one load and speed. Its μ is the mean after running-in; in a "
        "reciprocating test, that of whole cycles over the middle 60 % of each stroke.",
        "A sweep gives a curve and no point. Repeats are averaged, and up and down are kept apart.",
        "An interval allows for autocorrelated noise, but not for the scatter between repeated tests. σ is "
        "the Hertz peak pressure of the unworn contact.",
    ],
)
