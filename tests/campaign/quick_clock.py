"""The virtual clock with greenlets for threads. They take the same turns, at a fraction of the cost."""

import heapq

from greenlet import getcurrent, greenlet

from sim.virtual_time import VirtualClock

_LONGEST = 1000.0
"""Seconds, after which a scenario fails where its client is waiting, and does not hang the campaign."""


class _Start:
    woken = False

    def __init__(self, runner):
        self.runner = runner


class QuickClock(VirtualClock):
    def __init__(self):
        super().__init__()
        self._first = getcurrent()

    def spawn(self, name, work):
        ended = self.signal()

        def run(*_):
            try:
                work()
            finally:
                ended.set()
            getcurrent().parent = self._next()

        self.wake(_Start(greenlet(run, self._first)))
        return ended

    def suspend(self, sleeper, timeout):
        sleeper.runner = getcurrent()
        if timeout is not None:
            self.wake(sleeper, max(timeout, 1e-9))
        if self._now > _LONGEST:
            self._first.throw(TimeoutError("the run never ended"))
        self._next().switch()

    def _next(self):
        while True:
            time, _, sleeper = heapq.heappop(self._due)
            if not sleeper.woken:
                self._now, sleeper.woken = time, True
                return sleeper.runner
