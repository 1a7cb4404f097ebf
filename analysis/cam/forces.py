"""A window's two forces on common times, in memory that does not grow with its length."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from analysis.calibration.gauge import Gauge
from analysis.runs.runlog import BLOCK, MOST_ROWS, Floats
from analysis.statistics import signals

_KEPT = MOST_ROWS // 4
"""This many single samples are kept, because at least the last quarter of a window is steady."""


@dataclass(frozen=True)
class Forces:
    """Holds the readings of both gauges at the tape gauge's sample times."""

    time: Floats
    normal: Floats
    tension: Floats

    def __getitem__(self, rows: Any) -> "Forces":
        return Forces(self.time[rows], self.normal[rows], self.tension[rows])


class Window(NamedTuple):
    forces: Forces
    spikes: int
    samples_per_row: int = 1
    """It is above 1 in a long window, where each row is the mean of this many samples."""
    last_samples: Forces | None = None
    """A long window keeps its last single samples here, since the means hide the noise of one sample."""


def read_window(normal: Gauge, tape: Gauge, start: float, end: float) -> Window:
    rows = tape.channel.rows(start, end)
    count = rows.stop - rows.start
    if count <= MOST_ROWS:
        return Window(*_read(normal, tape, start, end))
    size, pieces = math.ceil(count / MOST_ROWS), math.ceil(count / BLOCK)
    cuts = [float(tape.channel.time[rows.start + count * piece // pieces]) for piece in range(1, pieces)]
    means, spikes = [], 0
    rest = last = np.empty((3, 0))
    for span in pairwise([start, *cuts, end]):
        forces, found = _read(normal, tape, *span)
        spikes += found
        fresh = np.array([forces.time, forces.normal, forces.tension])
        columns = np.hstack([rest, fresh])
        whole = columns.shape[1] // size * size
        means.append(columns[:, :whole].reshape(3, -1, size).mean(axis=2))
        rest, last = columns[:, whole:], np.hstack([last, fresh[:, -_KEPT:]])[:, -_KEPT:]
    return Window(Forces(*np.hstack(means)), spikes, size, Forces(*last))


def read_beginning(normal: Gauge, tape: Gauge, start: float, end: float) -> Forces:
    """Reads the start of a window without averaging, up to one block of samples."""
    rows = tape.channel.rows(start, end)
    if rows.stop - rows.start > BLOCK:
        end = float(tape.channel.time[rows.start + BLOCK])
    return _read(normal, tape, start, end)[0]


def _read(normal: Gauge, tape: Gauge, start: float, end: float) -> tuple[Forces, int]:
    (tension, tension_spikes), (load, load_spikes) = tape.between(start, end), normal.between(start, end)
    forces = Forces(tension.time, signals.resample(load, tension.time), tension.value)
    known = np.isfinite(forces.normal)
    return forces if known.all() else forces[known], tension_spikes + load_spikes
