"""A fit to several runs, whose uncertainty comes from how much the runs disagree.

The weights allow for an offset of each run. The uncertainty does not depend on that model: it is the
cluster-robust estimate of Bell and McCaffrey, with each run as a cluster, so runs may differ in any way. For
runs at the same stresses it is Student's interval on the runs' own laws. It is never below what the points'
errors give. Errors that runs share are propagated through the fit, since more runs do not average them away.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from analysis.runs.runlog import Floats
from analysis.statistics.regression import Observation, shared_effects
from analysis.statistics.uncertainty import Estimate, Term

BETWEEN = "scatter between runs"

_UNSEEN = 1e-8
"""In a direction where a run's residuals keep less than this share, they say nothing about its error."""


@dataclass(frozen=True)
class PooledFit:
    parameters: Floats
    run_scatter: float
    """This is the standard deviation of a run's offset from the law, beyond what its own errors explain."""
    scatter: float
    """This is the standard deviation of a point about its own run, beyond what its noise explains."""
    own: Floats
    """This is a square root of the parameters' covariance from all errors that the runs do not share."""
    shared: Floats
    """Column j is how far one standard uncertainty of source j moves the parameters."""
    sources: tuple[tuple[str, float], ...]
    _gains: Floats
    _overlaps: Floats

    @property
    def spread(self) -> Floats:
        return np.hstack([self.own, self.shared])

    def estimate(self, row: Floats) -> Estimate:
        effects = zip(self.sources, (row @ self.shared).tolist(), strict=True)
        between = Term(BETWEEN, float(np.linalg.norm(row @ self.own)), self._dof(row))
        terms = (between, *(Term(name, effect, dof) for (name, dof), effect in effects))
        return Estimate(float(row @ self.parameters), terms)

    def _dof(self, row: Floats) -> float:
        """Returns Satterthwaite's degrees of freedom for the sum of the runs' squared residual effects."""
        overlaps = row @ self._overlaps
        products = np.diag(row @ self._gains @ row) - overlaps @ overlaps.T
        size = float((products**2).sum())
        return max(float(np.trace(products)) ** 2 / size, 1.0) if size else 1.0


@dataclass(frozen=True)
class _Run:
    design: Floats
    y: Floats
    covariance: Floats
    """It comes from the points' noise, and from errors that only this run has, such as its tare."""

    def whitener(self, scatter: float, run_scatter: float) -> Floats:
        """Returns the matrix that makes the points' errors independent, each with a variance of one."""
        unit = np.eye(len(self.y))
        lower = np.linalg.cholesky(self.covariance + scatter**2 * unit + run_scatter**2)
        return np.asarray(solve_triangular(lower, unit, lower=True, check_finite=False), float)


def contrasts(designs: Sequence[Floats]) -> int:
    """Counts the differences between runs that the law cannot absorb. With none, no scatter can be seen."""
    stacked = np.vstack(designs)
    return int(np.linalg.matrix_rank(np.hstack([stacked, _offsets(designs)]))) - len(stacked.T)


def fit_runs(
    designs: Sequence[Floats], observations: Sequence[Sequence[Observation]], shared: Collection[str]
) -> PooledFit:
    """Fits one law to several runs, each with one design matrix and one list of points. An error source that
    is not in `shared` belongs to its run alone. `contrasts(designs)` must be above zero."""
    points = [point for run in observations for point in run]
    least = 1e-6 * max(abs(point.value) for point in points) or 1e-12
    runs = []
    for design, of_run in zip(designs, observations, strict=True):
        own = shared_effects(of_run, lambda name: name not in shared)[1]
        noise = np.maximum([point.noise for point in of_run], least)
        runs.append(
            _Run(design, np.array([point.value for point in of_run]), np.diag(noise**2) + own @ own.T)
        )
    scatter, run_scatter = _scatters(runs)

    whiteners = [run.whitener(scatter, run_scatter) for run in runs]
    q, r = np.linalg.qr(np.vstack([w @ run.design for w, run in zip(whiteners, runs, strict=True)]))
    blocks = np.split(q, np.cumsum([len(run.y) for run in runs])[:-1])
    solvers = [np.linalg.solve(r, block.T) for block in blocks]
    solve = np.hstack([solver @ w for solver, w in zip(solvers, whiteners, strict=True)])
    parameters = solve @ np.concatenate([run.y for run in runs])

    seen, floor, gains, overlaps = np.zeros_like(r), np.zeros_like(r), [], []
    for run, whitener, block, solver in zip(runs, whiteners, blocks, solvers, strict=True):
        # A run pulls the law towards itself, which shrinks its residuals by these shares.
        shares, directions = np.linalg.eigh(np.eye(len(block)) - block @ block.T)
        visible, hidden = directions[:, shares > _UNSEEN], solver @ directions[:, shares <= _UNSEEN]
        restored = solver @ (visible / np.sqrt(shares[shares > _UNSEEN])) @ visible.T
        pull = restored @ whitener @ (run.y - run.design @ parameters)
        seen += np.outer(pull, pull) + hidden @ hidden.T
        weights = solver @ whitener
        floor += weights @ run.covariance @ weights.T + scatter**2 * weights @ weights.T
        gains.append(restored @ restored.T)
        overlaps.append(restored @ block)
    sources, effects = shared_effects(points, lambda name: name in shared)
    return PooledFit(
        *(parameters, run_scatter, scatter, _root_of_larger(seen, floor), solve @ effects, sources),
        *(np.array(gains), np.array(overlaps)),
    )


def _offsets(designs: Sequence[Floats]) -> Floats:
    return np.repeat(np.eye(len(designs)), [len(design) for design in designs], axis=0)


def _scatters(runs: Sequence[_Run]) -> tuple[float, float]:
    """Finds the scatters within and between runs, so that each part of χ² equals its degrees of freedom."""
    designs = [run.design for run in runs]
    offsets = np.split(_offsets(designs), np.cumsum([len(design) for design in designs])[:-1])
    with_offsets = [np.hstack(pair) for pair in zip(designs, offsets, strict=True)]

    def chi_squared(models: Sequence[Floats], scatter: float, run_scatter: float) -> float:
        whiteners = [run.whitener(scatter, run_scatter) for run in runs]
        matrix = np.vstack([w @ model for w, model in zip(whiteners, models, strict=True)])
        target = np.concatenate([w @ run.y for w, run in zip(whiteners, runs, strict=True)])
        rest = target - matrix @ np.linalg.lstsq(matrix, target)[0]
        return float(rest @ rest)

    y = np.concatenate([run.y for run in runs])
    most, between = float(np.linalg.norm(y - y.mean())), contrasts(designs)
    within = len(y) - designs[0].shape[1] - between
    scatter = _where(lambda s: chi_squared(with_offsets, s, 0.0) - within, most) if within else 0.0
    target = chi_squared(with_offsets, scatter, 0.0) + between
    return scatter, _where(lambda s: chi_squared(designs, scatter, s) - target, most)


def _where(excess: Callable[[float], float], most: float) -> float:
    """Finds a falling function's zero to 0.1 %, by log bisection. Returns 0 if it is never positive."""
    if not most or excess(0.0) <= 0:
        return 0.0
    low, high = 1e-6 * most, 10 * most
    while high > 1.001 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return high


def _root_of_larger(first: Floats, second: Floats) -> Floats:
    """Returns a square root of a covariance that is at least as large as both, in every direction."""
    root = np.linalg.cholesky(second)
    ratios, directions = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, first).T))
    return np.asarray(root @ directions * np.sqrt(np.maximum(ratios, 1.0)), float)
