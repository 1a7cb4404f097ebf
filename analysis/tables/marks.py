"""What the points, commas and blanks in a column's numbers mean: decimals or thousands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.quantities.numbers import NUMBER

DECIMAL_MARKS = {"point": ".", "comma": ","}

_NAMES = {mark: name for name, mark in DECIMAL_MARKS.items()}
_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(NUMBER, re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_NOTATIONS = [*_OTHER.items(), *((group, mark) for group in " \u00a0\u202f\u2009'\u2019" for mark in ".,")]
"""Each notation is a thousands mark and a decimal mark."""


class BadCell(ValueError):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


@dataclass(frozen=True)
class Evidence:
    """Holds what the rest of a table shows about its marks."""

    decimals: frozenset[str] = frozenset()
    """These marks are known to be decimal marks."""
    declared: bool = False
    """It is True if the user or the file has named the decimal mark."""
    separator: str = ","
    """Tables with semicolons, and some with tabs, come from places where a point marks thousands."""


def decimal_marks(cells: Sequence[str]) -> frozenset[str]:
    """Returns the marks that at least one cell proves to be decimal marks."""
    sure = (cell for cell in cells if _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell))
    return frozenset(mark for cell in sure for mark in ".," if mark in cell)


def thousands_mark(cells: Sequence[str], shapes: set[str], table: Evidence) -> tuple[str, str]:
    """Returns a column's thousands mark, or "" for none, and a message if the reading should be told.
    `cells` are empty where a value is missing, and `shapes` are the distinct shapes of the others."""
    if not all(map(_NUMBER.fullmatch, shapes)):
        return _proven_mark(cells, table), ""
    used = [mark for mark in ",." if any(mark in each for each in shapes)]
    doubtful = [m for m in used if all(_MAYBE_THOUSANDS.fullmatch(cell) for cell in cells if m in cell)]
    if len(used) < 2 and (not doubtful or table.decimals == set(used)):
        return "", ""
    rows = {mark: next(row for row, cell in enumerate(cells) if mark in cell) for mark in used}
    for mark in (mark for mark in doubtful if mark not in table.decimals):
        if table.declared and _fits(cells, mark, _OTHER[mark]):
            return mark, ""
        if len(doubtful) == 1 and _passes_a_thousand(cells, mark):
            cell = cells[rows[mark]]
            return mark, (
                f'"{cell}" was read as {cell.replace(mark, "")}, since the column\'s smaller numbers have no '
                f"{_NAMES[mark]}. If it marks decimals, give --decimal {_NAMES[mark]}."
            )
    cell = cells[rows[used[0]]]
    if used == ["."] and not table.decimals and table.separator != ";":
        told = f'"{cell}" was read with a decimal point. If it marks thousands, give --decimal comma.'
        return "", told if table.separator == "\t" else ""
    shown = " beside ".join(f'"{cells[row]}"' for row in rows.values())
    fix = "Save the table with decimal points and no thousands marks."
    if len(used) == 1 and not table.declared:
        mark = used[0]
        whole, fraction = (cells[rows[mark]].replace(mark, each) for each in ("", "."))
        fix = (
            f"If it is {whole}, give --decimal {_NAMES[_OTHER[mark]]}; if it is {float(fraction):g}, "
            f"--decimal {_NAMES[mark]}. Or save the table as xlsx, which leaves no doubt."
        )
    raise BadCell(rows[used[0]], f"{shown} leaves open what marks decimals or thousands. {fix}")


def not_plain(cells: Sequence[str], row: int) -> BadCell:
    return BadCell(
        row,
        f'"{cells[row][:60]}" is not a plain number. Write it without units or thousands marks, or remove '
        "the line.",
    )


def _proven_mark(cells: Sequence[str], table: Evidence) -> str:
    """Returns the mark of cells like 1,500.4 or 1 500. A single such cell may be a damaged one instead."""
    odd = [row for row, cell in enumerate(cells) if cell and not _NUMBER.fullmatch(cell)]
    for group, decimal in _NOTATIONS:
        fits = group in cells[odd[0]] and group not in table.decimals and _fits(cells, group, decimal)
        if fits and (len(odd) > 1 or len(cells) == 1 or table.declared or _hundreds(cells, group)):
            return group
    wrong = (row for row in odd if not any(_fits([cells[row]], *each) for each in _NOTATIONS))
    raise not_plain(cells, next(wrong, odd[0]))


def _fits(cells: Sequence[str], group: str, decimal: str) -> bool:
    whole = rf"[1-9]\d{{0,2}}(?:{re.escape(group)}\d{{3}})+|\d+"
    number = re.compile(rf"[-+]?(?:{whole})(?:{re.escape(decimal)}\d*)?", re.ASCII)
    return all(map(number.fullmatch, filter(None, cells)))


def _hundreds(cells: Sequence[str], group: str) -> set[float]:
    """Returns the distinct sizes from 100 up among the cells that lack the thousands mark."""
    sizes = (abs(float(cell.replace(",", "."))) for cell in cells if cell and group not in cell)
    return {size for size in sizes if size >= 100}


def _passes_a_thousand(cells: Sequence[str], mark: str) -> bool:
    """Tells whether the column is like 900, 950, 1.000. A program that writes 950 without decimals would not
    end a decimal fraction in a zero."""
    if not _fits(cells, mark, _OTHER[mark]):
        return False
    hundreds = _hundreds(cells, mark)
    return len(hundreds) > 1 and max(hundreds) < 1000 and any(mark in c and c.endswith("0") for c in cells)
