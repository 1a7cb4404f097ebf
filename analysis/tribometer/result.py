"""The result of a run on a pin-on-disk or reciprocating rig: a tribometer's result, and what a log adds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from analysis.calibration.logged import (
    calibration_messages,
    calibration_names,
    calibration_sections,
    logged_stand,
)
from analysis.friction.doubts import curve_doubts, gathered, implausible, opposite_ways
from analysis.friction.result import FrictionResult, friction_result
from analysis.friction.samples import samples_of
from analysis.general.signals import with_current_signals
from analysis.machines.reading import machine_of_log
from analysis.quantities import units
from analysis.results.choices import read_choices
from analysis.results.endings import CYCLES, DISTANCE, Endings
from analysis.results.means import FurtherChannels, cell, values_json
from analysis.results.result import NO_VALUE, Origin, Section
from analysis.results.traces import traces_of
from analysis.results.windows import find_points
from analysis.runs.runlog import Run, Step
from analysis.statistics.uncertainty import Estimate
from analysis.tribometer.assumptions import assumed, untared
from analysis.tribometer.life import Life, find_life, total_at
from analysis.tribometer.points import TribometerAnalysis, TribometerPoint
from analysis.tribometer.rows import stretches_of, table_of, windows_of
from analysis.tribometer.thinned import with_summaries

_CONDITIONS = {"temperature": units.TEMPERATURE, "wear_depth": units.DEPTH}
_THINNED = (
    "The recording was thinned. μ is from a summary of each cycle, which leaves no spike out and shows no "
    "stick-slip. A loop's shape is from the cycles that were kept whole."
)


@dataclass(frozen=True)
class TribometerResult(FrictionResult):
    windows: Sequence[TribometerPoint]
    """Each of these holds one of `points`."""
    distance: Estimate | None
    cycles: float
    """This and `distance` count all the run's sliding, also outside its points."""
    life: Life | None
    assumed: Sequence[str]
    further: FurtherChannels

    def to_json(self) -> dict[str, Any]:
        document = super().to_json()
        for entry, point in zip(document["points"], self.windows, strict=True):
            values = {
                "distance": point.distance,
                **{name: point.conditions.get(name) for name in _CONDITIONS},
            }
            entry |= {**values_json(values), "cycles": point.cycles, "ended_by": point.ending.by}
            entry |= self.further.point_json(point.further)
        return document | {
            **values_json({"distance": self.distance}),
            "cycles": self.cycles,
            "life": self.life and asdict(self.life),
            "assumed": list(self.assumed),
            "calibrations": calibration_names(self.origin.provenance, self.origin.log),
            "units": self.further.units_json(),
        }

    def summary(self) -> list[Section]:
        whole, *rest = super().summary()
        metres = self.distance.value if self.distance else 0.0
        slid = f"The contact slid {metres:.5g} m in {self.cycles:.0f} cycles."
        life, extents = [self.life.section()] if self.life else [], [self._extents()] if self.windows else []
        further = self.further.sections([point.further for point in self.windows])
        return [replace(whole, lines=[slid, *whole.lines]), *life, *rest[:1], *extents, *further, *rest[1:]]

    def details(self) -> list[Section]:
        return [*super().details(), *calibration_sections(self.origin.provenance, self.origin.log)]

    def _extents(self) -> Section:
        points = self.windows
        cells = {
            "#": [str(each.friction.number) for each in points],
            "distance\nm": [f"{each.distance.value:.5g}" if each.distance else NO_VALUE for each in points],
            "cycles": [NO_VALUE if each.cycles is None else f"{each.cycles:.1f}" for each in points],
            "ended by": [each.ending.by or "a halt" for each in points],
        }
        for name, kind in _CONDITIONS.items():
            cells[f"{name.replace('_', ' ')}\n{kind.shown}"] = [
                cell(each.conditions.get(name), kind) for each in points
            ]
        note = (
            "A wear depth is the gauge's reading at the point's end. Debris and thermal growth move it too."
        )
        return Section.of_columns(
            "Sliding", cells, *[note] * any("wear_depth" in p.conditions for p in points)
        )


def analyze_tribometer(run: Run, overrides: Mapping[str, object], as_printed: bool) -> TribometerResult:
    choices, changes = read_choices(overrides)
    document, source, fetch = logged_stand(run.provenance, run.source)
    machine = machine_of_log(run.rig, run.provenance, run.source).as_logged(run.channels, document)
    stand = machine.read_physical(document, source, fetch, changes)
    run, (size,) = with_current_signals(run, machine, stand, changes), machine.geometry
    run = with_summaries(run, machine.cycle)
    table, thinning = table_of(run, reciprocates="position" in machine.channels)
    samples, endings = samples_of(table, stand, timed=True, series=True), Endings(run)
    windows = windows_of(run, endings)
    held = [window for window in windows if not endings.of(window).swept]
    analysis = TribometerAnalysis(run, table, samples, stand, size)

    def analyse(number: int, window: Step) -> TribometerPoint:
        return analysis.point(number, window, held[number - 1], choices.excluded.get(number))

    points = find_points(run, held, choices, analyse)
    frictions, origin = [point.friction for point in points], Origin.of(run, overrides, as_printed)
    base = friction_result(
        table, origin, stand, samples, stretches_of(samples, windows, endings), frictions, choices
    )
    measured = np.zeros(len(samples.time), bool)
    for point in frictions:
        if point.steady_span and not point.excluded:
            measured[samples.rows_between(point.start, point.steady_span[1])] = True
    measured &= samples.sliding
    totals = replace(
        base.totals, samples=int(measured.sum()), mu_mean=samples.mean(measured) if measured.any() else None
    )
    trusted = assumed(machine, document)
    messages = [
        *origin.messages(),
        *trusted.values(),
        *untared(run, windows),
        *calibration_messages(run),
        *[f"The run is long, so one sample in {thinning} was used."] * (thinning > 1),
        *[_THINNED] * bool(run.condensed),
        *implausible(totals.mu_mean),
        *opposite_ways(samples, frictions),
        *gathered(frictions),
        *curve_doubts([each.curve for each in base.curves]),
        *choices.messages(),
        *(base.fit.messages if base.fit.law or choices.degree is not None else ()),
    ]
    drawn = {name: run.channels[name] for name in (*_CONDITIONS, *run.further) if name in run.channels}
    traces = {name: each for name, each in base.traces.items() if name != "spindle_speed"} | {
        **traces_of(run, drawn)
    }
    curves = [replace(each, curve=analysis.with_gauge_errors(each.curve)) for each in base.curves]
    return TribometerResult(
        **vars(base) | {"totals": totals, "messages": messages, "traces": traces, "curves": curves},
        windows=points,
        distance=analysis.with_size_error(total_at(run, DISTANCE, run.duration)),
        cycles=total_at(run, CYCLES, run.duration),
        life=find_life(run, [(window, endings.of(window)) for window in windows]),
        assumed=list(trusted),
        further=FurtherChannels.of(run),
    )
