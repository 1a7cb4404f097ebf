"""The result of a test on any tribometer, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.calibration.logged import calibration_messages, logged_stand
from analysis.friction import wording
from analysis.friction.motion import Strokes
from analysis.friction.points import FrictionAnalysis, FrictionPoint
from analysis.friction.samples import Samples, mean_coefficient, samples_of
from analysis.friction.slip import Slip, mean_slip
from analysis.friction.stand import FrictionStand, read_friction
from analysis.friction.windows import is_summary
from analysis.importing.record import ImportRecord
from analysis.laws.curve import stress_levels
from analysis.laws.fit import LawFit, fit_law
from analysis.laws.law import LawPoint, no_law
from analysis.quantities import units
from analysis.results.choices import read_choices
from analysis.results.result import Origin, Section, finite, value_and_u
from analysis.results.traces import Traces, traces_of
from analysis.runs.runlog import Channel, Run, Series
from analysis.statistics.regression import NOISE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DISAGREEING = 0.02
_PLAUSIBLE = (1e-5, 3.0)
_MOST_NOTES = 20
_DRAWN = ("normal_force", "friction_force", "sliding_speed", "spindle_speed", "driving_speed", "driven_speed")


@dataclass(frozen=True)
class FrictionResult:
    origin: Origin
    stand: FrictionStand
    columns: Mapping[str, Any]
    timed: bool
    totals: wording.Totals
    points: Sequence[FrictionPoint]
    fit: LawFit
    messages: Sequence[str]
    traces: Traces
    """These are μ and the channels that it comes from, thinned for drawing."""
    close_up: Series | None
    """This shows a few strokes or slips at the full rate."""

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
            **_slip_json(totals.slip),
            "points": [_point_json(point, self.timed) for point in self.points],
            "fit": self.fit.to_json(),
            "messages": list(self.messages),
        }

    def readings(self) -> list[LawPoint]:
        return _readings(self.points, self.stand)

    def spoilt_from(self) -> float | None:
        return None

    def summary(self) -> list[Section]:
        return [*wording.summary(self.totals, self.points, self.timed), *self.fit.summary()]

    def details(self) -> list[Section]:
        return [*self.fit.details(), *wording.details(self.stand, self.points, self.columns)]

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.friction import figures

        return [*self.fit.figures(), *figures.draw(self.points, self.traces, self.close_up, self.timed)]


def analyze_friction(run: Run, overrides: Mapping[str, object], as_printed: bool) -> FrictionResult:
    choices, physical = read_choices(overrides)
    document, source, _ = logged_stand(run.provenance, run.source)
    stand = read_friction(document, source, physical)
    told = ImportRecord.of(run)
    timed = told.timed or "rate" in run.options.get("constants", {})
    series = timed or not is_summary(run)
    samples = samples_of(run, stand, series=series)
    points = FrictionAnalysis(run, samples, stand, series=series).points(choices)
    totals = _totals(samples)
    fit = _fit(_readings(points, stand), choices.degree)
    origin = Origin.of(run, overrides, as_printed)
    notes = [f"Point {p.number}: {'' if p.mu else 'no μ: '}{'; '.join(p.notes)}." for p in points if p.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [
            f"And {len(notes) - _MOST_NOTES} more points with a message, which --json gives."
        ]
    messages = [
        *origin.messages(),
        *calibration_messages(run),
        *_doubts(run, samples, totals, stand),
        *notes,
        *choices.messages(),
        *fit.messages,
    ]
    mu = Channel(samples.time, np.abs(samples.signed), np.zeros(len(samples.time)), "1")
    drawn = {
        **({"μ": mu} if totals.samples else {}),
        **{n: run.channels[n] for n in _DRAWN if n in run.channels},
    }
    traces = traces_of(run, drawn)
    return FrictionResult(
        origin, stand, told.columns, timed, totals, points, fit, messages, traces, _close_up(samples, points)
    )


def _totals(samples: Samples) -> wording.Totals:
    usable = ~np.isnan(samples.signed)
    own = samples.others["mu"][usable] if samples.from_forces and "mu" in samples.others else np.zeros(0)
    own = own[~np.isnan(own)]
    slip = samples.pair and mean_slip(*samples.pair)
    return wording.Totals(
        rows=len(usable),
        samples=int(usable.sum()),
        spikes=int(samples.spikes.sum()),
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


def _doubts(run: Run, samples: Samples, totals: wording.Totals, stand: FrictionStand) -> list[str]:
    said = []
    if unloaded := int(samples.unloaded.sum()):
        said.append(f"Rows left out for a load near zero: {unloaded}. Move the limit with --set least_load.")
    gaps = np.isnan(samples.with_spikes) & ~samples.unloaded & ~samples.spikes
    if totals.samples and gaps.any():
        said.append(f"Rows left out for an empty cell: {gaps.sum()}.")
    if totals.spikes and totals.samples:
        said.append(
            f"Spikes left out of the means: {totals.spikes}. They are still in the file, and with them the "
            f"mean μ would be {np.nanmean(np.abs(samples.with_spikes)):.6g}."
        )
    mean, own = totals.mu_mean or 0.0, totals.mu_reported
    if own is not None and abs(own - mean) > _DISAGREEING * max(own, mean):
        said.append(
            f"The forces give a mean μ of {mean:.4g}, but the file's own coefficient gives {own:.4g}. Check "
            "the columns and their units, or use its own with --column mu=NAME."
        )
    if mean and not _PLAUSIBLE[0] <= mean <= _PLAUSIBLE[1]:
        said.append(f"A mean μ of {mean:.3g} is hardly possible. Check the columns and their units.")
    if (
        totals.slip
        and not stand.geometry.driving_radius
        and run.channels["driving_speed"].units != units.SPEED.si
    ):
        said.append(
            "Slip takes the two speeds for those of the surfaces, in one unit. For turns of unequal radii, "
            "give --set driving_radius and --set driven_radius."
        )
    return said


def _close_up(samples: Samples, points: Sequence[FrictionPoint]) -> Series | None:
    for point in points:
        if (pattern := point.strokes or point.stick_slip) and point.steady_span:
            start = point.steady_span[0]
            rows = slice(
                *np.searchsorted(samples.time, (start, min(start + 4 / pattern.frequency, point.end)))
            )
            every = (rows.stop - rows.start) // 4000 + 1
            return Series(samples.time[rows][::every].copy(), samples.signed[rows][::every].copy())
    return None


def _slip_json(slip: Slip | None) -> dict[str, float | None]:
    return {
        **value_and_u("slip", slip and slip.slip),
        **value_and_u("slide_roll_ratio", slip and slip.slide_roll_ratio),
    }


def _point_json(point: FrictionPoint, timed: bool) -> dict[str, Any]:
    mu = point.mu
    known = mu if mu and any(term.source == NOISE for term in mu.terms) else None
    stick_slip = point.stick_slip and asdict(point.stick_slip)
    return {
        "start": point.start,
        "end": point.end,
        "steady_from": point.steady_span[0] if point.steady_span else None,
        "steady_until": point.steady_span[1] if point.steady_span else None,
        **{key: getattr(point, key) for key in ("steady", "running_in", "rows", "samples", "spikes")},
        **{key: getattr(point, key) for key in ("normal_force", "sliding_speed", "spindle_speed")},
        **value_and_u("stress", point.stress),
        "mu": mu and mu.value,
        "mu_u": known and known.u,
        "mu_dof": known and finite(known.dof),
        "mu_interval": known and list(known.interval),
        "mu_budget": known and known.budget,
        "mu_mean": point.mu_mean,
        "mu_peak": point.mu_peak,
        **_slip_json(point.slip),
        "strokes": point.strokes and _strokes_json(point.strokes, timed),
        "stick_slip": stick_slip and (stick_slip if timed else {**stick_slip, "frequency": None}),
        "excluded": point.excluded,
        "message": "; ".join(point.notes) or None,
    }


def _strokes_json(strokes: Strokes, timed: bool) -> dict[str, Any]:
    return {
        "count": len(strokes.mu),
        "frequency": strokes.frequency if timed else None,
        "mu_forward": float(strokes.mu[strokes.forward].mean()),
        "mu_backward": float(strokes.mu[~strokes.forward].mean()),
        **{key: getattr(strokes, key).tolist() for key in ("start", "mu", "peak")},
    }
