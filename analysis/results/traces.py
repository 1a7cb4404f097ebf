"""A whole channel, thinned for drawing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.quantities.units import Kind
from analysis.runs.runlog import Channel, Quality, Run, Series

Traces = Mapping[str, tuple[Series, Kind]]

_COLUMNS = 1500


class _Envelope:
    """Keeps the lowest and highest sample in each column of a plot, so that no spike is lost and the memory
    does not grow with the run."""

    def __init__(self, rows: int, duration: float) -> None:
        columns = max(min(_COLUMNS, rows // 4), 1)
        self._width = (duration or 1.0) / columns
        self._low, self._high = np.full(columns, np.nan), np.full(columns, np.nan)
        self._rows = rows
        self._seen: list[tuple[int, int]] = []

    def add(self, rows: slice, good: Series) -> None:
        self._seen.append(rows.indices(self._rows)[:2])
        if len(good.time):
            column = np.clip((good.time / self._width).astype(int), 0, len(self._low) - 1)
            firsts = np.append(0, np.flatnonzero(column[1:] != column[:-1]) + 1)
            np.fmin.at(self._low, column[firsts], np.minimum.reduceat(good.value, firsts))
            np.fmax.at(self._high, column[firsts], np.maximum.reduceat(good.value, firsts))

    def unseen(self) -> list[slice]:
        gaps, reached = [], 0
        for first, last in [*sorted(self._seen), (self._rows, self._rows)]:
            gaps += [slice(reached, first)] if first > reached else []
            reached = max(reached, last)
        return gaps

    def line(self) -> Series:
        """Returns the line to draw. A column without a good sample is NaN, and breaks the line."""
        pairs = np.column_stack([self._low, self._high])
        falling = np.gradient(self._low + self._high) < 0
        pairs[falling] = pairs[falling, ::-1]
        return Series(np.repeat((np.arange(len(pairs)) + 0.5) * self._width, 2), pairs.ravel())


@dataclass(frozen=True)
class _EnvelopeChannel(Channel):
    sketch: _Envelope = field(kw_only=True)

    def good(self, rows: slice, *, raw: bool = False) -> Series:
        series = super().good(rows, raw=raw)
        if not raw:
            self.sketch.add(rows, series)
        return series


def _sketched(channel: Channel, duration: float) -> _EnvelopeChannel:
    if isinstance(channel, _EnvelopeChannel):
        return channel
    return _EnvelopeChannel(**vars(channel), sketch=_Envelope(len(channel.time), duration))


def with_envelopes(run: Run) -> Run:
    """Returns the run with channels that build their `envelope` as they are read, to avoid a second read."""
    if not run.draws:
        return run
    duration = run.duration
    return replace(run, channels={name: _sketched(each, duration) for name, each in run.channels.items()})


def traces_of(run: Run, channels: Mapping[str, Channel]) -> Traces:
    duration = run.duration
    return {name: (envelope(each, duration), each.kind) for name, each in channels.items() if run.draws}


def envelope(channel: Channel, duration: float) -> Series:
    if len(channel.time) <= 2 * _COLUMNS:
        return Series(channel.time[:], np.where(channel.quality[:] == Quality.GOOD, channel.value[:], np.nan))
    channel = _sketched(channel, duration)
    for rows in channel.sketch.unseen():
        for _ in channel.blocks(rows):
            pass
    return channel.sketch.line()
