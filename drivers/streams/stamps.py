"""Times for frames that carry none, and that reach the host in batches."""

from collections import deque

_WINDOW = 5.0  # s
_LATENCY = 0.02
"""An adapter may hold a byte back for this many seconds. FTDI's adapters do so for 16 ms."""
_PULL = 0.05
"""With each batch, the time stamps make up this share of their lag behind the arrivals."""
_PAUSE = 0.25  # s
_LEAST_STEP = 1e-6  # s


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

    def stamp(self, frames: int, now: float, *, broken: bool = False) -> list[float]:
        """Returns the times of the frames that a poll found just before `now`, which may be none. `broken`
        says that frames may be missing."""
        looked, self._looked = self._looked, now
        if not frames:
            return []
        end = now
        if self.period is not None:
            due = self._last + frames * self.period
            if now - due > _PAUSE * self._speed + self.period:
                self._arrivals.clear()
            elif not broken:
                end = min(now, max(due + _PULL * (now - due), looked - _LATENCY * self._speed))
        self._measure(frames, now)
        end = max(end, self._last + frames * _LEAST_STEP)
        step = min((end - self._last) / frames, self.period or float("inf"))
        self._last = end
        return [end - step * later for later in reversed(range(frames))]

    def _measure(self, frames: int, now: float) -> None:
        self._count += frames
        arrivals = self._arrivals
        arrivals.append((self._count, now))
        while len(arrivals) > 2 and arrivals[1][1] < now - _WINDOW * self._speed:
            arrivals.popleft()
        count, then = arrivals[0]
        if now > then:
            self.period = max((now - then) / (self._count - count), _LEAST_STEP)
