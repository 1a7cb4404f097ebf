"""The machine's guard, on its own thread. One that raises or hangs trips the stand, and delays no stop."""

import threading
import traceback
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from drivers.clock import Clock, Signal
from rig.controller.guard import MachineGuard

Answer = TypeVar("Answer")

_PERIOD = 0.05  # s
_PATIENCE = 2.0  # s


class GuardThread:
    """Calls reach the guard in the order in which they are made. Without a `start`, as in a replay, they
    are made at once on the caller's thread. After `close`, none is made."""

    def __init__(
        self,
        guard: MachineGuard,
        clock: Clock,
        lock: threading.RLock,
        on_danger: Callable[[str | None], None],
    ) -> None:
        self.settling = guard.settling
        self.at_rest = False
        self.danger: str | None = None
        """This and `at_rest` hold the guard's latest answers."""
        self.on_turn: Callable[[MachineGuard], None] = lambda guard: None
        """This is called after each batch of calls."""
        self._guard, self._clock, self._lock, self._on_danger = guard, clock, lock, on_danger
        self._calls: deque[tuple[Callable[[MachineGuard], object], Signal | None]] = deque()
        self._wake = clock.signal()
        self._threaded = self._closing = False
        self._turned_at = 0.0

    def start(self) -> None:
        self._threaded, self._turned_at = True, self._clock.now()
        self._clock.spawn("guard", self._run)

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    def hangs(self) -> str | None:
        if (
            self._threaded
            and not self._closing
            and self._clock.now() - self._turned_at > _PATIENCE * self._clock.speed
        ):
            return "The rig's own interlocks have stopped answering. Please report it."
        return None

    def restart_timeout(self) -> None:
        """Restarts the guard's time limit, after the whole program was suspended."""
        self._turned_at = self._clock.now()

    def post(self, call: Callable[[MachineGuard], object], done: Signal | None = None) -> None:
        """Queues a call to the guard. Once the thread has started, this never waits."""
        if self._threaded:
            self._calls.append((call, done))
            self._wake.set()
        else:
            with self._lock:
                self._calls.append((call, done))
                self._turn()

    def post_sample(self, call: Callable[[MachineGuard], object]) -> None:
        if len(self._calls) < 1000 or not self.hangs():  # Or they would pile up for ever.
            self.post(call)

    def ask(self, call: Callable[[MachineGuard], Answer], otherwise: Answer) -> Answer:
        """Calls the guard and returns its answer, or the safe answer `otherwise` if it gives none."""
        answers, done = [otherwise], self._clock.signal()
        if not (self.hangs() or self._closing):
            self.post(lambda guard: answers.append(call(guard)), done)
            while not (done.wait(_PERIOD * self._clock.speed) or self.hangs() or self._closing):
                pass
        self._on_danger(self.hangs())
        return answers[-1]

    def _run(self) -> None:
        while not self._closing:
            self._wake.clear()
            self._turned_at = self._clock.now()
            self._turn()
            self._wake.wait(_PERIOD)

    def _turn(self) -> None:
        """Makes the queued calls, and checks for danger after each, so that no single sample is missed."""
        for _ in range(max(len(self._calls), 1)):
            call, done = self._calls.popleft() if self._calls else (None, None)
            if call:
                self._contained(call)
            self._contained(self._look)
            if done:
                done.set()
        self._contained(self.on_turn)

    def _look(self, guard: MachineGuard) -> None:
        self.at_rest = guard.at_rest()
        self.danger = guard.danger(self._clock.now())
        self._on_danger(self.danger)

    def _contained(self, call: Callable[[MachineGuard], object]) -> None:
        try:
            call(self._guard)
        except BaseException as error:
            if not isinstance(error, Exception | SystemExit):
                raise
            file, line, *_ = traceback.extract_tb(error.__traceback__)[-1]
            self._on_danger(
                f"The rig's own interlocks met an error ({error!r}). It is in {file}, line {line}."
            )
