"""Columns of numbers from a table, chosen by name, number or role, whatever stands above and below them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files.textfile import Input
from analysis.remarks import ColumnsTaken
from analysis.runs.runlog import Floats
from analysis.tables.headings import plain, symbol
from analysis.tables.model import Column, Table, TableFile, listed
from analysis.tables.reader import read_tables
from analysis.tables.roles import Role, best, candidates, check_names, choice, overview, unit_conversion


@dataclass(frozen=True)
class Columns:
    names: list[str]
    values: list[Floats]
    messages: list[str]
    units: list[str]
    """A known unit is in triborig's own spelling. A unit is empty if the table gives none."""
    lines: list[int]
    input: Input


def read_columns(
    path: Path, wanted: Sequence[str], *, transpose: bool = False, decimal: str | None = None
) -> Columns:
    """Reads the columns with these names, or numbers from 1, from the longest table that has them. A row with
    an empty cell is left out, with a message. Any other cell that is not a number is an error."""
    file = read_tables(path, transpose=transpose, decimal=decimal)
    main = max(file.tables, key=lambda table: (sum(map(table.has, wanted)), len(table.lines)))
    return _columns_of(file, main, [main.column(name) for name in wanted])


def read_quantities(
    path: Path, roles: Sequence[Role], columns: Mapping[str, str], given_units: Mapping[str, str]
) -> Columns:
    """Reads those of the roles that the file has, under the roles' names and in SI. `columns` and
    `given_units` are the user's --column and --unit. A quantity without a unit is an error."""
    check_names("--column", columns, roles)
    check_names("--unit", given_units, roles)
    file = read_tables(path)
    table = max(
        file.tables,
        key=lambda t: (
            sum(map(t.has, columns.values())),
            sum(bool(candidates(t, role)) for role in roles),
            len(t.lines),
        ),
    )
    taken = {role.name: table.column(columns[role.name]) for role in roles if role.name in columns}
    for role in (role for role in roles if role.name not in columns):
        found = best(table, role, candidates(table, role, taken.values(), any_unit=role.name in given_units))
        if len(found) > 1:
            raise InputError(f"{path}: {choice(role, found)}.")
        if found:
            taken[role.name] = found[0]
    if not taken:
        raise InputError(f"{path}: no column has a known name. {overview(table)} Use --column QUANTITY=NAME.")
    read = _columns_of(file, table, list(taken.values()), [c for n, c in taken.items() if n in given_units])
    by_name, values, si = {role.name: role for role in roles}, [], []
    for (name, column), numbers in zip(taken.items(), read.values, strict=True):
        role, unit = by_name[name], given_units.get(name, column.unit)
        if not unit and role.kinds[0].si != "1":
            raise InputError(
                f'{path}: "{column.label}" has no unit. Give it, like --unit {name}={role.kinds[0].shown}.'
            )
        convert, kind = unit_conversion(table, role, column, unit)
        values.append(numbers * convert.factor + convert.offset)
        si.append(kind.si)
    took = ", ".join(f'{name} from "{column.label}"' for name, column in taken.items())
    return Columns(
        list(taken), values, [ColumnsTaken(f"Took {took}."), *read.messages], si, read.lines, read.input
    )


def _columns_of(
    file: TableFile, main: Table, columns: Sequence[Column], unit_given: Sequence[Column] = ()
) -> Columns:
    """Reads the columns from the main table, and from every table that repeats its header."""
    parts = [table for table in file.tables if table is main or _is_part_of(main, table)]
    values = np.hstack([[part.values(part.columns[c.number - 1]) for c in columns] for part in parts])
    lines = np.concatenate([part.lines for part in parts])
    whole = ~np.isnan(values).any(axis=0)
    rivals = [
        table.place
        for table in file.tables
        if table not in parts
        and all(table.named(c.name) for c in columns)
        and 10 * len(table.lines) > len(lines)
    ]
    messages = [
        *file.messages,
        *main.notes_on(columns, unit_given),
        *listed("Rows left out for an empty cell", lines[~whole].tolist()),
        *listed("Lines passed over as text", [line for part in parts for line in part.passed_over]),
        *listed("Repeats of the header, all parts being read as one", [p.header_line for p in parts[1:]]),
        *([f"Read {main.place}. Other tables were passed over: {'; '.join(rivals[:5])}."] if rivals else []),
    ]
    units = [symbol(column.unit) or column.unit for column in columns]
    names = [column.label for column in columns]
    return Columns(names, list(values[:, whole]), messages, units, lines[whole].tolist(), file.input)


def _is_part_of(whole: Table, part: Table) -> bool:
    headings = [[(c.number, plain(c.name), c.unit) for c in t.columns if c.name] for t in (whole, part)]
    alike = part.sheet == whole.sheet and len(part.columns) == len(whole.columns)
    return alike and bool(headings[0]) and headings[0] == headings[1]
