"""The current that hardens a layer under a roller electrode (Polskyi, eq. 13 to 15), in SI."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Spot:
    """This is the roller's contact: r₂, v, l_y, A₀, R_k, the part's share α of the heat, and the duty τ_n."""

    part_radius: float
    speed: float
    length: float
    area: float
    resistance: float
    heat_share: float
    duty: float


@dataclass(frozen=True)
class Steel:
    """Holds the steel's λ₂ and a₂, and the rise in temperature that takes it to T_c."""

    conductivity: float
    diffusivity: float
    transformation_rise: float


@dataclass(frozen=True)
class Process:
    spot: Spot
    steel: Steel
    melting_rise: float


def surface_rise(depth: float, spot: Spot, steel: Steel, *, reached: float | None = None) -> float:
    """Returns the surface's temperature rise that transforms the steel at a depth (eq. 13), or infinity.

    Eq. 15 as printed has the depth t_n as `reached` in the error function, and t_Σ elsewhere.
    """
    penetration = 2 * math.sqrt(steel.diffusivity * spot.length / spot.speed)
    share = math.erfc((reached or depth) / penetration)
    return steel.transformation_rise * (1 + depth / spot.part_radius) / share if share > 1e-200 else math.inf


def heat_flux(rise: float, spot: Spot, steel: Steel) -> float:
    """Returns the heat flux q₀ that raises the surface's temperature by `rise` (eq. 14)."""
    reach = math.sqrt(steel.diffusivity * spot.length / (math.pi * spot.speed))
    return rise * steel.conductivity / (0.942 * spot.heat_share * reach)


def current(flux: float, spot: Spot) -> float:
    """Returns the current by eq. 15, which holds only if τ_n is the share of the time that current flows."""
    return math.sqrt(flux * spot.area / (spot.resistance * spot.duty))
