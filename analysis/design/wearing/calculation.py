"""The calculation behind `design life`."""

from dataclasses import dataclass
from pathlib import Path

from analysis.design import kinds, measured
from analysis.design.answer import AnswerLine, Design, drawn_by, with_unit
from analysis.design.sheet import InconsistentInputs, InputSource, listed
from analysis.design.wearing import heating, model
from analysis.design.wearing.inputs import (
    EMPIRICAL,
    METAL_KEYS,
    PRINTED,
    SURFACE_KEYS,
    Allowance,
    Hardening,
    LifeInputs,
)
from analysis.design.wearing.model import DepthBand
from analysis.quantities import units

_ZERO_CELSIUS = 273.15
_NO_WEAR = (
    f"`intensity`, `wear_coefficient`, `wear_from`, or the surface's state ({listed(list(SURFACE_KEYS))})"
)


@dataclass(frozen=True)
class Wear:
    """Holds the wear per distance slid and the wear per time. Either is None if it is unknown."""

    intensity: float | None
    rate: float | None


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    given = sheet.read(LifeInputs)
    design = Design("life", as_printed, dict.fromkeys(("wear", "repairs", "layer", "hardening")))
    wear, allowance = _wear(design, given), given.allowance()
    if allowance:
        _repairs(design, given, allowance, wear)
    elif given.given("repair_interval", "initial_wear", "counter_wear", "wear_share"):
        given.need("The permitted wear", "limit_wear")
    band = (
        _layer(design, given, wear) if given.given("least_depth", "greatest_depth", "depth_scatter") else None
    )
    process = _current(design, given) if given.given(*Hardening.model_fields) else None
    if given.depth and not (band or process):
        given.need("To judge `depth`, the calculation", "greatest_depth", "depth_scatter")
    if not design.sections:
        raise InconsistentInputs(f"There is nothing to work out. Give `limit_wear`, or {_NO_WEAR}.")
    span = given.service_life or (design.values["repairs"] or {}).get("life")
    course = (wear.rate, span, given.repair_interval, given.running_in()) if wear.rate and span else None
    design.draw = (
        drawn_by("wearing", design.values, course, allowance, band, process)
        if course or band or process
        else "The figure needs a wear rate with `service_life`, a hardened layer, or a hardening current."
    )
    return design


def _wear(design: Design, given: LifeInputs) -> Wear:
    given.at_most_one("wear_from", "intensity", "wear_coefficient", "ra")
    intensity, rate, rate_u = given.intensity_of(given, design.as_printed), None, None
    if given.given("wear_from", "cycle_rate"):
        path, cycles = given.need("Wear from a fit", "wear_from", "cycle_rate")
        per_cycle, u = measured.wear_per_cycle(Path(path), design)
        rate, rate_u = per_cycle * cycles, u and u * cycles
    if given.speed:
        intensity, rate = (
            intensity or (rate and rate / given.speed),
            rate or (intensity and intensity * given.speed),
        )
    nu = c_r = c_m = None
    if surface := given.surface(design.as_printed):
        nu, c_m = model.curve_exponent(surface), model.material_parameter(given.pressure or 0, given.metal())
        if surface.bearing_ratio == 0.5:
            c_r = model.surface_parameter(surface, given.metal(), as_printed=design.as_printed)
        design.messages += [EMPIRICAL, PRINTED] if design.as_printed else [EMPIRICAL]
    elif given.given(*METAL_KEYS):
        given.need("Wear from the surface's state", *SURFACE_KEYS)
    if intensity or rate:
        coefficient = intensity and given.pressure and intensity / given.pressure
        lines = [
            AnswerLine("hardening_degree", "degree of hardening", given.hardening_degree(), units.FRACTION),
            AnswerLine("hardening", "hardening factor, k", surface.hardening if surface else None),
            AnswerLine("curve_exponent", "bearing curve's exponent, ν", nu),
            AnswerLine("surface_parameter", "surface's parameter, C_R", c_r, kinds.WEAR_PARAMETER),
            AnswerLine("material_parameter", "material's parameter, C_M", c_m, kinds.WEAR_PARAMETER),
            AnswerLine("intensity", "wear intensity, I", intensity),
            AnswerLine("coefficient", "wear coefficient, I/p", coefficient, kinds.WEAR_COEFFICIENT),
            AnswerLine("rate", "wear rate", rate, kinds.WEAR_RATE),
            AnswerLine("rate_u", "its standard uncertainty", rate_u, kinds.WEAR_RATE),
            AnswerLine(
                "in_service", "wear in service", _in_service(given, Wear(intensity, rate)), units.DEPTH
            ),
        ]
        design.add("Wear", lines, "wear")
    return Wear(intensity, rate)


def _in_service(given: LifeInputs, wear: Wear) -> float | None:
    """Returns the depth that is lost in service, αL of eq. 8."""
    given.at_most_one("service_life", "path")
    time = given.service_life or (given.path and given.speed and given.path / given.speed)
    running_in = given.running_in()
    if wear.rate and time:
        return wear.rate * running_in.steady_time(time)
    return wear.intensity and given.path and wear.intensity * given.path


def _repairs(design: Design, given: LifeInputs, allowance: Allowance, wear: Wear) -> None:
    limit, service, interval = allowance.limit_wear, given.service_life, given.repair_interval
    if wear.intensity and not wear.rate:
        given.need("The life", "speed")
    life = wear.rate and allowance.life(wear.rate)
    if service:
        permitted = model.permitted_wear(limit, service, interval)
    elif wear.rate:
        permitted = max(limit - wear.rate * (1 + given.counter_wear) * interval, 0.0)
    else:
        raise InconsistentInputs(f"The permitted wear needs `service_life`, or {_NO_WEAR}.")
    greatest = service and allowance.greatest_rate(service)
    intensity = greatest and given.speed and greatest / given.speed
    duty = given.pressure and given.speed and given.pressure * given.speed
    coefficient = greatest and duty and greatest / duty
    lines = [
        AnswerLine("limit_wear", "limit of wear, U_max", limit, units.DEPTH),
        AnswerLine("permitted_wear", "permitted at a repair, U_perm", permitted, units.DEPTH),
        AnswerLine("least_hardened_depth", "least hardened depth", allowance.hardened_depth, units.DEPTH),
        AnswerLine("greatest_rate", "greatest wear rate", greatest, kinds.WEAR_RATE),
        AnswerLine("greatest_intensity", "greatest intensity", intensity),
        AnswerLine("greatest_coefficient", "greatest wear coefficient", coefficient, kinds.WEAR_COEFFICIENT),
        AnswerLine("criterion", "k_v of eq. 31", duty and given.wear_share * limit / duty, kinds.CRITERION),
        AnswerLine("life", "life", life, kinds.HOURS),
        AnswerLine(
            "lasts", "lasts for its service", wear.rate <= greatest if wear.rate and greatest else None
        ),
    ]
    design.add("Between repairs", lines, "repairs")
    if life == 0:
        design.messages.append("The part wears out within one `repair_interval`.")


def _layer(design: Design, given: LifeInputs, wear: Wear) -> DepthBand:
    band = DepthBand(given.least_depth, *given.need("The hardened depth", "greatest_depth", "depth_scatter"))
    if not (wear.intensity or wear.rate):
        raise InconsistentInputs(f"The hardened depth needs {_NO_WEAR}.")
    if not (lost := _in_service(given, wear)):
        raise InconsistentInputs("The hardened depth needs `path`, or `service_life` and `speed`.")
    if band.least + lost >= band.greatest:
        raise InconsistentInputs(
            f"No hardened depth lasts: the layer loses {with_unit(lost, units.DEPTH)} in service and must "
            f"keep {with_unit(band.least, units.DEPTH)}, which together pass `greatest_depth`. Allow a "
            "deeper layer, or lessen the wear."
        )
    best = model.best_depth(lost, band)
    at_depth = given.depth and model.probability_within(given.depth, lost, band)
    lines = [
        AnswerLine("best_depth", "best depth, t_n", best, units.LENGTH),
        AnswerLine(
            "probability", "stays in tolerance", model.probability_within(best, lost, band), units.FRACTION
        ),
        AnswerLine("depth", "given depth", given.depth, units.LENGTH),
        AnswerLine("depth_probability", "which stays in tolerance", at_depth, units.FRACTION),
    ]
    design.add("Hardened layer", lines, "layer")
    if (least := (design.values["repairs"] or {}).get("least_hardened_depth", 0)) > (given.depth or best):
        design.messages.append(
            f"To wear down to the limit, the layer must be deeper: {with_unit(least, units.DEPTH)}."
        )
    return band


def _current(design: Design, given: LifeInputs) -> heating.Process:
    spot_keys = (
        "part_radius",
        "roller_speed",
        "spot_length",
        "spot_area",
        "resistance",
        "heat_share",
        "duty",
    )
    *of_spot, conductivity, diffusivity, transformation = given.need(
        "The hardening current", *spot_keys, "conductivity", "diffusivity", "transformation_temperature"
    )
    from_zero = design.as_printed and not given.given("initial_temperature")
    start = _ZERO_CELSIUS if from_zero else given.initial_temperature
    if not start < transformation < given.melting_temperature:
        raise InconsistentInputs(
            "`transformation_temperature` must lie between `initial_temperature` and `melting_temperature`."
        )
    layer, repairs = (design.values[part] or {} for part in ("layer", "repairs"))
    depth = given.depth or layer.get("best_depth") or repairs.get("least_hardened_depth")
    if depth is None:
        raise InconsistentInputs(
            "The hardening current needs `depth`, or `greatest_depth` or `limit_wear` to find it from."
        )
    spot, steel = heating.Spot(*of_spot), heating.Steel(conductivity, diffusivity, transformation - start)
    if (whole := depth + given.defect_depth) >= spot.part_radius:
        raise InconsistentInputs(
            f"A layer {with_unit(whole, units.LENGTH)} deep does not fit in this `part_radius`."
        )
    rise = heating.surface_rise(whole, spot, steel, reached=depth if design.as_printed else None)
    if start + rise > given.melting_temperature:
        raise InconsistentInputs(
            f"To harden {with_unit(whole, units.LENGTH)} deep, the surface would pass its "
            f"`melting_temperature`, {given.melting_temperature - _ZERO_CELSIUS:.0f} °C. Lower "
            "`roller_speed`, lengthen `spot_length`, or harden less deep."
        )
    flux = heating.heat_flux(rise, spot, steel)
    lines = [
        AnswerLine("depth", "depth to harden, t_Σ", whole, units.LENGTH),
        AnswerLine("surface_temperature", "surface's temperature", start + rise, kinds.TEMPERATURE),
        AnswerLine("heat_flux", "heat flux, q₀", flux, kinds.HEAT_FLUX),
        AnswerLine("current", "current", heating.current(flux, spot), units.CURRENT),
    ]
    design.add("Electromechanical hardening", lines, "hardening")
    design.messages.append(
        f"Eq. 15 gives a current only if its τ_n is a duty factor: here {given.duty:.0%} (`duty`)."
    )
    if design.as_printed:
        design.messages.append("The current follows eq. 15 as printed, whose heat need not reach below t_n.")
    return heating.Process(spot, steel, given.melting_temperature - start)
