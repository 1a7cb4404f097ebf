"""A clock that jumps from one wake-up to the next, so that whole protocols run in moments, repeatably."""

import heapq
import itertools
import threading
from collections.abc import Callable

from drivers.clock import Signal


class _Sleeper:
    """This is one wait by one thread. Its time-out and a signal may both queue it; the first counts."""

    def __init__(self) -> None:
        self.woken = False
        self.turn = threading.Lock()
        self.turn.acquire()


class VirtualClock:
    """Its threads take turns: one runs until it waits, and then the one that is due first goes on.

    The thread that makes the clock is the first of them, and the others come from `spawn`.
    """

    speed = 1.0

    def __init__(self) -> None:
        self._now = 0.0
        self._due: list[tuple[float, int, _Sleeper]] = []
        self._order = itertools.count()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self.suspend(_Sleeper(), seconds)

    def sleep_until(self, moment: float) -> None:
        self.sleep(moment - self._now)

    def signal(self) -> Signal:
        return _VirtualSignal(self)

    def spawn(self, name: str, work: Callable[[], None]) -> Signal:
        ended, start = self.signal(), _Sleeper()

        def run() -> None:
            start.turn.acquire()
            try:
                work()
            finally:
                ended.set()
                self._hand_over()

        self.wake(start)
        threading.Thread(target=run, name=name, daemon=True).start()
        return ended

    def wake(self, sleeper: _Sleeper, delay: float = 0.0) -> None:
        heapq.heappush(self._due, (self._now + delay, next(self._order), sleeper))

    def suspend(self, sleeper: _Sleeper, timeout: float | None) -> None:
        if timeout is not None:
            # A wait too short to change the float would leave its caller looping at one instant.
            self.wake(sleeper, max(timeout, 1e-9))
        self._hand_over()
        sleeper.turn.acquire()

    def _hand_over(self) -> None:
        while self._due:
            time, _, sleeper = heapq.heappop(self._due)
            if not sleeper.woken:
                self._now, sleeper.woken = time, True
                sleeper.turn.release()
                return
        raise RuntimeError("Every thread is waiting for a signal that none is left to set.")


class _VirtualSignal:
    def __init__(self, clock: VirtualClock) -> None:
        self._clock = clock
        self._set = False
        self._waiting: list[_Sleeper] = []

    def set(self) -> None:
        self._set = True
        for sleeper in self._waiting:
            self._clock.wake(sleeper)

    def clear(self) -> None:
        self._set = False

    def is_set(self) -> bool:
        return self._set

    def wait(self, timeout: float | None = None) -> bool:
        if not self._set:
            sleeper = _Sleeper()
            self._waiting.append(sleeper)
            self._clock.suspend(sleeper, timeout)
            self._waiting.remove(sleeper)
        return self._set
