"""The parts of a test, each from one table, and their order."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files.textfile import Input
from analysis.importing import vocabulary as known
from analysis.importing.hints import Hints
from analysis.importing.matching import MatchedColumn, Matcher
from analysis.importing.preamble import stated_load
from analysis.importing.selection import select_tables
from analysis.quantities import units
from analysis.quantities.units import Conversion
from analysis.tables.headings import plain, symbol
from analysis.tables.model import Column, Rows, Table, TableFile, listed
from analysis.tables.reader import read_tables

_RESERVED = {
    role.name for group in (known.MEASURED, known.CONDITIONS) for rig in group.values() for role in rig
} - {role.name for role in known.FURTHER}


@dataclass(frozen=True)
class Part:
    table: Table
    taken: dict[str, MatchedColumn]
    """These are the columns of the quantities that the analysis knows."""
    others: dict[str, MatchedColumn]
    rows: Rows
    """These are the rows that have a time, in order of time."""


@dataclass(frozen=True)
class PartsOfFile:
    input: Input
    parts: list[Part]
    notes: list[str]

    @property
    def span(self) -> tuple[float, float]:
        first, last = self.parts[0], self.parts[-1]
        return first.taken["time"].values[first.rows[0]], last.taken["time"].values[last.rows[-1]]


def read_parts(path: Path, rig: str, hints: Hints, constant: Sequence[str], *, whole: bool) -> PartsOfFile:
    """Reads a file's parts of the test. With `whole`, the columns that no analysis needs are kept too."""
    file = read_tables(path, transpose=hints.transpose, decimal=hints.decimal)
    tables, notes = select_tables(file, rig, hints)
    # Under one header the longest table decides, since a short step at rest says little of its columns.
    longest = {tuple(table.columns): table for table in sorted(tables, key=lambda table: len(table.lines))}
    matched = {header: Matcher(table, rig, hints, constant) for header, table in longest.items()}
    return parts_of(file, tables, matched, notes, rig, hints, constant, whole)


def parts_of(
    file: TableFile,
    tables: Sequence[Table],
    matched: Mapping[tuple[Column, ...], Matcher],
    notes: list[str],
    rig: str,
    hints: Hints,
    constant: Sequence[str],
    whole: bool,
) -> PartsOfFile:
    notes += [note for matcher in matched.values() for note in matcher.notes]
    parts: list[Part] = []
    timeless = []
    for table in tables:
        like = matched[tuple(table.columns)].taken
        taken = {name: replace(each, raw=table.values(each.column)) for name, each in like.items()}
        if rig == "friction" and _wants_load(taken, constant):
            # It holds on past a header that is only repeated.
            before = parts[-1].taken.get("normal_force") if parts and not table.titled else None
            load = stated_load(table) or (before if before and not before.column.number else None)
            taken |= (
                {"normal_force": replace(load, raw=np.full(len(table.lines), load.raw[0]))} if load else {}
            )
        given = [each.column for name, each in taken.items() if name in hints.units]
        notes += table.notes_on([each.column for each in taken.values()], given)
        rows = np.arange(len(table.lines))
        if time := taken.get("time"):
            timeless += table.lines[np.isnan(time.raw)].tolist()
            rows = rows[~np.isnan(time.raw)]
            rows = rows[::-1] if 2 * (np.diff(time.raw[rows]) < 0).sum() > len(rows) else rows
        if len(rows):
            parts.append(Part(table, taken, _others(table, taken, notes) if whole else {}, rows))
    among = [line for table in tables for line in table.passed_over if line < table.lines[-1]]
    below = [line for line in tables[-1].passed_over if line > tables[-1].lines[-1]]
    notes += listed("Rows left out for having no time", timeless)
    notes += listed("Lines passed over as text", among + below)
    return PartsOfFile(file.input, parts, list(dict.fromkeys([*file.messages, *notes])))


def _wants_load(taken: dict[str, MatchedColumn], constant: Sequence[str]) -> bool:
    """Tells whether to use the preamble's load. A friction force with its μ gives the load more reliably."""
    sources = taken.keys() & known.READINGS
    return len(sources) == 1 and "normal_force" not in {*taken, *constant}


def _others(table: Table, taken: dict[str, MatchedColumn], notes: list[str]) -> dict[str, MatchedColumn]:
    used = {each.column for name, each in taken.items() if name in _RESERVED}
    others: dict[str, MatchedColumn] = {}
    for column in (c for c in table.columns if c.filled and not c.clock and c not in used):
        name = "_".join(re.findall(r"[^\W_]+", plain(column.stem)))[:60] or "column"
        if name in taken and taken[name].column == column:
            continue
        name = f"{name}_{column.number}" if name in {*_RESERVED, *taken, *others, "column"} else name
        try:
            others[name] = _as_written(table, column)
        except InputError as error:
            notes.append(f"Not imported: {str(error).removeprefix(f'{table.source}: ')}")
    notes += table.notes_on([each.column for each in others.values()])
    return others


def _as_written(table: Table, column: Column) -> MatchedColumn:
    """Reads a column, in SI if its unit is certain. A `g` may be a mass, a force or an acceleration."""
    unit, values = symbol(column.unit) or "", table.values(column)
    if unit in ("", "g"):
        return MatchedColumn(column, column.unit, Conversion(1.0), column.unit or "1", values)
    kind = units.kind_of(unit)
    return MatchedColumn(column, unit, units.conversion(unit, kind), kind.si, values)


def in_order(files: Sequence[PartsOfFile]) -> list[PartsOfFile]:
    """Sorts files by time if it continues across them; otherwise as given, but with part 2 before part 10."""
    if all("time" in part.taken for file in files for part in file.parts):
        timed = sorted(files, key=lambda file: file.span)
        if all(later.span[0] > sum(earlier.span) / 2 for earlier, later in pairwise(timed)):
            return [timed[0], *(_after(earlier.span[1], later) for earlier, later in pairwise(timed))]
    if len({re.sub(r"\d+", "", file.input.path) for file in files}) == 1:
        return sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.input.path)])
    return list(files)


def _after(end: float, file: PartsOfFile) -> PartsOfFile:
    """Drops the first rows of a file if they repeat the end of the file before, as some loggers do. A row at
    exactly the time `end` is kept if the clock gives several rows the same time."""
    first = file.parts[0]
    time = first.taken["time"].values[first.rows]
    again = time < end if (np.diff(time) == 0).any() else time <= end
    if not again.any() or again.all():
        return file
    note = f"Rows left out, since the file before covers their time: {again.sum()}."
    parts = [replace(first, rows=first.rows[~again]), *file.parts[1:]]
    return PartsOfFile(file.input, parts, [*file.notes, note])
