"""All that the console shows of its stand. The worker's thread writes it, and the screen reads it."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue
from typing import Literal, NamedTuple

from analysis.results.result import Section
from protocols.interface import Goal, Question, Snapshot
from protocols.planning.cursor import PlanCursor

State = Literal["starting", "idle", "running", "waiting for you", "stopping", "paused", "tripped"]

_CURRENT_FOR = 1.0  # s


@dataclass
class OpenRun:
    name: str
    log: Path
    specimen: str
    cursor: PlanCursor | None
    """It is None for a recording without a protocol."""


class LogUpdate(NamedTuple):
    """This tells the screen that a run's log has new data, or has ended."""

    log: Path
    ended: bool = False


@dataclass
class ViewModel:
    snapshot: Snapshot | None = None
    seen_at: float = 0.0
    values: dict[str, float | None] = field(default_factory=dict)
    """This holds the last value of each channel and signal that was not stale."""
    run: OpenRun | None = None
    step: str = ""
    goal: Goal | None = None
    question: Question | None = None
    hint: str = ""
    """This is what the simulated operator would answer."""
    starting: bool = True
    busy: bool = False
    stopping: bool = False
    coasting: bool = False
    """It is True from a stop until the sensors show that the machine is at rest."""
    closed: bool = False
    trip: str | None = None
    alarms: Sequence[str] = ()
    reason: str = ""
    """This says why the run is paused, what was refused, or what the operator must do at once."""
    reset_refused: str = ""
    """This says why the last reset was refused. It is kept until a reset succeeds."""
    calibrated: list[Section] | None = None
    """This holds a new calibration's result until the screen has taken it."""
    simulated_operator: bool = False
    events: deque[str] = field(default_factory=lambda: deque(maxlen=200))
    updates: SimpleQueue[LogUpdate] = field(default_factory=SimpleQueue)

    def remember(self, text: str) -> None:
        self.events.append(f"{datetime.now():%H:%M:%S} {text}")

    def set_busy(self, busy: bool) -> None:
        if busy:
            self.busy, self.reason = True, ""
        else:
            self.goal = self.question = None
            self.busy, self.step = False, ""

    def close_run(self, *, has_log: bool) -> None:
        run, self.run = self.run, None
        if run and has_log:
            self.remember(f"Log: {run.log}")
            self.updates.put(LogUpdate(run.log, ended=True))

    @property
    def current(self) -> Snapshot | None:
        """Returns the latest snapshot, or None while the worker is blocked, as by a hung controller."""
        return self.snapshot if time.monotonic() - self.seen_at < _CURRENT_FOR else None

    @property
    def paused(self) -> bool:
        return bool(self.run and self.run.cursor and not self.busy)

    @property
    def state(self) -> State:
        if self.trip:
            return "tripped"
        if self.stopping or self.starting:
            return "stopping" if self.stopping else "starting"
        if self.coasting and not self.busy:
            return "stopping"
        if self.question or (self.goal and self.goal.by_hand):
            return "waiting for you"
        if self.paused:
            return "paused"
        return "running" if self.busy or self.run or (self.snapshot and self.snapshot.moving) else "idle"
