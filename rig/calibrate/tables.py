"""The points of a calibration from a table."""

from pathlib import Path
from typing import NamedTuple

from analysis.calibration.file import DRAG, PULSE_RATE
from analysis.calibration.fitting import in_order
from analysis.errors import InputError
from analysis.quantities import units
from analysis.tables.columns import read_columns
from rig.calibrate.order import Order, option
from rig.calibrate.result import Evidence
from rig.stand.file import StandFile


class Column(NamedTuple):
    name: str
    unit: str | None = None
    """This unit replaces the one that the table states."""


def read_evidence(
    path: Path, x: Column, y: Column, order: Order, stand: StandFile | None
) -> tuple[Evidence, list[str]]:
    """Returns the points and the table reader's messages. `x` is the reference, and `y` the reading."""
    columns = read_columns(path, [x.name, y.name])
    if columns.names[0] == columns.names[1]:
        raise InputError(f"{path}: --x and --y both name {columns.names[0]}. Give two columns.")
    references, readings = columns.values
    x_unit, y_unit = (given.unit or own for given, own in zip((x, y), columns.units, strict=True))
    kind = None
    if x_unit:
        with option("x-unit", x_unit):
            kind = order.kind(stand, x_unit)
            step = order.conversion(x_unit, kind)
        references = references * step.factor + step.offset
    elif stand:
        raise InputError(f"{path}: {columns.names[0]} has no unit. Give it, as in --x-unit kg.")
    if order.degree == 2 and (order.channel == DRAG or kind == units.ROTATION):
        raise InputError("--degree 2: this calibration is a straight line. Leave it out.")
    if order.channel == DRAG and y_unit:
        with option("y-unit", y_unit):
            readings, y_unit = readings * units.reading_conversion(y_unit, units.FORCE).factor, "N"
    points = in_order(references.tolist(), readings.tolist())
    unit = y_unit or (_own_unit(stand, order.channel, path) if stand else None)
    return Evidence(points, kind, unit, f"table {path.name}"), columns.messages


def _own_unit(stand: StandFile, channel: str, path: Path) -> str:
    """Returns a raw channel's unit. Any other channel is refused, since `read` shows it in SI."""
    spec = stand.wiring.channels.get(channel)
    if spec is None:
        raise InputError(f"{path}: the tape's tension has no unit. Give it, as in --y-unit N.")
    own = stand.wiring.instruments[spec.instrument].profile.value[spec.value].units
    named = [PULSE_RATE] if spec.counter else [unit or spec.raw_units for unit in own]
    if not spec.is_raw or len(named) > 1:
        raise InputError(
            f"{path}: the readings have no unit. They must be as the instrument gives them: say "
            f"--y-unit {' or '.join('counts' if unit == '1' else unit for unit in named)}."
        )
    return named[0]
