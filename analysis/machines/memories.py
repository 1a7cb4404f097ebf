"""The operators that remember earlier samples. Each takes one sample, or a block of them."""

from collections import deque

import numpy as np

from analysis.runs.runlog import Floats

_OVERDUE_CYCLES = 1.5
_SPARE_ROWS = 256


class MovingMean:
    def __init__(self, span: float) -> None:
        self._span = span
        self._first = self._end = 0
        self._times, self._values, self._sums = np.empty(0), np.empty(0), np.zeros(1)
        """Each of `_sums` is that of the values before its place."""

    def add(self, time: float, value: float) -> float:
        self._make_room(1)
        end = self._end = self._end + 1
        self._times[end - 1], self._values[end - 1] = time, value
        while self._times[self._first] <= time - self._span and self._first < end - 1:
            self._first += 1
        self._sums[end] = self._sums[end - 1] + value
        return float(self._sums[end] - self._sums[self._first]) / (end - self._first)

    def add_block(self, times: Floats, values: Floats) -> Floats:
        self._make_room(len(times))
        start, end = self._end, self._end + len(times)
        self._times[start:end], self._values[start:end] = times, values
        self._sums[start + 1 : end + 1] = self._sums[start] + np.cumsum(values)
        firsts = self._first + np.searchsorted(self._times[self._first : end], times - self._span, "right")
        self._first, self._end = int(firsts[-1]), end
        return (self._sums[start + 1 : end + 1] - self._sums[firsts]) / (np.arange(start, end) + 1 - firsts)

    def _make_room(self, rows: int) -> None:
        """Drops the old samples. The sums begin afresh, so that their rounding errors do not add up."""
        if self._end + rows > len(self._times):
            kept = slice(self._first, self._end)
            self._first, self._end = 0, self._end - self._first
            spare = np.zeros(self._end + 2 * rows + _SPARE_ROWS)
            self._times, self._values = (np.append(each[kept], spare) for each in (self._times, self._values))
            self._sums = np.append(0.0, np.cumsum(self._values))


class Turns:
    """Finds where a position turns round, which is known once it has come back by a band."""

    def __init__(self) -> None:
        self.way = 1.0
        self.furthest: float | None = None
        self.furthest_at = 0.0

    def add(self, time: float, position: float, band: float) -> float:
        """Returns by how much the position has passed the band, which is above zero at a turn."""
        if self.furthest is None or self.way * (position - self.furthest) > 0:
            self.furthest, self.furthest_at = position, time
            return 0.0
        if (beyond := self.way * (self.furthest - position) - band) > 0:
            self.way, self.furthest, self.furthest_at = -self.way, position, time
        return beyond

    def skip_to_turn(self, times: Floats, positions: Floats, band: float) -> int:
        """Takes the rows before the next turn, and returns their number."""
        ahead = self.way * positions
        reached = np.maximum.accumulate(ahead)
        if self.furthest is not None:
            reached = np.maximum(reached, self.way * self.furthest)
        turned = np.flatnonzero(reached - ahead - band > 0)
        if count := int(turned[0]) if len(turned) else len(ahead):
            top = int(np.argmax(ahead[:count]))
            self.add(float(times[top]), float(positions[top]), np.inf)
        return count


class CycleRate:
    """Times a position's turns. The rate is that of the latest whole cycle, or zero once one is overdue."""

    def __init__(self) -> None:
        self._finder = Turns()
        self._last = (0.0, 0.0)
        self._turns: deque[float] = deque(maxlen=3)

    def add(self, time: float, position: float, band: float) -> float:
        (then, before), self._last = self._last, (time, position)
        if (beyond := self._finder.add(time, position, band)) > 0:
            self._turns.append(time - (time - then) * min(beyond / (abs(position - before) or 1.0), 1.0))
        rate, until = self._rate()
        if time > until:
            self._turns.clear()
            return 0.0
        return rate

    def add_block(self, times: Floats, positions: Floats, band: float) -> Floats:
        rates, row = np.empty(len(times)), 0
        while row < len(times):
            if (end := row + self._finder.skip_to_turn(times[row:], positions[row:], band)) > row:
                rate, until = self._rate()
                rates[row:end] = np.where(times[row:end] > until, 0.0, rate)
                self._last = float(times[end - 1]), float(positions[end - 1])
                if self._last[0] > until:
                    self._turns.clear()
            if end < len(times):
                rates[end] = self.add(float(times[end]), float(positions[end]), band)
            row = end + 1
        return rates

    def _rate(self) -> tuple[float, float]:
        """Returns the rate, and the time until which it holds without another turn."""
        turns = self._turns
        if len(turns) < 3 or (period := turns[2] - turns[0]) <= 0:
            return 0.0, np.inf
        return 1 / period, turns[2] + _OVERDUE_CYCLES * period
