"""The equations of cam wear (Tir and Serga). They take SI floats or arrays.

Body 1 is the cam and body 2 the roller. χ = x/a is a place across the contact strip, from −1 to 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.contact import LineContact, Number
from analysis.quantities.units import KGF_PER_CM2
from analysis.runs.runlog import Floats

PAPER_K = 0.6e-6 / KGF_PER_CM2
"""This is the paper's k in 1/Pa, for a roller of 50 mm on a cylinder of 120 mm (eq. 14)."""

_SERIES_BELOW = 0.02


@dataclass(frozen=True)
class Pair:
    """This is a roller on a cam. The cam's curvature 1/r₁ is zero on a flat, and negative in a hollow."""

    curvature: Number
    roller_radius: Number
    width: Number
    compliance: Number

    @property
    def contact(self) -> LineContact:
        return LineContact(self.width, 1 / (self.curvature + 1 / self.roller_radius), self.compliance)

    @property
    def strip_factor(self) -> Number:
        """Returns a₀ in m/Pa, for which the strip's half-width is a = a₀·σ (eq. 11, 12)."""
        return 2 * self.contact.radius * self.compliance

    def strain(self, stress: Number) -> Number:
        """Returns the strain term q = (a/r₁)² + (a/r₂)² (eq. 1)."""
        return (self.strip_factor * stress) ** 2 * (self.curvature**2 + 1 / self.roller_radius**2)


def roller_slip(cam_speed: Number, roller_speed: Number, pair: Pair) -> Number:
    """Returns δ = 1 − ω_actual / ω_ideal, where a roller without slip would turn at ω₁·r₁/r₂ (eq. 1)."""
    return 1 - np.abs(roller_speed / cam_speed) * pair.roller_radius * pair.curvature


def local_slip(chi: Number, slip: Number, strain: Number) -> Number:
    """Returns the sliding speed at χ, divided by the cam's surface speed ω₁·r₁ (eq. 1)."""
    return slip - (0.5 - chi**2) * strain


def displacement_invariant(slip: Number, strain: Number, share: Number) -> Number:
    """Returns ξ₂ for `share` = a/r₁ (eq. 3). The surfaces shift by ξ₂·r₁ in one pass (eq. 2)."""
    angle = np.arcsin(share)
    # The printed difference cancels to nothing for a narrow strip.
    series = share / 3 + share**3 / 10 + 3 * share**5 / 56 + 5 * share**7 / 144
    printed = (angle - share * np.sqrt(1 - share**2)) / (2 * np.maximum(share, _SERIES_BELOW) ** 2)
    return 2 * ((slip - strain / 2) * angle + strain * np.where(share < _SERIES_BELOW, series, printed))


def pressure(chi: Number, stress: Number) -> Number:
    """Returns the pressure in Pa at χ, under the peak stress σ (eq. 4)."""
    return stress * np.sqrt(1 - chi**2)


def friction_power(chi: Number, stress: Number, mu: Number, sliding_speed: Number) -> Number:
    """Returns the friction power in W/m² at χ, for a sliding speed in m/s (eq. 5, per unit of l·dx)."""
    return pressure(chi, stress) * mu * np.abs(sliding_speed)


def work_invariant(slip: Number, strain: Number, *, as_printed: bool = False) -> Number:
    """Returns α, the integral of abs(eq. 1)·√(1 − χ²) from 0 to 1 (eq. 7, 8). Sliding reverses at χ₀.

    As printed, f₂ starts with π/2, where the integral is π/16.
    """
    turn = np.sqrt(np.clip(0.5 - slip / np.maximum(strain, np.finfo(float).eps ** 2), 0, 1))
    root, angle = np.sqrt(1 - turn**2), np.arcsin(turn)
    first = math.pi / 4 - (turn * root + angle)
    second = _second_moment(as_printed) - 2 * (-turn / 4 * root**3 + (turn * root + angle) / 8)
    return (slip - strain / 2) * first + strain * second


def friction_work(stress: Number, mu: Number, k: Number, pair: Pair, *, as_printed: bool = False) -> Number:
    """Returns the work A in J/m, for one pass and a unit of width (eq. 6, with δ = k·σ of eq. 14)."""
    alpha = work_invariant(k * stress, pair.strain(stress), as_printed=as_printed)
    return 2 * stress * mu * (pair.strip_factor * stress) ** 2 * alpha


def wear_per_cycle(c1: Number, work: Number) -> Number:
    """Returns the wear ΔR/N in m, for C₁ in m/N (eq. 9; with eq. 6, 8 and 11 it is eq. 13)."""
    return c1 * work


def constant_mu_coefficients(c1: float, k: float, pair: Pair, *, as_printed: bool = False) -> Floats:
    """Returns A₁ and A₂ of ΔR = μ·(A₁σ⁴ + A₂σ⁵)·N (eq. 15), which holds while δ ≥ q/2, as eq. 8 does."""
    scale = float(2 * c1 * pair.strip_factor**2)
    return scale * np.array([math.pi / 4 * k, (_second_moment(as_printed) - math.pi / 8) * pair.strain(1.0)])


def wear_coefficients(law: Floats, constant_mu: Floats) -> Floats:
    """Returns B₁, B₂, ... of ΔR = (B₁σ⁴ + B₂σ⁵ + ...)·N, from the law's coefficients and A₁, A₂ (eq. 18)."""
    return np.convolve(law, constant_mu)


def _second_moment(as_printed: bool) -> float:
    return math.pi / 2 if as_printed else math.pi / 16
