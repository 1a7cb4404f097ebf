"""A speed from a pulse counter's readings."""

import math
from collections import deque
from typing import NamedTuple

from analysis.runs.runlog import Counter
from drivers.base.instrument import Reading

_GOOD_ENOUGH = 0.03
_LONGEST_SPAN = 3.0  # s
_MISSED_PULSES = 3


class _Count(NamedTuple):
    time: float
    pulses: float
    doubt: float
    """The time may be wrong by this many seconds, beyond the delay that every reading has."""


class PulseRate:
    """Each speed is taken over the shortest span that gives it to 3 %. So neither a reading that the host
    delayed, nor a single pulse of a coarse wheel, looks like a jump in speed."""

    def __init__(self, counter: Counter, fastest: float, gap: float = 0.0) -> None:
        """A count that falls is a restart, not a wrap, if a wrap would mean over twice `fastest`. Readings
        may be `gap` seconds apart, or `_LONGEST_SPAN` if that is longer."""
        self._counter, self._fastest = counter, fastest / counter.pulse_angle
        self._gap = gap
        self._count: float | None = None
        self._pulses = 0.0
        self._recent: deque[_Count] = deque()
        self._quickest = math.inf
        self._last_pulse = 0.0
        self._rate = 0.0

    @property
    def angle(self) -> float:
        return self._pulses * self._counter.pulse_angle

    def speed(self, reading: Reading) -> float | None:
        """Returns the speed, or None for the first reading and the first after a restart or a long gap."""
        self._quickest = min(self._quickest, reading.duration)
        new, recent = self._new_pulses(reading), self._recent
        self._pulses += new or 0.0
        now = _Count(reading.time, self._pulses, (reading.duration - self._quickest) / 2)
        if new is None or now.time - recent[-1].time > max(_LONGEST_SPAN, self._gap):
            recent.clear()
            recent.append(now)
            self._last_pulse, self._rate = now.time, 0.0
            return None
        while len(recent) > 1 and recent[1].time < now.time - _LONGEST_SPAN:
            recent.popleft()
        if new:
            then = _reference(recent, now)
            self._last_pulse, self._rate = now.time, (now.pulses - then.pulses) / (now.time - then.time)
        elif now.time - self._last_pulse > min(_MISSED_PULSES / (self._rate or math.inf), _LONGEST_SPAN):
            self._rate = 0.0
        recent.append(now)
        return self._rate * self._counter.pulse_angle

    def _new_pulses(self, reading: Reading) -> float | None:
        before, self._count = self._count, reading.value
        if before is None:
            return None
        new, wraps_at = (reading.value - before) % self._counter.wraps_at, self._counter.wraps_at
        possible = min(2 * self._fastest * (reading.time - self._recent[-1].time) + 1, wraps_at / 2)
        return None if reading.value < before and new > possible else new


def _reference(recent: deque[_Count], now: _Count) -> _Count:
    best, least = recent[0], math.inf
    for then in reversed(recent):
        error = (then.doubt + now.doubt) / (now.time - then.time) + 1 / (now.pulses - then.pulses)
        if error <= _GOOD_ENOUGH:
            return then
        if error <= least:
            best, least = then, error
    return best
