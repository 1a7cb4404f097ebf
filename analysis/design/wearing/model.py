"""Wear from a surface's state, and what a part may lose between repairs (Polskyi, eq. 8 to 34), in SI."""

import math
from dataclasses import dataclass
from statistics import NormalDist

_MICROMETRE = 1e-6
PRINTED_SHARE = 1 / 1.25


@dataclass(frozen=True)
class Surface:
    """Holds Ra, Rp, the waviness W_z, the form error H_max, the mean spacing s_m, k, λ and t_m."""

    ra: float
    rp: float
    waviness: float
    form_error: float
    spacing: float
    hardening: float = 1.0
    residual_factor: float = 1.0
    bearing_ratio: float = 0.5


@dataclass(frozen=True)
class Metal:
    """Holds E, Poisson's ratio, σ_T, and the number n of load cycles that break the surface layer."""

    youngs_modulus: float
    poisson_ratio: float
    yield_stress: float
    fatigue_cycles: float


def curve_exponent(surface: Surface) -> float:
    """Returns the exponent ν of the bearing curve (eq. 18)."""
    return 2 * surface.bearing_ratio * surface.rp / surface.ra - 1


def wear_intensity(pressure: float, surface: Surface, metal: Metal, *, as_printed: bool = False) -> float:
    """Returns I, the depth lost per distance slid, by eq. 16 (whose units cancel) or by eq. 19 as printed."""
    if as_printed:
        return surface_parameter(surface, metal, as_printed=True) / material_parameter(pressure, metal)
    nu, heights = curve_exponent(surface), math.tau * surface.ra * surface.waviness * surface.form_error
    flow = math.pow(surface.hardening * metal.yield_stress, 2 / 3)
    resistance = (
        metal.fatigue_cycles
        * surface.residual_factor
        * (nu + 1)
        * math.pow(surface.bearing_ratio, 1.5)
        * flow
    )
    elastic = (
        30 * (1 - metal.poisson_ratio**2) * math.cbrt(heights) / (metal.youngs_modulus * surface.spacing)
    )
    return 2.5 * math.pi * math.sqrt(nu * elastic) * math.pow(pressure, 7 / 6) / resistance


def material_parameter(pressure: float, metal: Metal) -> float:
    """Returns the material's parameter C_M in Pa^(-2/3) (eq. 21)."""
    stiffness = math.sqrt(metal.youngs_modulus / (1 - metal.poisson_ratio**2))
    return metal.fatigue_cycles * stiffness / (43.47 * math.pow(math.pi * pressure, 7 / 6))


def surface_parameter(surface: Surface, metal: Metal, *, as_printed: bool = False) -> float:
    """Returns C_R in Pa^(-2/3), for t_m = 0.5 (eq. 22). As printed it lacks 1/Rp, so lengths are in µm."""
    heights = math.pow(surface.waviness * surface.form_error * surface.ra**4, 1 / 6)
    shape = heights * math.sqrt((surface.rp - surface.ra) / surface.spacing)
    flow = math.pow(surface.hardening * metal.yield_stress, 2 / 3)
    return shape / (_MICROMETRE if as_printed else surface.rp) / (surface.residual_factor * flow)


def hardening_degree(surface_hardness: float, core_hardness: float) -> float:
    """Returns the degree of hardening as a fraction (eq. 23)."""
    return (surface_hardness - core_hardness) / core_hardness


@dataclass(frozen=True)
class RunningIn:
    """This is the running-in law (eq. 9, c = L₀ⁿ). The intensity falls as L⁻ⁿ, and is as stated at L₀.

    Here L₀ is stored as `time`, the time that it takes to slide that distance.
    """

    exponent: float = 0.0
    time: float = 1.0

    def steady_time(self, time: float) -> float:
        """Returns how long the stated intensity takes to wear as much as this law from new (eq. 8, 9)."""
        return self.time * math.pow(time / self.time, 1 - self.exponent) / (1 - self.exponent)

    def real_time(self, steady_time: float) -> float:
        return self.time * math.pow((1 - self.exponent) * steady_time / self.time, 1 / (1 - self.exponent))


def permitted_wear(limit_wear: float, service_life: float, repair_interval: float) -> float:
    """Returns U_perm. A part with more wear at a repair would not last to the next one (eq. 25, 26)."""
    return limit_wear / (1 + repair_interval / service_life)


@dataclass(frozen=True)
class DepthBand:
    """The depth of a hardened layer must stay between a and b. When new, it has a normal distribution."""

    least: float
    greatest: float
    scatter: float


def best_depth(wear: float, band: DepthBand) -> float:
    """Returns the best nominal depth t_n for a layer that loses αL in service (eq. 11, 12)."""
    return (band.least + wear + band.greatest) / 2


def probability_within(depth: float, wear: float, band: DepthBand) -> float:
    """Returns the probability that a layer of this nominal depth stays in the band, new and worn (eq. 10)."""
    made = NormalDist(depth, band.scatter)
    return max(made.cdf(band.greatest) - made.cdf(band.least + wear), 0.0)
