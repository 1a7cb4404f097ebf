"""A live run's channels as the rows of a tribometer's table, and its steps as that table's stretches."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis.friction.samples import Samples
from analysis.friction.stretches import Kind, Stretch
from analysis.results.endings import Endings
from analysis.runs.runlog import Channel, Run, Step

MOST_ROWS = 1 << 20
"""Beyond this many rows, one-way sliding is analysed on every nth."""
_TAKEN = ("friction_force", "normal_force", "sliding_speed", "spindle_speed", "position", "temperature")
_SWEPT_AS = {"spindle_speed": "sliding_speed", "frequency": "sliding_speed"}
_MARGIN = 2.0  # s


def table_of(run: Run, *, reciprocates: bool) -> tuple[Run, int]:
    """Returns the span of the run's steps as a table in memory, and how many rows each of its stands for."""
    logged = {**run.signals, **run.channels}
    span = (
        (run.steps[0].start - _MARGIN, run.steps[-1].end + _MARGIN)
        if run.earlier_steps and not run.condensed
        else (-math.inf, math.inf)
    )
    channels, thinning = {}, 1
    for name in (name for name in _TAKEN if name in logged):
        channel = logged[name]
        rows = channel.rows(*span) if math.isfinite(span[0]) else slice(0, len(channel.time))
        every = (
            1 if reciprocates or run.condensed else max(math.ceil((rows.stop - rows.start) / MOST_ROWS), 1)
        )
        thinning = every if name == "friction_force" else thinning
        time, value, quality = (
            np.asarray(each[rows.start : rows.stop : every])
            for each in (channel.time, channel.value, channel.quality)
        )
        channels[name] = Channel(time, value, quality, channel.units, channel.resolution, shown=channel.shown)
    return replace(run, channels=channels, signals={}), thinning


def windows_of(run: Run, endings: Endings) -> list[Step]:
    """Returns the measuring windows. One that was cut short and then went on for its rest counts too."""
    valid = {id(step) for step in run.valid_steps}
    measured = (step for step in run.steps if step.kind == "measure")
    return [
        step for step in measured if id(step) in valid or (not step.complete and endings.of(step).adds_up)
    ]


def stretches_of(samples: Samples, windows: Sequence[Step], endings: Endings) -> list[Stretch]:
    found = []
    for window in windows:
        rows, swept = samples.rows_between(window.start, window.end), endings.of(window).swept
        against = _SWEPT_AS.get(swept or "", swept or "")
        kind = Kind.SWEEP if against in samples.conditions and window.complete else Kind.CHANGING
        found.append(
            Stretch(rows.start, rows.stop, kind, against * (kind is Kind.SWEEP))
            if swept
            else Stretch(rows.start, rows.stop, Kind.STEADY)
        )
    edges = [0, *(edge for each in found for edge in each[:2]), len(samples.time)]
    between = [Stretch(*span, Kind.CHANGING) for span in list(pairwise(edges))[::2] if span[1] > span[0]]
    return sorted([*found, *between])
