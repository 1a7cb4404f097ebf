"""The physical half of a cam stand's file."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import PlainValidator

from analysis.calibration.file import DRAG, Calibration, read_calibrations, with_speed_errors
from analysis.cam.model import Arm
from analysis.contact import Cylinder, LineContact, line_contact
from analysis.documents.physical import (
    Fetch,
    ForceCalibration,
    GainCalibration,
    Length,
    Material,
    Reader,
    nominal,
    read_physical,
)
from analysis.documents.schema import NOT_NEGATIVE, Document, Measured, Table, between, measured, quantity
from analysis.machines.registry import bundled_machines
from analysis.quantities import units


def _support_load(written: object) -> object:
    rule = written.get("value") if isinstance(written, dict) else written
    if rule in ("resultant", "normal"):
        return rule
    try:
        return NOT_NEGATIVE.check(written, units.FORCE)
    except ValueError as error:
        why = f" As a force: {error}" if str(rule)[:1].isdigit() else ""
        raise ValueError(f'write "resultant", "normal" or a constant force such as "500 N".{why}') from None


class Geometry(Table):
    eccentric_radius: Length
    roller_radius: Length
    contact_width: Length
    tape_radius: Length
    drum_radius: Length
    bearing_radius: Length
    bearing_friction: Annotated[Measured, measured(units.NUMBER, between(0, 1, "0 to 1"))]
    reducer_ratio: Annotated[Measured, measured(units.NUMBER)]
    support_load: Annotated[Literal["resultant", "normal"] | Measured, PlainValidator(_support_load)] = (
        "resultant"
    )
    arm_travel: Annotated[float, quantity(units.ANGLE)] = math.radians(45)
    calibration: str = ""
    """This names a file whose measured drag replaces `bearing_friction`."""

    def friction_from(self, drag: Calibration) -> Measured:
        """Returns f_0 from the slope of P_l against Q. With the roller free, P_l·r_l = Q·f_0·r_0 (eq. 16)."""
        friction = drag.coefficients[1] * self.tape_radius.value / self.bearing_radius.value
        return Measured(friction, friction * drag.slope_u)


class Materials(Table):
    eccentric: Material
    roller: Material


class Calibrations(Table):
    normal_force: ForceCalibration = ForceCalibration()
    tape_tension: ForceCalibration = ForceCalibration()
    spindle_speed: GainCalibration = GainCalibration()


class CamStand(Table):
    geometry: Geometry
    material: Materials
    calibration: Calibrations = Calibrations()

    def mechanics(self, read: Reader = nominal, *, as_printed: bool = False) -> tuple[Arm, LineContact]:
        """Builds the arm and the contact. Each input is read once, so both share the eccentric's radius."""
        given = {name: read(name, value) for name, value in self.geometry if isinstance(value, Measured)}
        eccentric, roller = (
            Cylinder(given[f"{body}_radius"], **{name: read(f"{body}.{name}", v) for name, v in material})
            for body, material in self.material
        )
        arm = Arm(
            eccentric_radius=given["eccentric_radius"],
            tape_radius=given["tape_radius"],
            drum_radius=given["drum_radius"],
            reducer_ratio=given["reducer_ratio"],
            bearing_radius=given["bearing_radius"],
            bearing_friction=given["bearing_friction"],
            support_load=given.get("support_load", self.geometry.support_load),
        )
        return arm, line_contact(eccentric, roller, given["contact_width"], as_printed=as_printed)

    @classmethod
    def read(
        cls, document: Document, source: str, fetch: Fetch, overrides: Mapping[str, object] | None = None
    ) -> "CamStand":
        stand = read_physical(cls, document, source, overrides)
        calibrations, geometry = read_calibrations(document, source, fetch), stand.geometry
        if DRAG in calibrations and not any("bearing_friction" in name for name in overrides or {}):
            # What was measured is the product of the two, so the radius adds no uncertainty to it.
            friction, radius = (
                geometry.friction_from(calibrations[DRAG]),
                Measured(geometry.bearing_radius.value),
            )
            geometry = geometry.model_copy(update={"bearing_friction": friction, "bearing_radius": radius})
        stated = with_speed_errors(stand.calibration, calibrations)
        return stand.model_copy(update={"geometry": geometry, "calibration": stated})


def is_cam_stand(rig: object) -> bool:
    """Says whether the machine of this name has a cam stand's geometry."""
    registration = bundled_machines().get(str(rig))
    return registration is not None and registration.code("physical") is CamStand
