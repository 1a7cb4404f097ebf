"""How a ring, or a hollow journal, deflects under a force, and Hertz's contact within a bore, in SI.

θ is the angle from the place where the load presses the journal on the ring.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.runs.runlog import Floats

_SQUEEZE = math.pi / 4 - 2 / math.pi
"""This is the factor 0.149 of eq. 4."""


@dataclass(frozen=True)
class Ring:
    inner_diameter: float
    outer_diameter: float
    width: float
    youngs_modulus: float

    @property
    def wall(self) -> float:
        return (self.outer_diameter - self.inner_diameter) / 2

    @property
    def mean_radius(self) -> float:
        return (self.outer_diameter + self.inner_diameter) / 4

    @property
    def log_ratio(self) -> float:
        return math.log(self.outer_diameter / self.inner_diameter)


def quarter_compliance(ring: Ring) -> float:
    """Returns δ/P of a quarter ring, clamped at one end and pushed radially at the other (eq. 1).

    The printed denominator over D_i² + D_o² is u − tanh u, with u = ln(D_o/D_i).
    """
    return math.pi / (ring.width * ring.youngs_modulus * (ring.log_ratio - math.tanh(ring.log_ratio)))


def thin_compliance(ring: Ring) -> float:
    """Returns δ/P of a thin ring, by the short form of eq. 1 (eq. 2 and 3)."""
    return 3 * math.pi / (ring.width * ring.youngs_modulus) * (ring.inner_diameter / (2 * ring.wall)) ** 3


def split_compliance(ring: Ring) -> float:
    """Returns how far a whole ring's cut closes per unit of a pair of forces at its edges: 3π·r³/(EJ)."""
    return 3 * math.pi * ring.mean_radius**3 / (ring.youngs_modulus * ring.width * ring.wall**3 / 12)


def squeezed_compliance(ring: Ring, *, as_printed: bool = False) -> float:
    """Returns δ/P across a closed ring's diameter (eq. 4 to 6). As printed, eq. 5 is 8 times eq. 4."""
    return (14.304 if as_printed else 12 * 0.149) / (ring.youngs_modulus * ring.width * ring.log_ratio**3)


def hollow_compliance(tube: Ring) -> float:
    """Returns δ/P for the dent in a long tube under a force on a small spot (eq. 7)."""
    return 0.27 * tube.outer_diameter**2 / (tube.youngs_modulus * (2 * tube.wall) ** 3)


@dataclass(frozen=True)
class Scheme:
    """This is one way to bend the ring or the journal so that they fit each other."""

    name: str
    compliance: Callable[[Ring], float]
    shape: Callable[[Floats], Floats]
    """It gives how far the gap narrows at θ per unit of deflection, with the surfaces touching at θ = 0."""
    bend: float
    """This is the shape's second derivative at θ = 0."""
    lever: float | None
    """This is the greatest bending moment divided by P·r."""
    cuts: int
    """This is the least width of the cut, as a multiple of the deflection."""

    def closing_deflection(self, clearance: float) -> float:
        """Returns the deflection that closes a diametral clearance across the sides."""
        return clearance / float(self.shape(np.array([-math.pi / 2, math.pi / 2])).sum())

    def conforming_deflection(self, clearance: float) -> float:
        """Returns the deflection that makes both radii equal at the place of the load."""
        return clearance / 2 / self.bend

    def gap(self, theta: Floats, clearance: float, deflection: float) -> Floats:
        """Returns the unloaded gap. If it is negative, the journal rests on the flanks, not at θ = 0."""
        return clearance / 2 * (1 - np.cos(theta)) - deflection * self.shape(theta)

    def bending_stress(self, force: float, ring: Ring) -> float | None:
        return self.lever and 6 * self.lever * force * ring.mean_radius / (ring.width * ring.wall**2)


# Each ring's shape solves w'' + w = M·r²/(EJ) for its bending moment M. The journal turns into an oval.
def _two_quarters(theta: Floats) -> Floats:
    return 2 / math.pi * theta * np.sin(theta)


def _one_quarter(theta: Floats) -> Floats:
    return _two_quarters(np.maximum(theta, 0))


def _split(theta: Floats) -> Floats:
    return (1 - np.cos(theta) + theta * np.sin(theta) / 2) / (3 * math.pi)


def _squeezed(theta: Floats) -> Floats:
    return (theta * np.sin(theta) / 4 - (1 - np.cos(theta)) / math.pi) / _SQUEEZE


def _oval(theta: Floats) -> Floats:
    return np.cos(theta) - np.cos(2 * theta)


SCHEMES = (
    Scheme("one-sided", quarter_compliance, _one_quarter, 4 / math.pi, 1, 1),
    Scheme("thin", thin_compliance, _one_quarter, 4 / math.pi, 1, 1),
    Scheme("two-sided", quarter_compliance, _two_quarters, 4 / math.pi, 1, 2),
    Scheme("split", split_compliance, _split, 2 / (3 * math.pi), 2, 1),
    Scheme("squeezed", squeezed_compliance, _squeezed, (1 / 2 - 1 / math.pi) / _SQUEEZE, 1 / math.pi, 0),
    Scheme("hollow-journal", hollow_compliance, _oval, 3, None, 0),
)


@dataclass(frozen=True)
class Pair:
    """This is a journal in a bore: r₁, r₂, the load per length P/l, and the compliance F = Θ₁ + Θ₂."""

    journal_radius: float
    bore_radius: float
    line_load: float
    compliance: float

    @property
    def clearance(self) -> float:
        return 2 * (self.bore_radius - self.journal_radius)


def hertz_half_length(pair: Pair, *, as_printed: bool = False) -> float:
    """Returns the half-length by eq. 8 (1.128 is 2/√π). As printed, it is for two convex bodies."""
    first, second = pair.journal_radius, pair.bore_radius
    radius = first * second / (first + second if as_printed else second - first)
    return 1.128 * math.sqrt(pair.compliance * radius * pair.line_load)


def hertz_stress(half_length: float, pair: Pair) -> float:
    """Returns the peak pressure, at least that of a fit without clearance (a cosine over half the bore)."""
    return 2 * pair.line_load / (math.pi * min(half_length, pair.journal_radius))
