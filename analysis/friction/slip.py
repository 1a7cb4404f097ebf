"""Slip and slide-roll ratio from the speeds of two surfaces."""

from typing import NamedTuple

import numpy as np

from analysis.runs.runlog import Floats
from analysis.statistics import signals
from analysis.statistics.averaging import mean_of
from analysis.statistics.uncertainty import Estimate

_AT_REST = 0.01
"""A surface is at rest below this share of its highest held speed."""
_EACH_WAY = 0.05
"""A slip of this size that goes both ways is set so, and its size is what counts."""


class Slip(NamedTuple):
    slip: Estimate
    """This is (driving − driven) / driving."""
    slide_roll_ratio: Estimate
    """This is the difference of the two speeds over their mean."""
    rows: int


def mean_slip(driving: Floats, driven: Floats) -> Slip | None:
    """Averages the ratios over the rows in which the driving surface moves. Two discs that roll on each other
    turn in opposite directions, so signs are dropped."""
    known = ~(np.isnan(driving + driven) | signals.glitches(driving) | signals.glitches(driven))
    driving, driven = np.abs(driving[known]), np.abs(driven[known])
    moving = driving > _AT_REST * np.quantile(driving, 0.95) if len(driving) else known[:0]
    if not moving.any():
        return None
    driving, driven = driving[moving], driven[moving]
    sliding = driving - driven
    if abs(sliding.mean()) < np.abs(sliding).mean() / 2 and np.median(np.abs(sliding) / driving) > _EACH_WAY:
        driving, driven, sliding = np.maximum(driving, driven), np.minimum(driving, driven), np.abs(sliding)
    return Slip(mean_of(sliding / driving), mean_of(2 * sliding / (driving + driven)), len(driving))
