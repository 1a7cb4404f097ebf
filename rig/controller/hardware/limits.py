"""A channel's or a signal's limits, which trip after a number of samples in a row."""

import numpy as np

from analysis.runs.runlog import Floats
from protocols.interface import Range


class LimitWatch:
    def __init__(self, name: str, limits: Range, trip_samples: int) -> None:
        self._name, self._limits, self._trip_samples = name, limits, trip_samples
        self._breach: str | None = None
        self._in_a_row = 0

    @property
    def breach(self) -> str | None:
        """Returns why the latest samples must trip the stand, or None."""
        return self._breach if self._in_a_row >= self._trip_samples else None

    def count(self, breach: str | None) -> None:
        self._breach, self._in_a_row = breach, self._in_a_row + 1 if breach else 0

    def count_again(self, samples: int) -> None:
        """Counts this many more samples like the latest."""
        self._in_a_row += samples if self._breach else 0

    def check(self, value: float | None) -> None:
        self.count(None if value is None else outside_limits(self._name, self._limits, value))

    def check_all(self, values: Floats) -> str | None:
        """Returns the first breach that `check` would have found, even if later samples have ended it. NaN
        stands for None."""
        outside = (values < self._limits.low) | (values > self._limits.high)
        if not outside.any():
            self.count(None)
            return None
        rows = np.arange(len(values))
        in_a_row = rows - np.maximum.accumulate(np.where(outside, -1 - self._in_a_row, rows))
        self._in_a_row = int(in_a_row[-1])
        self._breach = self._told(values[-1]) if self._in_a_row else None
        tripping = np.flatnonzero(in_a_row >= self._trip_samples)
        return self._told(values[tripping[0]]) if len(tripping) else None

    def _told(self, value: float) -> str | None:
        return outside_limits(self._name, self._limits, float(value))


def outside_limits(name: str, limits: Range, value: float) -> str | None:
    if limits.low <= value <= limits.high:
        return None
    side, limit = ("above", limits.high) if value > limits.high else ("below", limits.low)
    return (
        f"{name} reached {limits.kind.show(value)}, {side} its limit of {limits.kind.show(limit)}. "
        "Remove the cause before the next run."
    )
