"""Where running-in ends and the steady state begins."""

from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise

_BATCHES = 200
_LATEST = 0.6
"""The search for the start of the steady state ends at this share of a window."""
_WANDER = 0.02
_SURE_SDS = 4.0
_JUMP_SDS = 12.0
_SLOW_DRIFT = 0.2
_STOPPING_SDS = 6.0
_LONGEST_STOP = 0.2


class SteadySpan(NamedTuple):
    first: int
    after: int
    capped: bool = False
    """It is True if running-in seems to go on beyond the latest start that is allowed."""


def steady_span(values: Floats) -> SteadySpan:
    """Returns the rows of the steady state: after running-in, and before any drop at the very end."""
    if len(values) < 2 * signals.FEWEST_SAMPLES:
        return SteadySpan(0, len(values))
    end = _before_stop(values)
    values, latest = values[:end], int(_LATEST * end)
    first = _start(values)
    if first >= latest - end // _BATCHES - 1:  # A slow drift never settles, so see where μ joins its line.
        rows = np.arange(end)
        slope, _ = np.polyfit(rows[end // 2 :], values[end // 2 :], 1)
        level = values - slope * (rows - end)
        slow = abs(slope) * end < _SLOW_DRIFT * values[latest:].mean()
        if slow and (joined := _start(level)) < first and _is_straight(values[joined:]):
            return SteadySpan(joined, end)
        return SteadySpan(first, end, capped=True)
    return SteadySpan(first, end)


def _start(values: Floats) -> int:
    start = min(max(signals.steady_start(values), _slow_start(values)), 2 * _wandering_from(values))
    return min(start, _jump(values[:start], values[start:]) or start)


def _jump(early: Floats, steady: Floats) -> int:
    """Returns the row at which μ jumps into its steady band, or 0. A jump leaves no tail to wait for."""
    away = np.abs(early - steady.mean()) / (steady.std() + 1e-9 * abs(steady.mean()) or 1.0)
    last = int(np.flatnonzero(away > _JUMP_SDS).max(initial=-1))
    after = early[last + 1 :]
    arrived = not len(after) or (away[last + 1 :].max() < _SURE_SDS and away[last + 1 :][:5].mean() < 2)
    return last + 1 if arrived else 0


def _is_straight(values: Floats) -> bool:
    """Says whether a bend explains no more of the values than noise would, which a long tail does."""
    rows = np.linspace(-1, 1, len(values))
    bend, *line = np.polyfit(rows, values, 2)
    rest = values - np.polyval([bend, *line], rows)
    return bool(abs(bend) * 0.3 <= _SURE_SDS * MeanNoise.of(rest).u(rest) + 1e-6 * abs(line[1]))


def _wandering_from(values: Floats) -> int:
    """Returns the row from which μ only wanders slightly, as real friction does. That is not running-in."""
    batches = np.array_split(values, min(_BATCHES, len(values) // 2))
    means = np.array([batch.mean() for batch in batches])
    latest = int(_LATEST * len(means))
    level = float(means[latest:].mean())
    away = np.flatnonzero(np.abs(means[:latest] - level) > _WANDER * level)
    return sum(map(len, batches[: away.max(initial=-1) + 1]))


def _before_stop(values: Floats) -> int:
    """Returns the row at which μ drops at the end, since a logger often runs on while the machine stops."""
    latest = int((1 - _LONGEST_STOP) * len(values))
    before = values[len(values) // 2 : latest]
    level = float(np.median(before))
    band = max(_STOPPING_SDS * float(before.std()), 0.2 * level)
    held = np.flatnonzero(values[latest:] >= level - band)
    return latest + int(held[-1]) + 1 if len(held) else len(values)


def _slow_start(values: Floats) -> int:
    """Finds the end of slow running-in that lies within the noise. It takes the cut that minimises the rest's
    standard error (White's marginal standard error rule), if the part cut off really differs."""
    batches = np.array_split(values, min(_BATCHES, len(values) // 2))
    means = np.array([batch.mean() for batch in batches])
    errors = [means[cut:].var() / (len(means) - cut) for cut in range(int(_LATEST * len(means)))]
    cut = sum(map(len, batches[: int(np.argmin(errors))]))
    if not cut:
        return 0
    rest = values[cut:]
    u = MeanNoise.of(rest).u(rest) * (1 + len(rest) / cut) ** 0.5
    if abs(values[:cut].mean() - rest.mean()) <= _SURE_SDS * min(u, float(rest.std())) + 1e-9 * abs(
        rest.mean()
    ):
        return 0
    return min(2 * cut, int(_LATEST * len(values)))  # The rule stops while a tail is still hidden.
