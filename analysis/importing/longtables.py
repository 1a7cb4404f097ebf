"""A tribometer's test that is too long to read whole, as condensed parts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files.textfile import LARGEST
from analysis.importing.condensing import condensed_tables
from analysis.importing.hints import Hints
from analysis.importing.matching import Matcher
from analysis.importing.parts import Part, PartsOfFile, parts_of
from analysis.importing.selection import select_tables
from analysis.importing.vocabulary import READINGS
from analysis.runs.condensed import Condensed
from analysis.runs.runlog import Floats
from analysis.tables.large import LargeTable, NotPlain, Progress
from analysis.tables.model import Rows
from analysis.tables.reader import decimal_mark

LONG = 20_000_000
"""From this many bytes on, a tribometer's test is read in blocks and condensed."""
_GROUPS = 50_000
"""A very long table is condensed to about this many rows."""


def read_long(
    paths: Sequence[Path], hints: Hints, constant: Sequence[str], progress: Progress | None
) -> list[PartsOfFile]:
    """Reads the files in blocks, or returns nothing if they are short or can only be read whole."""
    sizes = [path.stat().st_size if path.is_file() else 0 for path in paths]
    if sum(sizes) < LONG or not all(sizes):
        return []
    files = []
    for path in paths:
        try:
            files.append(_read_condensed(path, hints, constant, sum(sizes), progress))
        except NotPlain as why:
            if sum(sizes) <= LARGEST:
                return []
            raise InputError(
                f"{path}: the test is over {LARGEST // 10**6} MB, so it is read in blocks, but {why}. Split "
                "it, or save it as one plain table."
            ) from None
    return files


def weights(parts: Sequence[Part]) -> Rows:
    """Returns how many of the files' rows each row stands for."""
    return np.concatenate(
        [
            p.table.condensed.groups["rows"][p.rows] if p.table.condensed else np.ones(len(p.rows), int)
            for p in parts
        ]
    )


def joined_details(parts: Sequence[Part], time: Floats) -> Condensed:
    """Puts what was found in each part at the full rate on the whole test's time, in SI."""
    placed = []
    for part, times in zip(
        parts, np.split(time, np.cumsum([len(part.rows) for part in parts])), strict=False
    ):
        if found := part.table.condensed:
            firsts = (np.cumsum(found.groups["rows"]) - found.groups["rows"])[part.rows]
            factors = {name: each.conversion.factor for name, each in part.taken.items()}
            friction = next((factors[name] for name in READINGS if name in factors), 1.0)
            at = partial(np.interp, xp=firsts, fp=times)
            placed.append(found.placed(part.rows, at, friction, factors.get("position", 1.0)))
    return Condensed.joined(placed)


def _read_condensed(
    path: Path, hints: Hints, constant: Sequence[str], size: int, progress: Progress | None
) -> PartsOfFile:
    """Reads a tribometer's very long table in blocks. `size` is that of all the test's files, in bytes."""
    large = LargeTable(path, decimal_mark(hints.decimal))
    tables, notes = select_tables(large.head, "friction", hints)
    sample = large.lay_out(tables)
    matcher = Matcher(sample, "friction", hints, constant)
    taken = matcher.taken
    if not taken or ("time" in taken and np.median(np.diff(taken["time"].raw)) < 0):
        raise NotPlain("its columns are unknown, or its time runs backwards")
    columns = list(dict.fromkeys(each.column for each in taken.values()))
    notes += sample.notes_on(columns, [each.column for name, each in taken.items() if name in hints.units])
    group = math.ceil(size / large.row_size / _GROUPS)
    tables = condensed_tables(large.blocks(columns, progress), taken, group)
    notes.append(
        f"The table is long, so every {group} rows were averaged. Spikes, strokes and stick-slip were looked "
        "for before that; any other peak is that of the averages."
    )
    matched = {tuple(table.columns): matcher for table in tables}
    return parts_of(
        replace(large.head, input=large.input), tables, matched, notes, "friction", hints, constant, False
    )
