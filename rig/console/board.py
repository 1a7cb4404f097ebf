"""All that the console shows of its stand. The shift's thread writes it, and the screen reads it."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue
from typing import Literal, NamedTuple

from analysis.result import Section
from protocols.course import Course
from protocols.interface import Goal, Question, Snapshot

State = Literal["starting", "idle", "running", "waiting for you", "stopping", "paused", "tripped"]

_CURRENT_FOR = 1.0  # s


@dataclass
class OpenRun:
    name: str
    log: Path
    specimen: str
    course: Course | None
    """None for a recording without a protocol."""


class News(NamedTuple):
    """A run has more to show."""

    log: Path
    ended: bool = False


@dataclass
class Board:
    snapshot: Snapshot | None = None
    seen_at: float = 0.0
    values: dict[str, float | None] = field(default_factory=dict)
    """Each channel's last good value, and what is derived from them now."""
    run: OpenRun | None = None
    step: str = ""
    goal: Goal | None = None
    question: Question | None = None
    hint: str = ""
    """What the simulated operator would answer."""
    starting: bool = True
    busy: bool = False
    stopping: bool = False
    coasting: bool = False
    """From a stop until the sensors agree."""
    closed: bool = False
    trip: str | None = None
    alarms: Sequence[str] = ()
    reason: str = ""
    """Why the run is paused, what was refused, or what the operator must do at once."""
    reset_refused: str = ""
    """Why, until the trip is over."""
    calibrated: list[Section] | None = None
    """A calibration that has just been made, until the screen has taken it."""
    simulated_operator: bool = False
    events: deque[str] = field(default_factory=lambda: deque(maxlen=200))
    news: SimpleQueue[News] = field(default_factory=SimpleQueue)

    def remember(self, text: str) -> None:
        self.events.append(f"{datetime.now():%H:%M:%S} {text}")

    @property
    def current(self) -> Snapshot | None:
        """None while the shift is held up, as by a controller that hangs: its last news is then stale."""
        return self.snapshot if time.monotonic() - self.seen_at < _CURRENT_FOR else None

    @property
    def paused(self) -> bool:
        return bool(self.run and self.run.course and not self.busy)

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
