"""The factor of a proportion y = factor·x, such as δ = k·σ or ΔR = C₁·A·N.

Here x spans up to three decades, so it matters whether y's error is relative, as between specimens, or
absolute, as from a gauge. The fit allows for both, and estimates from the data how much there is of each.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import fit_polynomial
from analysis.statistics.regression import Observation, regress

_MIXTURES = 15
_TREND_BELOW = 0.01


@dataclass(frozen=True)
class Proportion:
    weights: Floats
    """These are the weights of each y/x in the factor. They add up to 1."""
    u: float
    """This is the factor's standard uncertainty from the scatter of y. It is zero if no scatter shows."""
    dof: float
    scatter: float | None
    """This is the weighted standard deviation of y/x. It is None for a single point."""
    trend: int
    """It is 1 or −1 if y/x rises or falls with x by more than chance would give, and otherwise 0."""

    def factor(self, x: Floats, y: Floats) -> float:
        return float(self.weights @ (y / x))


def fit_proportion(x: Floats, y: Floats, u: Floats | None = None) -> Proportion:
    """Fits the factor. Every x must be above zero. `u` are the standard uncertainties of y, if known."""
    ratios, dof = y / x, len(x) - 1
    if u is not None:
        fit = regress(
            np.ones((len(x), 1)),
            [Observation(*pair, math.inf, ()) for pair in zip(ratios, u / x, strict=True)],
        )
        weights = 1 / ((u / x) ** 2 + fit.scatter**2)
        factor = fit.estimate(np.ones(1))
        weights, factor_u, factor_dof = weights / weights.sum(), factor.u, factor.dof
    elif np.ptp(ratios) <= 1e-12 * np.abs(ratios).max():
        return Proportion(np.full(len(x), 1 / len(x)), 0.0, math.inf, 0.0 if dof else None, 0)
    else:
        weights, factor_u = _mixture(x, ratios)
        factor_dof = max(1 / float(weights @ weights) - 1, 1.0)  # Kish's effective number of points, less one
    rest = ratios - weights @ ratios
    scatter = math.sqrt(weights @ rest**2 * len(x) / dof) if dof else None
    return Proportion(weights, factor_u, factor_dof, scatter, _trend(x, ratios, weights))


def _mixture(x: Floats, ratios: Floats) -> tuple[Floats, float]:
    """Averages over mixtures of relative and absolute error, each weighted by its restricted likelihood."""
    dof = len(x) - 1
    crossings = np.geomspace(x.min() / 10, x.max() * 10, _MIXTURES)[:, None]
    precisions = 1 / (1 + (crossings / x) ** 2)
    totals = precisions.sum(axis=1)
    weights = precisions / totals[:, None]
    factors = weights @ ratios
    squares = (precisions * (ratios - factors[:, None]) ** 2).sum(axis=1)
    logs = (np.log(precisions).sum(axis=1) - np.log(totals) - dof * np.log(squares)) / 2
    belief = np.exp(logs - logs.max())
    belief /= belief.sum()
    variance = belief @ (squares / dof / totals + (factors - belief @ factors) ** 2)
    return belief @ weights, math.sqrt(variance)


def _trend(x: Floats, ratios: Floats, weights: Floats) -> int:
    if len(x) < 4 or np.ptp(x) < 0.1 * x.max():
        return 0
    line = fit_polynomial(np.log(x), ratios, 1, u=weights**-0.5)
    spread = math.sqrt(weights @ line.residuals**2 / line.dof) * line.standard_errors[1]
    slope = float(line.coefficients[1])
    # Exact data have a trend from their rounding alone, which is of no interest.
    matters = abs(slope) * np.ptp(np.log(x)) > 0.01 * abs(weights @ ratios)
    chance = 2 * stdtr(line.dof, -abs(slope) / spread) if spread else 0.0
    return int(np.sign(slope)) if matters and chance < _TREND_BELOW else 0
