"""The calculation behind `design bearing`."""

import math
from dataclasses import asdict
from functools import partial

from analysis.design import film, kinds, measured
from analysis.design.answer import AnswerLine, Design, digits, drawn_by, with_unit
from analysis.design.bearings import model
from analysis.design.bearings.inputs import BearingInputs
from analysis.design.bearings.model import Bearing, Seal
from analysis.design.bearings.reynolds import GREATEST_ECCENTRICITY
from analysis.design.bearings.stribeck import Stribeck, overlay
from analysis.design.sheet import InconsistentInputs, InputSource
from analysis.quantities import units
from analysis.results.result import Section

_THINNEST_FILM = 0.1e-6
"""This limit applies if no allowed film is given, since no thinner film separates machined surfaces."""
_WIDEST, _WIDE = 0.1, 0.01
"""These clearances are shares of the diameter. The Reynolds equation holds only for a narrow gap."""
_HIGH_PRESSURE = 50e6
_PARTS = ("least", "best", "greatest", "operating", "leakage", "stribeck")
_um = partial(with_unit, kind=units.DEPTH)


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    given = sheet.read(BearingInputs)
    design = Design("bearing", as_printed, dict.fromkeys(("pressure", "allowed_film", *_PARTS)))
    if (given.clearance or 0) > _WIDEST * given.diameter:
        raise InconsistentInputs(
            "`clearance` is above a tenth of `diameter`, which is no plain bearing. Check the two."
        )
    if (bearing := given.bearing()) is None:
        _leakage(design, given, None, given.clearance, 0.0)
        design.draw = "The figure needs `load` and `speed`."
        return design
    roughness = given.joint_roughness() or (given.allowed_film and given.allowed_film / film.FLUID_FROM)
    allowed = given.allowed_film or (roughness and film.FLUID_FROM * roughness)
    design.values.update(pressure=bearing.pressure, allowed_film=allowed)
    _clearances(design, given, bearing, allowed)
    if not roughness and given.given("boundary_friction", "friction_from"):
        given.need("Mixed friction", "roughness")
    boundary = measured.boundary_friction(given, bearing.pressure, design) if roughness else 0.0
    stribeck = Stribeck(bearing, given.clearance or design.values["best"]["clearance"], roughness, boundary)
    eccentricity = _operating(design, given, stribeck)
    if given.is_pump():
        _leakage(design, given, bearing, stribeck.clearance, eccentricity)
    _stribeck(design, given, stribeck)
    design.draw = drawn_by("bearings", stribeck, design.values)
    return design


def _clearances(design: Design, given: BearingInputs, bearing: Bearing, allowed: float | None) -> None:
    best = model.best_eccentricity(bearing)
    places: dict[str, float] = {"best": best}
    if ends := model.eccentricity_range(allowed or _THINNEST_FILM, bearing):
        places = {"least": ends[0], "best": best, **({"greatest": ends[1]} if allowed else {})}
    else:
        thickest, wanted = model.film_at(best, bearing), allowed or _THINNEST_FILM
        cause = (
            f"No film carries this load in any clearance: the thickest is {_um(thickest)}, and it takes "
            f"{_um(wanted)} to part the surfaces. Raise `speed` or `viscosity` "
            f"{(wanted / thickest) ** 2:.3g} times, or lower the load as much."
        )
        if given.clearance is None or thickest < _THINNEST_FILM:
            raise InconsistentInputs(cause)
        design.messages.append(cause)
    if design.as_printed:
        clearance = model.PRINTED_BEST_OVER_LEAST * model.clearance_at(model.STEADY_ECCENTRICITY, bearing)
        places["best"] = bearing.films.eccentricity(model.load_number(clearance, bearing)) or best
        design.messages.append("The best clearance follows eq. 4 as printed: 1.44 times the one at χ = 0.3.")
    for name, chi in places.items():
        clearance = model.clearance_at(chi, bearing)
        design.values[name] = {
            "clearance": clearance,
            "relative_clearance": clearance / bearing.diameter,
            "eccentricity": chi,
            "film": model.film_at(chi, bearing),
        }
    if design.values["best"]["relative_clearance"] > _WIDEST and given.clearance is None:
        raise InconsistentInputs(
            "The load is so light that no narrow gap steadies the journal. Give `clearance`."
        )
    kinds_of = (units.DEPTH, units.NUMBER, units.NUMBER, units.DEPTH)
    rows = [[name, *map(digits, design.values[name].values(), kinds_of)] for name in places]
    title = f"Clearances on the diameter, at {units.STRESS.show(bearing.pressure, 4)}"
    lines = [f"The allowed film is {_um(allowed)}."] if allowed else []
    design.sections.append(Section(title, ("", "clearance, µm", "ψ", "χ", "film, µm"), rows, lines))
    design.messages += _doubts(design, bearing, places, allowed)


def _doubts(design: Design, bearing: Bearing, places: dict[str, float], allowed: float | None) -> list[str]:
    doubts = {
        "For the greatest clearance and the regime, give `roughness` or `allowed_film`.": not allowed,
        f"The solutions end at χ = {GREATEST_ECCENTRICITY}, and so does the greatest clearance, with film to "
        "spare.": places.get("greatest") == GREATEST_ECCENTRICITY,
        "A clearance above 1 % of the diameter is wide for the theory of a thin film.": any(
            design.values[name]["relative_clearance"] > _WIDE for name in places
        ),
        "Above 50 MPa the parts deform and the oil thickens, which this calculation leaves out.": (
            bearing.pressure > _HIGH_PRESSURE
        ),
    }
    return [doubt for doubt, holds in doubts.items() if holds]


def _operating(design: Design, given: BearingInputs, stribeck: Stribeck) -> float:
    bearing, clearance = stribeck.bearing, stribeck.clearance
    load = model.load_number(clearance, bearing)
    if (eccentricity := bearing.films.eccentricity(load)) is None:
        raise InconsistentInputs(
            f"No film carries this load in a clearance of {_um(clearance)}: even at χ = "
            f"{GREATEST_ECCENTRICITY} it bears only {bearing.films.at(GREATEST_ECCENTRICITY).load / load:.1%}"
            f" of it. Take a `clearance` near {_um(design.values['best']['clearance'])}, or raise `speed` or "
            "`viscosity`."
        )
    state, force = stribeck.at(eccentricity), bearing.pressure * bearing.length * bearing.diameter
    lines = [
        AnswerLine("clearance", "clearance", clearance, units.DEPTH),
        AnswerLine("load_number", "load number, C_R", load),
        AnswerLine("sommerfeld", "Sommerfeld number", state.sommerfeld),
        AnswerLine("eccentricity", "eccentricity, χ", eccentricity),
        AnswerLine("attitude", "attitude angle", bearing.films.at(eccentricity).attitude, units.ANGLE),
        AnswerLine("film", "least film", state.film, units.DEPTH),
        AnswerLine("film_ratio", "film over roughness, λ", state.film_ratio),
        AnswerLine("regime", "regime", state.regime),
        AnswerLine("friction", "friction, f", state.friction),
        AnswerLine(
            "power", "power lost", state.friction * force * bearing.speed * bearing.diameter / 2, kinds.POWER
        ),
    ]
    design.add("In the given clearance" if given.clearance else "In the best clearance", lines, "operating")
    if round(eccentricity, 3) < model.STEADY_ECCENTRICITY:
        design.messages.append("χ is below 0.3, so the journal may whirl. Widen the clearance.")
    if state.regime and state.film < design.values["allowed_film"]:
        design.messages.append(f"The film, {_um(state.film)}, is thinner than the allowed one.")
    return eccentricity


def _leakage(
    design: Design,
    given: BearingInputs,
    bearing: Bearing | None,
    clearance: float | None,
    eccentricity: float,
) -> None:
    seal = Seal(given.diameter, given.length, given.viscosity, *given.need("The leakage", "pump_pressure"))
    allowed, gap, limit = given.allowed_leakage(), None, None
    if allowed:
        gap = model.leakage_gap(allowed, seal, as_printed=design.as_printed)
        limit = model.leakage_clearance(gap, bearing) if bearing else 2 * gap
        if design.as_printed:
            design.messages.append("The leakage limit follows eq. 36 as printed, with b and πd swapped.")
    elif clearance is None:
        given.need("The leakage limit", "leakage")
    flow = clearance and model.leakage(clearance / 2, eccentricity, seal)
    lines = [
        AnswerLine("allowed", "allowed leakage", allowed, kinds.FLOW),
        AnswerLine("gap", "greatest radial gap, centred", gap, units.DEPTH),
        AnswerLine(
            "clearance", f"greatest clearance, {'loaded' if bearing else 'centred'}", limit, units.DEPTH
        ),
        AnswerLine("flow", f"leakage in {_um(clearance or 0)}", flow, kinds.FLOW),
        AnswerLine(
            "delivery",
            "delivery",
            flow and given.theoretical_flow and max(given.theoretical_flow - flow, 0.0),
            kinds.FLOW,
        ),
    ]
    design.add("Gear pump", lines, "leakage")
    least, greatest = ((design.values[name] or {}).get("clearance") for name in ("least", "greatest"))
    if limit and least and limit < least:
        design.messages.append(
            f"No clearance suits both: the film needs {_um(least)}, the pump {_um(limit)} at most."
        )
    elif limit and greatest and limit < greatest:
        design.messages.append(f"Leakage, not the film, limits the clearance: to {_um(limit)}.")
    if allowed and flow and flow > allowed:
        design.messages.append(f"This clearance leaks {flow / allowed:.3g} times what is allowed.")
    if given.arc < math.tau - 1e-9:
        design.messages.append("The leakage is that of a full bore, whatever the loaded `arc`.")


def _stribeck(design: Design, given: BearingInputs, stribeck: Stribeck) -> None:
    curve, points = stribeck.curve(), overlay(given, stribeck, design)
    lowest = min(curve, key=lambda state: state.friction)
    dip = lowest if stribeck.roughness and lowest not in (curve[0], curve[-1]) else None
    mixed, fluid = map(stribeck.at_film_ratio, (film.BOUNDARY_BELOW, film.FLUID_FROM))
    lines = [
        AnswerLine("mixed_from", "mixed friction from", mixed.speed if mixed else None, units.ROTATION),
        AnswerLine("fluid_from", "fluid friction from", fluid.speed if fluid else None, units.ROTATION),
        AnswerLine("least_friction", "least friction, f_min", dip.friction if dip else None),
        AnswerLine("critical_speed", "at the speed", dip.speed if dip else None, units.ROTATION),
        AnswerLine("critical_sommerfeld", "at the Sommerfeld number", dip.sommerfeld if dip else None),
    ]
    design.add("Stribeck curve", lines, "stribeck")
    design.values["stribeck"].update(curve=list(map(asdict, curve)), measured=list(map(asdict, points)))
    if points:
        rows = [(p.run, digits(p.hersey), digits(p.sommerfeld), digits(p.mu)) for p in points]
        design.sections.append(Section("Measured", ("run", "η·ω/p", "Sommerfeld number", "μ"), rows))
