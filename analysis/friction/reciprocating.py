"""The point of a stretch that goes to and fro."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.friction.fullrate import FullRate
from analysis.friction.loops import PARTIAL_SLIP, find_loops
from analysis.friction.mean import SteadyMean
from analysis.friction.point import FrictionPoint
from analysis.friction.samples import Samples
from analysis.friction.states import dead_rows
from analysis.friction.steady import steady_span
from analysis.friction.stretches import SLIDE_ROLL, SPEEDS, Kind
from analysis.quantities import units
from analysis.runs.runlog import Run, Series
from analysis.statistics import signals
from analysis.statistics.averaging import mean_of
from analysis.statistics.motion import Strokes, find_passes, find_strokes

TWO_SIGNS = 0.1
"""The friction has both signs if the rarer one is in this share of the rows."""

_UNEVEN_STROKES = 0.2


class Reciprocation:
    def __init__(self, run: Run, samples: Samples, mean: SteadyMean) -> None:
        self._run, self._samples, self._mean = run, samples, mean
        self._position = next((name for name in ("position", "displacement") if name in run.channels), "")

    def point(self, point: FrictionPoint, rows: Any) -> FrictionPoint | None:
        """Returns the point with its μ, or None if these rows hold no strokes."""
        moving = self._without_dwell(rows)
        strokes = self._strokes(moving)
        return self._reciprocating(point, moving, strokes) if strokes else None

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
        point = self._mean.added(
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
        if min((force < 0).mean(), (force > 0).mean()) >= TWO_SIGNS:  # A force without its sign has no loop.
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
