"""A calibration and its file. docs/calibration.md describes the format."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from analysis.calibration.curve import CalibrationCurve
from analysis.documents.physical import Fetch
from analysis.documents.schema import Document, Table, between, errors_at, parse_toml, quantity, validate
from analysis.errors import InputError
from analysis.quantities import units
from analysis.quantities.units import Conversion, Kind

DRAG = "bearing_drag"
"""This replaces a channel's name in a calibration of tape tension against the load on the arm's bearings."""
COUNTS = ("counts", "count", "1", "")
PULSE_RATE = "Hz"
"""A pulse counter is calibrated in this unit."""
REFERENCE_U = between(0, 0.2, '0 to 20 %, such as "0.05 %"')
NOT_FOR_A_REAL_STAND = "this calibration is simulated, and the stand is real. Calibrate the stand."

Stated = TypeVar("Stated", bound=Table)

_GREATEST_TURN = 0.5
"""A curve's slope may change by this share between zero and the end of its range."""


def moment(written: object) -> datetime:
    """Parses a date or a time. One without a time zone is taken as UTC."""
    try:
        parsed = datetime.fromisoformat(str(written) if isinstance(written, str | date) else "")
    except ValueError:
        raise ValueError('write the year, the month and the day, like "2026-03-31".') from None
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


def _si(unit: str) -> str:
    if (si := units.kind_of(unit).si) != unit:
        raise ValueError(f'the coefficients are for SI. Convert them, and write "{si}".')
    return unit


class CalibrationPoint(Table):
    reference: float
    reading: float
    falling: bool = False


class Calibration(Table):
    """Describes the curve reading = B₀ + B₁·x + B₂·x², where x is the reference in SI."""

    format_version: Literal[1] = 1
    channel: str
    measured: Annotated[datetime, PlainValidator(moment)]
    simulated: bool = False
    method: str = ""
    source: str = ""
    """This is the channel's `from` at the time of the calibration."""
    instrument: str = ""
    """This is the identity that the instrument reported, if it has a serial number."""
    note: str = ""
    unit: Annotated[str, AfterValidator(_si)]
    reading_unit: str
    coefficients: Annotated[list[float], Field(min_length=2, max_length=3)]
    covariance: list[list[float]] = Field(default_factory=list)
    dof: Annotated[int, Field(ge=1)] | None = None
    reference_u: Annotated[float, quantity(units.FRACTION, REFERENCE_U)] = 0.0
    points: list[CalibrationPoint] = Field(default_factory=list)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        zero, slope, *bend = self.coefficients
        if not 1e-100 < abs(slope) < 1e100:
            raise ValueError("the reading does not change with the reference. Check `coefficients`.")
        if self.kind == units.ROTATION and (zero or bend or slope < 0):
            raise ValueError(
                "a speed has `coefficients = [0, B]`, with B above zero, so that rest reads zero."
            )
        if self.channel == DRAG and (bend or slope < 0 or (self.unit, self.reading_unit) != ("N", "N")):
            raise ValueError("the drag is a rising straight line, in N against N. Measure it again.")
        if any(abs(2 * self.curve().bend * point.reference) > _GREATEST_TURN for point in self.points):
            raise ValueError("the curve bends too much for a gauge. Check for an overload or a wrong row.")
        if self.covariance and not _is_covariance(self.covariance, len(self.coefficients)):
            raise ValueError("`covariance` is not one of these coefficients. Correct it, or leave it out.")
        return self

    @property
    def kind(self) -> Kind:
        return units.kind_with_si(self.unit)

    @property
    def range(self) -> tuple[float, float] | None:
        references = [point.reference for point in self.points]
        return (min(references), max(references)) if references else None

    @property
    def slope_u(self) -> float:
        """Returns the relative uncertainty of a straight line's slope, including the reference's."""
        variance = self.covariance[1][1] if self.covariance else 0.0
        return math.hypot(math.sqrt(variance) / self.coefficients[1], self.reference_u)

    def curve(self, unit: str | None = None, *, reported: bool = False) -> CalibrationCurve:
        """Returns the curve for readings in `unit`. The unit is converted only if the instrument has
        `reported` it, because a label that a user has changed does not change the numbers."""
        step = Conversion(1.0)
        if unit is not None and unit != self.reading_unit and not {unit, self.reading_unit} <= {*COUNTS}:
            step = self._from(unit, reported)
        zero, slope, bend = [*self.coefficients, 0.0][:3]
        return CalibrationCurve(step.factor / slope, (step.offset - zero) / slope, bend / slope)

    def _from(self, unit: str, reported: bool) -> Conversion:
        own = self.reading_unit
        mismatch = ValueError(
            f"it was made for readings in {reading_name(own)}, and these are in {reading_name(unit)}. "
            "Check `unit` and `from`, or calibrate again."
        )
        if not reported or {unit, own} & {*COUNTS}:
            raise mismatch
        try:
            return units.conversion(unit, Kind(own, own, own))
        except ValueError:
            raise mismatch from None

    def text(self, comments: Iterable[str] = ()) -> str:
        plain = self.model_dump(exclude={"measured", "covariance", "points"}, warnings=False)
        keys = {**plain, "measured": self.measured.isoformat(timespec="seconds")}
        lines = [
            "# " + "".join(each if each.isprintable() else " " for each in comment) for comment in comments
        ]
        lines += [
            f"{key} = {_toml(keys[key])}"
            for key in type(self).model_fields
            if keys.get(key) not in (None, "")
        ]
        points = (
            f"{{ reference = {p.reference!r}, reading = {p.reading!r}{', falling = true' * p.falling} }}"
            for p in self.points
        )
        for key, rows in (("covariance", [*map(_toml, self.covariance)]), ("points", [*points])):
            lines += [f"{key} = [", *(f"    {row}," for row in rows), "]"] if rows else []
        return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def reading_name(unit: str) -> str:
    return COUNTS[0] if unit in COUNTS else unit


def _is_covariance(rows: list[list[float]], size: int) -> bool:
    if len(rows) != size or any(len(row) != size or row[index] < 0 for index, row in enumerate(rows)):
        return False
    scale = np.sqrt(np.diag(rows))
    scale[scale == 0] = 1.0
    correlation = np.array(rows) / np.outer(scale, scale)
    return bool(np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation).min() > -1e-6)


def parse_calibration(text: str, source: str) -> Calibration:
    document = parse_toml(text, source)
    if "channel" not in document or not isinstance(document["channel"], str):
        raise InputError(
            f"{source}: is not a channel's calibration. Give a file that `calibrate` has written."
        )
    return validate(Calibration, document, source)


def named_files(document: Document) -> dict[str, tuple[tuple[str, ...], str]]:
    """Maps each channel, or `DRAG`, to the stand file's table that names a calibration, and that name."""
    channels = document.get("channel")
    tables = (
        {name: (("channel", name), t) for name, t in channels.items()} if isinstance(channels, dict) else {}
    )
    return {
        name: (place, table["calibration"])
        for name, (place, table) in {**tables, DRAG: (("geometry",), document.get("geometry"))}.items()
        if isinstance(table, dict) and isinstance(table.get("calibration"), str)
    }


def read_calibrations(document: Document, source: str, fetch: Fetch) -> dict[str, Calibration]:
    """Reads the calibrations that a stand file names, by channel. Whether a channel may have a simulated one
    depends on its instrument, which only the live side can tell."""
    calibrations = {}
    for channel, (place, name) in named_files(document).items():
        with errors_at(source, (*place, "calibration"), name):
            calibration = calibrations[channel] = parse_calibration(*fetch(name))
            if calibration.channel != channel:
                raise ValueError(f"this is a calibration of {calibration.channel}. Name one of {channel}.")
            if calibration.simulated and channel == DRAG and "simulator" not in document:
                raise ValueError(NOT_FOR_A_REAL_STAND)
    return calibrations


def with_speed_errors(stated: Stated, calibrations: Mapping[str, Calibration]) -> Stated:
    """Returns the `[calibration]` tables, with each tachometer file's uncertainty added to `gain_u`."""
    added = {
        name: table.model_copy(update={"gain_u": math.hypot(table.gain_u, calibrations[name].slope_u)})
        for name, table in stated
        if name in calibrations and calibrations[name].kind == units.ROTATION
    }
    return stated.model_copy(update=added)
