"""The Reynolds equation of a plain bearing of finite length, which takes the place of the paper's tables.

    ∂θ(H³·∂θP) + (d/l)²·∂z(H³·∂zP) = 6·∂θH,    H = 1 − χ·cos θ,    P = p·ψ²/(η·ω)

θ runs with the rotation from the narrowest gap, and z from 0 in the middle to 1 at an end. P is zero on all
edges and nowhere negative. That is a complementarity problem, whose solution meets Reynolds's condition where
the film breaks.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded
from scipy.optimize import brentq
from scipy.special import expit, logit

from analysis.runs.runlog import Floats

GREATEST_ECCENTRICITY = 0.99

_LEAST_ECCENTRICITY = 1e-3
_GRID = (128, 14)
_LOGITS = (-5, -3.5, -2.4, -1.6, -1, -0.5, 0, 0.5, 1, 1.6, 2.3, 3, 3.8)
"""These are the logits of the eccentricities that are solved for, between the least and the greatest."""


@dataclass(frozen=True)
class Film:
    load: float
    """This is the load number C_R = p·ψ²/(η·ω), where p is the load divided by l·d."""
    attitude: float
    """This is the angle from the load to the narrowest gap."""
    friction: float
    """This is f/ψ on the journal, with the gap full of oil over the whole arc."""


def solve(eccentricity: float, length_ratio: float, arc: float, grid: tuple[int, int] = _GRID) -> Film:
    """Solves for a load at mid-arc. The film starts at the leading edge or, if later, at the widest gap."""

    def force(attitude: float) -> complex:
        start, end = max(-arc / 2 - attitude, -math.pi), min(arc / 2 - attitude, math.pi)
        return _force(eccentricity, length_ratio, start, end, grid)

    def misfit(attitude: float) -> float:
        return -float(np.angle(force(attitude))) - attitude

    if arc >= math.tau:
        carried = force(0)
        attitude = -float(np.angle(carried))
    else:
        carried = force(attitude := brentq(misfit, 0, math.pi / 2 + 0.05, xtol=1e-4))
    load, squeeze = abs(carried), math.sqrt((1 - eccentricity) / (1 + eccentricity))
    ends = _stretched(np.array([-arc / 2, arc / 2]) - attitude, squeeze)
    shear = float(ends[1] - ends[0]) / math.sqrt(1 - eccentricity**2)
    return Film(load, attitude, shear / (2 * load) + eccentricity * math.sin(attitude) / 2)


def _stretched(theta: Floats, squeeze: float) -> Floats:
    """Returns Sommerfeld's angle, whose even steps are densest at the narrowest gap. 1/squeeze inverts it."""
    return np.asarray(2 * np.arctan2(np.sin(theta / 2), squeeze * np.cos(theta / 2)))


def _force(
    eccentricity: float, length_ratio: float, start: float, end: float, grid: tuple[int, int]
) -> complex:
    """Returns the mean of P·e^(iθ) over the bearing's projected area."""
    around, along = grid
    squeeze = ((1 - eccentricity) / (1 + eccentricity)) ** 0.4
    first, last = _stretched(np.array([start, end]), squeeze)
    # Pressure falls steeply at a long bearing's ends.
    z = np.sin(np.linspace(0, math.pi / 2, along + 1))
    # Where the film breaks moves by one cell in each round, so coarser grids find it first.
    wet, theta = np.ones((1, along), bool), np.zeros(3)
    for cells in (around // 8, around // 3, around):
        coarse, theta = theta, _stretched(np.linspace(first, last, cells + 1), 1 / squeeze)
        wet = wet[np.searchsorted(coarse[1:-1], theta[1:-1]).clip(max=len(wet) - 1)]
        pressure, areas = _pressure(theta, z, eccentricity, length_ratio, wet)
        wet = pressure > 0
    return complex((pressure * areas).sum(axis=1) @ np.exp(1j * theta[1:-1])) / 2


def _pressure(
    theta: Floats, z: Floats, eccentricity: float, length_ratio: float, wet: np.ndarray
) -> tuple[Floats, Floats]:
    """Returns the inner nodes' pressures and cell areas, by finite volumes. `wet` is the first active set."""
    faces = (theta[1:] + theta[:-1]) / 2
    at_faces, at_nodes = (1 - eccentricity * np.cos(angles) for angles in (faces, theta[1:-1]))
    widths, lengths = np.diff(faces), np.diff(np.concatenate(([0], (z[1:] + z[:-1]) / 2)))
    around = np.outer(at_faces**3 / np.diff(theta), lengths)
    outward = np.outer(at_nodes**3 * widths, 1 / np.diff(z)) / length_ratio**2
    own = around[1:] + around[:-1] + outward
    own[:, 1:] += outward[:, :-1]
    outward[:, -1] = 0
    source = -6 * np.outer(np.diff(at_faces), lengths).ravel()
    band, active = len(lengths), wet.ravel() | (source > 0)
    near, far = outward.ravel()[:-1], around[1:-1].ravel()
    matrix = np.zeros((band + 1, len(source)))
    matrix[0] = own.ravel()
    for _ in source:
        matrix[1, :-1] = -near * (active[1:] & active[:-1])
        matrix[band, :-band] = -far * (active[band:] & active[:-band])
        pressure = solveh_banded(matrix, source * active, lower=True, check_finite=False)
        inflow = source.copy()
        for offset, conductance in ((1, near), (band, far)):
            inflow[offset:] += conductance * pressure[:-offset]
            inflow[:-offset] += conductance * pressure[offset:]
        if np.array_equal(active, active := inflow > 0):
            break
    return pressure.reshape(own.shape), np.outer(widths, lengths)


class Characteristic:
    """Gives the film of one shape of bearing at any eccentricity, by interpolation between solutions."""

    def __init__(self, length_ratio: float, arc: float) -> None:
        nodes = np.array([logit(_LEAST_ECCENTRICITY), *_LOGITS, logit(GREATEST_ECCENTRICITY)])
        films = [solve(eccentricity, length_ratio, arc) for eccentricity in expit(nodes)]
        self._spline = CubicSpline(
            nodes, [(math.log(f.load), f.attitude, math.log(f.friction)) for f in films]
        )

    def at(self, eccentricity: float) -> Film:
        # Near the centre, the load is in proportion to the eccentricity.
        share = min(eccentricity / _LEAST_ECCENTRICITY, 1)
        load, attitude, friction = self._spline(logit(eccentricity / share)).tolist()
        return Film(math.exp(load) * share, attitude, math.exp(friction) / share)

    def eccentricity(self, load: float) -> float | None:
        """Returns the eccentricity at which the film carries the load C_R, or None if C_R is too high."""
        if load > self.at(GREATEST_ECCENTRICITY).load * (1 + 1e-9):
            return None
        if (share := load / self.at(_LEAST_ECCENTRICITY).load) <= 1:
            return share * _LEAST_ECCENTRICITY
        ends = self._spline.x[0] - 0.01, self._spline.x[-1] + 0.01
        return float(expit(brentq(lambda x: self._spline(x)[0] - math.log(load), *ends)))


@lru_cache(maxsize=32)
def characteristic(length_ratio: float, arc: float) -> Characteristic:
    return Characteristic(length_ratio, arc)
