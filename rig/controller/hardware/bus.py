"""One thread for each bus: it polls on absolute deadlines, and lets commands go first."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from drivers.clock import Clock, Signal
from drivers.errors import PortError
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings

_COMMAND_TIMEOUTS = 12
_COSTLY_FAILURE = 1.0
"""An instrument whose failure blocks its bus for this many seconds does not get three tries in a row."""
_TRUSTED_FAILURES = 3
_SHARE_FOR_THE_SILENT = 0.2


def longest_command(port: PortSettings) -> float:
    """Returns the most seconds that a command can take, including the poll in progress before it."""
    return _COMMAND_TIMEOUTS * port.timeout + port.is_modbus_tcp * port.gateway_timeout


@dataclass
class Poll:
    label: str
    period: float
    work: Callable[[], bool]
    """This does the poll, and returns whether the instrument answered."""
    buffered: bool = False
    """It is True if the poll collects data that arrive by themselves, so a late poll misses nothing."""
    due: float = 0.0
    last: float = -math.inf
    missed: int = 0
    done: int = 0
    failures: int = 0
    """This counts the failures in a row."""
    is_costly: bool = False
    """It is True if the latest failure blocked the bus for long."""

    @property
    def is_distrusted(self) -> bool:
        return self.is_costly or self.failures >= _TRUSTED_FAILURES


@dataclass
class Command:
    work: Callable[[], None]
    finished: Signal
    """Several commands may share this signal."""
    done: bool = False
    error: Exception | None = None
    abandoned: bool = False


class Bus:
    def __init__(self, name: str, line: Line, clock: Clock, crashed: Callable[[Exception], None]) -> None:
        self.polls: list[Poll] = []
        self._name, self._line, self._clock, self._crashed = name, line, clock, crashed
        self._urgent: deque[Command] = deque()
        self._commands: deque[Command] = deque()
        self._wake = clock.signal()
        self._closing = self._is_polling = False
        self._ended: Signal | None = None
        self._failed_at = -math.inf
        self._retry_from = -math.inf
        self._failed: Poll | None = None
        """This is the latest poll that failed. It is kept until the line is free again."""

    def start(self) -> None:
        self._line.other_work = self._work_meanwhile
        self._ended = self._clock.spawn(f"bus {self._name}", self._run)

    def add(self, poll: Poll) -> None:
        poll.due = self._clock.now()
        self.polls = [*self.polls, poll]
        self._wake.set()

    def submit(self, work: Callable[[], None], finished: Signal, *, urgent: bool = False) -> Command:
        """Queues `work` to run on this bus ahead of all polling. An `urgent` command waits only for the
        request in progress."""
        command = Command(work, finished)
        (self._urgent if urgent else self._commands).append(command)
        self._wake.set()
        return command

    def command(self, work: Callable[[], None], *, urgent: bool = False) -> None:
        """Submits `work` as `submit` does, waits for it, and raises any error that it had."""
        command = self.submit(work, self._clock.signal(), urgent=urgent)
        if not command.finished.wait(self._patience()):
            command.abandoned = not urgent  # A start must not be sent long after it was asked for.
            raise PortError(
                f"Port {self._line.settings.name} hangs. Unplug its adapter and plug it in again."
            )
        if command.error:
            raise command.error

    def begin_closing(self) -> None:
        self._closing = True
        self._wake.set()

    def close(self) -> None:
        self.begin_closing()
        if self._ended:
            self._ended.wait(self._patience())
        self._line.close()

    def _patience(self) -> float:
        return (5 + longest_command(self._line.settings)) * self._clock.speed

    def _run(self) -> None:
        while not self._closing:
            self._wake.clear()
            # The quiet after a time-out is waited out here, where a stop can cut it short.
            wait, now = self._line.ready_in(), self._clock.now()
            if wait <= 0 and self._failed:
                self._charge(self._failed, now)
            if self._obey_urgent():
                continue
            if self._commands and wait <= 0:
                self._obey(self._commands.popleft())
                continue
            if wait <= 0:
                poll = min(self.polls, key=lambda poll: self._turn(poll, now), default=None)
                wait = self._turn(poll, now)[0] - now if poll else 1.0
                if poll and wait <= 0:
                    self._poll(poll)
                    continue
            if not self._closing:
                self._wake.wait(wait)

    def _turn(self, poll: Poll, now: float) -> tuple[float, bool, float]:
        """Returns a poll's sort key. Due polls take turns, so an overloaded bus slows them all. After a
        failure the healthy polls go first, and those that keep failing get a small share of the time."""
        start = max(poll.due, now)
        if poll.is_distrusted and not all(other.failures for other in self.polls):
            start = max(start, self._retry_from)
        if not poll.failures and poll.last < self._failed_at:
            return start, False, -poll.last  # The latest to answer is the likeliest to answer again.
        return start, True, poll.last

    def _work_meanwhile(self) -> None:
        """A stream calls this while it awaits a frame, so that no stop, heartbeat or watch is held up."""
        if not (self._obey_urgent() or self._is_polling):
            for poll in (each for each in self.polls if each.due <= self._clock.now()):
                self._poll(poll)

    def _obey_urgent(self) -> bool:
        if not self._urgent:
            return False
        with self._line.hurrying():
            self._obey(self._urgent.popleft())
        return True

    def _obey(self, command: Command) -> None:
        try:
            if not command.abandoned:
                command.work()
        except Exception as error:
            command.error = error
        command.done = True
        command.finished.set()

    def _poll(self, poll: Poll) -> None:
        # Deadlines stay on one grid, so lateness never adds up; those that have passed are not made up for.
        poll.last = self._clock.now()
        passed = math.floor((poll.last - poll.due) / poll.period)
        poll.missed += 0 if poll.buffered else passed
        poll.done += 1
        poll.due += (passed + 1) * poll.period
        self._is_polling = True
        try:
            poll.failures = 0 if poll.work() else poll.failures + 1
        except Exception as error:  # A bug here must not take away the thread that sends the stop.
            self._crashed(error)
        self._is_polling = False
        if poll.failures:
            self._failed_at, self._failed = self._clock.now(), poll
            return
        # The instrument is alive, so a single failure was only a lost frame.
        for other in self.polls:
            other.is_costly &= other.label != poll.label or other.failures > 1

    def _charge(self, poll: Poll, now: float) -> None:
        cost, self._failed = now - poll.last, None
        if cost > longest_command(self._line.settings) * self._clock.speed:
            return  # The whole program was held up.
        self._retry_from = poll.last + cost / _SHARE_FOR_THE_SILENT
        poll.is_costly |= cost > _COSTLY_FAILURE * self._clock.speed
