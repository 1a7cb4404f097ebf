"""μ against a condition that a test changes: from the rows of its sweeps, or from its points."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from analysis.friction.point import FrictionPoint
from analysis.friction.samples import Samples
from analysis.friction.stretches import CONDITIONS, SLIDE_ROLL, SPEEDS, TEMPERATURE, Kind, Stretch
from analysis.runs.runlog import Floats
from analysis.statistics.averaging import mean_of
from analysis.statistics.ramps import legs
from analysis.statistics.regression import NOISE
from analysis.statistics.signals import robust_sd
from analysis.statistics.uncertainty import Estimate, Term

_MOST_VALUES, _BINS = 100, 40
_ALIKE = 0.02
_DECADES = 20.0
"""A condition that grows by this factor gets a logarithmic axis."""
_OFF_A_CUBIC = np.eye(15)[7] - np.linalg.pinv(np.vander(np.arange(-7, 8), 4))[-1]
_OFF_A_CUBIC /= np.linalg.norm(_OFF_A_CUBIC)
"""These weights give a value's distance from the cubic through its 15 nearest, scaled to its noise."""
_LEAST_WARMING = 10.0  # K
_SAME = {TEMPERATURE: (0.0, 5.0), SLIDE_ROLL: (0.1, 0.005)}
"""Two values of a condition are the same within this share plus this difference. The others have 4 %."""
_FOLLOWERS = {SLIDE_ROLL: SPEEDS, "entrainment_speed": SPEEDS, "sliding_speed": (*SPEEDS, "frequency")}
_FOLLOWERS["spindle_speed"] = _FOLLOWERS["sliding_speed"]


@dataclass(frozen=True)
class Curve:
    against: str
    x: Floats
    """These values rise, whichever way the test went."""
    mu: Sequence[Estimate]
    rising: bool
    repeats: int
    start: float
    end: float
    held: Mapping[str, float]
    """These are the other conditions."""
    from_points: bool = False
    spread: float = 0.0
    """This is how far the repeats' levels lie apart, as a share of μ."""


def is_logarithmic(against: str, x: Floats) -> bool:
    if against in (SLIDE_ROLL, TEMPERATURE) or not 0 < _DECADES * x.min() <= x.max():
        return False
    return against != "normal_force" or bool(np.median(x) < x.max() / 3)


def find_curves(
    samples: Samples, stretches: Sequence[Stretch], points: Sequence[FrictionPoint]
) -> list[Curve]:
    used = [point for point in points if point.mu and not point.excluded]
    sliding = [each for each in stretches if each.kind in (Kind.SWEEP, Kind.STEADY)]
    curves = [
        curve
        for against, group in groupby(sliding, lambda each: each.against)
        if against
        for curve in _of_sweeps(samples, against, [each.rows for each in group])
    ]
    for rows in _same_conditions(samples, stretches, used) if TEMPERATURE in samples.conditions else ():
        known = samples.conditions[TEMPERATURE][rows]
        known = known[~np.isnan(known)]
        if samples.series and len(known) and np.ptp(np.quantile(known, (0.05, 0.95))) > _LEAST_WARMING:
            curves += _of_sweeps(samples, TEMPERATURE, [rows])
    return sorted([*curves, *_of_points(samples, used)], key=lambda curve: curve.start)


def _same_conditions(
    samples: Samples, stretches: Sequence[Stretch], points: Sequence[FrictionPoint]
) -> Iterator[slice]:
    """Yields each point's rows after running-in. Points that only a jump of μ divides come as one."""
    joined, first = {each.after for each in stretches if each.jumps_to is not None}, None
    for point in points:
        rows = samples.rows_between(point.start, point.end)
        if first is None:
            first = (
                samples.rows_between(*point.steady_span).start
                if point.steady and point.steady_span
                else rows.start
            )
        if rows.stop not in joined:
            yield slice(first, rows.stop)
            first = None


def _of_sweeps(samples: Samples, against: str, sweeps: Sequence[slice]) -> Iterator[Curve]:
    """Averages the legs that go the same way over the same values, under the same other conditions."""
    x, mu = samples.conditions[against], np.abs(samples.signed)
    if against != SLIDE_ROLL:
        x = np.abs(x)
    groups: list[tuple[bool, dict[str, float], list[Any]]] = []
    for sweep in sweeps:
        rows = np.flatnonzero(~np.isnan(x[sweep] + mu[sweep])) + sweep.start
        if len(rows) < 3:
            continue
        if against == SLIDE_ROLL:  # Traction keeps its sign, so that noise at zero slip averages out.
            agrees = samples.signed[rows] @ x[rows] / (mu[rows] @ np.abs(x[rows]) or 1.0)
            mu[rows] = samples.signed[rows] * np.sign(agrees) if abs(agrees) > 0.9 else mu[rows]
        scaled = np.log(x[rows]) if is_logarithmic(against, x[rows]) else x[rows]
        for first, after in legs(scaled):
            leg = rows[first:after]
            rising, held = bool(x[leg[-1]] > x[leg[0]]), _others(samples, against, leg)
            if like := [each for way, theirs, each in groups if way == rising and _same(held, theirs)]:
                like[0].append(leg)
            elif len(leg) >= 3:
                groups.append((rising, held, [leg]))
    for rising, held, repeats in groups:
        rows = np.concatenate(repeats)
        start, end = samples.time[rows[[0, -1]]].tolist()
        at, means = _averaged(against, x[rows], mu[rows])
        off = [np.mean(mu[leg] - np.interp(x[leg], at, [each.value for each in means])) for leg in repeats]
        spread = float(np.ptp(off) / (np.abs(mu[rows]).mean() or 1.0))
        yield Curve(against, at, means, rising, len(repeats), start, end, held, spread=spread)


def _others(samples: Samples, against: str, rows: Any) -> dict[str, float]:
    found = {}
    for name, values in samples.conditions.items():
        if name != against and name not in _FOLLOWERS.get(against, ()) and not np.isnan(values[rows]).all():
            found[name] = float(np.nanmedian(np.abs(values[rows])))
    return found


def _same(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    def close(name: str) -> bool:
        share, difference = _SAME.get(name, (0.04, 0.0))
        return math.isclose(first[name], second[name], rel_tol=share, abs_tol=difference)

    return all(map(close, first.keys() & second.keys()))


def _averaged(against: str, x: Floats, mu: Floats) -> tuple[Floats, list[Estimate]]:
    """Averages the rows at each value that the sweep came to, or in bins if it came to very many."""
    scaled = np.log(x) if is_logarithmic(against, x) else x
    order = np.argsort(scaled, kind="stable")
    gaps = np.diff(scaled[order])
    width = float(np.ptp(scaled)) / _BINS
    cuts = np.flatnonzero(gaps > min(width / 4, _ALIKE if scaled is not x else math.inf)) + 1
    groups = np.split(order, cuts[:_MOST_VALUES])
    if len(cuts) >= _MOST_VALUES or max(np.ptp(scaled[rows]) for rows in groups) > 2 * width:
        bins = np.minimum((scaled[order] - scaled.min()) // (width or 1.0), _BINS - 1)
        groups = np.split(order, np.flatnonzero(np.diff(bins)) + 1)
    centres = np.array([scaled[rows].mean() for rows in groups])
    means = np.array([mu[rows].mean() for rows in groups])
    slopes = np.gradient(means, centres) if len(groups) > 1 else np.zeros(1)
    found = [
        mean_of(mu[rows] - slope * (scaled[rows] - centre))
        for rows, centre, slope in zip(map(np.sort, groups), centres, slopes, strict=True)
    ]
    # Noise that is slower than a group's rows shows only between the groups.
    floor = _roughness(centres, means)
    for index, each in enumerate(found if floor else ()):
        if each.u < floor[0].effect or len(groups[index]) < 4:
            found[index] = Estimate(each.value, (floor[0]._replace(effect=max(each.u, floor[0].effect)),))
    if scaled is not x:
        centres = np.array(
            [x[rows[0]] if len(rows) == 1 else math.exp(c) for rows, c in zip(groups, centres, strict=True)]
        )
    return centres, found


def _roughness(x: Floats, mu: Floats) -> tuple[Term, ...]:
    """Estimates the noise of a curve's values from how far each lies off the line through its neighbours."""
    if len(x) < 8:
        return ()
    share = (x[2:] - x[1:-1]) / (x[2:] - x[:-2])
    off = (share * mu[:-2] + (1 - share) * mu[2:] - mu[1:-1]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    noise = robust_sd(np.concatenate([off, -off]))
    if len(mu) > 2 * len(_OFF_A_CUBIC):  # Neighbours share a slow noise, which shows only over more of them.
        off = np.convolve(mu, _OFF_A_CUBIC, "valid")
        noise = max(noise, robust_sd(np.concatenate([off, -off])))
    return (Term(NOISE, noise, len(off) / 3),)


def _of_points(samples: Samples, points: Sequence[FrictionPoint]) -> Iterator[Curve]:
    """Joins three or more points in a row in which one condition alone keeps rising, or keeps falling."""
    spans = [samples.rows_between(point.start, point.end) for point in points]
    stated = [_others(samples, "", rows) for rows in spans]

    def change(index: int) -> tuple[str, bool] | None:
        before, after = stated[index : index + 2]
        changed = [
            name
            for name in CONDITIONS
            if name in before and name in after and not _same({name: before[name]}, after)
        ]
        if not changed or set(changed[1:]) - {TEMPERATURE, *_FOLLOWERS.get(changed[0], ())}:
            return None
        return changed[0], after[changed[0]] > before[changed[0]]

    for step, group in groupby(range(len(points) - 1), change):
        if step and len(steps := list(group)) > 1:
            (against, rising), first, last = step, steps[0], steps[-1] + 1
            chosen = sorted(range(first, last + 1), reverse=not rising)
            x, mu = np.array([stated[n][against] for n in chosen]), [points[n].mu for n in chosen]
            held = _others(samples, against, slice(spans[first].start, spans[last].stop))
            start, end = points[first].start, points[last].end
            yield Curve(against, x, list(filter(None, mu)), rising, 1, start, end, held, from_points=True)
