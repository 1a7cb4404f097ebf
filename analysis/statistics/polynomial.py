"""Polynomial least squares that keeps its digits.

The fit is made by QR in Chebyshev polynomials over the data's range, and turned into powers of x only
at the end. The normal equations in plain powers would lose every digit on hard data.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.runs.runlog import Floats
from analysis.statistics.uncertainty import Estimate, Term

HIGHEST_DEGREE = 20


@dataclass(frozen=True)
class Basis:
    low: float
    high: float
    degree: int

    def design(self, x: ArrayLike) -> Floats:
        """Returns the design matrix, with a row for each x and a column for each basis polynomial."""
        middle, half = self._scaling()
        return np.asarray(chebyshev.chebvander((np.atleast_1d(x) - middle) / half, self.degree), float)

    def to_powers(self, origin: float = 0.0) -> Floats:
        """Returns the matrix from this basis's coefficients to those of rising powers of x − origin."""
        middle, half = self._scaling()
        size = self.degree + 1
        times_scaled = ((origin - middle) * np.eye(size) + np.eye(size, k=-1)) / half
        matrix = np.eye(size)
        for order in range(1, size):  # T₁ = t·T₀, and then Tₙ = 2t·Tₙ₋₁ − Tₙ₋₂.
            raised = times_scaled @ matrix[:, order - 1]
            matrix[:, order] = raised if order == 1 else 2 * raised - matrix[:, order - 2]
        return matrix

    def _scaling(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / 2 or 1.0


def solver(design: Floats, u: Floats) -> Floats:
    """Returns the matrix that turns observations, with standard uncertainties `u`, into the parameters."""
    q, r = np.linalg.qr(design / u[:, None])
    return np.asarray(np.linalg.solve(r, q.T) / u, float)


@dataclass(frozen=True)
class PolynomialFit:
    """Holds a fitted polynomial. Its `coefficients` are for rising powers of x − origin."""

    coefficients: Floats
    covariance: Floats
    residuals: Floats
    residual_sd: float
    dof: int
    x_range: tuple[float, float]
    origin: float
    _basis: Basis = field(repr=False)
    _parameters: Floats = field(repr=False)
    _spread: Floats = field(repr=False)
    _spread_dof: float = field(repr=False)

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def at(self, x: float) -> Estimate:
        """Returns the curve's value at `x`, with `.value`, `.u` and the 95 % `.interval`."""
        row = self._basis.design(x)[0]
        term = Term("fit", float(np.linalg.norm(row @ self._spread)), self._spread_dof)
        return Estimate(float(row @ self._parameters), (term,))


def fit_polynomial(
    x: ArrayLike, y: ArrayLike, degree: int, *, u: ArrayLike | None = None, origin: float = 0.0
) -> PolynomialFit:
    """Fits y with a polynomial in x − origin. Given each y's standard uncertainty `u`, the weights and the
    covariance come from those; otherwise the covariance comes from the residuals."""
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    us = np.ones_like(ys) if u is None else np.asarray(u, float)
    _check(xs, ys, us, degree, origin)
    basis = Basis(float(xs.min()), float(xs.max()), degree)
    design = basis.design(xs)
    with np.errstate(all="ignore"):
        solve = solver(design, us)
        parameters = solve @ ys
        parameters += solve @ (ys - design @ parameters)  # One round of refinement wins back a digit.
        residuals = ys - design @ parameters
        dof = len(xs) - degree - 1
        residual_sd = math.sqrt(residuals @ residuals / dof)
        spread = solve * (residual_sd if u is None else us)
        to_powers = basis.to_powers(origin)
        coefficients, in_powers = to_powers @ parameters, to_powers @ spread
        covariance = in_powers @ in_powers.T
    if not (np.isfinite(coefficients).all() and np.isfinite(covariance).all()):
        raise InputError("the numbers overflow in this fit. Rescale x and y, or lower the degree.")
    return PolynomialFit(
        *(coefficients, covariance, residuals, residual_sd, dof, (basis.low, basis.high), origin),
        *(basis, parameters, spread, dof if u is None else math.inf),
    )


def _check(x: Floats, y: Floats, u: Floats, degree: int, origin: float) -> None:
    if x.ndim != 1 or not x.shape == y.shape == u.shape:
        raise InputError("x, y and u must be lists of the same length.")
    if not (np.isfinite([x, y, u]).all() and math.isfinite(origin)):
        raise InputError("every value must be a finite number.")
    if (u <= 0).any():
        raise InputError("every uncertainty must be above zero.")
    if not 0 <= degree <= HIGHEST_DEGREE:
        raise InputError(f"the degree must be from 0 to {HIGHEST_DEGREE}.")
    levels = len(np.unique(x))
    if levels <= degree or len(x) < degree + 2:
        raise InputError(
            f"degree {degree} needs {degree + 2} rows, with {degree + 1} different values of x, but there "
            f"are {len(x)} with {levels}. Lower the degree, or add data."
        )
