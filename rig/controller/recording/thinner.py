"""Keeping a summary of each cycle, and the raw rows only at intervals and around events."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence

from analysis.runs.runlog import Floats
from rig.controller.recording.summariser import Summariser
from rig.controller.wiring import Thinning

Write = Callable[[], None]


class Thinner:
    """It holds the latest rows back, since an event may yet make them wanted. Any thread may call it."""

    def __init__(
        self, plan: Thinning, pace: Callable[[], float], on_summary: Callable[[float, list[float]], None]
    ) -> None:
        self.plan, self._on_summary = plan, on_summary
        self._summariser = Summariser(plan, pace)
        self._lock = threading.Lock()
        self._held: deque[tuple[float, Write]] = deque()
        self._thins = False
        self._keep_until = self._next_burst = -math.inf
        self._left_in_burst = 0

    def begin(self, now: float, *, thins: bool) -> None:
        """Begins a stretch of the run. Unless it `thins`, each row is kept, and none is summed up."""
        self.keep_around(now)
        with self._lock:
            self._thins, self._next_burst = thins, -math.inf
            self._summariser.restart()

    def keep_around(self, now: float) -> None:
        with self._lock:
            self._keep_until = max(self._keep_until, now + self.plan.around_events)
            while self._held:
                self._held.popleft()[1]()

    def add(self, times: Floats, values: Sequence[Floats] | None, write: Write) -> None:
        """Takes rows that `write` would record. Without `values` for each channel they cannot be summed
        up."""
        now, plan = float(times[-1]), self.plan
        if values is None:
            self.keep_around(now)
        with self._lock:
            keeps = not self._thins or times[0] <= self._keep_until or self._left_in_burst > 0
            for summary in self._summariser.add(times, values) if self._thins and values else ():
                self._on_summary(*summary)
                self._left_in_burst -= 1
            if self._thins and now >= self._next_burst:
                # The burst begins within a cycle, which does not count.
                self._left_in_burst = (plan.raw_cycles + 1) * (2 if plan.position else 1) + 1
                self._next_burst, keeps = now + plan.raw_every, True
            if keeps:
                self._held.clear()
                write()
                return
            self._held.append((now, write))
            while self._held[0][0] < now - plan.around_events:
                self._held.popleft()
