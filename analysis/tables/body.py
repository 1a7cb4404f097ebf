"""The rows below a header: which of them are the table's, and how its columns are read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from analysis.errors import InputError
from analysis.runs.runlog import Floats
from analysis.tables.cells import Cell, moments, numbers
from analysis.tables.grid import BLANKS, Grid, Pattern
from analysis.tables.headings import plain, split_heading, symbol, unbracketed
from analysis.tables.marks import BadCell, Evidence, decimal_marks
from analysis.tables.model import Column, Table

_STATISTIC = re.compile(
    r"(mean|average|avg|total|sum|min|minimum|max|maximum|median|sd|std|st\.? ?dev|std\.? ?dev|"
    r"standard deviation|mittelwert|середнє|среднее|разом|итого)[.:]?"
)
_REMARKS = re.compile(r"(comment|note|remark|event|marker)s?")
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]+ ?([^\d\s.,].{0,9})")
_THREE_DECIMALS = {mark: re.compile(rf"[-+−]?\d+[{mark}]\d{{3}}") for mark in ",."}
_MARK_SAMPLE = 200  # rows


@dataclass(frozen=True)
class Header:
    top: int
    bottom: int
    """`top` and `bottom` are the header's first and last row in the grid."""
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    above: Sequence[Sequence[str]] = ()
    line: int = 0


def build_table(grid: Grid, header: Header, first: int, end: int, *, titled: bool = False) -> Table | None:
    """Builds a table from the rows `first` up to `end`."""
    ids = grid.ids[first:end]
    counts = Counter({grid.patterns[i]: n for i, n in zip(*np.unique(ids, return_counts=True), strict=True)})
    layout = _Layout(grid, Counter({each: n for each, n in counts.items() if grid.is_row(each)}))
    if not layout.counts or not (rows := layout.rows(first, end)):
        return None
    written = np.flatnonzero(np.array([bool(each.width) for each in grid.patterns])[ids]) + first
    names, misfit = _fitted(header.names, layout, grid.separator)
    width = layout.width if misfit else max(layout.width, len(names))
    columns = [_column(index, header, layout, grid.cells(rows[0])) for index in range(max(width, len(names)))]
    reader = _Reader(grid, rows, width)
    passed_over = (np.setdiff1d(written, rows, assume_unique=True) + 1 + grid.skipped).tolist()
    return Table(
        source=grid.source,
        columns=columns,
        lines=np.array(rows) + 1 + grid.skipped,
        values=cache(reader.values),
        texts=lambda column: grid.column(rows, column.number - 1),
        sheet=grid.sheet,
        header_line=header.line,
        passed_over=passed_over,
        titled=titled,
        guessed_mark=reader.guessed_mark,
        evidence=lambda: reader.evidence,
        doubts=reader.doubts,
        misfit=misfit,
    )


class _Layout:
    """Describes the layout that most of a table's rows have."""

    def __init__(self, grid: Grid, counts: Counter[Pattern]) -> None:
        self._grid, self.counts = grid, counts
        self.kinds: Counter[tuple[int, Cell]] = Counter()
        lengths: Counter[int] = Counter()
        for pattern, count in counts.items():
            lengths[len(pattern.kinds)] += count
            self.kinds.update(dict.fromkeys(enumerate(pattern.kinds), count))
        self.length = max(lengths, key=lengths.__getitem__, default=0)
        self.width = max((each.width for each in counts if len(each.kinds) == self.length), default=0)
        self.numeric = frozenset(
            index
            for index in range(max(lengths, default=0))
            if self.kinds[index, Cell.NUMBER] + self.kinds[index, Cell.MOMENT] > self.kinds[index, Cell.TEXT]
        )

    def rows(self, first: int, end: int) -> list[int]:
        """Lists the rows from the first valid one to the last. A damaged row is kept, so reading it fails."""
        grid = self._grid
        sound = np.array([self._is_sound(each) for each in grid.patterns])[grid.ids[first:end]]
        found = (np.flatnonzero(sound) + first).tolist()
        while found and self._is_statistic(found[-1]):
            found.pop()
        if not found:
            return []
        low, high = found[0], found[-1]
        while low > first and self._is_damaged(low - 1):
            low -= 1
        while high + 1 < end and self._is_damaged(high + 1):
            high += 1
        within = np.array([self._belongs(each) for each in grid.patterns])[grid.ids[low : high + 1]]
        odd = np.flatnonzero(within & ~sound[low - first : high + 1 - first]).tolist()
        within[[index for index in odd if self._is_statistic(low + index)]] = False
        return list((np.flatnonzero(within) + low).tolist())

    def _is_sound(self, pattern: Pattern) -> bool:
        whole = len(pattern.kinds) >= self.length or pattern.width >= self.width
        return (
            whole and Cell.NUMBER in pattern.kinds and not (pattern.comment or pattern.texts & self.numeric)
        )

    def _belongs(self, pattern: Pattern) -> bool:
        values, texts = len(pattern.values & self.numeric), len(pattern.texts & self.numeric)
        return (
            bool(pattern.width)
            and not pattern.comment
            and values >= texts
            and bool(values or not pattern.texts)
        )

    def _is_damaged(self, row: int) -> bool:
        """Tells whether a row's one text cell among numbers has a digit, or is not where a label would be."""
        pattern = self._grid.pattern(row)
        texts = pattern.texts & self.numeric
        if len(pattern.kinds) != self.length or len(texts) != 1 or not pattern.values or pattern.comment:
            return False
        index = min(texts)
        return index > min(pattern.values) or any(map(str.isdigit, self._grid.cells(row)[index]))

    def _is_statistic(self, row: int) -> bool:
        label = next(filter(None, self._grid.cells(row)), "")
        return bool(_STATISTIC.fullmatch(plain(label)))


def _fitted(names: Sequence[str], layout: _Layout, separator: str) -> tuple[Sequence[str], str]:
    """Returns the names and, if there are too many or too few, the reason why they cannot be trusted."""
    count = max((index + 1 for index, name in enumerate(names) if name), default=0)
    loose = separator in (",", BLANKS)  # These also stand within names and numbers.
    numeric = max((index + 1 for index in layout.numeric if index < layout.length), default=0)
    too_few = numeric > (count if loose else len(names))
    extra = [name for name in names[layout.length : count] if not _REMARKS.fullmatch(plain(name))]
    shifted = any(not names[index] for index in layout.numeric if 0 < index < count)
    if not count or not (too_few or (extra and (loose or shifted))):
        return names[:count], ""
    cure = "Correct the header."
    if separator == ",":
        cure = (
            "If its commas mark decimals as well as columns, save it with semicolons; otherwise correct it."
        )
    return names[:count], f"has {count} names over {layout.width} columns. {cure}"


def _column(index: int, header: Header, layout: _Layout, first_row: Sequence[str]) -> Column:
    def cell(row: Sequence[str]) -> str:
        return " ".join(row[index].split()) if index < len(row) else ""

    name, below, with_unit = cell(header.names), cell(header.units), _WITH_UNIT.fullmatch(cell(first_row))
    # Where a spreadsheet merged a header's cells, a name or its unit stands in the higher row. A title has
    # that row to itself.
    higher = cell(header.above[0]) if header.above and sum(map(bool, header.above[0])) > 1 else ""
    if higher and not below and (not name or symbol(name)):
        name, below = higher, name
    suffix = with_unit[1] if with_unit and index not in layout.numeric and symbol(with_unit[1]) else ""
    stated = list(filter(None, (split_heading(name)[1], unbracketed(below), suffix)))
    if not stated and symbol(of_group := split_heading(higher)[1]):
        stated = [of_group]
    # Units that contradict each other make one that nothing converts.
    known = {symbol(unit): unit for unit in stated if symbol(unit) not in (None, "1")}
    unit = " or ".join(known.values()) if len(known) > 1 else _likeliest(stated)
    capitals = unit == "MN" and name.isupper()
    return Column(
        index + 1,
        name,
        "mN" if capitals else unit,
        tuple(filter(None, map(cell, header.above))),
        filled=index in layout.numeric or bool(suffix),
        clock=layout.kinds[index, Cell.MOMENT] > layout.kinds[index, Cell.NUMBER],
        suffix=suffix,
        capitals=capitals,
    )


def _likeliest(stated: Sequence[str]) -> str:
    """Returns the unit that is lowest in the header, but prefers a real unit to a dash."""
    return max(reversed(stated), key=lambda unit: symbol(unit) != "1", default="")


@dataclass
class _Reader:
    grid: Grid
    rows: list[int]
    width: int
    doubts: dict[Column, str] = field(default_factory=dict)

    def values(self, column: Column) -> Floats:
        self._check_widths()
        cells = self.grid.column(self.rows, column.number - 1)
        if column.suffix:
            cells = [re.sub(rf"(?<=\d)\s*{re.escape(column.suffix)}$", "", cell) for cell in cells]
        try:
            if column.clock:
                return moments(cells)
            values, doubt = numbers(cells, self.evidence)
        except BadCell as bad:
            line = self.rows[bad.row] + 1 + self.grid.skipped
            raise InputError(f"{self.grid.source}: line {line}, {column.label}: {bad}") from None
        if doubt:
            self.doubts[column] = f"{column.label}: {doubt}"
        return values

    @cached_property
    def evidence(self) -> Evidence:
        grid = self.grid
        # A workbook's numbers are written here with points, whatever its user saw.
        separator = "," if grid.sheet else grid.separator
        return Evidence(frozenset(self.guessed_mark) or self._shown_marks, bool(grid.decimal), separator)

    @cached_property
    def guessed_mark(self) -> str:
        """Assumes a decimal mark if semicolons separate the cells and several columns are all like 1,200."""
        if self.grid.separator != ";" or self._shown_marks:
            return ""
        columns = list(zip(*self._sample, strict=False))
        counts = {m: sum(all(map(like.fullmatch, c)) for c in columns) for m, like in _THREE_DECIMALS.items()}
        return next((mark for mark, count in counts.items() if count > 1), "")

    @cached_property
    def _shown_marks(self) -> frozenset[str]:
        return frozenset(self.grid.decimal) or decimal_marks([cell for row in self._sample for cell in row])

    @cached_property
    def _sample(self) -> list[list[str]]:
        return list(map(self.grid.cells, self.rows[:: len(self.rows) // _MARK_SAMPLE + 1]))

    def _check_widths(self) -> None:
        grid = self.grid
        least = self.width if grid.separator == BLANKS else 0
        wrong = np.array([not least <= each.width <= self.width for each in grid.patterns])[
            grid.ids[self.rows]
        ]
        if wrong.any():
            row = self.rows[int(np.argmax(wrong))]
            line = row + 1 + grid.skipped
            raise InputError(
                f"{grid.source}: line {line} has {grid.pattern(row).width} cells, where the table has "
                f"{self.width}. Correct or remove that line."
            )
