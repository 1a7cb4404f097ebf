"""A run's steps, events and status, gathered from its journal block by block."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.runs.journal import JournalReader, Record
from analysis.runs.runlog import LIVE, Event, Setpoint, Step


class RunHistory:
    def __init__(self, *, live: bool) -> None:
        self.events: list[Event] = []
        self.status = self._unended = LIVE if live else "recovered"
        self._steps: list[Step] = []
        self._places: dict[int, int] = {}
        """This maps each step's index in the journal to its place in `_steps`."""
        self._unfinished: set[int] = set()
        self._latest = self._last_written = 0.0
        self._accounted = self._lost_at_end = 0

    @property
    def steps(self) -> list[Step]:
        """Returns the steps. One that never ended lasts until the next begins, or until the last sample."""
        steps = self._steps[:]
        for place in self._unfinished:
            following = steps[place + 1].start if place + 1 < len(steps) else self._latest
            steps[place] = _ended(steps[place], following)
        return steps

    def read(self, reader: JournalReader, keep: Callable[[NDArray[np.void]], None]) -> None:
        """Takes in the blocks that the reader has not yet given, and hands the samples to `keep`."""
        for block in reader.new_blocks():
            if reader.lost_bytes > self._lost_at_end:  # The damage may have held a resumption.
                self.status = self._unended
            if isinstance(block, dict):
                self._take(block, reader.lost_bytes)
                continue
            self._account(reader.lost_bytes, self._last_written, float(block["time"][0]))
            keep(block)
            self._last_written = float(block["time"][-1])
            self._latest = max(self._latest, float(block["time"].max()))

    def conclude(self, reader: JournalReader) -> None:
        """Accounts for damage, once the journal of a run that is over has been read."""
        self._account(reader.lost_bytes, self._latest, None)
        all_ended = len(self._places) == max(self._places, default=0) + 1 and not self._unfinished
        if self.status == "completed" and reader.damaged_bytes and not all_ended:
            self.status = "recovered"  # The log no longer shows that every step was made.

    def _take(self, record: Record, lost_bytes: int) -> None:
        if record["type"] == "step":  # Written at a step's start, and again at its end.
            place = self._places.setdefault(record["index"], len(self._steps))
            self._steps[place : place + 1] = [_step(record)]
            (self._unfinished.add if record["end"] is None else self._unfinished.discard)(place)
        elif record["type"] == "event":
            self.events.append(Event(record["time"], record["kind"], record["text"], record["data"]))
        elif record["type"] == "end":
            self.status, self._lost_at_end = record["status"], lost_bytes
        elif record["type"] == "resume":
            self.status = self._unended
            while self._unfinished:
                place = self._unfinished.pop()
                self._steps[place] = _ended(self._steps[place], self._latest)

    def _account(self, lost_bytes: int, start: float, end: float | None) -> None:
        size, self._accounted = lost_bytes - self._accounted, lost_bytes
        if size > 0:
            when = f"after {start:.2f} s" if end is None else f"between {start:.2f} and {end:.2f} s"
            text = f"{size} bytes of the journal were torn or damaged. What they held {when} is missing."
            self.events.append(Event(start, "gap", text, {"bytes": size, "start": start, "end": end}))


def _ended(step: Step, latest: float) -> Step:
    return replace(step, end=max(step.start, latest))


def _step(record: Record) -> Step:
    setpoints = {name: Setpoint(*pair) for name, pair in record["setpoints"].items()}
    end = record["start"] if record["end"] is None else record["end"]
    return Step(record["kind"], record["label"], record["start"], end, record["complete"], setpoints)
