"""Numbered readings of two speeds, as a traction machine takes them with the sliding in either direction."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.tables.model import Column, Table

_SAME_SLIDING = 0.2
"""Two readings' sliding speeds may differ by this share, and by the noise of the speeds."""
_SPEED_NOISE = 0.01
_SAME_ROLLING = 0.05


def first_reading(table: Table, driving: Sequence[Column], driven: Sequence[Column]) -> list[Column]:
    """Returns the driving and the driven column of the lowest number that both have. Returns none if the
    other pairs differ in the size of their sliding or rolling, since they then measure something else."""
    drivers, followers = _by_number(driving), _by_number(driven)
    pairs = [[drivers[number], followers[number]] for number in sorted(drivers.keys() & followers.keys())]
    return pairs[0] if pairs and all(_alike(table, pairs[0], other) for other in pairs[1:]) else []


def _by_number(columns: Sequence[Column]) -> dict[int, Column]:
    found = {int(number[0]): column for column in columns if (number := re.search(r"\d+$", column.stem))}
    return found if len(found) == len(columns) else {}


def _alike(table: Table, first: Sequence[Column], second: Sequence[Column]) -> bool:
    speeds = np.array([table.values(column) for column in (*first, *second)])
    speeds = speeds[:, ~np.isnan(speeds).any(axis=0)]
    sliding, rolling = np.abs(speeds[::2] - speeds[1::2]), np.abs(speeds[::2] + speeds[1::2]) / 2
    allowed = _SAME_SLIDING * sliding[0].sum() + _SPEED_NOISE * rolling[0].sum()
    return bool(
        speeds.size
        and np.abs(sliding[1] - sliding[0]).sum() <= allowed
        and np.abs(rolling[1] - rolling[0]).sum() <= _SAME_ROLLING * np.abs(speeds[:2]).max(axis=0).sum()
    )
