"""A run's samples, steps and events as tables."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.exports.sheet import Batch, Field, Sheet
from analysis.runs.runlog import Channel, Floats, Quality, Run, Series
from analysis.runs.summaries import is_summary, thinned_channels
from analysis.statistics import signals

_BATCH = 1 << 16
_MARGIN = 8
"""This many samples are read beyond each end of a batch, for the interpolation."""
_FLAGS = {int(quality): quality.name.lower().replace("_", " ") for quality in Quality}


def run_sheets(run: Run, timed: bool) -> dict[str, Sheet]:
    """Returns the run's tables. They read its channels later, so write them while the run is open."""
    clock = "s" if timed else "rows"
    channels = {name: channel for name, channel in run.channels.items() if len(channel.time)}
    fields = [Field("time", clock), *(Field(name, channel.units) for name, channel in channels.items())]
    sheets = {}
    if channels:
        sheets["samples"] = Sheet([*fields, Field("flags", None, str)], lambda: _as_read(channels))
        sheets["aligned"] = Sheet(fields, lambda: _aligned(channels))
    summed = {name for name in run.signals if is_summary(name)} if thinned_channels(run) else set()
    for title, names in (("derived", run.signals.keys() - summed), ("summaries", summed)):
        if found := {name: each for name, each in run.signals.items() if name in names and len(each.time)}:
            fields = [Field("time", clock), *(Field(name, signal.units) for name, signal in found.items())]
            sheets[title] = Sheet(fields, partial(_aligned, found))
    if run.steps:
        units = {name: held.units for step in run.steps for name, held in step.setpoints.items()}
        steps = [
            {key: getattr(step, key) for key in ("kind", "label", "start", "end", "complete")}
            | {name: held.value for name, held in step.setpoints.items()}
            for step in run.steps
        ]
        sheets["steps"] = Sheet.of(steps, {**units, "start": clock, "end": clock}.get)
    if run.events:
        events = [{"time": event.time, "kind": event.kind, "text": event.text} for event in run.events]
        sheets["events"] = Sheet.of(events, {"time": clock}.get)
    return sheets


def _fastest(channels: Mapping[str, Channel]) -> Channel:
    return max(channels.values(), key=lambda channel: len(channel.time))


def _spans(channels: Mapping[str, Channel]) -> Iterator[tuple[float, float]]:
    time = _fastest(channels).time
    return pairwise([-np.inf, *(float(time[row]) for row in range(_BATCH, len(time), _BATCH)), np.inf])


def _read(channel: Channel, start: float, end: float, margin: int = 0) -> tuple[Floats, Floats, Any]:
    """Returns the times, values and qualities of a span. A flagged sample's value is NaN."""
    rows = slice(max(bisect_left(channel.time, start) - margin, 0), bisect_left(channel.time, end) + margin)
    quality = np.asarray(channel.quality[rows])
    return channel.time[rows], np.where(quality == Quality.GOOD, channel.value[rows], np.nan), quality


def _as_read(channels: Mapping[str, Channel]) -> Iterator[Batch]:
    """Yields every sample at its own time. Channels share a row only if they were read at the same moment."""
    for span in _spans(channels):
        parts = {name: _read(channel, *span) for name, channel in channels.items()}
        # A clock may show the same time for several samples. They are told apart by their order.
        keys = {
            name: t + 1j * (np.arange(len(t)) - np.searchsorted(t, t)) for name, (t, _, _) in parts.items()
        }
        moments = np.unique(np.concatenate(list(keys.values())))
        columns, flags = [], list[str | None]([None] * len(moments))
        for name, (_, values, quality) in parts.items():
            rows, column = np.searchsorted(moments, keys[name]), np.full(len(moments), np.nan)
            column[rows] = values
            columns.append(_cells(column))
            for row, code in zip(rows[quality != 0].tolist(), quality[quality != 0].tolist(), strict=True):
                flags[row] = "; ".join(filter(None, [flags[row], f"{name}: {_FLAGS.get(code, code)}"]))
        yield [moments.real.tolist(), *columns, flags]


def _aligned(channels: Mapping[str, Channel]) -> Iterator[Batch]:
    """Yields all channels interpolated to the fastest one's times, but never across a gap."""
    for span in _spans(channels):
        times, columns = _read(_fastest(channels), *span)[0], []
        for channel in channels.values():
            time, values, _ = _read(channel, *span)
            if not np.array_equal(time, times):
                time, values, _ = _read(channel, *span, _MARGIN)
                good = np.isfinite(values)
                values = signals.resample(Series(time[good], values[good]), times)
            columns.append(_cells(values))
        yield [times.tolist(), *columns]


def _cells(values: Floats) -> list[float | None]:
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return list(cells)
