"""A tribometer's result in words and tables, for the terminal and the report alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.documents.schema import Measured
from analysis.friction.points import FrictionPoint
from analysis.friction.slip import Slip
from analysis.friction.stand import FrictionStand
from analysis.laws.wording import budget
from analysis.quantities import units
from analysis.quantities.units import MODULUS
from analysis.results.result import NO_VALUE, Section, fixed, stated_row, with_interval
from analysis.statistics.regression import NOISE
from analysis.statistics.uncertainty import Estimate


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


def summary(totals: Totals, points: Sequence[FrictionPoint], timed: bool) -> list[Section]:
    lines = []
    if totals.mu_mean is not None:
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
    sections = [Section("Whole test", lines=lines or ["No row gives a μ."]), _points(points, timed)]
    if patterns := [line for point in points for line in _patterns(point, timed)]:
        sections.append(Section("Strokes and stick-slip", lines=patterns))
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
        "Its interval allows for autocorrelated noise, but not for the scatter between repeated tests. σ is "
        "the Hertz peak pressure of the unworn contact.",
    ],
)
