"""Slip from two tachometers. It compares the angles that the two shafts turn through between the same two
moments, so it does not matter when each was read, or that the speed changes meanwhile."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.quantities import units
from analysis.runs.runlog import Floats, Series
from analysis.statistics.levels import stretches
from analysis.statistics.signals import robust_sd
from analysis.statistics.uncertainty import Estimate, Term

TURNING = 5 * units.RPM
"""A spindle slower than this gives no slip."""
STALLED_SHARE = 0.05
STALL_TIME = 0.3
"""A ring that stays below `STALLED_SHARE` of the spindle's speed for this many seconds has stalled."""

COARSE = 0.25
"""A step or an uncertainty above this share of the stable band is too coarse for a slip near its edge."""

_FEWEST = 4
_END_SHARE = 6


@dataclass(frozen=True)
class Rotation:
    """Holds the angle that a shaft has turned through, against time."""

    time: Floats
    angle: Floats
    pulse: float = 0.0
    """For a counter, this is the angle of one pulse."""
    step: float = 0.0
    """For a speed meter, this is the step of its readings."""
    blur: float = 0.0
    """For a speed meter, this is the angle's standard uncertainty from holding a value as speed changes."""

    @classmethod
    def of_speeds(cls, speeds: Series, step: float) -> "Rotation":
        """Integrates the readings of a speed meter, which holds its value between updates. While the speed
        changes, a value counts only for the moment at which it first appeared."""
        time, value, blur = speeds.time, np.abs(speeds.value), 0.0
        changes = np.flatnonzero(np.diff(value)) + 1
        if len(changes) > 1 and np.ptp(value) > 3 * step:
            hold = float(np.median(np.diff(time[changes])))
            latest = np.searchsorted(changes, np.arange(len(time)), "right") - 1
            age = time - np.where(latest < 0, time[0], time[changes[latest]])
            keep = ((age == 0) & (latest >= 0)) | (age > 1.5 * hold)
            blur = hold * abs(float(value[-1] - value[0])) / math.sqrt(12)
            time, value = time[keep], value[keep]
        turned = np.diff(time) * (value[1:] + value[:-1]) / 2
        return cls(time, np.concatenate([[0.0], np.cumsum(turned)])[: len(time)], step=step, blur=blur)


@dataclass(frozen=True)
class Slip:
    """Holds the mean of (n_t − n_w) / n_t from `start` to `end`."""

    ratio: Estimate
    start: float
    end: float
    spindle_speed: float
    step: float
    """This is the smallest change of slip that the tachometers can show."""


def mean_slip(spindle: Rotation, ring: Rotation) -> Slip | None:
    """Returns the mean slip, or None if the spindle does not turn or there are too few readings."""
    if min(len(spindle.time), len(ring.time)) < 2:
        return None
    if min(len(spindle.time), len(ring.time)) < _FEWEST and (spindle.pulse or ring.pulse):
        return None
    time = ring.time[(ring.time >= spindle.time[0]) & (ring.time <= spindle.time[-1])]
    if len(time) < 2:
        return None
    driven = np.interp(time, spindle.time, spindle.angle)
    lost = driven - np.interp(time, ring.time, ring.angle)
    # A reading that the host delayed has a wrong time, so each end is the median of several.
    size = 1 if len(time) < 2 * _FEWEST else max(3, len(time) // _END_SHARE)
    ends = (slice(size), slice(-size, None))
    start, end = (float(time[each].mean()) for each in ends)
    turned = float(driven[ends[1]].mean() - driven[ends[0]].mean())
    if turned < TURNING * (end - start):
        return None
    rough = float(np.median(lost[ends[1]]) - np.median(lost[ends[0]])) / turned
    first, last = ((lost - rough * driven)[each] for each in ends)
    ratio = rough + float(np.median(last) - np.median(first)) / turned
    scatter = math.hypot(robust_sd(first), robust_sd(last)) if size > 1 else robust_sd(np.diff(lost))
    steps = [each.pulse / turned + each.step * (end - start) / turned for each in (spindle, ring)]
    # A count is rounded at both ends of the window, and a speed once for all of it.
    rounding = (
        step / math.sqrt(6 if each.pulse else 12) for step, each in zip(steps, (spindle, ring), strict=True)
    )
    terms = (
        Term("quantisation", math.hypot(*rounding)),
        Term("scatter", scatter / turned, max(2 * size - 2, 3)),
        Term("timing", math.hypot(spindle.blur, ring.blur) / turned),
    )
    return Slip(Estimate(ratio, terms), start, end, turned / (end - start), max(steps))


def is_stable(slip: Estimate, band: float) -> bool | None:
    """Says whether the slip is within the stable band (eq. 3). Returns None if it is too uncertain."""
    if slip.half_width > max(abs(abs(slip.value) - band), COARSE * band):
        return None
    return abs(slip.value) <= band


def standing_since(spindle: Series, ring: Series) -> float | None:
    """Returns when the ring first read zero for `STALL_TIME` while the spindle was turning, or None."""
    if not len(spindle.time):
        return None
    driven = np.abs(np.interp(ring.time, spindle.time, spindle.value))
    standing = (driven > 2 * TURNING) & (np.abs(ring.value) < STALLED_SHARE * driven)
    for first, after in stretches(standing):
        if ring.time[after - 1] - ring.time[first] >= 0.9 * STALL_TIME:
            return float(ring.time[first])
    return None
