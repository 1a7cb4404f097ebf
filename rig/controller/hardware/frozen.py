"""Telling a gauge that repeats its last value from one that is merely quiet."""

from collections import deque

_LEARNT_OVER = 40
_LEAST_TURNS, _LEAST_CHANGES, _LEAST_VALUES = 12, 28, 5
_FEWEST_REPEATS = 20


class FrozenWatch:
    """Detects a frozen gauge: one whose noise at rest spans several counts cannot hold one value for long. A
    gauge that is quiet, or only flickers between two counts, can do so and is never checked."""

    def __init__(self, patience: float) -> None:
        self.since = 0.0
        """This is the time of the latest change in the reading."""
        self._patience = patience
        self._last: float | None = None
        self._rising: bool | None = None
        self._repeats = 0
        self._at_rest: deque[tuple[float, bool, bool]] = deque(maxlen=_LEARNT_OVER)
        self._flickers = False

    def is_frozen(self, time: float, value: float, at_rest: bool) -> bool:
        last, self._last = self._last, value
        turned = False
        if last is None or value != last:
            rising = None if last is None else value > last
            turned = self._rising is not None and rising != self._rising
            self.since, self._repeats, self._rising = time, 0, rising
        else:
            self._repeats += 1
        if at_rest and not self._flickers:
            self._at_rest.append((value, value != last, turned))
            values, changes, turns = zip(*self._at_rest, strict=True)
            self._flickers = (
                sum(turns) >= _LEAST_TURNS
                and sum(changes) >= _LEAST_CHANGES
                and len(set(values)) >= _LEAST_VALUES
            )
        # A weighing instrument may hold an exact zero by design.
        still = self._repeats >= _FEWEST_REPEATS and time - self.since >= self._patience and value != 0
        return self._flickers and still
