"""The pressure between a journal and a bore of nearly its size, whatever the shape of the gap between them.

Hertz's form needs a short contact and one curvature, and a bent ring has neither. Here the pressure is
constant on each of many strips. It minimises the energy of a disc in a hole, with no friction or pull.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from analysis.design.rings.model import Pair
from analysis.runs.runlog import Floats
from analysis.statistics.levels import stretches

_STRIPS = 240
_BALANCE_WEIGHT = 1e5
_NARROWEST = 1e-5
"""This angle is in rad. The solver does not narrow its span to less than this."""


@dataclass(frozen=True)
class Contact:
    theta: Floats
    pressure: Floats
    half_angle: float
    """This is half of the total angle over which the surfaces touch."""
    patches: int

    @property
    def stress(self) -> float:
        return float(self.pressure.max())

    @property
    def reaches_sides(self) -> bool:
        """Tells whether the ring grips the journal beyond the loaded half, the only part that is modelled."""
        step = self.theta[1] - self.theta[0]
        return bool(np.any(np.abs(self.theta[self.pressure > 0]) > math.pi / 2 - step))


def press(gap: Callable[[Floats], Floats], pair: Pair) -> Contact:
    """Solves on the bore's loaded half, then narrows the span until the contact nearly fills it."""
    low, high = -math.pi / 2, math.pi / 2
    while True:
        step = (high - low) / _STRIPS
        theta = np.linspace(low + step / 2, high - step / 2, _STRIPS)
        pressure = _pressure(theta, gap(theta), pair)
        touching = theta[pressure > 0]
        start, end = max(touching[0] - 3 * step, low), min(touching[-1] + 3 * step, high)
        if end - start > 0.8 * (high - low) or end - start < _NARROWEST:
            break
        low, high = start, end
    patches = stretches(pressure > 0)
    strips = sum(_length(pressure[first:last]) for first, last in patches)
    return Contact(theta, pressure, strips * step / 2, len(patches))


def _length(patch: Floats) -> float:
    """Returns a patch's length in strips. Pressure falls as a square root, which locates the edges."""
    if len(patch) < 8:
        return len(patch)
    beyond = (outer**2 / (inner**2 - outer**2) if inner > outer else 1.5 for outer, inner in _flanks(patch))
    return len(patch) - 3 + sum(min(float(each), 2.5) for each in beyond)


def _flanks(patch: Floats) -> tuple[Floats, Floats]:
    return patch[1:3], patch[-2:-4:-1]


def _pressure(theta: Floats, gap: Floats, pair: Pair) -> Floats:
    step = theta[1] - theta[0]
    apart = np.abs(theta[:, None] - theta)
    # A line force P opens the gap by (2FP/π)·(−cos Δ·ln(2 sin Δ/2) − 1/4) at an angle Δ from it. The
    # logarithm is averaged over a strip. A multiple of cos Δ is only a rigid shift, and 2·cos Δ makes the
    # matrix positive definite.
    far, near = apart + step / 2, apart - step / 2
    logarithm = (
        (far * np.log(far) - near * np.log(np.abs(near))) / step - 1 + np.log(np.sinc(apart / math.tau))
    )
    lower = np.linalg.cholesky(np.cos(apart) * (2 - logarithm) - 1 / 4)
    scaled = gap * math.pi / (2 * pair.compliance * pair.line_load)
    scaled -= np.cos(theta) * (scaled / np.cos(theta)).min()
    # The unknowns are the strips' shares of the load. The last two rows balance the journal.
    free = -solve_triangular(lower, scaled, lower=True)
    weight = _BALANCE_WEIGHT * max(1.0, float(np.abs(free).max()))
    rows = np.vstack([lower.T, weight * np.cos(theta), weight * np.sin(theta)])
    shares, _ = nnls(rows, np.concatenate([free, [weight, 0]]), maxiter=50 * _STRIPS)
    return np.asarray(shares * pair.line_load / (pair.journal_radius * step))
