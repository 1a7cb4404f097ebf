"""From each held stretch of a tribometer's test to one point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.friction.mean import SteadyMean, known_mean
from analysis.friction.oneway import one_way_point
from analysis.friction.point import FrictionPoint
from analysis.friction.reciprocating import Reciprocation
from analysis.friction.samples import Samples
from analysis.friction.slip import mean_slip
from analysis.friction.stand import FrictionStand
from analysis.friction.stretches import SPEEDS, Kind, Stretch
from analysis.quantities import units
from analysis.results.choices import Choices
from analysis.results.windows import find_points
from analysis.runs.runlog import Run, Step


class FrictionAnalysis:
    def __init__(
        self, run: Run, samples: Samples, stand: FrictionStand, mean: SteadyMean | None = None
    ) -> None:
        self._run, self._samples, self._mean = run, samples, mean or SteadyMean(run, samples, stand)
        self._reciprocation = Reciprocation(run, samples, self._mean)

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
            point = self.point(point, self._samples.rows_between(window.start, window.end))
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

    def point(self, point: FrictionPoint, window: slice) -> FrictionPoint:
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
            if samples.pair and not samples.has_mu:
                return point
            return replace(point, kind=Kind.UNLOADED).noting("it has no row with both a load and a friction")
        if not len(rows := known[samples.sliding[known]]):
            if samples.resting[known].any():
                return replace(point, kind=Kind.AT_REST).noting("nothing was sliding")
            return replace(point, kind=Kind.NO_READING).noting("the friction gauge reads nothing")
        if point.sliding_speed and samples.timed and len(samples.time[window]) > 1:
            seconds = (point.end - point.start) * (1 + 1 / (len(samples.time[window]) - 1))
            point = replace(point, distance=point.sliding_speed * seconds)
        found = self._reciprocation.point(point, rows) if samples.series else None
        return found or one_way_point(point, rows, samples, self._mean, self._run.condensed)

    def _speed(self, name: str, window: slice) -> float | None:
        if name not in self._samples.others or self._run.channels[name].units == units.NUMBER.si:
            return None
        return known_mean(np.abs(self._samples.others[name][window]))
