"""Hertz contact of cylinders and of balls. It takes SI floats, arrays or uncertain numbers."""

import math
from dataclasses import dataclass
from typing import Any

Number = Any


@dataclass(frozen=True)
class LineContact:
    """Describes two parallel cylinders by the width b, the reduced radius R and the compliance F."""

    width: Number
    radius: Number
    compliance: Number


@dataclass(frozen=True)
class Cylinder:
    radius: Number
    youngs_modulus: Number
    poisson_ratio: Number


def line_contact(
    first: Cylinder, second: Cylinder, width: Number, *, as_printed: bool = False
) -> LineContact:
    """Builds the contact of eq. 10. As printed, its 0.418 assumes a Poisson's ratio of 0.3 for both."""
    if as_printed:
        compliance = (1 / first.youngs_modulus + 1 / second.youngs_modulus) / (2 * math.pi * 0.418**2)
    else:
        compliance = sum((1 - body.poisson_ratio**2) / body.youngs_modulus for body in (first, second))
    return LineContact(width, first.radius * second.radius / (first.radius + second.radius), compliance)


def peak_stress(load: Number, contact: LineContact) -> Number:
    """Returns the Hertz peak pressure σ in Pa under a normal load R_n in N (eq. 10)."""
    return (load / (math.pi * contact.width * contact.radius * contact.compliance)) ** 0.5


def load_for_stress(stress: Number, contact: LineContact) -> Number:
    """Returns the normal load in N that gives a peak pressure in Pa (eq. 10, inverted)."""
    return math.pi * contact.width * contact.radius * contact.compliance * stress * stress


def half_width(load: Number, contact: LineContact) -> Number:
    """Returns the half-width a of the contact strip in m, under a normal load in N (eq. 11)."""
    return 2 * contact.radius * contact.compliance * peak_stress(load, contact)


def ball_stress(load: Any, radius: Any, compliance: Any) -> Any:
    """Returns a circular contact's Hertz peak pressure in Pa, for the reduced radius and compliance 1/E*."""
    return (6 * load / (math.pi**3 * (radius * compliance) ** 2)) ** (1 / 3)
