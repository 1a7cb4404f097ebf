"""The calculation behind `design ring`."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

from analysis.design.answer import AnswerLine, Design, digits, drawn_by, with_unit
from analysis.design.kinds import USUAL_FORCE, Depth, DepthOrZero, Force, Modulus, PoissonRatio, Size
from analysis.design.rings import model
from analysis.design.rings.contact import Contact, press
from analysis.design.rings.model import SCHEMES, Pair, Ring, Scheme
from analysis.design.sheet import InconsistentInputs, Inputs, InputSource
from analysis.documents.schema import between, quantity
from analysis.quantities import units
from analysis.results.result import Section

_HERTZ_LIMIT = math.radians(20)
_THINNEST_WALL = 1e-4
_LARGE_DEFLECTION = 0.1
_THICK_WALL = 0.2
"""These three limits are shares of the inner diameter."""
_MATERIALS = ("poisson_ratio", "journal_youngs_modulus", "journal_poisson_ratio")


class RingInputs(Inputs):
    inner_diameter: Size
    outer_diameter: Size
    width: Size
    youngs_modulus: Modulus
    scheme: Literal["one-sided", "thin", "two-sided", "split", "squeezed", "hollow-journal"] | None = None
    force: Annotated[float, quantity(units.FORCE, between(0, 1e9, "0 to 1000 MN", USUAL_FORCE))] | None = None
    deflection: DepthOrZero | None = None
    journal_diameter: Size | None = None
    clearance: Depth | None = None
    journal_bore: Size | None = None
    load: Force | None = None
    poisson_ratio: PoissonRatio | None = None
    journal_youngs_modulus: Modulus | None = None
    journal_poisson_ratio: PoissonRatio | None = None


@dataclass(frozen=True)
class Bent:
    """This is the ring as one scheme bends it under its force."""

    scheme: Scheme
    compliance: float
    deflection: float
    after: Contact | None = None


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    given, design = sheet.read(RingInputs), Design("ring", as_printed)
    ring = _tube(given, "inner_diameter", "outer_diameter", given.youngs_modulus)
    clearance = _clearance(given)
    pair = _pair(given, clearance)
    given.at_most_one("force", "deflection")
    if not given.given("force", "deflection") and clearance is None:
        raise InconsistentInputs(
            "Give `force` or `deflection`, or the `journal_diameter` to bend the ring onto."
        )
    if (given.deflection or 0) >= ring.inner_diameter:
        raise InconsistentInputs(
            "A `deflection` as large as the bore cannot be. Check it and `inner_diameter`."
        )
    if ring.wall > _THICK_WALL * ring.inner_diameter:
        design.messages.append("The wall is too thick for beam theory, so only eq. 1 is exact for this ring.")
    bent = [
        _bend(design, given, ring, each, clearance) for each in SCHEMES if given.scheme in (None, each.name)
    ]
    before = None
    if pair:
        before = press(partial(SCHEMES[0].gap, clearance=pair.clearance, deflection=0), pair)
        bent = [_pressed(design, each, pair) for each in bent]
    design.values.update(
        clearance=clearance, schemes=[_scheme_json(each, ring, clearance, pair) for each in bent]
    )
    design.sections.append(_scheme_table(design.values["schemes"], given))
    _contact(design, pair, before)
    if as_printed and given.scheme in (None, "squeezed"):
        design.messages.append("The squeezed ring follows eq. 5 as printed, which is 8 times too soft.")
    design.draw = drawn_by("rings", bent, clearance, before)
    return design


def _tube(given: RingInputs, inner_key: str, outer_key: str, youngs_modulus: float) -> Ring:
    inner, outer = getattr(given, inner_key), getattr(given, outer_key)
    if outer - inner < 2 * _THINNEST_WALL * inner:
        raise InconsistentInputs(
            f"`{inner_key}`, {units.LENGTH.show(inner)}, must be less than `{outer_key}`, "
            f"{units.LENGTH.show(outer)}, by a wall. Check the two."
        )
    return Ring(inner, outer, given.width, youngs_modulus)


def _clearance(given: RingInputs) -> float | None:
    given.at_most_one("journal_diameter", "clearance")
    if given.journal_diameter is None:
        if (given.clearance or 0) >= given.inner_diameter:
            raise InconsistentInputs("`clearance` must be less than `inner_diameter`. Check the two.")
        return given.clearance
    if given.inner_diameter - given.journal_diameter < 1e-9:
        raise InconsistentInputs(
            f"A journal of {units.LENGTH.show(given.journal_diameter)} has no clearance in a bore of "
            f"{units.LENGTH.show(given.inner_diameter)}. Check `journal_diameter` and `inner_diameter`."
        )
    return given.inner_diameter - given.journal_diameter


def _pair(given: RingInputs, clearance: float | None) -> Pair | None:
    if given.load is None:
        return None
    if clearance is None:
        raise InconsistentInputs("The contact needs `journal_diameter` or `clearance`. Give one.")
    ring_ratio, modulus, ratio = given.need("The contact", *_MATERIALS)
    compliance = (1 - ring_ratio**2) / given.youngs_modulus + (1 - ratio**2) / modulus
    bore = given.inner_diameter / 2
    return Pair(bore - clearance / 2, bore, given.load / given.width, compliance)


def _bend(design: Design, given: RingInputs, ring: Ring, scheme: Scheme, clearance: float | None) -> Bent:
    compliance = scheme.compliance(ring)
    if scheme.name == "squeezed":
        compliance = model.squeezed_compliance(ring, as_printed=design.as_printed)
    elif scheme.name == "hollow-journal" and given.journal_bore is None:
        design.messages.append(
            "hollow-journal is for a tube of the ring's size and metal. Give `journal_bore`."
        )
    elif scheme.name == "hollow-journal":
        if clearance is not None:
            given = given.model_copy(update={"journal_diameter": given.inner_diameter - clearance})
        _, modulus = given.need("A hollow journal", "journal_diameter", "journal_youngs_modulus")
        compliance = scheme.compliance(_tube(given, "journal_bore", "journal_diameter", modulus))
    if given.force is not None:
        deflection = given.force * compliance
    else:
        deflection = (
            scheme.conforming_deflection(clearance or 0) if given.deflection is None else given.deflection
        )
    if deflection > _LARGE_DEFLECTION * ring.inner_diameter:
        design.messages.append(
            f"{scheme.name}: a deflection of {with_unit(deflection, units.LENGTH)} is too large for the "
            "formula, which takes the ring to keep its shape."
        )
    return Bent(scheme, compliance, deflection)


def _pressed(design: Design, bent: Bent, pair: Pair) -> Bent:
    if bent.deflection < bent.scheme.closing_deflection(pair.clearance):
        after = press(partial(bent.scheme.gap, clearance=pair.clearance, deflection=bent.deflection), pair)
        if not after.reaches_sides:
            return replace(bent, after=after)
    design.messages.append(
        f"{bent.scheme.name}: the ring grips the journal's sides, so no contact is given. Bend it less."
    )
    return bent


def _contact_json(contact: Contact | None, pair: Pair | None) -> dict[str, Any] | None:
    if not (contact and pair):
        return None
    half_length = contact.half_angle * pair.journal_radius
    return {
        "half_length": half_length,
        "half_angle": contact.half_angle,
        "stress": contact.stress,
        "patches": contact.patches,
    }


def _scheme_json(bent: Bent, ring: Ring, clearance: float | None, pair: Pair | None) -> dict[str, Any]:
    scheme, force = bent.scheme, bent.deflection / bent.compliance
    return {
        "scheme": scheme.name,
        "force": force,
        "deflection": bent.deflection,
        "cut_width": scheme.cuts * bent.deflection if scheme.cuts else None,
        "bending_stress": scheme.bending_stress(force, ring),
        "conforming_force": clearance and scheme.conforming_deflection(clearance) / bent.compliance,
        "closing_force": clearance and scheme.closing_deflection(clearance) / bent.compliance,
        "after": _contact_json(bent.after, pair),
    }


def _scheme_table(schemes: list[dict[str, Any]], given: RingInputs) -> Section:
    columns = {
        "force": ("force", units.FORCE),
        "deflection": ("deflection", units.DEPTH),
        "cut_width": ("least cut", units.DEPTH),
        "bending_stress": ("bending", units.STRESS),
    }
    if schemes[0]["closing_force"]:
        columns |= {
            "conforming_force": ("conforming", units.FORCE),
            "closing_force": ("closing", units.FORCE),
        }
    return Section(
        "Schemes" if given.given("force", "deflection") else "Schemes, each bent until the radii meet",
        ["scheme", *(f"{words}, {kind.shown}" for words, kind in columns.values())],
        [[row["scheme"], *(digits(row[key], kind) for key, (_, kind) in columns.items())] for row in schemes],
    )


def _contact(design: Design, pair: Pair | None, before: Contact | None) -> None:
    design.values.update(hertz=None, before=_contact_json(before, pair))
    if pair is None:
        return
    half_length = model.hertz_half_length(pair, as_printed=design.as_printed)
    half_angle = min(half_length / pair.journal_radius, math.pi / 2)
    hertz = [
        AnswerLine("half_length", "half-length", half_angle * pair.journal_radius, units.LENGTH),
        AnswerLine("half_angle", "half-angle", half_angle, units.ANGLE),
        AnswerLine("stress", "peak stress", model.hertz_stress(half_length, pair), units.STRESS),
    ]
    design.add("Contact as made, by Hertz (eq. 8)", hertz, "hertz")
    if half_angle > _HERTZ_LIMIT:
        capped = ", and is cut to the arc there is" if half_angle == math.pi / 2 else ""
        design.messages.append(
            f"Hertz's half-angle is above 20°, where his form fails{capped}. Use the elastic solution."
        )
    if design.as_printed:
        design.messages.append("Hertz's contact follows eq. 8 as printed, which is for two convex bodies.")
    contacts = {"as made": design.values["before"]} | {
        s["scheme"]: s["after"] for s in design.values["schemes"]
    }
    rows = [
        [
            name,
            *(digits(contact and contact[line.key], line.kind, 3) for line in hertz),
            digits(contact and contact["stress"] / design.values["before"]["stress"], units.FRACTION, 3),
            digits(contact and contact["patches"]),
        ]
        for name, contact in contacts.items()
    ]
    columns = ["", *(f"{line.label}, {line.kind.shown}" for line in hertz), "of as made, %", "patches"]
    design.sections.append(Section("Contact before and after, by the elastic solution", columns, rows))
