"""From each measuring window of a live tribometer to a point: its μ, and how far and why it ended."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.calibration.gauge import Gauge
from analysis.documents.physical import ForceCalibration
from analysis.documents.schema import Measured
from analysis.friction.curves import Curve
from analysis.friction.mean import SteadyMean
from analysis.friction.point import FrictionPoint
from analysis.friction.points import FrictionAnalysis
from analysis.friction.samples import Samples
from analysis.friction.stretches import Kind
from analysis.results.endings import CYCLES, DISTANCE, Ending, Endings
from analysis.results.means import Means, further_means, increase, mean_within
from analysis.results.windows import why_unfinished
from analysis.runs.runlog import Run, Step
from analysis.statistics.signals import FEWEST_SAMPLES
from analysis.statistics.uncertainty import Estimate, Term, estimate, uncertain
from analysis.tribometer.stand import TribometerStand

_LAST = 2.0
"""A point's wear depth is the mean of this many seconds at its end."""
_BEFORE_CROSSING = 1.0
"""μ is averaged until this many seconds before a threshold is crossed, since it has begun to rise by then."""
_WRONG_STROKE = 0.02
_ENDS_BY_A_FAULT = ("trip", "takeover")


@dataclass(frozen=True)
class TribometerPoint:
    friction: FrictionPoint
    window: Step
    ending: Ending
    distance: Estimate | None
    cycles: float | None
    conditions: Means
    """These are the temperature and the wear depth, where the stand has them."""
    further: Means


class _GaugedMean(SteadyMean):
    """Takes its errors from the log's tares and calibrations, besides those that the stand file states."""

    def __init__(self, run: Run, table: Run, samples: Samples, stand: TribometerStand, size: str) -> None:
        super().__init__(table, samples, stand)
        self._size, self._stated_size = size, getattr(stand.geometry, size)
        self._radius_error = uncertain(size, Measured(1.0, self._stated_size.u / self._stated_size.value))
        self._gauges = {
            name: Gauge(run, name, ForceCalibration.model_construct(**dict(stated)))
            for name, stated in stand.calibration
            if name in run.channels
        }
        self._torque = run.channels.get("friction_torque") if "friction_force" not in run.channels else None

    def true_forces(self, load: float, friction: float, rows: Any, *, both_ways: bool) -> tuple[Any, Any]:
        start, end = self._samples.time[rows[[0, -1]]].tolist()
        true_load, _ = super().true_forces(load, friction, rows, both_ways=both_ways)
        if "normal_force" in self._gauges:
            true_load = self._gauges["normal_force"].force(load, start)
        if self._torque is not None:
            torque = float(self._torque.thinned(start, end + 1e-9).value.mean())
            share = self._gauges["friction_torque"].force(torque, start) / torque if torque else 1.0
            return true_load, friction * share / self._radius_error
        gauge, way = self._gauges["friction_force"], float(np.sign(self._samples.signed[rows].sum())) or 1.0
        if both_ways:  # An error of the zero cancels.
            return true_load, (gauge.force(friction, start) - gauge.force(-friction, start)) / 2
        return true_load, way * gauge.force(way * friction, start)


class TribometerAnalysis:
    def __init__(self, run: Run, table: Run, samples: Samples, stand: TribometerStand, size: str) -> None:
        """`size` is the geometry key that the distance is proportional to."""
        self._run, self._samples, self._endings, self._size = run, samples, Endings(run), size
        self._stated_size: Measured = getattr(stand.geometry, size)
        self._mean = _GaugedMean(run, table, samples, stand, size)
        self._friction = FrictionAnalysis(table, samples, stand, self._mean)

    def point(self, number: int, window: Step, logged: Step, excluded: str | None) -> TribometerPoint:
        """`window` is the `logged` one after the analyst's choices."""
        run, ending = self._run, self._endings.of(logged)
        distance, cycles = (
            increase(run.signals[n], window) if n in run.signals else None for n in (DISTANCE, CYCLES)
        )
        point = self._with_mu(
            FrictionPoint(number, window.start, window.end, excluded), window, logged, ending
        )
        spans = {
            "temperature": window,
            "wear_depth": replace(window, start=max(window.start, window.end - _LAST)),
        }
        conditions = {
            n: mean_within(run.channels[n], span)[0] for n, span in spans.items() if n in run.channels
        }
        return TribometerPoint(
            replace(point, distance=distance),
            window,
            ending,
            self.with_size_error(distance),
            cycles,
            conditions,
            further_means(run, window),
        )

    def with_gauge_errors(self, curve: Curve) -> Curve:
        """Adds the errors that a sweep's rows share. Points have theirs already."""
        span = self._samples.rows_between(curve.start, curve.end)
        rows = span.start + np.flatnonzero(self._samples.sliding[span])
        if curve.from_points or self._samples.load is None or not len(rows):
            return curve
        loads = (
            curve.x
            if curve.against == "normal_force"
            else [float(self._samples.load[rows].mean())] * len(curve.x)
        )
        forces = (
            self._mean.true_forces(load, mu.value * load, rows, both_ways=self._size == "stroke")
            for load, mu in zip(loads, curve.mu, strict=True)
        )
        mu = [
            each.plus(estimate(friction / load).terms)
            for each, (load, friction) in zip(curve.mu, forces, strict=True)
        ]
        return replace(curve, mu=mu)

    def with_size_error(self, distance: float | None) -> Estimate | None:
        share = self._stated_size.u / self._stated_size.value
        return (
            None
            if distance is None
            else Estimate(distance, (Term(self._size, share * distance),) * bool(share))
        )

    def _with_mu(self, point: FrictionPoint, window: Step, logged: Step, ending: Ending) -> FrictionPoint:
        run, end = self._run, window.end
        faults = (e for e in run.events if e.kind in _ENDS_BY_A_FAULT and window.start <= e.time)
        tripped = any(event.time <= logged.end + _LAST for event in faults)
        if not window.complete and (tripped or not ending.adds_up):
            cure = f"; for the part before, give --set window.{point.number}" * (run.status != "running")
            return replace(point, kind=Kind.LEFT_OUT).noting(why_unfinished(run) + cure)
        if not window.complete:
            end -= _LAST
        elif ending.crossed_at is not None and window.end == logged.end:
            end = ending.crossed_at - _BEFORE_CROSSING
        rows = self._samples.rows_between(window.start, end)
        if rows.stop - rows.start < FEWEST_SAMPLES and end < window.end:
            why = (
                "its threshold was crossed too soon after its start"
                if window.complete
                else "it was cut short at once"
            )
            return replace(point, kind=Kind.LEFT_OUT).noting(why)
        point = self._friction.point(point, rows)
        if not window.complete:
            point = point.noting("it was cut short, and its μ is that of the part before")
        stroke = logged.setpoint(self._size) or self._stated_size.value
        if point.loops and abs(point.loops.stroke / stroke - 1) > _WRONG_STROKE:
            point = point.noting(
                "its stroke measures {:.4g} mm, but its distance is from the stated one; see --set stroke",
                point.loops.stroke * 1e3,
            )
        return point
