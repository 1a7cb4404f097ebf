"""Which rows make each point of a tribometer's test."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analysis.friction.samples import Samples
from analysis.runs.runlog import Floats, Run
from analysis.statistics.levels import LOAD_STEP, SPEED_STEP, Span, levels
from analysis.statistics.signals import FEWEST_SAMPLES

SPEEDS = ("sliding_speed", "spindle_speed")

_SAME = 0.01
_MOST_SUMMARY_ROWS = 500
_VARIED = 0.2
_ONE_WAY = 0.5
_BRIEF = 0.1
"""A level shorter than this share of a step's longest is only a pause, unless it has `_ENOUGH` rows."""
_ENOUGH = 200


def is_summary(run: Run) -> bool:
    """Says whether a table without times holds results at several loads or speeds, and not a recording."""
    for name in ("normal_force", *SPEEDS):
        if name in run.channels and len(run.channels[name].time) <= _MOST_SUMMARY_ROWS:
            values = np.abs(run.channels[name].between(-np.inf, np.inf).value)
            changes = len(_changes(values))
            brief = len(values) < FEWEST_SAMPLES * changes
            if brief and np.ptp(np.quantile(values, (0.1, 0.9))) > _VARIED * values.max():
                return True
    return False


def find_windows(run: Run, samples: Samples, *, series: bool) -> list[Span]:
    """Returns the rows of each step of the test, split where the load or the speed changes its level."""
    spans = [
        (int(np.searchsorted(samples.time, step.start)), int(np.searchsorted(samples.time, step.end)))
        for step in run.valid_steps
        if step.kind == "measure"
    ] or [(0, len(samples.time))]
    spans = [part for span in spans if span[1] > span[0] for part in _parts(span, samples, series)]
    return [span for span in spans if not np.median(samples.unloaded[slice(*span)])] or spans


def _parts(step: Span, samples: Samples, series: bool) -> list[Span]:
    speed = next((samples.others[name] for name in SPEEDS if name in samples.others), None)
    spans = [step]
    for values, share in ((samples.load, LOAD_STEP), (speed, SPEED_STEP)):
        if values is not None:
            spans = [
                (start + first, start + last)
                for start, end in spans
                for first, last in (_held(values[start:end], share) if series else _equal(values[start:end]))
            ]
    least = min(_BRIEF * max(end - start for start, end in spans), _ENOUGH) if series else 0
    return [(start, end) for start, end in spans if end - start >= least]


def _held(values: Floats, share: float) -> Sequence[Span]:
    """Returns the spans in which a value is held. A reciprocating speed has no levels, and gives one span."""
    rows = np.flatnonzero(~np.isnan(values))
    known = values[rows]
    one_way = len(known) and abs(known.mean()) > _ONE_WAY * np.abs(known).mean()
    found = levels(np.abs(known), share) if one_way else []
    return [(int(rows[a]), int(rows[b - 1]) + 1) for a, b in found] if len(found) > 1 else [(0, len(values))]


def _changes(values: Floats) -> list[int]:
    return list((np.flatnonzero(np.abs(np.diff(values)) > _SAME * np.abs(values[1:])) + 1).tolist())


def _equal(values: Floats) -> Sequence[Span]:
    return list(pairwise([0, *_changes(values), len(values)]))
