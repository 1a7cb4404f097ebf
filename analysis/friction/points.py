"""From each window of a tribometer's test to one point: the steady μ, and how it was reached."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.documents.schema import Measured
from analysis.friction.motion import StickSlip, Strokes, find_stick_slip, find_strokes
from analysis.friction.samples import Samples
from analysis.friction.slip import Slip, mean_slip
from analysis.friction.stand import FrictionStand
from analysis.friction.steady import steady_span
from analysis.friction.windows import SPEEDS, find_windows
from analysis.quantities import units
from analysis.results.choices import Choices
from analysis.results.windows import find_points
from analysis.runs.runlog import Floats, Run, Series, Step
from analysis.statistics import signals
from analysis.statistics.averaging import mean_of
from analysis.statistics.noise import rounding_u
from analysis.statistics.regression import RESOLUTION
from analysis.statistics.uncertainty import Estimate, Term, estimate, uncertain

_NOTED_DRIFT = 0.05
_GREATEST_DRIFT = 0.10
_AT_REST = 0.01
_PEAK_SDS = 5.0
_UNEVEN_STROKES = 0.2
_TWO_SIGNS = 0.1


@dataclass(frozen=True)
class FrictionPoint:
    """Holds one point. If it has no `mu`, `notes` say why. Times are in s, or in rows without a time."""

    number: int
    start: float
    end: float
    excluded: str | None = None
    rows: int = 0
    mu_mean: float | None = None
    """This is the mean μ of all the point's usable rows."""
    samples: int = 0
    """This is the number of rows that `mu` is computed from."""
    spikes: int = 0
    mu: Estimate | None = None
    steady: bool | None = None
    steady_span: tuple[float, float] | None = None
    running_in: float | None = None
    """This is the duration of running-in."""
    mu_peak: float | None = None
    normal_force: float | None = None
    stress: Estimate | None = None
    sliding_speed: float | None = None
    spindle_speed: float | None = None
    slip: Slip | None = None
    strokes: Strokes | None = None
    stick_slip: StickSlip | None = None
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> "FrictionPoint":
        return replace(self, notes=(*self.notes, note))


class FrictionAnalysis:
    def __init__(self, run: Run, samples: Samples, stand: FrictionStand, *, series: bool) -> None:
        self._run, self._samples, self._series = run, samples, series
        self._stress = stand.stress(uncertain)
        self._errors = {
            name: (
                uncertain(f"{name} gain", Measured(1.0, stated.gain_u)),
                uncertain(f"{name} zero", Measured(0.0, stated.zero_u)),
            )
            for name, stated in stand.calibration
        }

    def points(self, choices: Choices) -> list[FrictionPoint]:
        time = self._samples.time
        spans = find_windows(self._run, self._samples, series=self._series) if len(time) else []
        windows = [
            Step("measure", "", float(time[first]), float(time[after - 1]), True) for first, after in spans
        ]

        def analyse(number: int, window: Step) -> FrictionPoint:
            rows = slice(np.searchsorted(time, window.start), np.searchsorted(time, window.end, "right"))
            return self._point(
                FrictionPoint(number, window.start, window.end, choices.excluded.get(number)), rows
            )

        return find_points(self._run, windows, choices, analyse, may_overlap=True)

    def _point(self, point: FrictionPoint, window: slice) -> FrictionPoint:
        samples = self._samples
        rows = np.flatnonzero(~np.isnan(samples.signed[window])) + window.start
        point = replace(
            point,
            rows=len(rows),
            spikes=int(samples.spikes[window].sum()),
            slip=samples.pair and mean_slip(samples.pair[0][window], samples.pair[1][window]),
            sliding_speed=self._speed("sliding_speed", window),
            spindle_speed=self._speed("spindle_speed", window),
        )
        if not len(rows):
            only_speeds = samples.pair and np.isnan(samples.with_spikes).all()
            return point if only_speeds else point.noting("it has no row with both a load and a friction")
        point = replace(point, mu_mean=samples.mean(rows))
        strokes = self._strokes(rows) if self._series else None
        if not strokes and self._at_rest(window):
            return point.noting("nothing was sliding")
        return self._reciprocating(point, rows, strokes) if strokes else self._one_way(point, rows)

    def _speed(self, name: str, window: slice) -> float | None:
        if name not in self._samples.others or self._run.channels[name].units == units.NUMBER.si:
            return None
        return _mean(np.abs(self._samples.others[name][window]))

    def _at_rest(self, window: slice) -> bool:
        """Says whether nothing slides. A speed that is zero throughout the file counts as not measured."""
        speeds = [np.nan_to_num(np.abs(self._samples.others[n])) for n in SPEEDS if n in self._samples.others]
        moving = [each for each in speeds if np.quantile(each, 0.95) > 0]
        return (
            self._series
            and bool(moving)
            and all(
                np.quantile(each[window], 0.75) < _AT_REST * np.quantile(each, 0.95) / 10 for each in moving
            )
        )

    def _strokes(self, rows: Any) -> Strokes | None:
        samples = self._samples
        directions = [samples.signed[rows]]
        directions += [np.nan_to_num(samples.others[n][rows]) for n in SPEEDS if n in samples.others]
        if (
            "position" in samples.others
            and len(rows) > 1
            and not np.isnan(samples.others["position"][rows]).any()
        ):
            directions.append(np.gradient(samples.others["position"][rows]))
        found = (find_strokes(samples.time[rows], np.abs(samples.signed[rows]), each) for each in directions)
        return next(filter(None, found), None)

    def _reciprocating(self, point: FrictionPoint, rows: Any, strokes: Strokes) -> FrictionPoint:
        """Averages whole cycles, in which an offset of the friction gauge cancels."""
        count = len(strokes.mu) // 2
        cycles = Series(
            strokes.start[: 2 * count : 2], strokes.mu[: 2 * count].reshape(count, 2).mean(axis=1)
        )
        first, after = steady_span(cycles.value)
        start, end = float(cycles.time[first]), float(strokes.end[2 * after - 1])
        time = self._samples.time[rows]
        steady = Series(cycles.time[first:after], cycles.value[first:after])
        point = replace(point, strokes=strokes, mu_peak=float(np.abs(self._samples.signed[rows]).max()))
        point = self._with_mu(point, rows[(time >= start) & (time < end)], steady, ran_in=first > 0)
        there, back = (float(strokes.mu[2 * first + turn : 2 * after : 2].mean()) for turn in (0, 1))
        if abs(there - back) > _UNEVEN_STROKES * (there + back) / 2:
            point = point.noting(
                f"its strokes give {there:.3g} one way and {back:.3g} the other; check the friction gauge's "
                "zero"
            )
        return point

    def _one_way(self, point: FrictionPoint, rows: Any) -> FrictionPoint:
        time, signed = self._samples.time[rows], self._samples.signed[rows]
        mu = np.abs(signed)
        first, after = steady_span(mu) if self._series else (0, len(mu))
        steady, kept = Series(time[first:after], mu[first:after]), rows[first:after]
        stick_slip = find_stick_slip(*steady) if self._series else None
        if self._series and not stick_slip:
            steady, spikes = signals.without_spikes(steady, self._step(kept))
            point = replace(point, spikes=point.spikes + spikes)
            kept = kept[np.isin(time[first:after], steady.time)]
        if first:
            early = signals.without_spikes(Series(time, mu), self._step(kept))[0]
            peak = float(early.value[early.time < time[first]].max(initial=0.0))
            stands_out = peak > steady.value.mean() + _PEAK_SDS * steady.value.std()
            point = replace(point, mu_peak=peak if stands_out else None)
        point = self._with_mu(replace(point, stick_slip=stick_slip), kept, steady, ran_in=first > 0)
        if _TWO_SIGNS < (signed[first:after] < 0).mean() < 1 - _TWO_SIGNS:
            point = point.noting(
                "the friction changes its sign, but in no strokes that the rows resolve; μ is the mean of "
                "its size"
            )
        return point

    def _step(self, rows: Any) -> float:
        """Returns the change in μ for one step of the friction reading's last digit."""
        channels, load = self._run.channels, self._samples.load
        if not self._samples.from_forces or load is None:
            return channels["mu"].resolution
        return (
            channels["friction_force"].resolution / float(load[rows].mean())
            if "friction_force" in channels
            else 0.0
        )

    def _with_mu(self, point: FrictionPoint, rows: Any, steady: Series, *, ran_in: bool) -> FrictionPoint:
        time, mean = self._samples.time[rows], mean_of(steady.value)
        load = None if self._samples.load is None else _mean(self._samples.load[rows])
        if mean.terms:
            mean = mean.plus([Term(RESOLUTION, rounding_u(steady.value, self._step(rows)))])
        stress = None
        if load:
            true_load, true_friction = (
                gain * (force - zero)
                for (gain, zero), force in zip(self._errors.values(), (load, mean.value * load), strict=True)
            )
            mean = mean.plus(estimate(true_friction / true_load).terms)
            stress = estimate(self._stress(true_load)) if self._stress else None
        point = replace(
            point,
            samples=len(rows),
            mu=mean,
            steady_span=(float(time[0]), float(time[-1])),
            running_in=float(time[0]) - point.start if ran_in else None,
            normal_force=load,
            stress=stress,
        )
        if not self._series or len(steady.value) < signals.FEWEST_SAMPLES:
            what = "cycles" if point.strokes else "rows"
            return point.noting(f"too few {what} to tell whether μ is steady") if self._series else point
        drift = _drift(steady)
        point = replace(point, steady=drift <= _GREATEST_DRIFT)
        if drift > _GREATEST_DRIFT:
            return point.noting(
                f"μ did not settle: it moves by {drift:.0%} within the part that was averaged"
            )
        return (
            point.noting(f"μ moves by {drift:.0%} within the steady part") if drift > _NOTED_DRIFT else point
        )


def _drift(series: Series) -> float:
    level = float(series.value.mean())
    return signals.drift(series) / level if level else 0.0


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None
