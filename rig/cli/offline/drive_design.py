"""`triborig design drive`, which is apart from the other calculations because it may read a stand file."""

from pathlib import Path
from typing import Annotated, Any

from analysis.design import measured
from analysis.design.answer import Design, drawn_by
from analysis.design.sheet import InconsistentInputs, Inputs, InputSource
from analysis.documents.schema import NOT_NEGATIVE, between, errors_at, quantity, validate
from analysis.drive.design import ASSUMED_GEOMETRY, design_drive, uncovered
from analysis.drive.model import Cut
from analysis.drive.stand import DriveStand, Geometry, Magnet
from analysis.errors import InputError
from analysis.quantities import units
from rig.stand.file import load_stand

Force = Annotated[float, quantity(units.FORCE, between(0, 1e7, "0 to 10 MN"))]
Factor = Annotated[float, quantity(units.NUMBER, between(0.01, 2, "0.01 to 2"))]


class DriveInputs(Inputs):
    radial_force: Force
    tangential_force: Force | None = None
    k: Annotated[float, quantity(units.NUMBER, between(0, 2, "0 to 2"))] | None = None
    set_force: Force | None = None
    current: Annotated[float, quantity(units.CURRENT)] | None = None
    gap: Annotated[float, quantity(units.DEPTH, NOT_NEGATIVE)] | None = None
    k_k: Factor | None = None
    face_friction: Factor | None = None
    stand: str | None = None
    friction_from: str | None = None
    # `Geometry` checks these, together with the stand's.
    shoe_friction: Any = None
    bore_radius: Any = None
    face_radius: Any = None
    outer_radius: Any = None
    offset_horizontal: Any = None
    offset_vertical: Any = None
    cone_half_angle: Any = None
    ring_mass: Any = None


def drive(sheet: InputSource) -> Design:
    with sheet.explaining():
        return _work_out(sheet).checked(sheet.spell)


def _work_out(sheet: InputSource) -> Design:
    given, design = sheet.read(DriveInputs), Design("drive", as_printed=False)
    if len(given.given("tangential_force", "k")) != 1:
        raise InconsistentInputs("Give either `tangential_force` or `k`.")
    if len(given.given("set_force", "current")) > 1:
        raise InconsistentInputs("Give either `set_force` or `current`.")
    cut = Cut(given.radial_force, given.tangential_force or given.radial_force * (given.k or 0.0))
    geometry, magnet, assumed = _machine(sheet, given, design)
    if given.gap is not None:
        if magnet is None or not magnet.curve().highest_current(given.gap):
            raise InconsistentInputs(f"`gap` {sheet.values['gap']}: {uncovered(magnet)}")
        magnet = magnet.model_copy(update={"gap": given.gap})
    with errors_at(sheet.source("current"), (sheet.place("current"),), sheet.values.get("current")):
        sums = design_drive(
            geometry,
            cut,
            magnet,
            set_force=given.set_force,
            current=given.current,
            k_k=given.k_k,
            face_friction=given.face_friction,
        )
    design.values, design.sections, design.draw = sums.to_json(), sums.summary(), drawn_by("drives", sums)
    design.messages += sums.messages
    if assumed:
        design.messages.append(f"Assumed, and illustrative: {', '.join(assumed)}. Give your own, or `stand`.")
    return design


def _machine(
    sheet: InputSource, given: DriveInputs, design: Design
) -> tuple[Geometry, Magnet | None, list[str]]:
    """Returns the geometry, the magnet, and the names of the dimensions that are only assumed."""
    own = {name: getattr(given, name) for name in given.given(*Geometry.model_fields)}
    given.at_most_one("shoe_friction", "friction_from")
    if given.friction_from is not None:
        own["shoe_friction"] = measured.run_friction(Path(given.friction_from), None, design)
    if given.stand is None:
        if "shoe_friction" not in own:
            raise InconsistentInputs("Give `shoe_friction`, such as 0.26, or a `stand` that has it.")
        assumed = [name for name in ASSUMED_GEOMETRY if name not in own]
        return validate(Geometry, {**ASSUMED_GEOMETRY, **own}, "", name_place=sheet.where), None, assumed
    stand = load_stand(Path(given.stand))
    if not isinstance(physical := stand.physical(), DriveStand):
        raise InputError(f'{given.stand}: is a {stand.rig} stand. Give one with rig = "drive".')
    design.simulated |= "simulator" in stand.document
    geometry = validate(Geometry, {**stand.document["geometry"], **own}, "", name_place=sheet.where)
    return geometry, physical.magnet, []
