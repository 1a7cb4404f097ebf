"""The result of a run on any described machine, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.calibration.logged import (
    calibration_messages,
    calibration_names,
    calibration_sections,
    logged_stand,
)
from analysis.documents.schema import Measured
from analysis.errors import InputError
from analysis.general.curves import PointCurve, draw_curves, find_curves
from analysis.general.points import GeneralAnalysis, GeneralPoint
from analysis.general.signals import with_current_signals
from analysis.machines.description import Machine, Quantity
from analysis.results.choices import read_choices
from analysis.results.endings import Ending, Endings
from analysis.results.means import FurtherChannels, cell, heading, values_json
from analysis.results.result import Origin, Section, stated_row
from analysis.results.traces import Traces, traces_of
from analysis.results.windows import find_points, measuring_windows
from analysis.runs.runlog import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_TABLE = 4
"""A table has at most this many columns of values, so that it fits a terminal and a page."""
_COVERED = (
    "Means over each window, or for an integral its gain. The ± is a 95 % interval for noise, resolution, "
    "tares, calibrations of gauges, and the uncertainties that the stand file states."
)


@dataclass(frozen=True)
class GeneralResult:
    origin: Origin
    machine: Machine
    geometry: Mapping[str, Measured]
    quantities: Mapping[str, Quantity]
    points: Sequence[GeneralPoint]
    excluded: Mapping[int, str]
    further: FurtherChannels
    messages: Sequence[str]
    traces: Traces
    curves: Sequence[PointCurve]
    endings: Sequence[Ending]

    def to_json(self) -> dict[str, Any]:
        return {
            **self.origin.to_json(),
            "calibrations": calibration_names(self.origin.provenance, self.origin.log),
            "units": {name: each.kind.si for name, each in self.quantities.items()}
            | self.further.units_json(),
            "points": [self._point_json(point) for point in self.points],
            **({"curves": [curve.to_json() for curve in self.curves]} if self.machine.curves else {}),
            "messages": list(self.messages),
        }

    def spoilt_from(self) -> float | None:
        return None

    def summary(self) -> list[Section]:
        names, sections = list(self.quantities), []
        for first in range(0, len(names) if self.points else 0, _WIDEST_TABLE):
            shown = {name: self.quantities[name] for name in names[first : first + _WIDEST_TABLE]}
            rows = [
                [
                    str(point.number),
                    f"{point.window.end - point.window.start:.3f}",
                    *(cell(point.values.get(name), each.kind) for name, each in shown.items()),
                ]
                for point in self.points
            ]
            columns = ["no.", "window, s", *(heading(each.label, each.kind) for each in shown.values())]
            notes = [_COVERED] * (first + _WIDEST_TABLE >= len(names))
            sections.append(Section("Points, continued" if first else "Points", columns, rows, notes))
        no_points = Section("Points", lines=["There are none, since no `measure` step was made."])
        return [*(sections or [no_points]), *self.further.sections([each.further for each in self.points])]

    def details(self) -> list[Section]:
        rows = [
            stated_row(name, each, self.machine.geometry[name].kind) for name, each in self.geometry.items()
        ]
        geometry = [Section("Geometry", ("key", "value", "standard uncertainty"), rows)] if rows else []
        return [*geometry, *calibration_sections(self.origin.provenance, self.origin.log)]

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.reports.drawing import whole_run

        shaded = [(point.window.start, point.window.end) for point in self.points if point.values]
        whole = ("The whole run. Shaded: the measuring windows.", whole_run(self.traces, shaded))
        return [*draw_curves(self.curves, self.quantities), whole]

    def _point_json(self, point: GeneralPoint) -> dict[str, Any]:
        values = {name: point.values.get(name) for name in self.quantities}
        return {
            "start": point.window.start,
            "end": point.window.end,
            **values_json(values),
            **{f"{n}_interval": list(v.interval) if v and v.terms else None for n, v in values.items()},
            **self.further.point_json(point.further),
            "ended_by": self.endings[point.number - 1].by,
            "excluded": self.excluded.get(point.number),
            "message": point.message,
        }


def analyze_general(
    machine: Machine, run: Run, overrides: Mapping[str, object], as_printed: bool
) -> GeneralResult:
    choices, changes = read_choices(overrides)
    if choices.degree is not None:
        raise InputError(f"{run.source}: its machine has no law to fit. Leave out --set degree.")
    stand = logged_stand(run.provenance, run.source)
    physical = machine.read_physical(*stand, changes)
    machine = machine.as_logged(run.channels, stand.document)
    origin, said = Origin.of(run, overrides, as_printed), []
    said += [
        f"{name} is assumed, not measured." for name, signal in machine.signals.items() if signal.is_assumed
    ]
    if (current := with_current_signals(run, machine, physical, changes)) is not run:
        run = current
        if lost := [name for name, signal in machine.signals.items() if signal.operator == "guard"]:
            said.append(f"Only the live run's guard could compute {' and '.join(lost)}, so that is left out.")
    if machine.results and not machine.code("results"):
        said.append(
            f"The machine's own analysis gives {', '.join(machine.results)}. For that, install the package "
            f"that has the machine {machine.name}."
        )
    analysis = GeneralAnalysis(run, machine, physical)
    points = find_points(run, measuring_windows(run), choices, analysis.point)
    tareable = [gauge for name, gauge in analysis.gauges.items() if machine.channels[name].tareable]
    if untared := [each.name for each in tareable if not all(each.is_tared(p.window.start) for p in points)]:
        said.append(f"Not tared: {' and '.join(untared)}. Any offset of the zero is in the results.")
    messages = [
        *origin.messages(),
        *calibration_messages(run),
        *(f"Point {point.number}: {point.message}." for point in points if point.message),
        *choices.messages(),
        *said,
    ]
    described: dict[str, Quantity] = {**machine.channels, **machine.signals}
    quantities = {name: described[name] for name in analysis.channels} | dict(machine.results)
    return GeneralResult(
        *(origin, machine, dict(physical.geometry), quantities, points, choices.excluded),
        *(FurtherChannels.of(run), messages, traces_of(run, {**analysis.channels, **run.channels})),
        find_curves(machine.curves, [point for point in points if point.number not in choices.excluded]),
        list(map(Endings(run).of, measuring_windows(run))),
    )
