"""The rows in which no friction is measured: without a load, at rest, or with a gauge that reads nothing."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from analysis.runs.runlog import Floats
from analysis.statistics.levels import stretches
from analysis.statistics.signals import robust_sd, running_median

Mask = NDArray[np.bool_]

_UNLOADED = 0.01
"""A load below this share of the highest held load counts as no load."""
_UNLOADED_SDS = 5.0
_MOST_UNLOADED = 0.1
_NO_FRICTION = 2.0
"""A small load that gives a μ above this is the offset of a gauge."""
_SMALL = 0.05
_FEWEST_AT_REST, _FEWEST_DEAD = 3, 5  # rows
_MOTIONS = (
    "sliding_speed",
    "spindle_speed",
    "frequency",
    "entrainment_speed",
    "driving_speed",
    "driven_speed",
)


def unloaded_rows(load: Floats, friction: Floats | None, least: float | None) -> Mask:
    """Marks the rows of a recording that have no load. `load` has its sign, which is either way round."""
    size, known = np.abs(load), load[~np.isnan(load)]
    if least is not None or len(known) < 2:
        return size <= (least or 0.0)
    top = float(np.quantile(np.abs(known), 0.95))
    noise = _UNLOADED_SDS * robust_sd(np.diff(np.abs(known)))
    offset = load * np.median(known[np.abs(known) >= top]) < 0
    if friction is not None:
        offset |= np.abs(friction) > _NO_FRICTION * size
    small = size < _MOST_UNLOADED * top
    return np.asarray(small & (offset | (size <= max(_UNLOADED * top, noise))) | (size == 0))


def resting_rows(values: Mapping[str, Floats], count: int) -> Mask:
    """Marks the rows in which every speed that the file states is zero. One that is zero throughout counts
    as not measured, and a row or two at zero are a reversal."""
    stated = [values[name] for name in _MOTIONS if name in values and np.nan_to_num(values[name]).any()]
    if not stated:
        return np.zeros(count, bool)
    unknown = np.all([np.isnan(each) for each in stated], axis=0)
    still = np.all([_reads_zero(each) | np.isnan(each) for each in stated], axis=0)
    return _lasting(still & ~unknown, _FEWEST_AT_REST)


def dead_rows(friction: Floats) -> Mask:
    """Marks the rows in which the friction gauge reads nothing."""
    known = friction[~np.isnan(friction)]
    if (
        len(known) > 2 and robust_sd(np.diff(known)) > np.quantile(np.abs(known), 0.75) / 2
    ):  # It is all noise.
        return _lasting(np.asarray(friction == 0), 4 * _FEWEST_DEAD)
    return _lasting(_reads_zero(friction), _FEWEST_DEAD)


def _reads_zero(values: Floats) -> Mask:
    """Marks zeros, and small readings that do not stand out of their own noise. A slow speed does."""
    zero, rows = np.asarray(values == 0), np.flatnonzero(~np.isnan(values))
    if len(rows) < 7:
        return zero
    known = values[rows]
    small = np.abs(known) < _SMALL * np.quantile(np.abs(known), 0.99)
    for first, after in stretches(small):
        if len(part := known[first:after]) >= 7:
            jitter = np.pad(np.abs(np.diff(part, 2)), 1, "edge")  # Its median is 1.65 times the noise.
            lost = np.abs(running_median(part, 15)) <= 1.5 * running_median(jitter, 15)
            if (lost := running_median(lost.astype(float), 15) > 0.5).any():
                within = np.abs(part) <= 2 * np.quantile(np.abs(part[lost]), 0.8)
                for start, end in stretches(running_median(within.astype(float), 5) > 0.5):
                    zero[rows[first + start : first + end]] |= lost[start:end].any()
    return zero


def _lasting(marked: Mask, fewest: int) -> Mask:
    kept = np.zeros(len(marked), bool)
    for first, after in stretches(marked):
        kept[first:after] = after - first >= fewest
    return kept
