"""How well the mean of a sampled signal is known."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from analysis.runs.runlog import Floats

_WHITE_SHARES = np.array([0.0, *np.geomspace(1e-4, 0.5, 13)])
_DEEPEST_DROOP = 0.8
_FEWEST_DOF = 3
_MOST_DOF = 30


@dataclass(frozen=True)
class MeanNoise:
    """Estimates the noise in the mean of an autocorrelated series.

    A series' slowest cosine components vary as much as its mean does, and independently of it, so their
    mean square estimates the mean's variance with one degree of freedom each. A spectrum of white plus
    first-order noise, fitted to all the components, says how many are slow enough to use and how far
    each has fallen below the level at zero frequency.
    """

    droop: Floats

    @classmethod
    def of(cls, values: Floats) -> "MeanNoise":
        count = len(values)
        power = _cosines(values) ** 2
        edges, times, shapes, price = _candidates(count)
        pooled = np.add.reduceat(power, edges[:-1])
        level = np.maximum((pooled / shapes).sum(axis=-1), np.finfo(float).tiny)
        misfit = (count - 1) * np.log(level) + price  # Whittle's likelihood
        best_time, best_share = np.unravel_index(np.argmin(misfit), misfit.shape)
        slowest = np.pi * np.arange(1, min(count - 1, _MOST_DOF) + 1) / count
        droop = _spectrum(slowest, times[best_time, 0], _WHITE_SHARES[best_share])
        return cls(droop[: max(int((droop > _DEEPEST_DROOP).sum()), _FEWEST_DOF)])

    @property
    def dof(self) -> int:
        return len(self.droop)

    def components(self, values: Floats) -> Floats:
        """Returns a vector whose length is the mean's standard uncertainty. It is linear in `values`, so the
        vectors of two series on the same times combine with their correlation intact."""
        return _cosines(values, self.dof) / np.sqrt(self.droop * self.dof)

    def u(self, values: Floats) -> float:
        return float(np.linalg.norm(self.components(values)))


@lru_cache(maxsize=64)
def _candidates(count: int) -> tuple[NDArray[np.int_], Floats, Floats, Floats]:
    """Returns the pools' edges, the correlation times, each spectrum, and its part of the misfit."""
    # Neighbouring components are pooled, more of them the faster they are, to keep the fit quick.
    edges = np.unique(np.geomspace(1, count, 60).round().astype(int)) - 1
    sizes = np.diff(edges)
    angles = np.pi * (edges[:-1] + (sizes + 1) / 2) / count
    times = np.geomspace(0.25, max(count / 8, 0.25), 24)[:, None, None]
    shapes = _spectrum(angles, times, _WHITE_SHARES[:, None])
    akaike = 2 * (_WHITE_SHARES > 0)  # This is the penalty for one more parameter.
    return edges, times, shapes, np.log(shapes) @ sizes + akaike


def _cosines(values: Floats, most: int | None = None) -> Floats:
    """Returns the cosine transform without its constant term, scaled so each term varies like the mean."""
    count = len(values)
    spectrum = np.fft.rfft(values - values.mean(), 2 * count)[1:count][:most]
    turned = spectrum * np.exp(-0.5j * np.pi * np.arange(1, len(spectrum) + 1) / count)
    return np.asarray(turned.real * 2**0.5 / count)


def _spectrum(angles: Floats, correlation_time: Floats, white_share: Floats) -> Floats:
    """Returns the spectrum of white plus first-order noise, relative to 0 Hz. Time is in samples."""
    memory = np.exp(-1 / correlation_time)
    first_order = (1 - memory) ** 2 / (1 - 2 * memory * np.cos(angles) + memory**2)
    return np.asarray(white_share + (1 - white_share) * first_order)


def rounding_u(values: Floats, resolution: float) -> float:
    """Returns the uncertainty that rounding adds to a mean. It is zero if noise moves the reading enough."""
    return resolution / math.sqrt(12) if float(np.std(values)) < resolution / 2 else 0.0
