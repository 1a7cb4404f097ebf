"""Which of a file's tables hold the test."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from analysis.errors import InputError
from analysis.importing import vocabulary as known
from analysis.importing.hints import Hints
from analysis.tables.headings import plain
from analysis.tables.model import Table, TableFile
from analysis.tables.roles import candidates

_MINOR = 0.1
"""A table with less than this share of the largest table's rows is treated as a summary."""
_MOST_LISTED = 8


def select_tables(file: TableFile, rig: str, hints: Hints) -> tuple[list[Table], list[str]]:
    """Returns the tables that make up one test, and a note on any other table that could be the test."""
    tables = _asked_for(file, hints.table) if hints.table else file.tables
    by_header = {tuple(table.columns): table for table in tables}
    judged = {header: (_score(t, rig, hints), _signature(t, rig)) for header, t in by_header.items()}
    scores = {table: judged[tuple(table.columns)][0] for table in tables}
    most = max(scores.values())
    groups: dict[Hashable, list[Table]] = defaultdict(list)
    for table in (table for table in tables if scores[table] == most):
        groups[table.sheet, judged[tuple(table.columns)][1]].append(table)
    first, *others = sorted(groups.values(), key=_rows, reverse=True)
    minor = _MINOR * _rows(first)
    # Statistics have no times. And a small table beside a large one of unknown names may be its summary.
    rivals = [g for g in others if _rows(g) > max(minor, 1) and _is_timed(g[0]) >= _is_timed(first[0])]
    rivals += [[t] for t in tables if not hints.columns and _MINOR * len(t.lines) > _rows(first)]
    if any(most) and rivals:
        places = (f"{file.tables.index(g[0]) + 1} ({g[0].place})" for g in [first, *rivals][:_MOST_LISTED])
        raise InputError(
            f"{file.input.path}: has several tables that could be the test: {', '.join(places)}. Choose one "
            "with --table."
        )
    chosen = set(first)
    passed = [t.place for t in tables if t not in chosen and (scores[t][1] or len(t.lines) > minor)]
    return first, [f"Other tables were passed over: {'; '.join(passed[:_MOST_LISTED])}."] if passed else []


def _asked_for(file: TableFile, wanted: str) -> Sequence[Table]:
    if named := [table for table in file.tables if plain(table.sheet) == plain(wanted)]:
        return named
    if wanted.isdecimal() and 1 <= int(wanted) <= len(file.tables):
        return [file.tables[int(wanted) - 1]]
    raise InputError(
        f"{file.input.path}: has no table {wanted}. Give a sheet's name or a number from 1 to "
        f"{len(file.tables)}; `triborig columns` lists them."
    )


def _rows(tables: Sequence[Table]) -> int:
    return sum(len(table.lines) for table in tables)


def _score(table: Table, rig: str, hints: Hints) -> tuple[int, bool]:
    """Returns the count of requested columns in the table, and whether a known column can give a result."""
    roles = [role for role in (*known.MEASURED[rig], known.DRIVEN_SPEED) if role is not known.NORMAL_FORCE]
    return sum(map(table.has, hints.columns.values())), any(candidates(table, role) for role in roles)


def _is_timed(table: Table) -> bool:
    return bool(candidates(table, known.TIME))


def _signature(table: Table, rig: str) -> Hashable:
    """Returns a key that is the same for all steps of one test, even if their other columns differ."""
    found = (candidates(table, role)[:1] for role in known.MEASURED[rig])
    names = tuple(plain(column.stem) for columns in found for column in columns)
    return _is_timed(table), names or tuple(column.name for column in table.columns)
