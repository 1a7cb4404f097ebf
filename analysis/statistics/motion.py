"""Patterns within a window: the strokes of a reciprocating test, and stick-slip."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.runs.runlog import Floats
from analysis.statistics.signals import robust_sd

_REVERSED = 0.3
"""A signal has changed direction once it passes zero by this share of its usual size."""
_FEWEST_ROWS = 4
_IRREGULAR = 0.3
_MOST_PASSES = 3
REVERSAL = 0.2
"""In this share of a stroke, at each end, the motion is still speeding up or already slowing."""
_FEWEST_SLIPS = 4
_SUDDEN = 0.4
"""A slip takes less than this share of the time that the force took to build up."""
_SLIP_SDS = 8.0
_LEAST_DROP = 0.02


@dataclass(frozen=True)
class Strokes:
    """Holds the complete strokes of a reciprocating test."""

    start: Floats
    end: Floats
    forward: NDArray[np.bool_]
    mu: Floats
    """This is the mean μ over the middle of each stroke."""
    peak: Floats
    edges: NDArray[np.intp]
    """These are the first row of each stroke, and the row after the last."""

    @property
    def frequency(self) -> float:
        """Returns the frequency of the cycles, which are two strokes each."""
        pairs = len(self.start) // 2
        return pairs / float(self.end[2 * pairs - 1] - self.start[0])


@dataclass(frozen=True)
class StickSlip:
    count: int
    frequency: float
    mu_static: float
    """This is the mean of the peaks of μ."""
    drop: float


def _switches(values: Floats, low: float, high: float) -> NDArray[np.intp]:
    """Returns the rows at which the values have crossed the whole band, in either direction."""
    outside = np.flatnonzero((values < low) | (values > high))
    above = values[outside] > high
    return outside[np.flatnonzero(np.diff(above)) + 1]


def find_strokes(time: Floats, mu: Floats, direction: Floats) -> Strokes | None:
    """Finds strokes from the sign changes of `direction`. Returns None if they are irregular or too close."""
    band = _REVERSED * float(np.quantile(np.abs(direction), 0.75))
    edges = _switches(direction, -band, band)
    lengths = np.diff(time[edges])
    if len(edges) < 3 or np.median(np.diff(edges)) < _FEWEST_ROWS:
        return None
    usual = np.abs(lengths / np.median(lengths) - 1) <= _IRREGULAR
    if usual.mean() < 0.75:
        return None
    return _strokes(time, mu, direction, edges)


def find_passes(time: Floats, signed: Floats) -> Strokes | None:
    """Finds a few long passes each way, of which the first and the last are whole."""
    band = _REVERSED * float(np.quantile(np.abs(signed), 0.75))
    edges = np.concatenate([[0], _switches(signed, -band, band), [len(signed)]])
    lengths = np.diff(edges)
    if not 2 <= len(lengths) <= _MOST_PASSES or lengths.min() < max(_FEWEST_ROWS, _IRREGULAR * lengths.max()):
        return None
    return _strokes(time, np.abs(signed), signed, edges)


def _strokes(time: Floats, mu: Floats, direction: Floats, edges: NDArray[np.intp]) -> Strokes:
    spans = np.array(list(pairwise(edges.tolist())))
    margins = np.round(REVERSAL * np.diff(edges)).astype(int)
    sums = np.concatenate([[0.0], np.cumsum(mu)])
    first, last = spans[:, 0] + margins, spans[:, 1] - margins
    return Strokes(
        start=time[spans[:, 0]],
        end=np.append(time, np.nextafter(time[-1], np.inf))[spans[:, 1]],
        forward=np.arange(len(spans)) % 2 == (direction[edges[1]] > 0),
        mu=(sums[last] - sums[first]) / (last - first),
        peak=np.maximum.reduceat(mu[: edges[-1]], edges[:-1]),
        edges=edges,
    )


def find_stick_slip(time: Floats, mu: Floats) -> StickSlip | None:
    """Looks for a sawtooth in μ: slow rises, and sudden drops that are well above the noise."""
    if len(mu) < _FEWEST_SLIPS * _FEWEST_ROWS:
        return None
    low, high = np.quantile(mu, (0.25, 0.75))
    noise = robust_sd(np.diff(mu, 2)) / 6**0.5
    if high - low < _SLIP_SDS * noise / 4:  # A sawtooth's quartiles are half its drop apart.
        return None
    edges = _switches(mu, low, high).tolist()
    turns = np.array(
        [a + (np.argmax if mu[a] > high else np.argmin)(mu[a:b]) for a, b in pairwise(edges)], int
    )
    changes, durations = np.diff(mu[turns]), np.diff(time[turns])
    falls = changes < 0
    if min(falls.sum(), (~falls).sum() + 1) < _FEWEST_SLIPS:
        return None
    drop = -float(np.median(changes[falls]))
    sudden = np.median(durations[falls]) < _SUDDEN * np.median(durations[~falls])
    if not sudden or drop < max(_SLIP_SDS * noise, _LEAST_DROP * float(mu.mean())):
        return None
    peaks = turns[:-1][falls]
    frequency = (len(peaks) - 1) / float(time[peaks[-1]] - time[peaks[0]])
    return StickSlip(len(peaks), frequency, float(mu[peaks].mean()), drop)
