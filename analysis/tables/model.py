"""A table as every format gives it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError, nearest
from analysis.files.textfile import Input
from analysis.runs.condensed import Condensed
from analysis.runs.runlog import Floats
from analysis.tables.headings import plain, split_heading
from analysis.tables.marks import Evidence

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Column:
    number: int
    """Columns are numbered from 1."""
    name: str = ""
    unit: str = ""
    """This is the unit as it is written, in the name or in a row of its own."""
    above: tuple[str, ...] = ()
    """These are the column's cells in the header's higher rows, nearest first."""
    filled: bool = True
    """It is True if the column holds numbers or times."""
    clock: bool = False
    """It is True if the cells are dates or times of day, which are read as seconds."""
    suffix: str = ""
    """This is the unit that follows the number in each of the column's cells."""
    capitals: bool = False
    """It is True if the heading is all in capitals, so that its MN was taken for mN."""

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    @property
    def stem(self) -> str:
        """Returns the column's name without its unit."""
        return split_heading(self.name)[0]


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    """This names the file, and also the sheet if the file has sheets."""
    columns: Sequence[Column]
    lines: Rows
    """These are the rows' line numbers in the file."""
    values: Callable[[Column], Floats]
    """It reads a column, with NaN for an empty cell. It raises InputError for a cell that is not a number."""
    texts: Callable[[Column], list[str]] | None = None
    """It returns a column's cells as they are written. It is None for a format without text cells."""
    sheet: str = ""
    header_line: int = 0
    passed_over: Sequence[int] = ()
    """These are the numbers of the skipped lines of text among and below the table's rows."""
    titled: bool = False
    """It is True if text other than the header separates this table from the one before."""
    preamble: Sequence[str] = ()
    """These are the lines above the table's header."""
    guessed_mark: str = ""
    """This is the mark of cells like 1,200 if they are read as decimals, although nothing proves that."""
    evidence: Callable[[], Evidence] = Evidence
    """It returns what the table shows about its decimal mark."""
    doubts: Mapping[Column, str] = field(default_factory=dict)
    """For the columns that have been read, this says which numbers could be read another way."""
    misfit: str = ""
    """This says why the names cannot be matched to the columns. It is empty if they can."""
    condensed: Condensed | None = None
    """It is set if each row stands for a group of the file's rows."""

    @property
    def place(self) -> str:
        span = f"{self.lines[0]} to {self.lines[-1]}"
        return f"{self.sheet}, rows {span}" if self.sheet else f"lines {span}"

    def named(self, wanted: str) -> list[Column]:
        """Finds columns by their exact name, or else without regard to case, unit or the header's row."""
        tests: tuple[Callable[[Column], bool], ...] = (
            lambda column: column.name == wanted,
            lambda column: plain(column.name) == plain(wanted),
            lambda column: plain(column.stem) == plain(wanted),
            lambda column: plain(wanted) in map(plain, column.above),
            lambda column: plain(wanted) in (plain(f"{top} {column.name}") for top in column.above[:1]),
        )
        return next((found for test in tests if (found := list(filter(test, self.columns)))), [])

    def has(self, wanted: str) -> bool:
        return bool(self.named(wanted)) or (wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns))

    def column(self, wanted: str) -> Column:
        """Returns the column with this name, or with this number counted from 1."""
        found = self.named(wanted)
        if found and self.misfit:
            raise InputError(f"{self.source}: {self.misfit}")
        if len(found) > 1 and not all(self.same(found[0], other) for other in found[1:]):
            places = " and ".join(str(column.number) for column in found)
            raise InputError(
                f"{self.source}: columns {places} are both called {wanted}. Give the column's number."
            )
        if self.has(wanted):
            return found[0] if found else self.columns[int(wanted) - 1]
        names = [column.name for column in self.columns if column.name]
        hint = f"{nearest(wanted, names)} " if names else ""
        raise InputError(
            f"{self.source}: has no column {wanted}. {hint}A column's number, from 1 to {len(self.columns)}, "
            "works too."
        )

    def notes_on(self, columns: Sequence[Column], unit_given: Sequence[Column] = ()) -> list[str]:
        """Returns messages on how these columns' numbers and units were read, unless the unit was given."""
        notes = [self.doubts[column] for column in columns if column in self.doubts]
        if capitals := [f'"{c.label}"' for c in columns if c.capitals and c not in unit_given]:
            notes.append(
                f"{' and '.join(capitals)}: MN in a heading of capitals was read as millinewtons. For "
                "meganewtons, give --unit QUANTITY=MN."
            )
        return notes

    def same(self, first: Column, second: Column) -> bool:
        return first.unit == second.unit and np.array_equal(
            self.values(first), self.values(second), equal_nan=True
        )


@dataclass(frozen=True)
class TableFile:
    input: Input
    tables: Sequence[Table]
    """There is always at least one table."""
    messages: Sequence[str] = ()


def array_table(source: str, sheet: str, columns: Sequence[Column], arrays: Sequence[Floats]) -> Table:
    """Builds a table for a format that holds numbers, not text. A short column ends in empty cells."""
    rows = max(map(len, arrays))
    padded = [np.pad(array, (0, rows - len(array)), constant_values=np.nan) for array in arrays]
    finite = [np.where(np.isfinite(array), array, np.nan) for array in padded]
    return Table(source, columns, np.arange(1, rows + 1), lambda c: finite[c.number - 1], sheet=sheet)


def mark_notes(tables: Iterable[Table]) -> list[str]:
    guessed = {table.guessed_mark for table in tables}
    return [
        f"Each {name} has three digits after it, and was read as a decimal {name}: 1{mark}200 is 1.2. If "
        f"they mark thousands, give --decimal {other}."
        for mark, name, other in ((",", "comma", "point"), (".", "point", "comma"))
        if mark in guessed
    ]


def listed(what: str, lines: Sequence[int]) -> list[str]:
    shown = ", ".join(map(str, lines[:5])) + (", ..." if len(lines) > 5 else "")
    return [f"{what}: {len(lines)} (line {shown})."] if lines else []
