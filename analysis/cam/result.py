"""The result of a cam run, and its JSON form."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from analysis.calibration.file import read_calibrations
from analysis.calibration.logged import (
    calibration_messages,
    calibration_names,
    calibration_sections,
    logged_stand,
)
from analysis.cam import wording
from analysis.cam.law import Slope, Study, advise_degree, fit_study
from analysis.cam.points import CamAnalysis, CamPoint
from analysis.cam.stand import CamStand
from analysis.documents.schema import Measured
from analysis.laws.curve import DEGREE, Advice
from analysis.laws.law import LawPoint
from analysis.results.choices import read_choices
from analysis.results.means import FurtherChannels
from analysis.results.result import Origin, Section, finite, value_and_u
from analysis.results.traces import Traces, traces_of, with_envelopes
from analysis.runs.runlog import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CamResult:
    origin: Origin
    stand: CamStand
    points: Sequence[CamPoint]
    study: Study
    messages: Sequence[str]
    traces: Traces
    further: FurtherChannels
    advice: Advice | None = None

    def to_json(self) -> dict[str, Any]:
        law, fitted = self.study.law, [point.number for point in self.study.points]
        return {
            **self.origin.to_json(),
            "calibrations": calibration_names(self.origin.provenance, self.origin.log),
            "units": self.further.units_json(),
            "points": [_point_json(point) | self.further.point_json(point.further) for point in self.points],
            "fit": law.to_json(fitted, self.advice) if law else None,
            "slopes": [_slope_json(slope) for slope in self.study.slopes],
            "messages": list(self.messages),
        }

    def readings(self) -> list[LawPoint]:
        stated = _stated(self.stand, self.origin)
        return [
            LawPoint(
                *(point.number, point.friction.mu, point.friction.stress, point.normal_force),
                point.sliding_speed.value if point.sliding_speed else None,
                point.window.setpoint("wear_depth"),
                stated,
            )
            for point in self.study.points
            if point.friction
        ]

    def spoilt_from(self) -> float | None:
        finished = [point for point in self.points if point.window.complete]
        return min(
            (point.window.start for point in takewhile(lambda point: point.spoilt, finished[::-1])),
            default=None,
        )

    def summary(self) -> list[Section]:
        further = self.further.sections([point.further for point in self.points])
        return [*wording.summary(self.points, self.study, self.advice), *further]

    def details(self) -> list[Section]:
        calibrations = calibration_sections(self.origin.provenance, self.origin.log)
        return wording.details(self.stand, self.study, self.advice, calibrations)

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.cam import figures

        return figures.draw(self.points, self.readings(), self.study, self.traces)


def analyze_cam(run: Run, overrides: Mapping[str, object], as_printed: bool) -> CamResult:
    choices, physical = read_choices(overrides)
    stand = CamStand.read(*logged_stand(run.provenance, run.source), physical)
    run = with_envelopes(run)
    finder = CamAnalysis(run, stand, as_printed=as_printed)
    points = finder.points(choices)
    degree = DEGREE if choices.degree is None else choices.degree
    study = fit_study(points, degree)
    advice = advise_degree(study)
    origin = Origin.of(run, overrides, as_printed)
    messages = [
        *origin.messages(),
        *calibration_messages(run),
        *(f"Point {p.number}: {'' if p.friction else 'no μ: '}{p.message}." for p in points if p.message),
        *choices.messages(),
        *study.messages,
        *(advice.messages(degree) if advice else []),
    ]
    if spikes := sum(point.spikes for point in points):
        messages.append(f"Spikes left out of the means: {spikes}. They are still in the log.")
    if study.points:
        untared = {name: 0 for point in study.points for name in finder.untared(point.window.start)}
        messages += _omissions(stand, list(untared), calibration_names(run.provenance, run.source))
    if as_printed:
        messages.append("Stresses follow eq. 10 as printed, which takes Poisson's ratio to be 0.3.")
    traces = traces_of(run, run.channels)
    return CamResult(origin, stand, points, study, messages, traces, FurtherChannels.of(run), advice)


def _stated(stand: CamStand, origin: Origin) -> dict[str, str]:
    stated = {name: repr(given) for name, given in stand.geometry if isinstance(given, Measured)}
    for body, material in stand.material:
        stated |= {f"{body}.{name}": repr(given) for name, given in material}
    stated |= {channel: repr(calibration) for channel, calibration in stand.calibration}
    for channel, file in read_calibrations(*logged_stand(origin.provenance, origin.log)).items():
        stated[f"{channel} calibration"] = repr((file.measured, file.coefficients))
        # A new calibration is usually made with the same weights.
        stated[f"{channel} calibration reference"] = repr(file.reference_u)
    return stated


def _omissions(stand: CamStand, untared: Sequence[str], calibrated: Collection[str]) -> list[str]:
    said = []
    if untared:
        said.append(f"Not tared: {' and '.join(untared)}. Any offset of the zero is an error in μ.")
    gauges = (name for name in ("normal_force", "tape_tension") if name not in calibrated)
    if exact := [name for name in gauges if not getattr(stand.calibration, name).gain_u]:
        said.append(
            f"The intervals leave out the calibration of {' and '.join(exact)}. State it as `gain_u` under "
            f'[calibration.{exact[0]}], or with --set {exact[0]}.gain_u="0.5 %".'
        )
    return said


def _point_json(point: CamPoint) -> dict[str, Any]:
    friction = point.friction
    return {
        "start": point.window.start,
        "end": point.window.end,
        "steady_from": friction.steady_from if friction else None,
        "samples": point.samples,
        "spikes": point.spikes,
        "normal_force": point.normal_force,
        "tape_tension": point.tape_tension,
        "wear_depth": point.window.setpoint("wear_depth"),
        **value_and_u("stress", friction.stress if friction else None),
        **value_and_u("sliding_speed", point.sliding_speed),
        **value_and_u("mu", friction.mu if friction else None),
        "mu_dof": finite(friction.mu.dof) if friction else None,
        "mu_interval": list(friction.mu.interval) if friction else None,
        "mu_budget": friction.mu.budget if friction else None,
        **value_and_u("mu_breakaway", friction.breakaway if friction else None),
        "excluded": point.excluded,
        "message": point.message,
    }


def _slope_json(slope: Slope) -> dict[str, Any]:
    return {
        "factor": slope.factor.name,
        **value_and_u("slope", slope.slope),
        "interval": list(slope.slope.interval),
        "range": [float(slope.values.min()), float(slope.values.max())],
        "reference": float(slope.values.mean()),
    }
