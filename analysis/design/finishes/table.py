"""The user's table of finishing methods."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from analysis.design.kinds import DepthOrZero
from analysis.design.wearing.inputs import Finish
from analysis.documents.schema import validate
from analysis.errors import InputError
from analysis.quantities import units
from analysis.tables.headings import plain, symbol
from analysis.tables.model import Column, Table, listed
from analysis.tables.reader import read_tables

_SYMBOLS = {
    "name": "method",
    "w": "output",
    "productivity": "output",
    "q": "energy",
    "wz": "waviness",
    "hmax": "form_error",
    "sm": "spacing",
    "k": "hardening",
    "hardened_depth": "depth",
}
_RANKED = ("output", "energy")
_MARKED_UNIT = re.compile(r"([^,(\[]+)(?:, *([^(\[].*)|,? *[(\[](.+)[)\]])")
_PHYSICAL = re.compile(r"[mcdkM]?(m|s|g|J|W|Wh)|min|h|in|ft")
"""Only these words are converted as units, because pint would read pcs as parsecs."""


class MethodCells(Finish):
    depth: DepthOrZero | None = None


@dataclass(frozen=True)
class Method:
    """This is one finishing method. Its output W and its energy Q are in the table's units."""

    name: str
    place: str
    output: float | None
    energy: float | None
    cells: MethodCells


@dataclass(frozen=True)
class Unit:
    """This is the unit of output or energy. Only ratios matter, so any unit works, even pieces an hour."""

    written: str
    si: str
    factor: float

    @classmethod
    def of(cls, written: str) -> "Unit":
        if all(map(_PHYSICAL.fullmatch, re.findall(r"[^\W\d²³]+", written))):
            with suppress(ValueError):
                kind = units.kind_of(written)
                return cls(written, kind.si, units.conversion(written, kind).factor)
        return cls(written, written, 1.0)


@dataclass(frozen=True)
class Methods:
    rows: list[Method]
    output_unit: Unit
    energy_unit: Unit
    messages: list[str]


def read_methods(path: Path) -> Methods:
    file = read_tables(path)
    table, *others = sorted(file.tables, key=lambda table: -len(_columns(table)))
    if table.misfit:
        raise InputError(f"{table.source}: {table.misfit}")
    columns = _columns(table)
    unused = [column.name for column in table.columns if column.name and column not in columns.values()]
    if "method" not in columns or table.texts is None:
        raise InputError(
            f"{table.source}: has no column called method. Give it one, with the methods' names."
        )
    names = table.texts(columns.pop("method"))
    values = {key: table.values(column).tolist() for key, column in columns.items()}
    rows = []
    for index, (line, name) in enumerate(zip(table.lines.tolist(), names, strict=True)):
        numbers = {key: cells[index] for key, cells in values.items() if not math.isnan(cells[index])}
        rows.append(_method(name or f"line {line}", f"{table.source}: line {line}", numbers, columns))
    messages = [*file.messages, *listed("Lines left out, as text or for too few cells", table.passed_over)]
    messages += [f"Columns that are not used: {', '.join(unused)}."] if unused else []
    messages += [f"Only the table in {table.place} is used, and not that in {o.place}." for o in others]
    output, energy = (Unit.of(_heading(columns[key])[1] if key in columns else "") for key in _RANKED)
    return Methods(rows, output, energy, [f"{path}: {message}" for message in messages])


def _columns(table: Table) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in table.columns:
        name = re.sub(r"[ -]", "_", plain(_heading(column)[0]))
        key = _SYMBOLS.get(name, name)
        if key in found:
            raise InputError(
                f"{table.source}: {found[key].name} and {column.name} both give {key}. Remove one."
            )
        if key in ("method", *_RANKED, *MethodCells.model_fields):
            found[key] = column
    return found


def _method(name: str, place: str, numbers: dict[str, float], columns: dict[str, Column]) -> Method:
    for key in _RANKED:
        if numbers.get(key, 1) <= 0:
            raise InputError(f"{place}, {columns[key].label}: this must be above zero.")
    output, energy = (numbers.pop(key, None) for key in _RANKED)
    written = {key: f"{number!r} {_heading(columns[key])[1]}".strip() for key, number in numbers.items()}
    cells = validate(MethodCells, written, place, name_place=lambda keys: columns[str(keys[0])].label)
    return Method(name, place, output, energy, cells)


def _heading(column: Column) -> tuple[str, str]:
    """Returns the name and the unit. These units are rare in rig files, so a comma or bracket marks them."""
    marked = _MARKED_UNIT.fullmatch(column.name)
    name, unit = (marked[1], marked[2] or marked[3]) if marked else (column.stem, column.unit)
    unit = symbol(unit) or unit
    return name, "" if unit == "1" else unit
