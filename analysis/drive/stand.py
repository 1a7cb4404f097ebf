"""The physical half of a drive stand's file, and the file that holds a measured force curve."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from analysis.calibration.file import read_calibrations, with_speed_errors
from analysis.documents.physical import (
    Fetch,
    ForceCalibration,
    GainCalibration,
    Length,
    Reader,
    nominal,
    read_physical,
)
from analysis.documents.schema import (
    Document,
    Measured,
    Table,
    between,
    errors_at,
    measured,
    parse_toml,
    quantity,
    validate,
)
from analysis.drive import model
from analysis.drive.curve import CurvePoint, ForceCurve
from analysis.quantities import units

PHASES = ("rough", "spark-out", "dressing", "finish")
SHOE_FRICTION = between(0.01, 0.9, "0.01 to 0.9")

Current = Annotated[float, quantity(units.CURRENT)]
Gap = Annotated[float, quantity(units.DEPTH, between(0, 5e-3, "0 to 5 mm"))]
Offset = Annotated[Measured, measured(units.LENGTH, between(0, 0.1, "0 to 100 mm"))]


class Geometry(Table):
    bore_radius: Length
    face_radius: Length
    outer_radius: Length
    offset_horizontal: Offset
    offset_vertical: Offset
    cone_half_angle: Annotated[float, quantity(units.ANGLE, between(0, math.pi / 3, "0 to 60 deg"))] = 0.0
    ring_mass: Annotated[Measured, measured(units.MASS, between(0, 1000, "0 to 1000 kg"))]
    shoe_friction: Annotated[Measured, measured(units.NUMBER, SHOE_FRICTION)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.bore_radius.value >= self.outer_radius.value:
            raise ValueError("`bore_radius` must be less than `outer_radius`. Check the two.")
        if (
            not 0
            < math.hypot(self.offset_horizontal.value, self.offset_vertical.value)
            < self.face_radius.value
        ):
            raise ValueError(
                "the offset between the axes must be above zero, since it holds the ring on its shoes, and "
                "below `face_radius`. Check `offset_horizontal` and `offset_vertical`."
            )
        if model.leverage(self.seat()) <= 0:
            raise ValueError(
                "no driving force turns this ring, since its push brakes it more than it drives it. "
                "Check `shoe_friction` and `face_radius`."
            )
        return self

    def seat(self, read: Reader = nominal) -> model.Seat:
        given = {name: read(name, value) for name, value in self if isinstance(value, Measured)}
        weight = given.pop("ring_mass") * units.STANDARD_GRAVITY
        return model.Seat(**given, cone_half_angle=self.cone_half_angle, weight=weight)


class _CurveRow(Table):
    gap: Gap
    current: Current
    force: Annotated[float, quantity(units.FORCE)]


def _curve(rows: Iterable[_CurveRow]) -> ForceCurve:
    return ForceCurve(CurvePoint(row.gap, row.current, row.force) for row in rows)


def _usable(rows: list[_CurveRow]) -> list[_CurveRow]:
    _curve(rows)
    return rows


_CurveRows = Annotated[list[_CurveRow], AfterValidator(_usable)]


class Magnet(Table):
    nominal_current: Current
    minimum_current: Current
    gap: Gap
    force_curve: _CurveRows = Field(default_factory=list)
    calibration: str | None = None
    """This names a file whose force curve replaces `force_curve`."""
    coast_down: Annotated[float, quantity(units.TIME, between(0.5, 300, "0.5 to 300 s"))] = 5.0
    clear_below: Annotated[float, quantity(units.FORCE)] = 10.0
    k_k: Annotated[float, quantity(units.NUMBER, between(0.01, 1, "0.01 to 1"))] = 0.2
    face_friction: Annotated[float, quantity(units.NUMBER, between(0.01, 2, "0.01 to 2"))] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.minimum_current >= self.nominal_current:
            raise ValueError("`minimum_current` must be below `nominal_current`. Check the two.")
        return self

    def curve(self) -> ForceCurve:
        return _curve(self.force_curve)


class Calibrations(Table):
    radial_force: ForceCalibration = ForceCalibration()
    tangential_force: ForceCalibration = ForceCalibration()
    spindle_speed: GainCalibration = GainCalibration()
    workpiece_speed: GainCalibration = GainCalibration()


class DriveStand(Table):
    geometry: Geometry
    magnet: Magnet
    calibration: Calibrations = Calibrations()

    @classmethod
    def read(
        cls, document: Document, source: str, fetch: Fetch, overrides: Mapping[str, object] | None = None
    ) -> "DriveStand":
        stand = read_physical(cls, document, source, overrides)
        stated = with_speed_errors(stand.calibration, read_calibrations(document, source, fetch))
        stand = stand.model_copy(update={"calibration": stated})
        if (name := stand.magnet.calibration) is None:
            return stand
        with errors_at(source, ("magnet", "calibration"), name):
            text, place = fetch(name)
            file = validate(_CurveFile, parse_toml(text, place), place)
            if file.simulated and "simulator" not in document:
                raise ValueError(
                    "this curve is simulated, and the stand is real. Run force-curve on the stand."
                )
        return stand.model_copy(
            update={"magnet": stand.magnet.model_copy(update={"force_curve": file.force_curve})}
        )


class _CurveFile(Table):
    format_version: Literal[1] = 1
    measured: str = ""
    log: str = ""
    simulated: bool = False
    force_curve: Annotated[_CurveRows, Field(min_length=1)]


def curve_file(curve: ForceCurve, started: str, log: str, simulated: bool) -> str:
    """Returns the text of a force curve's file, which `DriveStand.read` reads."""
    rows = (
        f'    {{ gap = "{gap * 1e6:.6g} um", current = "{current:.6g} A", force = "{force:.6g} N" }},\n'
        for gap, current, force in curve.points
    )
    return (
        "# The magnet's driving force against its current and its gap.\n"
        f'format_version = 1\nmeasured = "{started}"\nlog = {json.dumps(log, ensure_ascii=False)}\n'
        f"simulated = {json.dumps(simulated)}\nforce_curve = [\n{''.join(rows)}]\n"
    )
