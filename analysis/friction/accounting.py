"""What became of each row of a tribometer's test."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.friction.point import FrictionPoint
from analysis.friction.samples import Samples
from analysis.friction.stretches import Kind, Stretch

_CODES = {kind: code for code, kind in enumerate(Kind)}


@dataclass(frozen=True)
class Account:
    stretches: Sequence[tuple[Kind, float, float]]
    """Each has its kind and the times of its first and last row. Single odd rows do not divide one."""
    row_counts: dict[Kind, int]


def account_for(samples: Samples, stretches: Sequence[Stretch], points: Sequence[FrictionPoint]) -> Account:
    became = np.full(len(samples.time), _CODES[Kind.LEFT_OUT], np.uint8)
    for each in stretches:
        became[each.rows] = _CODES[Kind.LEFT_OUT if each.kind is Kind.STEADY else each.kind]
    for point in points:
        if point.steady_span and not point.excluded:
            became[samples.rows_between(point.start, point.end)] = _CODES[Kind.CHANGING]
            if point.running_in:
                early = Kind.PULL if point.kind is Kind.PULL else Kind.RUNNING_IN
                became[samples.rows_between(point.start, point.steady_span[0])] = _CODES[early]
            became[samples.rows_between(*point.steady_span)] = _CODES[point.kind]
        elif point.slip and not samples.has_mu and not point.excluded:
            became[samples.rows_between(point.start, point.end)] = _CODES[Kind.STEADY]
    kinds, time = list(Kind), samples.time
    edges = [0, *(np.flatnonzero(np.diff(became)) + 1).tolist(), len(became)] if len(became) else []
    spans = [
        (kinds[became[first]], float(time[first]), float(time[end - 1])) for first, end in pairwise(edges)
    ]
    swept = became == _CODES[Kind.SWEEP]  # It may pass through zero slip.
    for kind, rows in (
        (Kind.EMPTY, np.isnan(samples.signed) & samples.has_mu),
        (Kind.NO_READING, samples.dead & ~swept),
        (Kind.AT_REST, samples.resting & ~swept),
        (Kind.UNLOADED, samples.unloaded),
        (Kind.SPIKE, samples.spikes),
        *((Kind.SPIKE, np.searchsorted(time, point.spike_times)) for point in points),
    ):
        became[rows] = _CODES[kind]
    counts = {kind: samples.count(became == code) for kind, code in _CODES.items()}
    counts[Kind.SPIKE] += samples.count(slice(None), "spikes")
    counts[Kind.EMPTY] += samples.count(slice(None), "empty")
    return Account(spans, counts)
