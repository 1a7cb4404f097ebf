"""Times for frames that reach the host in batches, with or without a time of their own."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

_WINDOW = 5.0  # s
LATENCY = 0.02
"""An adapter may hold a byte back for this many seconds. FTDI's adapters do so for 16 ms."""
_PULL = 0.05
"""With each batch, the time stamps make up this share of their lag behind the arrivals."""
_PAUSE = 0.25  # s
_LEAST_STEP = 1e-6  # s
_REMEMBERED = 2.0  # s
_MOST_DRIFT = 0.02


class FrameClock:
    """An instrument sends at its own steady rate, and the way to the host only ever adds delay. So the time
    stamps keep the measured period, never run ahead of a frame's arrival, and follow later arrivals only
    slowly. The last frame of a batch cannot be much older than the previous poll, which did not find it. That
    limits the error for an instrument that has no steady rate."""

    def __init__(self, opened: float, speed: float = 1.0) -> None:
        self.period: float | None = None
        self._speed = speed
        self._last = self._looked = opened
        self._count = 0
        self._arrivals: deque[tuple[int, float]] = deque()

    def stamp(self, frames: int, now: float, *, broken: bool = False) -> NDArray[np.float64]:
        """Returns the times of the frames that a poll found just before `now`, which may be none. `broken`
        says that frames may be missing."""
        looked, self._looked = self._looked, now
        if not frames:
            return np.empty(0)
        end = now
        if self.period is not None:
            due = self._last + frames * self.period
            if now - due > _PAUSE * self._speed + self.period:
                self._arrivals.clear()
            elif not broken:
                end = min(now, max(due + _PULL * (now - due), looked - LATENCY * self._speed))
        self._measure(frames, now)
        end = max(end, self._last + frames * _LEAST_STEP / 100)
        step = min((end - self._last) / frames, self.period or float("inf"))
        self._last = end
        return np.asarray(end - step * np.arange(frames - 1, -1, -1), float)

    def _measure(self, frames: int, now: float) -> None:
        self._count += frames
        arrivals = self._arrivals
        arrivals.append((self._count, now))
        while len(arrivals) > 2 and arrivals[1][1] < now - _WINDOW * self._speed:
            arrivals.popleft()
        count, then = arrivals[0]
        if now > then:
            self.period = max((now - then) / (self._count - count), _LEAST_STEP / 100)


class DeviceClock:
    """Turns an instrument's own times into the host's. The way to the host only ever adds delay, so the two
    clocks differ by the least recent difference. That is followed gently, for a resonator may be 1 % off."""

    def __init__(self, speed: float = 1.0) -> None:
        self._speed = speed
        self._differences: deque[tuple[float, float]] = deque()
        self._last: tuple[float, float] | None = None
        """This is the latest frame's time on the instrument's clock, and on the host's."""
        self._given = -math.inf

    def times(self, seconds: NDArray[np.float64], now: float) -> NDArray[np.float64]:
        """Returns rising times for frames of which the last has arrived by `now`."""
        own, differences = float(seconds[-1]), self._differences
        if self._last and seconds[0] <= self._last[0]:  # It has restarted.
            self._last = None
            differences.clear()
        while differences and (differences[-1][1] >= now - own):
            differences.pop()
        differences.append((now, now - own))
        while differences[0][0] < now - _REMEMBERED * self._speed:
            differences.popleft()
        end = own + differences[0][1]
        start_own, start = self._last or (
            float(seconds[0]),
            max(end - (own - float(seconds[0])), self._given + _LEAST_STEP),
        )
        if end - (due := start + own - start_own) < _PAUSE * self._speed:
            end = min(end, due + _MOST_DRIFT * (own - start_own))
        end = max(end, start + len(seconds) * _LEAST_STEP / 100)
        self._last, self._given = (own, end), end
        return start + (seconds - start_own) * ((end - start) / (own - start_own) if own > start_own else 0.0)
