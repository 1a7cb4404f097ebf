"""How a measuring window was meant to end, and how it did. Two kinds of event in the log say so."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analysis.runs.runlog import Run, Step

WINDOW, WINDOW_END = "window", "window_end"
"""A window that only lasts for a time has neither event."""
DURATION, DISTANCE, CYCLES, UNTIL = "duration", "distance", "cycles", "until"


@dataclass(frozen=True)
class Ending:
    by: str | None
    """It is None for a window that was cut short."""
    planned: Mapping[str, Any] = field(default_factory=dict)
    crossed_at: float | None = None
    """This is when the threshold that ended the window was first crossed."""

    @property
    def swept(self) -> str | None:
        """Names what a ramp has changed during the window."""
        return self.planned.get("sweep")

    @property
    def adds_up(self) -> bool:
        """Says whether a window that is cut short goes on for what is left of it, and not afresh."""
        return any(self.planned.get(key) for key in (DISTANCE, CYCLES, UNTIL))

    @property
    def ended_the_test(self) -> bool:
        return self.by == UNTIL and bool(self.planned.get("ends_test"))


class Endings:
    def __init__(self, run: Run) -> None:
        self._events = [event for event in run.events if event.kind in (WINDOW, WINDOW_END)]

    def of(self, window: Step) -> Ending:
        # In virtual time, a window's end is the very moment at which the next one begins.
        starts = [e for e in self._events if e.kind == WINDOW and window.start <= e.time < window.end]
        ends = [e for e in self._events if e.kind == WINDOW_END and window.start < e.time <= window.end]
        planned = starts[0].data if starts else {}
        if not (window.complete and ends):
            return Ending(DURATION if window.complete else None, planned)
        since = ends[-1].data.get("since")
        return Ending(ends[-1].data["by"], planned, None if since is None else ends[-1].time - since)
