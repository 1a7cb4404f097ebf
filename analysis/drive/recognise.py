"""The phases of a cycle that the machine ran by itself, recognised from the radial force."""

from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats, Series
from analysis.statistics.levels import stretches

_GRID = 0.02  # s
_SMOOTHING = 0.9  # s
_SHORTEST = 0.5  # s
_FADED = 0.02
"""Below this share of the greatest force, or below half of `clear_below`, the wheel is not cutting."""
_FULL = 0.8
_ROUGH = 0.6
_LEVEL = 0.2
_PLATEAU = 2.0  # s


class Span(NamedTuple):
    phase: str
    start: float
    end: float


def recognise(radial: Series, clear_below: float) -> list[Span]:
    """Finds the phases. Rough feed is the force's highest level, finish feed any lower level, spark-out the
    decay after either, and dressing a pause between two cuts. The list is empty if the wheel never cuts."""
    if len(radial.time) < 2 or radial.time[-1] - radial.time[0] < _SHORTEST:
        return []
    time = np.arange(radial.time[0], radial.time[-1], _GRID)
    kernel = np.hanning(round(_SMOOTHING / _GRID) | 1)
    padded = np.pad(np.interp(time, radial.time, np.abs(radial.value)), len(kernel) // 2, "reflect")
    force = np.convolve(padded, kernel / kernel.sum(), "valid")
    greatest = float(force.max())
    if greatest < clear_below:
        return []
    spans: list[Span] = []
    cut_ended = None
    for first, after in stretches(force > max(_FADED * greatest, clear_below / 2)):
        if force[first:after].max() < clear_below or (after - first) * _GRID < _SHORTEST:
            continue
        if cut_ended is not None:
            spans.append(Span("dressing", cut_ended, float(time[first])))
        spans += _within_cut(time[first:after], force[first:after], greatest)
        cut_ended = float(time[after - 1])
    # The smoothing alone makes a sudden end look like a short decay.
    return [
        span for span in spans if span.end - span.start >= (2 if span.phase == "spark-out" else 1) * _SHORTEST
    ]


def _within_cut(time: Floats, force: Floats, greatest: float) -> list[Span]:
    level = float(np.quantile(force, 0.9))
    last = int(np.flatnonzero(force >= _FULL * level)[-1])
    feed = Span("rough" if level >= _ROUGH * greatest else "finish", float(time[0]), float(time[last]))
    tail = force[last:]
    lower = float(np.median(tail))
    flat = [
        run
        for run in stretches(np.abs(tail - lower) <= _LEVEL * lower)
        if (run[1] - run[0]) * _GRID >= _PLATEAU
    ]
    if not flat:
        return [feed, Span("spark-out", feed.end, float(time[-1]))]
    again = last + flat[0][0]
    return [
        feed,
        Span("spark-out", feed.end, float(time[again])),
        *_within_cut(time[again:], force[again:], greatest),
    ]
