"""From each window of a tribometer's test to one point: the steady μ, and how it was reached."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.documents.schema import Measured
from analysis.friction.fullrate import FullRate
from analysis.friction.loops import PARTIAL_SLIP, find_loops
from analysis.friction.point import FrictionPoint
from analysis.friction.samples import Samples
from analysis.friction.slip import mean_slip
from analysis.friction.stand import FrictionStand
from analysis.friction.states import dead_rows
from analysis.friction.steady import steady_span
from analysis.friction.stretches import SLIDE_ROLL, SPEEDS, Kind, Stretch
from analysis.quantities import units
from analysis.results.choices import Choices
from analysis.results.windows import find_points
from analysis.runs.runlog import Floats, Run, Series, Step
from analysis.statistics import signals
from analysis.statistics.averaging import mean_of
from analysis.statistics.motion import Strokes, find_passes, find_stick_slip, find_strokes
from analysis.statistics.noise import rounding_u
from analysis.statistics.regression import RESOLUTION
from analysis.statistics.uncertainty import Term, estimate, uncertain

_NOTED_DRIFT = 0.03
_GREATEST_DRIFT = 0.10
_FROM_REST = 0.3
_LONGEST_PULL = 0.4
_PEAK_SDS = 5.0
_UNEVEN_STROKES = 0.2
_TWO_SIGNS = 0.1
_NOISE_ALONE = 0.65
"""The size of noise scatters by 0.76 of its mean, and that of a sine or of strokes by 0.48 at most."""


class FrictionAnalysis:
    def __init__(self, run: Run, samples: Samples, stand: FrictionStand) -> None:
        self._run, self._samples, self._series = run, samples, samples.series
        self._position = next((name for name in ("position", "displacement") if name in run.channels), "")
        self._stress = stand.stress(uncertain)
        self._errors = {
            name: (
                uncertain(f"{name} gain", Measured(1.0, stated.gain_u)),
                uncertain(f"{name} zero", Measured(0.0, stated.zero_u)),
            )
            for name, stated in stand.calibration
        }

    def points(self, stretches: Sequence[Stretch], choices: Choices) -> list[FrictionPoint]:
        """Gives a point for each stretch at held conditions, and one without a μ for each rest."""
        time = self._samples.time
        held = [each for each in stretches if each.kind in (Kind.STEADY, Kind.AT_REST)]
        if not held and all(each.kind is not Kind.SWEEP for each in stretches):
            held = list(stretches)
        windows = [
            Step("measure", "", float(time[each.first]), float(time[each.after - 1]), True) for each in held
        ]

        def analyse(number: int, window: Step) -> FrictionPoint:
            point = FrictionPoint(number, window.start, window.end, choices.excluded.get(number))
            point = self._point(point, self._samples.rows_between(window.start, window.end))
            if (to := held[number - 1].jumps_to) is None or not point.mu:
                return point
            if to < point.mu.value:
                return point.noting("μ then falls to {:.3g} under the same conditions", to)
            if number == 1 and not any(name in self._samples.conditions for name in SPEEDS):
                return point.noting(
                    "μ then rises to {:.3g}: either the contact fails, or it only then starts to slide", to
                )
            return point.noting(
                "μ then rises to {:.3g} under the same conditions, as in scuffing or seizure", to
            )

        return find_points(self._run, windows, choices, analyse, may_overlap=True)

    def _point(self, point: FrictionPoint, window: slice) -> FrictionPoint:
        samples = self._samples
        known = np.flatnonzero(~np.isnan(samples.signed[window])) + window.start
        point = replace(
            point,
            rows=samples.count(known),
            mu_mean=samples.mean(known) if len(known) else None,
            spikes=samples.count(window.start + np.flatnonzero(samples.spikes[window]))
            + samples.count(window, "spikes"),
            slip=samples.pair and mean_slip(samples.pair[0][window], samples.pair[1][window]),
            sliding_speed=self._speed("sliding_speed", window),
            spindle_speed=self._speed("spindle_speed", window),
        )
        if not len(known):
            only_speeds = samples.pair and not samples.has_mu
            return (
                point
                if only_speeds
                else replace(point, kind=Kind.UNLOADED).noting(
                    "it has no row with both a load and a friction"
                )
            )
        if not len(rows := known[samples.sliding[known]]):
            if samples.resting[known].any():
                return replace(point, kind=Kind.AT_REST).noting("nothing was sliding")
            return replace(point, kind=Kind.NO_READING).noting("the friction gauge reads nothing")
        if point.sliding_speed and samples.timed and len(samples.time[window]) > 1:
            seconds = (point.end - point.start) * (1 + 1 / (len(samples.time[window]) - 1))
            point = replace(point, distance=point.sliding_speed * seconds)
        moving = self._without_dwell(rows) if self._series else rows
        strokes = self._strokes(moving) if self._series else None
        return self._reciprocating(point, moving, strokes) if strokes else self._one_way(point, rows)

    def _speed(self, name: str, window: slice) -> float | None:
        if name not in self._samples.others or self._run.channels[name].units == units.NUMBER.si:
            return None
        return _mean(np.abs(self._samples.others[name][window]))

    def _without_dwell(self, rows: Any) -> Any:
        """Leaves out the rows in which a position that goes to and fro stands still."""
        samples = self._samples
        if not self._position or len(rows) < signals.FEWEST_SAMPLES or self._run.condensed:
            return rows
        speed = np.nan_to_num(np.gradient(samples.others[self._position][rows]))
        moving = ~dead_rows(speed)
        if moving.sum() < signals.FEWEST_SAMPLES:
            return rows
        return (
            rows[moving] if find_strokes(samples.time[rows[moving]], speed[moving], speed[moving]) else rows
        )

    def _full_rate(self, rows: Any) -> FullRate | None:
        return FullRate(self._run.condensed, self._samples, rows) if self._run.condensed else None

    def _strokes(self, rows: Any) -> Strokes | None:
        samples = self._samples
        if (full := self._full_rate(rows)) and (strokes := full.strokes()):
            return strokes
        directions = [samples.signed[rows]]
        speeds = () if SLIDE_ROLL in samples.conditions else SPEEDS  # In rolling, their sign only jitters.
        directions += [np.nan_to_num(samples.others[n][rows]) for n in speeds if n in samples.others]
        if (
            "position" in samples.others
            and len(rows) > 1
            and not np.isnan(samples.others["position"][rows]).any()
        ):
            directions.append(np.gradient(samples.others["position"][rows]))
        found = (find_strokes(samples.time[rows], np.abs(samples.signed[rows]), each) for each in directions)
        return next(filter(None, found), None) or find_passes(samples.time[rows], samples.signed[rows])

    def _reciprocating(self, point: FrictionPoint, rows: Any, strokes: Strokes) -> FrictionPoint:
        """Averages whole cycles, in which an offset of the friction gauge cancels."""
        count = len(strokes.mu) // 2
        cycles = Series(
            strokes.start[: 2 * count : 2], strokes.mu[: 2 * count].reshape(count, 2).mean(axis=1)
        )
        first, after, capped = steady_span(cycles.value)
        start, end = float(cycles.time[first]), float(strokes.end[2 * after - 1])
        time = self._samples.time[rows]
        steady = Series(cycles.time[first:after], cycles.value[first:after])
        point = replace(
            point,
            strokes=strokes,
            mu_peak=float(max(strokes.peak.max(), np.abs(self._samples.signed[rows]).max())),
        )
        point = self._with_mu(
            point, rows[(time >= start) & (time < end)], steady, ran_in=first > 0, capped=capped
        )
        if count == 1 and point.mu:  # One cycle has no scatter, so its noise is that of its rows.
            ways = (np.abs(self._samples.signed[rows[a:b]]) for a, b in pairwise(strokes.edges[:3]))
            noise = [
                t._replace(effect=t.effect / 2)
                for way in ways
                for t in mean_of(way[len(way) // 5 : len(way) - len(way) // 5]).terms
            ]
            point = replace(point, mu=point.mu.plus(noise))
        point = replace(point, kind=Kind.STROKES if point.kind is Kind.STEADY else point.kind)
        point = self._with_loops(point, rows, strokes, range(first, after))
        there, back = (float(strokes.mu[2 * first + turn : 2 * after : 2].mean()) for turn in (0, 1))
        if abs(there - back) > _UNEVEN_STROKES * (there + back) / 2:
            point = point.noting(
                "its strokes give {:.3g} one way and {:.3g} the other; check the friction gauge's zero",
                there,
                back,
            )
        return point

    def _with_loops(self, point: FrictionPoint, rows: Any, strokes: Strokes, steady: range) -> FrictionPoint:
        samples, position = self._samples, self._run.channels.get(self._position)
        if (
            position is None
            or position.units != units.LENGTH.si
            or samples.load is None
            or not point.normal_force
        ):
            return point
        force = samples.signed[rows] * samples.load[rows]
        edges, loops = strokes.edges[::2], None
        if min((force < 0).mean(), (force > 0).mean()) >= _TWO_SIGNS:  # A force without its sign has no loop.
            loops = find_loops(samples.others[self._position][rows], force, point.normal_force, edges, steady)
        elif (full := self._full_rate(rows)) and point.steady_span:
            loops = full.loops(strokes, point.normal_force, point.steady_span)
        if not loops:
            return point
        point = replace(point, loops=loops, distance=2 * loops.stroke * (len(edges) - 1))
        if loops.energy_ratio < PARTIAL_SLIP:
            return point.noting(
                "its loops are narrow (energy ratio {:.2g}), so the contact may stick, and μ is then only a "
                "lower bound",
                loops.energy_ratio,
            )
        return point

    def _one_way(self, point: FrictionPoint, rows: Any) -> FrictionPoint:
        time, signed = self._samples.time[rows], self._samples.signed[rows]
        mu, two_signs = np.abs(signed), _TWO_SIGNS < (signed < 0).mean() < 1 - _TWO_SIGNS
        if noisy := self._series and two_signs and mu.std() > _NOISE_ALONE * mu.mean():
            mu = signed * np.sign(signed.mean())
            point = point.noting(
                "the friction is within its noise, so μ is a signed mean, and holds any offset of the gauge"
            )
        first, after, capped = steady_span(mu) if self._series else (0, len(mu), False)
        steady, kept = Series(time[first:after], mu[first:after]), rows[first:after]
        full = self._full_rate(kept)
        stick_slip = (full and full.stick_slip()) or (find_stick_slip(*steady) if self._series else None)
        if self._series and not stick_slip:
            steady, _ = signals.without_spikes(steady, self._step(kept))
            stays = np.isin(time[first:after], steady.time)
            point = replace(
                point,
                spikes=point.spikes + self._samples.count(kept[~stays]),
                spike_times=tuple(time[first:after][~stays]),
            )
            kept = kept[stays]
        if first:
            early = signals.without_spikes(Series(time, mu), self._step(kept))[0]
            peak = float(early.value[early.time < time[first]].max(initial=0.0))
            stands_out = peak > steady.value.mean() + _PEAK_SDS * steady.value.std()
            point = replace(point, mu_peak=peak if stands_out else None)
            from_rest = mu[0] < _FROM_REST * peak and first < _LONGEST_PULL * len(mu)
            if stands_out and from_rest and _falls_at_once(early, time[first], float(steady.value.mean())):
                point = replace(point, kind=Kind.PULL, mu_static=peak)
        point = self._with_mu(
            replace(point, stick_slip=stick_slip), kept, steady, ran_in=first > 0, capped=capped
        )
        if not noisy and _TWO_SIGNS < (signed[first:after] < 0).mean() < 1 - _TWO_SIGNS:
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

    def _with_mu(
        self, point: FrictionPoint, rows: Any, steady: Series, *, ran_in: bool, capped: bool
    ) -> FrictionPoint:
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
            samples=self._samples.count(rows),
            mu=mean,
            steady_span=(float(time[0]), float(time[-1])),
            running_in=float(time[0]) - point.start if ran_in else None,
            normal_force=load,
            stress=stress,
        )
        if capped:
            point = point.noting("running-in may last longer than the 60 % of the point that it is allowed")
        if not self._series or len(steady.value) < signals.FEWEST_SAMPLES:
            what = "cycles" if point.strokes else "rows"
            return point.noting(f"too few {what} to tell whether μ is steady") if self._series else point
        drift = _drift(steady)
        point = replace(point, steady=drift <= _GREATEST_DRIFT)
        if drift > _GREATEST_DRIFT:
            return replace(point, kind=Kind.UNSETTLED).noting(
                "μ did not settle: it moves by {:.0%} within the part that was averaged", drift
            )
        return (
            point.noting("μ drifts by {:.0%} within the steady part", drift)
            if drift > _NOTED_DRIFT
            else point
        )


def _falls_at_once(mu: Series, steady_from: float, level: float) -> bool:
    """Says whether μ drops most of the way from its peak in no more than twice the time of its rise."""
    top = int(np.argmax(mu.value[mu.time < steady_from]))
    down = top + int(np.argmax(mu.value[top:] < level + 0.3 * (mu.value[top] - level)))
    return bool(mu.time[down] - mu.time[top] <= 2 * (mu.time[top] - mu.time[0]))


def _drift(series: Series) -> float:
    level = float(series.value.mean())
    return signals.drift(series) / level if level else 0.0


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None
