"""The inputs of `design life`, some of which `design finish` shares."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, PlainValidator

from analysis.design import kinds
from analysis.design.kinds import Depth, DepthOrZero, Modulus, PoissonRatio, Share, Size, Speed, Stress
from analysis.design.sheet import InconsistentInputs, Inputs
from analysis.design.wearing import model
from analysis.design.wearing.model import Metal, RunningIn, Surface
from analysis.documents.schema import NOT_NEGATIVE, POSITIVE, between, quantity
from analysis.quantities import units

SURFACE_KEYS = ("ra", "rp", "waviness", "form_error", "spacing")
METAL_KEYS = ("youngs_modulus", "poisson_ratio", "yield_stress", "fatigue_cycles")
EMPIRICAL = "Eq. 16 is empirical, and rests on `fatigue_cycles`. Check it against a measured wear."
PRINTED = "Wear follows eq. 19 and 23 as printed, with lengths in µm. Without its 1/Rp, it is not eq. 16's."


def _without_scale(written: object) -> object:
    return written.strip().removeprefix("HV").removesuffix("HV") if isinstance(written, str) else written


def _cycles_per_second(written: object) -> float:
    """Reads a cycle rate. A cam is loaded once per turn, so only here are rpm and Hz interchangeable."""
    try:
        return POSITIVE.check(written, units.ROTATION).value / (60 * units.RPM)
    except ValueError:
        return POSITIVE.check(written, units.FREQUENCY).value


Positive = Annotated[float, quantity(units.NUMBER)]
Hardness = Annotated[Positive, BeforeValidator(_without_scale)]
Duration = Annotated[float, quantity(kinds.HOURS)]
Distance = Annotated[float, quantity(kinds.PATH)]
Temperature = Annotated[float, quantity(kinds.TEMPERATURE)]


class Finish(Inputs):
    """These inputs say how fast a surface wears, either from its state or as measured."""

    ra: Depth | None = None
    rp: Depth | None = None
    waviness: Depth | None = None
    form_error: Depth | None = None
    spacing: Depth | None = None
    bearing_ratio: Share = 0.5
    residual_factor: Positive = 1.0
    hardening: Annotated[float, quantity(units.NUMBER, between(0.1, 20, "0.1 to 20, where 1 is none"))] = 1.0
    surface_hardness: Hardness | None = None
    core_hardness: Hardness | None = None
    intensity: Annotated[float, quantity(units.NUMBER, between(1e-20, 0.1, "1e-20 to 0.1"))] | None = None
    wear_coefficient: Annotated[float, quantity(kinds.WEAR_COEFFICIENT)] | None = None

    def hardening_degree(self) -> float | None:
        if not self.given("surface_hardness", "core_hardness"):
            return None
        self.at_most_one("hardening", "surface_hardness")
        return model.hardening_degree(*self.need("The hardening", "surface_hardness", "core_hardness"))

    def surface(self, as_printed: bool) -> Surface | None:
        if not self.given(
            *(key for key in Finish.model_fields if key not in ("intensity", "wear_coefficient"))
        ):
            return None
        ra, rp, waviness, form_error, spacing = self.need("Wear from the surface's state", *SURFACE_KEYS)
        hardening = self.hardening
        if (degree := self.hardening_degree()) is not None:
            if as_printed and degree <= 0:
                raise InconsistentInputs(
                    "As printed, eq. 23 wears a surface that is no harder than its core at once."
                )
            hardening = degree if as_printed else 1 + degree
        if as_printed and self.bearing_ratio != 0.5:
            raise InconsistentInputs(
                "As printed, eq. 19 is for a `bearing_ratio` of 50 % alone. Leave it out."
            )
        surface = Surface(
            ra, rp, waviness, form_error, spacing, hardening, self.residual_factor, self.bearing_ratio
        )
        if model.curve_exponent(surface) <= 0:
            raise InconsistentInputs(
                f"`rp`, the highest peak, must be above "
                f"{units.DEPTH.show(surface.ra / 2 / self.bearing_ratio)} for this `ra`, or eq. 18 gives "
                "no bearing curve. Check the two."
            )
        return surface


@dataclass(frozen=True)
class Allowance:
    """Holds the wear that a pair is allowed, and what this requires of the hardened part."""

    limit_wear: float
    """This is U_max, the pair's limit of wear."""
    own_wear: float
    """This is the hardened part's share of the limit of wear, with the margin of eq. 31."""
    hardened_depth: float
    """This is the least depth of a layer that may lose U_max."""
    repair_interval: float
    running_in: RunningIn

    def greatest_rate(self, service_life: float) -> float:
        """Returns the wear rate that leaves the part one more repair interval after its service (eq. 31)."""
        return self.own_wear / self.running_in.steady_time(service_life + self.repair_interval)

    def life(self, rate: float) -> float:
        """Returns the time until the last scheduled repair at which the part may stay unrepaired."""
        return max(self.running_in.real_time(self.own_wear / rate) - self.repair_interval, 0.0)


class Duty(Inputs):
    """These inputs describe a pair's working conditions, and how long it must work."""

    pressure: Stress | None = None
    speed: Speed | None = None
    youngs_modulus: Modulus | None = None
    poisson_ratio: PoissonRatio | None = None
    yield_stress: Stress | None = None
    fatigue_cycles: Positive | None = None
    service_life: Duration | None = None
    repair_interval: Annotated[float, quantity(kinds.HOURS, NOT_NEGATIVE)] = 0.0
    limit_wear: Depth | None = None
    permitted_wear: Depth | None = None
    initial_wear: DepthOrZero = 0.0
    counter_wear: Annotated[float, quantity(units.NUMBER, NOT_NEGATIVE)] = 0.0
    wear_share: Share = model.PRINTED_SHARE
    running_in_exponent: Annotated[float, quantity(units.NUMBER, between(0, 0.95, "0 to 0.95"))] | None = None
    running_in_path: Distance | None = None

    def metal(self) -> Metal:
        return Metal(*self.need("Wear from the surface's state", "pressure", *METAL_KEYS)[1:])

    def intensity_of(self, finish: Finish, as_printed: bool) -> float | None:
        finish.at_most_one("intensity", "wear_coefficient", "ra")
        if surface := finish.surface(as_printed):
            return model.wear_intensity(self.pressure or 0, surface, self.metal(), as_printed=as_printed)
        if finish.wear_coefficient:
            return float(finish.wear_coefficient * self.need("A wear coefficient", "pressure")[0])
        return finish.intensity

    def running_in(self) -> RunningIn:
        if not self.given("running_in_exponent", "running_in_path"):
            return RunningIn()
        exponent, path, speed = self.need("Running in", "running_in_exponent", "running_in_path", "speed")
        return RunningIn(exponent, path / speed)

    def allowance(self) -> Allowance | None:
        self.at_most_one("limit_wear", "permitted_wear")
        limit = self.limit_wear
        if self.permitted_wear:
            (service,) = self.need("The limit of wear", "service_life")
            limit = self.permitted_wear / model.permitted_wear(1, service, self.repair_interval)
        if limit is None:
            return None
        if self.initial_wear >= limit:
            raise InconsistentInputs(
                f"`initial_wear` uses up the whole limit of {units.DEPTH.show(limit)}. Check it."
            )
        own = self.wear_share * (limit - self.initial_wear) / (1 + self.counter_wear)
        return Allowance(limit, own, limit / self.wear_share, self.repair_interval, self.running_in())


class Hardening(Inputs):
    defect_depth: DepthOrZero = 0.0
    part_radius: Size | None = None
    roller_speed: Speed | None = None
    spot_length: Size | None = None
    spot_area: Annotated[float, quantity(kinds.AREA)] | None = None
    resistance: Annotated[float, quantity(kinds.RESISTANCE)] | None = None
    heat_share: Share | None = None
    duty: Share = 1.0
    conductivity: Annotated[float, quantity(kinds.CONDUCTIVITY)] | None = None
    diffusivity: Annotated[float, quantity(kinds.DIFFUSIVITY)] | None = None
    transformation_temperature: Temperature | None = None
    initial_temperature: Temperature = 293.15
    melting_temperature: Temperature = 1773.15


class LifeInputs(Finish, Duty, Hardening):
    wear_from: str | None = None
    cycle_rate: Annotated[float, PlainValidator(_cycles_per_second)] | None = None
    path: Distance | None = None
    least_depth: DepthOrZero = 0.0
    greatest_depth: Depth | None = None
    depth_scatter: Depth | None = None
    depth: Depth | None = None
