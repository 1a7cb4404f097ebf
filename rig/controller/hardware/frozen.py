"""Telling a gauge that repeats its last value from one that is merely quiet."""

import math
from collections import deque

import numpy as np

from analysis.runs.runlog import Floats

_LEARNT_OVER = 40
_LEAST_TURNS, _LEAST_VALUES = 12, 5
_LIVELY, _CALM = (28, 20), (22, 60)
"""A gauge with so many changes in `_LEARNT_OVER` readings is frozen after so many repeats."""


class FrozenWatch:
    """Detects a frozen gauge: one whose noise at rest spans several counts cannot hold one value for long. A
    gauge that is quiet, or only flickers between two counts, can do so and is never checked."""

    def __init__(self, patience: float) -> None:
        self.since = 0.0
        """This is the time of the latest change in the reading."""
        self._patience = patience
        self.last: float | None = None
        self._rising: bool | None = None
        self._repeats = 0
        self._at_rest: deque[tuple[float, bool, bool]] = deque(maxlen=_LEARNT_OVER)
        self._fewest_repeats = math.inf

    def is_frozen(self, time: float, value: float, at_rest: bool) -> bool:
        last, self.last = self.last, value
        turned = False
        if last is None or value != last:
            rising = None if last is None else value > last
            turned = self._rising is not None and rising != self._rising
            self.since, self._repeats, self._rising = time, 0, rising
        else:
            self._repeats += 1
        if at_rest and self._fewest_repeats > _LIVELY[1]:
            self._at_rest.append((value, value != last, turned))
            self._learn()
        # A weighing instrument may hold an exact zero by design.
        return self._repeats >= self._fewest_repeats and time - self.since >= self._patience and value != 0

    def passes(self, times: Floats, values: Floats, at_rest: bool) -> bool:
        """Takes a block of readings. Returns False, and takes none, if one of them may be frozen."""
        steps = values - np.concatenate([[values[0] if self.last is None else self.last], values[:-1]])
        changes = np.flatnonzero(steps)
        held_since = self.since if self.last and not steps[0] else times[0]
        if self._fewest_repeats < math.inf and times[-1] - held_since >= self._patience:
            return False
        if at_rest and self._fewest_repeats > _LIVELY[1]:
            rising, turns = steps[changes] > 0, np.zeros(len(steps), bool)
            turns[changes] = (
                rising != np.append(rising[:1] if self._rising is None else self._rising, rising)[:-1]
            )
            latest = (each[-_LEARNT_OVER:].tolist() for each in (values, steps != 0, turns))
            self._at_rest += zip(*latest, strict=True)
            self._learn()
        if len(changes):
            row = int(changes[-1])
            self.since, self._repeats, self._rising = float(times[row]), -1 - row, bool(steps[row] > 0)
        self.last, self._repeats = float(values[-1]), self._repeats + len(values)
        return True

    def _learn(self) -> None:
        values, changes, turns = zip(*self._at_rest, strict=True)
        if sum(turns) >= _LEAST_TURNS and len(set(values)) >= _LEAST_VALUES:
            for least_changes, repeats in (_CALM, _LIVELY):
                self._fewest_repeats = repeats if sum(changes) >= least_changes else self._fewest_repeats
