"""LabVIEW's measurement files: segments of delimited text, whose units and time step stand above them."""

import re
from dataclasses import replace

import numpy as np

from analysis.runs.runlog import Floats
from analysis.tables.body import Header, build_table
from analysis.tables.grid import Grid
from analysis.tables.model import Column, Table

SIGNATURE = "LabVIEW Measurement"

_TIME = "X_Value"
_KEYS = ("Channels", "Y_Unit_Label", "X_Dimension", "X0", "Delta_X")


def lvm_tables(source: str, text: str, decimal: str = "") -> list[Table]:
    """Reads each segment as a table. Its stated sample count is ignored, as LabVIEW often gets it wrong."""
    separator = re.match(rf"{SIGNATURE}([\t,;])", text)
    declared = re.search(r"^Decimal_Separator[\t;,]([.,])", text[:2000], re.MULTILINE)
    grid = Grid(source, text, separator[1] if separator else None, "", declared[1] if declared else decimal)
    grid.least = 1
    marked = [row for row, line in enumerate(grid.lines) if line.startswith((_TIME, *_KEYS))]
    facts: dict[str, list[str]] = {}
    tables = []
    for row, end in zip(marked, [*marked[1:], len(grid.lines)], strict=False):
        cells = grid.cells(row)
        if cells[0] != _TIME:
            facts[cells[0]] = cells[1:]
            continue
        # The first cell of a fact's line is its key, so each value stands above its channel.
        seconds = facts.get("X_Dimension", ["Time"])[:1] == ["Time"]
        given = ["", *facts.get("Y_Unit_Label", []), *[""] * len(cells)]
        units = ["s" * seconds if name == _TIME else unit for name, unit in zip(cells, given, strict=False)]
        header = Header(row, row, cells, units, line=row + 1)
        if table := build_table(grid, header, row + 1, end):
            tables.append(table if table.columns[0].filled else _with_time(table, facts))
    return tables


def _with_time(table: Table, facts: dict[str, list[str]]) -> Table:
    try:
        start, step = (float(facts[key][0].replace(",", ".")) for key in ("X0", "Delta_X"))
    except (KeyError, IndexError, ValueError):
        return table
    times = np.asarray(start + step * np.arange(len(table.lines)), float)

    def values(column: Column) -> Floats:
        return times if column.number == 1 else table.values(column)

    return replace(table, columns=[replace(table.columns[0], filled=True), *table.columns[1:]], values=values)
