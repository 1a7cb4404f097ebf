"""Time and threads, passed in so that a simulated stand can run faster than real time."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Protocol

_OVERSLEEP = 150e-6
"""A sleep may end this many seconds late. At 115200 baud, that would be 2 % of a bus's time."""


def _host_time() -> float:
    """Reads a clock that runs on in system sleep, as the machine does. Python's does so only on Windows."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.perf_counter()


class Signal(Protocol):
    """A signal is a flag that one thread sets and others wait for. Time-outs are in clock seconds."""

    def set(self) -> None: ...

    def clear(self) -> None: ...

    def is_set(self) -> bool: ...

    def wait(self, timeout: float | None = None) -> bool: ...


class Clock(Protocol):
    """Every wait goes through the clock, and none is made while holding a lock."""

    speed: float
    """This is the number of clock seconds per real second. An allowance for the host's delays is multiplied
    by it, since the host gets no faster when a simulation does."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def sleep_until(self, moment: float) -> None:
        """Sleeps until exactly this moment, at the cost of some processor time."""

    def signal(self) -> Signal: ...

    def spawn(self, name: str, work: Callable[[], None]) -> Signal:
        """Runs `work` in a thread, and returns a signal that is set when it has ended."""


class _ScaledSignal(threading.Event):
    def __init__(self, speed: float) -> None:
        super().__init__()
        self._speed = speed

    def wait(self, timeout: float | None = None) -> bool:
        return super().wait(None if timeout is None else max(timeout, 0.0) / self._speed)


class WallClock:
    """This is the host's monotonic clock, made `speed` times faster."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin = _host_time()

    def now(self) -> float:
        return (_host_time() - self._origin) * self.speed

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds / self.speed)

    def sleep_until(self, moment: float) -> None:
        self.sleep(moment - self.now() - _OVERSLEEP * self.speed)
        while self.now() < moment:
            pass

    def signal(self) -> Signal:
        return _ScaledSignal(self.speed)

    def spawn(self, name: str, work: Callable[[], None]) -> Signal:
        ended = self.signal()

        def run() -> None:
            try:
                work()
            finally:
                ended.set()

        threading.Thread(target=run, name=name, daemon=True).start()
        return ended
