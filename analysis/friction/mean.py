"""A point's μ from its steady part, with its uncertainty, its stress and any drift."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.documents.schema import Measured
from analysis.friction.point import FrictionPoint
from analysis.friction.samples import Samples
from analysis.friction.stand import FrictionStand
from analysis.friction.stretches import Kind
from analysis.runs.runlog import Floats, Run, Series
from analysis.statistics import signals
from analysis.statistics.averaging import mean_of
from analysis.statistics.noise import rounding_u
from analysis.statistics.regression import RESOLUTION
from analysis.statistics.uncertainty import Term, estimate, uncertain

_NOTED_DRIFT = 0.03
_GREATEST_DRIFT = 0.10


class SteadyMean:
    def __init__(self, run: Run, samples: Samples, stand: FrictionStand) -> None:
        self._run, self._samples, self._series = run, samples, samples.series
        self._stress = stand.stress(uncertain)
        self._errors = {
            name: (
                uncertain(f"{name} gain", Measured(1.0, stated.gain_u)),
                uncertain(f"{name} zero", Measured(0.0, stated.zero_u)),
            )
            for name in ("normal_force", "friction_force")
            for stated in [getattr(stand.calibration, name)]
        }

    def step(self, rows: Any) -> float:
        """Returns the change in μ for one step of the friction reading's last digit."""
        channels, load = self._run.channels, self._samples.load
        if not self._samples.from_forces or load is None:
            return channels["mu"].resolution
        return (
            channels["friction_force"].resolution / float(load[rows].mean())
            if "friction_force" in channels
            else 0.0
        )

    def true_forces(self, load: float, friction: float, rows: Any, *, both_ways: bool) -> tuple[Any, Any]:
        """Returns the sizes of the two forces as uncertain numbers, with their gauges' errors."""
        (load_gain, load_zero), (gain, zero) = self._errors.values()
        return load_gain * (load - load_zero), gain * (friction if both_ways else friction - zero)

    def added(
        self, point: FrictionPoint, rows: Any, steady: Series, *, ran_in: bool, capped: bool
    ) -> FrictionPoint:
        """Returns the point with the μ of these rows, or of the cycles in them."""
        time, mean = self._samples.time[rows], mean_of(steady.value)
        load = None if self._samples.load is None else known_mean(self._samples.load[rows])
        if mean.terms:
            mean = mean.plus([Term(RESOLUTION, rounding_u(steady.value, self.step(rows)))])
        stress = None
        if load:
            true_load, true_friction = self.true_forces(
                load, mean.value * load, rows, both_ways=bool(point.strokes)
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


def _drift(series: Series) -> float:
    level = float(series.value.mean())
    return signals.drift(series) / level if level else 0.0


def known_mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None
