"""A run as the analysis sees it, whatever it was read from."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.files.textfile import Input
from analysis.quantities.units import Kind, kind_shown_in, kind_with_si
from analysis.runs.condensed import Condensed

Floats = NDArray[np.float64]
Status = Literal["completed", "failed", "aborted", "tripped", "recovered", "imported"]

LIVE = "running"
"""This is the status of a run that is read from its journal while it goes on. No log has it."""
POINT = "protocol_point"
"""This set point numbers a protocol's points, from 1, in the steps that make them."""
TRIAL = "trial"
"""This set point counts the specimens."""
POINT_DONE = "done"
"""This kind of step ends a point of several steps."""

BLOCK = 1 << 17
"""This many rows are read at a time."""
MOST_ROWS = 1 << 13
"""A longer window is thinned or averaged down to this many rows."""

_GUESSES, _NEARBY = 4, 1024


class Quality(IntEnum):
    GOOD = 0
    NO_REPLY = 1
    BAD_REPLY = 2
    INSTRUMENT_FAULT = 3
    PORT_LOST = 4
    FROZEN = 5
    UNDEFINED = 6
    """This marks a derived signal that has no value, such as μ without a load."""


class Setpoint(NamedTuple):
    value: float
    units: str


@dataclass(frozen=True)
class Step:
    """Records a step of the protocol, with the set points in force at its end."""

    kind: str
    label: str
    start: float
    end: float
    complete: bool
    setpoints: Mapping[str, Setpoint] = field(default_factory=dict)

    def setpoint(self, name: str) -> float | None:
        return self.setpoints[name].value if name in self.setpoints else None


@dataclass(frozen=True)
class Event:
    time: float
    kind: str
    text: str
    data: Mapping[str, Any] = field(default_factory=dict)


class Series(NamedTuple):
    time: Floats
    value: Floats


class Counter(NamedTuple):
    """Describes how a speed was made from a pulse counter's raw readings."""

    pulse_angle: float
    wraps_at: int


@dataclass(frozen=True)
class Channel:
    """Holds a channel's columns as arrays or HDF5 datasets. Only the rows asked for are read."""

    time: Any
    value: Any
    quality: Any
    units: str
    resolution: float = 0.0
    raw: Any = None
    counter: Counter | None = None
    shown: str = ""
    """This is the unit in which the user reads the channel."""
    derived_at: str = ""
    """For a derived signal, this names the channel at whose samples it was computed."""

    @property
    def kind(self) -> Kind:
        with suppress(ValueError):
            if self.shown and (kind := kind_shown_in(self.shown)).si == self.units:
                return kind
        return kind_with_si(self.units)

    def between(self, start: float, end: float, *, raw: bool = False) -> Series:
        """Returns the good samples from `start` up to `end`."""
        return self.good(self.rows(start, end), raw=raw)

    def thinned(self, start: float, end: float) -> Series:
        """Works like `between`, but returns only every nth sample of a long window."""
        rows = self.rows(start, end)
        step = max(math.ceil((rows.stop - rows.start) / MOST_ROWS), 1)
        kept = [np.array([block.time[::step], block.value[::step]]) for block in self.blocks(rows)]
        return Series(*np.hstack([np.empty((2, 0)), *kept]))

    def blocks(self, rows: slice = slice(None)) -> Iterator[Series]:
        """Yields the good samples, one block at a time."""
        start, stop, _ = rows.indices(len(self.time))
        for first in range(start, stop, BLOCK):
            yield self.good(slice(first, min(first + BLOCK, stop)))

    def rows(self, start: float, end: float) -> slice:
        return slice(self._row(start), self._row(end))

    def good(self, rows: slice, *, raw: bool = False) -> Series:
        time, value = np.array(self.time[rows]), self.value[rows]
        good = (self.quality[rows] == Quality.GOOD) & np.isfinite(value)
        shown = np.array(self.raw[rows] if raw else value)
        return Series(time, shown) if good.all() else Series(time[good], shown[good])

    def _row(self, time: float) -> int:
        """Returns the first row at or after `time`. Each read of a dataset unpacks a chunk, so the search
        begins where an even rate would put that row."""
        low, high = 0, len(self.time)
        for _ in range(_GUESSES if high > _NEARBY else 0):
            first, last = float(self.time[low]), float(self.time[high - 1])
            if not first < time <= last:
                break
            guess = low + int((time - first) / (last - first) * (high - 1 - low))
            begin = max(guess - _NEARBY // 2, low)
            nearby = self.time[begin : min(begin + _NEARBY, high)]
            if 0 < (found := int(np.searchsorted(nearby, time))) < len(nearby):
                return begin + found
            low, high = (begin + found - 1, high) if found else (low, begin + 1)
        return bisect_left(self.time, time, low, high)


def by_origin(channels: Mapping[str, Channel]) -> tuple[dict[str, Channel], dict[str, Channel]]:
    """Splits the channels into the measured ones and the derived ones."""
    measured = {name: each for name, each in channels.items() if not each.derived_at}
    return measured, {name: each for name, each in channels.items() if each.derived_at}


@dataclass(frozen=True)
class Run:
    source: str
    rig: str
    started: str
    simulated: bool
    status: str
    channels: Mapping[str, Channel]
    steps: Sequence[Step]
    events: Sequence[Event]
    provenance: Mapping[str, str]
    inputs: Sequence[Input] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    """These are the options with which a table was read."""
    notes: Sequence[str] = ()
    """These are the messages from reading the run's file."""
    signals: Mapping[str, Channel] = field(default_factory=dict)
    """These are the derived channels, which `channels` leaves out."""
    further: Sequence[str] = ()
    """These are the channels that the stand has beyond those of its machine."""
    earlier_steps: Sequence[Step] = ()
    """If `steps` are only a part of the run, these are the steps that came before."""
    draws: bool = True
    """It is False if no figure will be made, so that no channel needs to be read whole."""
    finished: dict[Any, Any] | None = None
    """For a run that is still growing, this holds the points that were analysed already."""
    condensed: Condensed | None = None
    """It is set if each sample stands for a group of rows of a very long table."""

    @property
    def all_channels(self) -> dict[str, Channel]:
        return {**self.channels, **self.signals}

    @property
    def valid_steps(self) -> list[Step]:
        """Returns the steps, except those of a point that was repeated or given up."""
        return list(self.without_redone(self.steps))

    def without_redone(self, steps: Iterable[Step]) -> Iterator[Step]:
        redone = [(e.data["redone_from"], e.time) for e in self.events if e.kind in ("resume", "redo")]
        return (
            s for s in steps if not any(start <= s.start < end and s.end > start for start, end in redone)
        )

    @property
    def duration(self) -> float:
        return max((float(c.time[-1]) for c in self.all_channels.values() if len(c.time)), default=0.0)
