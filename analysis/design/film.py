"""How an oil film separates two rough surfaces. The papers name the regimes; their bounds are ours."""

import math

from analysis.design.kinds import Depth, Friction
from analysis.design.sheet import Inputs

BOUNDARY_BELOW, FLUID_FROM = 1.0, 3.0
"""These are the film ratios λ at which the regime changes."""
ILLUSTRATIVE_FRICTION = 0.1

_RQ_PER_RA = math.sqrt(math.pi / 2)
"""This ratio holds for normally distributed heights."""


class Surfaces(Inputs):
    roughness: Depth | None = None
    counter_roughness: Depth | None = None
    boundary_friction: Friction | None = None
    friction_from: str | None = None

    def joint_roughness(self) -> float | None:
        """Returns the root mean square roughness of both surfaces together, from their Ra."""
        if self.roughness is None and self.counter_roughness is None:
            return None
        (first,) = self.need("The regime", "roughness")
        return _RQ_PER_RA * math.hypot(first, self.counter_roughness or first)


def regime(film_ratio: float) -> str:
    """Names the lubrication regime from λ, the least film divided by the joint roughness."""
    if round(film_ratio, 6) >= FLUID_FROM:
        return "fluid"
    return "mixed" if film_ratio >= BOUNDARY_BELOW else "boundary"


def contact_share(film_ratio: float) -> float:
    """Returns the asperities' share of the load. It follows the heights above the film, and is 1 at λ = 1."""
    return min(1.0, math.erfc(film_ratio / math.sqrt(2)) / math.erfc(BOUNDARY_BELOW / math.sqrt(2)))


def mixed_friction(film_friction: float, boundary_friction: float, film_ratio: float) -> float:
    share = contact_share(film_ratio)
    return share * boundary_friction + (1 - share) * film_friction
