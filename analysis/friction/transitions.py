"""Where μ leaves a level at which it had settled, although the test's conditions stay the same."""

from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats
from analysis.statistics.levels import stretches
from analysis.statistics.motion import find_passes, find_strokes
from analysis.statistics.ramps import holds_and_ramps
from analysis.statistics.signals import robust_sd

_BATCHES = 400
_FEWEST_ROWS, _FEWEST_BATCHES, _LEAST_SHARE = 30, 8, 0.1
"""μ has settled once it has held a level for this long. Anything shorter belongs to running-in."""
_JUMP, _JUMP_SDS = 0.1, 10.0
_EXCURSION = 0.5
_STOPPING = 0.8
"""A fall after this share of the rows is taken for the machine's stop."""


class Transition(NamedTuple):
    row: int
    to: float
    """This is how far μ goes soon after."""


def find_transitions(time: Floats, signed: Floats) -> list[Transition]:
    if len(signed) < 2 * _FEWEST_ROWS:
        return []
    size, strokes = np.abs(signed), find_strokes(time, np.abs(signed), signed)
    if strokes and strokes.edges[-1] - strokes.edges[0] > 0.8 * len(size):
        edges = strokes.edges[::2][:: len(strokes.mu) // (2 * _BATCHES) + 1]
    elif not strokes and find_passes(time, signed):
        return []
    else:
        cycle = strokes.edges[2] - strokes.edges[0] if strokes else 3
        edges = np.arange(0, len(size) + 1, cycle * (len(size) // (cycle * _BATCHES) + 1))
    if len(edges) < 2 * _FEWEST_BATCHES:
        return []
    means = np.add.reduceat(size[: edges[-1]], edges[:-1]) / np.diff(edges)
    found = []
    for first, end, held in holds_and_ramps(means, _JUMP / 2):
        after = first + _before_excursion(means[first:end])
        long = after - first >= max(_FEWEST_BATCHES, _LEAST_SHARE * len(means))
        if held and long and edges[after] - edges[first] >= _FEWEST_ROWS and after < len(means) - 1:
            level, soon = (
                float(np.median(means[first:after])),
                means[after : after + max((after - first) // 5, 3)],
            )
            to = float(soon[np.argmax(np.abs(soon - level))])
            far = np.abs(soon - level) > max(_JUMP * level, _JUMP_SDS * robust_sd(means[first:after]))
            if far.sum() > 1 and (to > level or after < _STOPPING * len(means)):
                found.append(Transition(int(edges[after]), to))
    return found


def _before_excursion(means: Floats) -> int:
    """Returns where a hold is first broken by a rise that passes again, as scuffing may."""
    level = float(np.median(means))
    high = stretches(means > level + max(_EXCURSION * level, _JUMP_SDS * robust_sd(means)))
    return next((first for first, after in high if first and after - first > 2), len(means))
