"""A Stribeck curve's speeds as Hersey numbers and as film ratios."""

import math

from analysis.friction.curves import Curve
from analysis.friction.stand import FrictionStand
from analysis.runs.runlog import Floats


def film_numbers(curve: Curve, stand: FrictionStand) -> dict[str, Floats]:
    """Returns `hersey_number`, ηU/F in 1/m, and `film_ratio`, as far as the stand says enough for them.
    In pure sliding the entrainment speed U is half the sliding speed."""
    oil, geometry, load = stand.lubricant, stand.geometry, curve.held.get("normal_force")
    share = {"entrainment_speed": 1.0, "sliding_speed": 0.5}.get(curve.against)
    if curve.against == "sliding_speed" and (slide_roll := curve.held.get("slide_roll_ratio")):
        share = 1 / abs(slide_roll)
    if not (oil.viscosity and load and share):
        return {}
    pull = oil.viscosity * share * curve.x
    if not (oil.pressure_viscosity and oil.roughness and geometry.ball_radius):
        return {"hersey_number": pull / load}
    radius = 1 / sum(1 / each.value for each in (geometry.ball_radius, geometry.counter_radius) if each)
    modulus = 2 / sum((1 - b.poisson_ratio.value**2) / b.youngs_modulus.value for _, b in stand.material)
    film = least_film(pull, oil.pressure_viscosity, load, radius, modulus)
    return {"hersey_number": pull / load, "film_ratio": film / oil.roughness}


def least_film(pull: Floats, alpha: float, load: float, radius: float, modulus: float) -> Floats:
    """Returns a round contact's least film in m, from ηU in N/m and the reduced modulus E' (Hamrock and
    Dowson). The contact is flooded and isothermal, and the bodies are hard."""
    speed, material, weight = pull / (modulus * radius), alpha * modulus, load / (modulus * radius**2)
    return speed**0.68 * float(3.63 * radius * material**0.49 * weight**-0.073 * -math.expm1(-0.68))
