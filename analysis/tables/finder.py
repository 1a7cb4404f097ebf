"""Finding the headers of a grid's tables, among preambles, statistics and footers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from analysis.statistics.levels import stretches
from analysis.tables.body import Header, build_table
from analysis.tables.cells import Cell, kind_of, shape
from analysis.tables.grid import BLANKS, Grid, Pattern
from analysis.tables.headings import is_unit_row, plain, symbol
from analysis.tables.model import Table

_LOOK_BACK = 8  # lines of text
_PREAMBLE = 200  # lines
_ESTABLISHED = 3  # rows
_RULE = re.compile(r"[-=_*+~:#\s]*")


@dataclass
class _Section:
    header: Header
    first: int
    pattern: Pattern
    rows: int
    titled: bool


def find_tables(grid: Grid) -> list[Table]:
    """Finds the grid's tables. A block of rows of numbers starts a new table if it has a header or a
    different width. Otherwise it continues the table before it."""
    is_row = np.array([grid.is_row(pattern) for pattern in grid.patterns])[grid.ids]
    sections: list[_Section] = []
    reached = 0
    for start, end in stretches(is_row):
        start += _is_all_units(grid.cells(start))
        if start == end:
            continue
        pattern = grid.pattern((start + end) // 2)
        gap = [row for row in range(reached, start) if grid.pattern(row).texts]
        header = _header(grid, gap[-_LOOK_BACK:], pattern)
        apart = any(not grid.pattern(row).width for row in range(reached, start))
        if sections and _goes_on(sections[-1], header, pattern, end - start, apart):
            sections[-1].rows += end - start
        else:
            first = header.bottom + 1 if header else start
            titled = bool(gap) and (not header or gap[0] < header.top)
            sections.append(_Section(header or Header(start, start - 1), first, pattern, end - start, titled))
        reached = end
    ends = [*(section.header.top for section in sections[1:]), len(grid.lines)]
    tables, below = [], 0
    for section, end in zip(sections, ends, strict=False):
        if table := build_table(grid, section.header, section.first, end, titled=section.titled):
            top = section.header.top
            tables.append(replace(table, preamble=grid.lines[max(below, top - _PREAMBLE) : top]))
            if section.header.names and section.rows >= _ESTABLISHED:
                below = int(table.lines[-1]) - grid.skipped
    return tables


def _is_all_units(cells: list[str]) -> bool:
    return all(symbol(cell) for cell in cells if cell) and is_unit_row(cells)


def _goes_on(last: _Section, header: Header | None, pattern: Pattern, rows: int, apart: bool) -> bool:
    alike = len(pattern.kinds) == len(last.pattern.kinds)
    if header is None:
        return alike or rows < _ESTABLISHED or last.rows >= _ESTABLISHED
    # A remark between two rows can have as many cells as a header.
    shared = set(map(plain, filter(None, header.names))) & set(map(plain, last.header.names))
    remark = not apart or len(header.names) != len(pattern.kinds)
    return alike and remark and not shared and min(rows, last.rows) >= _ESTABLISHED


def _header(grid: Grid, gap: list[int], pattern: Pattern) -> Header | None:
    """Finds a header from the bottom up: ruled lines, optional units, names, and optional higher names."""
    rows = [(row, _cells(grid, row, pattern)) for row in reversed(gap)]
    rows = [(row, cells) for row, cells in rows if not _RULE.fullmatch("".join(cells))]
    covering = [index for index, (_, cells) in enumerate(rows) if _covers(cells, pattern, grid.least)]
    if not covering:
        return None
    # Under the units there may be more rows, such as how each channel was sampled.
    unit_rows = [
        index
        for index, (_, cells) in enumerate(rows)
        if is_unit_row(cells)
        and index + 1 in covering
        and all(len(c) == len(cells) for _, c in rows[1:index])
    ]
    if unit_rows:
        names = unit_rows[0] + 1
    elif grid.separator == BLANKS:
        names = next((i for i in covering if len(rows[i][1]) == len(pattern.kinds)), covering[0])
    else:
        names = covering[0]
    top = names
    while top < min(names + 2, len(rows) - 1) and _stands_on(rows[top + 1], rows[top]):
        top += 1
    above = [cells for _, cells in rows[names + 1 : top + 1]]
    return Header(
        top=rows[top][0],
        bottom=rows[0 if unit_rows else names][0],
        names=rows[names][1],
        units=rows[unit_rows[0]][1] if unit_rows else next((row for row in above if _is_all_units(row)), []),
        above=above,
        line=rows[names][0] + 1,
    )


def _stands_on(upper: tuple[int, list[str]], lower: tuple[int, list[str]]) -> bool:
    kinds = {kind_of(shape(cell)) for cell in upper[1]}
    return upper[0] == lower[0] - 1 and len(upper[1]) == len(lower[1]) and kinds <= {Cell.TEXT, Cell.EMPTY}


def _covers(cells: list[str], pattern: Pattern, least: int) -> bool:
    """Tells whether most of the columns of numbers have a word of their own in this row."""
    over = [cells[index] for index in pattern.values if index < len(cells)]
    words = [cell for cell in over if kind_of(shape(cell)) is Cell.TEXT]
    values = sum(kind_of(shape(cell)) in (Cell.NUMBER, Cell.MOMENT) for cell in over)
    return len(set(words)) >= least and 2 * len(words) >= len(pattern.values) and 3 * values <= len(words)


def _cells(grid: Grid, row: int, pattern: Pattern) -> list[str]:
    """Splits a header line. Blanks may separate names or be part of them, so several splits are tried."""
    cells = grid.cells(row)
    if grid.separator != BLANKS and (len(cells) > 1 or len(pattern.kinds) == 1):
        return [re.sub(r"^(?:#|//|%)\s*(?=\w)", "", cells[0]), *cells[1:]]
    line = re.sub(r"^\s*(?:#+|//|%|\w+:\s)", "", grid.lines[row]).strip()
    readings = [re.split(r"\s{2,}|\t", line)]
    if grid.separator == BLANKS:
        readings[:0] = [
            cells if not grid.pattern(row).comment else [],
            line.split(),
            re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line),
            re.split(r"(?<=[)\]])\s+", line),
            re.split(r"\s*[,;]\s*", line),
            ["date", *line.split()] if pattern.kinds[:2] == (Cell.MOMENT, Cell.MOMENT) else [],
        ]
    return next((each for each in readings if len(each) == len(pattern.kinds)), cells)
