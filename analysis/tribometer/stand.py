"""The physical half of a pin-on-disk or reciprocating rig's stand file."""

import math
from collections.abc import Mapping
from typing import Self

from analysis.documents.physical import Fetch, GainCalibration, Length, nominal
from analysis.documents.schema import Document, complaint
from analysis.friction.stand import Calibrations, FrictionStand, Geometry, read_friction

_OF_TABLES_ONLY = ("friction_radius", "driving_radius", "driven_radius")


class TribometerCalibrations(Calibrations):
    friction_torque: GainCalibration = GainCalibration()


class TribometerStand(FrictionStand):
    calibration: TribometerCalibrations = TribometerCalibrations()

    @classmethod
    def read(
        cls, document: Document, source: str, fetch: Fetch, overrides: Mapping[str, object] | None = None
    ) -> Self:
        tables = {"geometry": {}} | {key: value for key, value in document.items() if key in cls.model_fields}
        stand = read_friction(tables, source, overrides or {}, cls)
        for key in (key for key in _OF_TABLES_ONLY if getattr(stand.geometry, key)):
            raise complaint(
                source, f"[geometry] {key}", None, "this is for another instrument's table. Remove it."
            )
        return stand

    def load_for(self, pressure: float) -> float:
        """Returns the load in N that gives the unworn contact a Hertz peak pressure in Pa."""
        if (stress := self.stress(nominal)) is None:
            raise ValueError(
                "the contact is not described. Give the stand file a `ball_radius`, or a `roller_radius` and "
                "`contact_width`, and both materials."
            )
        return float((pressure / stress(1.0)) ** round(math.log(2) / math.log(stress(2.0) / stress(1.0))))


class RotaryGeometry(Geometry):
    track_radius: Length


class RotaryStand(TribometerStand):
    geometry: RotaryGeometry


class ReciprocatingGeometry(Geometry):
    stroke: Length
    """This is the length from end to end."""


class ReciprocatingStand(TribometerStand):
    geometry: ReciprocatingGeometry
