"""A plain bearing's clearance and film (Polskyi, eq. 1 to 7), and its leakage in a gear pump (eq. 36), in SI.

A clearance S is diametral, and ψ = S/d. The printed constants are these formulas' for cP, rpm and kgf/cm².
"""

import math
from dataclasses import dataclass

from scipy.optimize import brentq, minimize_scalar

from analysis.design.bearings.reynolds import GREATEST_ECCENTRICITY, Characteristic, characteristic

STEADY_ECCENTRICITY = 0.3
"""A journal that runs nearer to the centre than this may whirl."""
PRINTED_BEST_OVER_LEAST = 1.44


@dataclass(frozen=True)
class Bearing:
    diameter: float
    length: float
    arc: float
    pressure: float
    """This is p, the load divided by l·d."""
    speed: float
    viscosity: float

    @property
    def films(self) -> Characteristic:
        return characteristic(self.length / self.diameter, self.arc)

    @property
    def hersey(self) -> float:
        """Returns the Hersey number η·ω/p."""
        return self.viscosity * self.speed / self.pressure


def load_number(clearance: float, bearing: Bearing) -> float:
    """Returns the load number C_R that the film must reach in this clearance."""
    return (clearance / bearing.diameter) ** 2 / bearing.hersey


def clearance_at(eccentricity: float, bearing: Bearing) -> float:
    """Returns the clearance in which the journal runs at the eccentricity χ (eq. 1 and 3)."""
    return bearing.diameter * math.sqrt(bearing.hersey * bearing.films.at(eccentricity).load)


def film_at(eccentricity: float, bearing: Bearing) -> float:
    """Returns the least film thickness h in the clearance that gives the eccentricity χ (eq. 5)."""
    return clearance_at(eccentricity, bearing) * (1 - eccentricity) / 2


def best_eccentricity(bearing: Bearing) -> float:
    """Returns the eccentricity with the thickest film, among those at which the journal is steady (eq. 4)."""
    bounds = STEADY_ECCENTRICITY, GREATEST_ECCENTRICITY
    peak = minimize_scalar(lambda chi: -film_at(chi, bearing), bounds=bounds, method="bounded").x
    return max(float(peak), STEADY_ECCENTRICITY, key=lambda chi: film_at(chi, bearing))


def eccentricity_range(allowed_film: float, bearing: Bearing) -> tuple[float, float] | None:
    """Returns χ at the least and greatest clearance (eq. 2, 6, 7), or None if none gives the allowed film."""

    def spare(eccentricity: float) -> float:
        return film_at(eccentricity, bearing) / allowed_film - 1

    if spare(best := best_eccentricity(bearing)) < 0:
        return None
    least, greatest = (
        end if spare(end) >= 0 else brentq(spare, end, best)
        for end in (STEADY_ECCENTRICITY, GREATEST_ECCENTRICITY)
    )
    return least, greatest


@dataclass(frozen=True)
class Seal:
    """This is a bearing seen as the narrow gap between a pump's pressure side and its drain."""

    diameter: float
    length: float
    viscosity: float
    pressure: float


def leakage(gap: float, eccentricity: float, seal: Seal) -> float:
    """Returns the laminar flow along an annulus whose mean radial gap is `gap`."""
    centred = math.pi * seal.diameter * gap**3 * seal.pressure / (12 * seal.viscosity * seal.length)
    return centred * (1 + 1.5 * eccentricity**2)


def leakage_gap(flow: float, seal: Seal, *, as_printed: bool = False) -> float:
    """Returns the radial gap at which a centred journal leaks `flow` (eq. 36). As printed, b and πd swap."""
    shape = seal.length / (math.pi * seal.diameter)
    return math.cbrt(12 * seal.viscosity * flow / seal.pressure * (1 / shape if as_printed else shape))


def leakage_clearance(gap: float, bearing: Bearing) -> float:
    """Returns the clearance in which the loaded journal leaks as much as a centred one does with `gap`."""

    def excess(share: float) -> float:
        eccentricity = (
            bearing.films.eccentricity(load_number(2 * gap * share, bearing)) or GREATEST_ECCENTRICITY
        )
        return share**3 * (1 + 1.5 * eccentricity**2) - 1

    return float(2 * gap * brentq(excess, 0.7, 1))
