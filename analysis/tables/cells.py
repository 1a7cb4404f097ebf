"""From cells of text to numbers, with no guess at what a comma means."""

import re
from collections.abc import Sequence
from datetime import date
from enum import Enum
from functools import lru_cache

import numpy as np

from analysis.quantities.numbers import NUMBER
from analysis.runs.runlog import Floats

_NUMBER = re.compile(NUMBER, re.ASCII)
_GROUPED = re.compile(r"\(?[-+]?\d[\d.,'\u2019\s]*[-)]?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DATE = r"(\d+)[-/.](\d+|[A-Za-z]{3})[-/.](\d+)"
_CLOCK = r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)(?::(\d+))? ?([AaPp][Mm])?(?:Z| ?[-+]\d+:?\d*)?"
_MOMENT = re.compile(rf"(?:{_DATE}[T _,]*)?(?:{_CLOCK})?", re.ASCII)
_MISSING = re.compile(
    r"|-{1,3}|n/?a|null|none|[-+]?(nan|inf|infinity|∞|0\.#[a-z]+0?)|#(n/a|div/0!|value!|num!|ref!)",
    re.IGNORECASE,
)
_ZEROS = str.maketrans("123456789−", "000000000-")
_DAY = 86400.0


class Cell(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    MOMENT = "moment"
    TEXT = "text"


class BadCell(ValueError):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def shape(text: str) -> str:
    """Replaces each sequence of digits with one 0. Even a long table has only a few such shapes."""
    text = text.translate(_ZEROS)
    while "00" in text:
        text = text.replace("0000", "0").replace("00", "0")
    return text


@lru_cache(4096)
def kind_of(cell: str) -> Cell:
    """Classifies a cell's shape. A number with thousands marks is a number here, but is refused when read."""
    if _MISSING.fullmatch(cell):
        return Cell.EMPTY
    if _NUMBER.fullmatch(cell):
        return Cell.NUMBER
    if _MOMENT.fullmatch(cell):
        return Cell.MOMENT
    return Cell.NUMBER if _GROUPED.fullmatch(cell) else Cell.TEXT


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """Returns the marks that at least one cell proves to be decimal marks."""
    sure = (cell for cell in cells if _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell))
    return {mark for cell in sure for mark in ".," if mark in cell}


def numbers(cells: Sequence[str], marks: set[str]) -> Floats:
    """Converts cells to numbers. `marks`, the table's decimal marks, decide how to read cells like 1,200."""
    joined = "\n".join(cells).replace("−", "-")
    cells, shapes = joined.split("\n"), shape(joined).split("\n")
    distinct = set(shapes)
    gaps = {each for each in distinct if kind_of(each) is Cell.EMPTY}
    if bad := {each for each in distinct - gaps if not _NUMBER.fullmatch(each)}:
        raise _not_plain(cells, next(row for row, each in enumerate(shapes) if each in bad))
    if gaps:
        cells = ["nan" if each in gaps else cell for cell, each in zip(cells, shapes, strict=True)]
    if used := [mark for mark in ",." if any(mark in each for each in distinct - gaps)]:
        _check_marks(cells, used, marks)
    values = np.array([cell.replace(",", ".") for cell in cells] if "," in used else cells, float)
    if np.isinf(values).any():
        raise _not_plain(cells, int(np.argmax(np.isinf(values))))
    return values


def _not_plain(cells: Sequence[str], row: int) -> BadCell:
    return BadCell(
        row,
        f'"{cells[row][:60]}" is not a plain number. Write it without units or thousands marks, or remove '
        "the line.",
    )


def _check_marks(cells: Sequence[str], used: Sequence[str], marks: set[str]) -> None:
    mark = used[0]
    doubtful = all(_MAYBE_THOUSANDS.fullmatch(cell) for cell in cells if mark in cell)
    settled = marks == {mark} or (mark == "." and "," not in marks)
    if len(used) > 1 or (doubtful and not settled):
        rows = [next(row for row, cell in enumerate(cells) if each in cell) for each in used]
        shown = " beside ".join(f'"{cells[row]}"' for row in rows)
        raise BadCell(
            rows[0],
            f"{shown} leaves open what marks decimals or thousands. Save the table with decimal points and "
            "no thousands marks.",
        )


def moments(cells: Sequence[str]) -> Floats:
    """Converts dates and times to seconds. A date is used only if it starts with its year, since 01/02/2024
    is ambiguous. Otherwise, a clock that goes back by over half a day has passed midnight."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if kind_of(shape(cell)) is not Cell.EMPTY:
            try:
                seconds[row] = _moment(cell)
            except (ValueError, OverflowError):
                problem = f'"{cell[:60]}" is not a time. Write it as 14:05:09 or 2024-03-01 14:05:09.'
                raise BadCell(row, problem) from None
    known = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[known])
    seconds[known[1:]] += _DAY * np.cumsum((steps < -_DAY / 2) & (seconds[known[:-1]] < _DAY))
    return seconds


def _moment(cell: str) -> float:
    if not (match := _MOMENT.fullmatch(cell)):
        raise ValueError
    year, month, day, hours, minutes, seconds, thousandths, half = match.groups()
    if not minutes or (hours is None and seconds.isdecimal()):
        raise ValueError  # 12:30 may be hours and minutes, or minutes and seconds.
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    dated = year and len(year) == 4 and month.isdecimal()
    days = (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days if dated else 0
    within = float(seconds.replace(",", ".")) + int(thousandths or 0) / 1000
    return days * _DAY + hour * 3600 + int(minutes) * 60 + within
