"""Tables that have a row for each channel, and a column for each moment."""

import csv
import io
from dataclasses import replace
from itertools import zip_longest

from analysis.errors import InputError
from analysis.tables.cells import Cell
from analysis.tables.finder import find_tables
from analysis.tables.grid import BLANKS, LONGEST_LINE, Grid
from analysis.tables.model import Table

_MOST_CELLS = 20_000_000
_FEWEST_MOMENTS = 6


def grid_tables(grid: Grid, transpose: bool) -> list[Table]:
    """Finds the tables of a grid, as it stands or with its rows and columns exchanged."""
    if transpose:
        return _transposed_tables(grid)
    if max(map(len, grid.lines)) > LONGEST_LINE:
        raise InputError(
            f"{grid.source}: has a line of over {LONGEST_LINE} characters, the limit. If each row is a "
            "channel, give --transpose."
        )
    return find_tables(grid)


def transpose_offer(table: Table) -> str:
    """Returns a message if the table is far wider than long, and has names at its left or none at all."""
    filled, rows = [column for column in table.columns if column.filled], len(table.lines)
    labelled = not table.columns[0].filled
    wide = len(filled) > rows if labelled else len(filled) >= max(2 * rows, _FEWEST_MOMENTS)
    if table.texts and wide and (labelled or not any(column.name for column in filled)):
        return (
            f"The table is {len(filled)} numbers wide and only {rows} long. If each row is a channel, give "
            "--transpose."
        )
    return ""


def _transposed_tables(grid: Grid) -> list[Table]:
    """Makes a column of each line, from the first wide one on. The lines above it remain a preamble."""
    widths = [grid.pattern(row).width for row in range(len(grid.lines))]
    widest = max(widths)
    top = next(row for row, width in enumerate(widths) if 2 * width > widest or not widest)
    rows = [row for row in range(top, len(widths)) if widths[row]]
    if len(rows) * widest > _MOST_CELLS or len(rows) > LONGEST_LINE // 100:
        raise InputError(f"{grid.source}: has {len(rows)} rows, too many channels. Leave out --transpose.")
    text, separator = io.StringIO(), "\t" if grid.separator == BLANKS else grid.separator
    moments = zip_longest(*(_cells(grid, row) for row in rows), fillvalue="")
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(moments)
    turned = Grid(f"{grid.source} (transposed)", text.getvalue(), separator, grid.sheet, grid.decimal)
    return [replace(table, preamble=grid.lines[:top]) for table in find_tables(turned)]


def _cells(grid: Grid, row: int) -> list[str]:
    """Returns a line's cells. Between blanks, all the words before the first number are one name."""
    cells, pattern = grid.cells(row), grid.pattern(row)
    if grid.separator != BLANKS or pattern.kinds[0] is not Cell.TEXT:
        return cells
    first = min(pattern.values, default=len(cells))
    return [" ".join(cells[:first]), *cells[first:]]
