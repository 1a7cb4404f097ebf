"""The result of a test on any tribometer, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.calibration.logged import calibration_messages, logged_stand
from analysis.friction import wording
from analysis.friction.accounting import Account, account_for
from analysis.friction.curves import Curve, find_curves
from analysis.friction.doubts import curve_doubts, doubts, gathered, opposite_ways
from analysis.friction.keys import account_json, curve_json, point_json, slip_json
from analysis.friction.lubrication import film_numbers
from analysis.friction.point import FrictionPoint
from analysis.friction.points import FrictionAnalysis
from analysis.friction.samples import Samples, mean_coefficient, samples_of
from analysis.friction.slip import mean_slip
from analysis.friction.stand import FrictionStand, read_friction
from analysis.friction.stretches import Stretch, find_stretches, is_summary
from analysis.importing.record import ImportRecord
from analysis.laws.curve import stress_levels
from analysis.laws.fit import LawFit, fit_law
from analysis.laws.law import LawPoint, no_law
from analysis.quantities import units
from analysis.results.choices import Choices, read_choices
from analysis.results.result import Origin, Section
from analysis.results.traces import Traces, envelope, traces_of
from analysis.runs.runlog import Channel, Run, Series
from analysis.statistics.regression import NOISE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN = (
    "normal_force",
    "friction_force",
    "sliding_speed",
    "spindle_speed",
    "driving_speed",
    "driven_speed",
    "slide_roll_ratio",
)


@dataclass(frozen=True)
class FrictionResult:
    origin: Origin
    stand: FrictionStand
    columns: Mapping[str, Any]
    timed: bool
    totals: wording.Totals
    points: Sequence[FrictionPoint]
    curves: Sequence[wording.ShownCurve]
    account: Account
    fit: LawFit
    messages: Sequence[str]
    traces: Traces
    """These are μ and the channels that it comes from, thinned for drawing."""
    close_up: Series | None
    """This shows a few strokes or slips at the full rate."""
    by_distance: Series | None
    """This is μ against the sliding distance, thinned for drawing."""

    def to_json(self) -> dict[str, Any]:
        totals = self.totals
        return {
            **self.origin.to_json(),
            "columns": dict(self.columns),
            "timed": self.timed,
            **{
                name: getattr(totals, name)
                for name in ("rows", "samples", "spikes", "mu_mean", "mu_reported")
            },
            **slip_json(totals.slip),
            **account_json(self.account),
            "points": [point_json(point, self.timed) for point in self.points],
            "curves": list(map(curve_json, self.curves)),
            "fit": self.fit.to_json(),
            "messages": list(self.messages),
        }

    def readings(self) -> list[LawPoint]:
        return _readings(self.points, self.stand)

    def spoilt_from(self) -> float | None:
        return None

    def summary(self) -> list[Section]:
        return [
            *wording.summary(self.totals, self.points, self.curves, self.account, self.timed),
            *self.fit.summary(),
        ]

    def details(self) -> list[Section]:
        return [*self.fit.details(), *wording.details(self.stand, self.points, self.columns)]

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.friction import figures

        first, *others = figures.draw(
            self.points, self.curves, self.account, self.traces, self.close_up, self.by_distance, self.timed
        )
        return [first, *self.fit.figures(), *others]


def analyze_friction(run: Run, overrides: Mapping[str, object], as_printed: bool) -> FrictionResult:
    choices, physical = read_choices(overrides)
    stand = read_friction(*logged_stand(run.provenance, run.source)[:2], physical, FrictionStand)
    told = ImportRecord.of(run)
    timed = told.timed or "rate" in run.options.get("constants", {})
    samples = samples_of(run, stand, timed=timed, series=timed or not is_summary(run))
    stretches = find_stretches(run, samples)
    points = FrictionAnalysis(run, samples, stand).points(stretches, choices)
    result = friction_result(
        run, Origin.of(run, overrides, as_printed), stand, samples, stretches, points, choices
    )
    messages = [
        *result.origin.messages(),
        *calibration_messages(run),
        *doubts(run, samples, result.totals, stand, result.account),
        *opposite_ways(samples, points),
        *gathered(points),
        *curve_doubts([each.curve for each in result.curves]),
        *choices.messages(),
        *result.fit.messages,
    ]
    return replace(result, columns=told.columns, messages=messages)


def friction_result(
    run: Run,
    origin: Origin,
    stand: FrictionStand,
    samples: Samples,
    stretches: Sequence[Stretch],
    points: Sequence[FrictionPoint],
    choices: Choices,
) -> FrictionResult:
    """Returns all that follows from the stretches and points, without messages."""
    totals = _totals(samples)
    mu = Channel(samples.time, np.abs(samples.signed), np.zeros(len(samples.time)), "1")
    drawn = {"μ": mu} if totals.samples else {}
    return FrictionResult(
        origin=origin,
        stand=stand,
        columns={},
        timed=samples.timed,
        totals=totals,
        points=points,
        curves=[_shown(curve, samples, stand) for curve in find_curves(samples, stretches, points)],
        account=account_for(samples, stretches, points),
        fit=_fit(_readings(points, stand), choices.degree),
        messages=[],
        traces=traces_of(run, drawn | {name: run.channels[name] for name in _DRAWN if name in run.channels}),
        close_up=_close_up(samples, points),
        by_distance=_by_distance(samples),
    )


def _shown(curve: Curve, samples: Samples, stand: FrictionStand) -> wording.ShownCurve:
    kind = samples.kinds[curve.against]
    held = {name: samples.kinds[name].show(value) for name, value in curve.held.items()}
    return wording.ShownCurve(curve, kind, held, film_numbers(curve, stand) if kind is units.SPEED else {})


def _by_distance(samples: Samples) -> Series | None:
    speed = samples.conditions.get("sliding_speed")
    if speed is None or not samples.timed or samples.kinds["sliding_speed"] is not units.SPEED:
        return None
    distance = np.cumsum(np.nan_to_num(np.abs(speed)) * np.diff(samples.time, prepend=samples.time[:1]))
    if not len(rows := np.flatnonzero(samples.sliding)) or not distance[-1]:
        return None
    mu = Channel(distance[rows], np.abs(samples.signed[rows]), np.zeros(len(rows)), "1")
    return envelope(mu, float(distance[-1]))


def _totals(samples: Samples) -> wording.Totals:
    usable = ~np.isnan(samples.signed)
    own = samples.others["mu"][usable] if samples.from_forces and "mu" in samples.others else np.zeros(0)
    own = own[~np.isnan(own)]
    slip = samples.pair and mean_slip(*samples.pair)
    return wording.Totals(
        rows=len(usable) if samples.groups is None else int(samples.groups["rows"].sum()),
        samples=samples.count(usable),
        spikes=samples.count(samples.spikes) + samples.count(slice(None), "spikes"),
        mu_mean=samples.mean(usable) if usable.any() else None,
        mu_reported=mean_coefficient(own) if len(own) else None,
        slip=slip,
    )


def _readings(points: Sequence[FrictionPoint], stand: FrictionStand) -> list[LawPoint]:
    stated = {name: repr(given) for table in (stand.geometry, stand.calibration) for name, given in table}
    stated |= {f"{body}.{name}": repr(given) for body, material in stand.material for name, given in material}
    return [
        LawPoint(point.number, point.mu, point.stress, point.normal_force, point.sliding_speed, stated=stated)
        for point in points
        if point.mu and not point.excluded
    ]


def _fit(readings: Sequence[LawPoint], degree: int | None) -> LawFit:
    if any(each.stress for each in readings):
        fit = fit_law(readings, degree)
        if fit.law and not fit.law.regression.dof and any(NOISE not in each.mu.budget for each in readings):
            why = "single rows have no uncertainty, so it needs more points than terms. Lower --set degree."
            return LawFit(readings, messages=[no_law(why)])
        return fit
    loads = [each.normal_force for each in readings if each.normal_force]
    if len(stress_levels(loads)) < 3 and degree is None:
        return LawFit([])
    hint = no_law(
        'the contact is not described. Give --set ball_radius="3 mm", or roller_radius and '
        "contact_width, with youngs_modulus and poisson_ratio."
    )
    return LawFit([], messages=[hint])


def _close_up(samples: Samples, points: Sequence[FrictionPoint]) -> Series | None:
    for point in points if samples.groups is None else ():
        if (pattern := point.strokes or point.stick_slip) and point.steady_span:
            start = point.steady_span[0]
            rows = slice(
                *np.searchsorted(samples.time, (start, min(start + 4 / pattern.frequency, point.end)))
            )
            every = (rows.stop - rows.start) // 4000 + 1
            return Series(samples.time[rows][::every].copy(), samples.signed[rows][::every].copy())
    return None
