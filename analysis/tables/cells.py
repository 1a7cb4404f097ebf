"""From cells of text to numbers, with no guess at what a comma means."""

import re
from collections.abc import Sequence
from datetime import date
from enum import Enum
from functools import lru_cache

import numpy as np

from analysis.quantities.numbers import NUMBER
from analysis.runs.runlog import Floats
from analysis.tables.marks import BadCell, Evidence, not_plain, thousands_mark

_NUMBER = re.compile(NUMBER, re.ASCII)
_GROUPED = re.compile(r"\(?[-+]?\d[\d.,'\u2019\s]*[-)]?")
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


def shape(text: str) -> str:
    """Replaces each sequence of digits with one 0. Even a long table has only a few such shapes."""
    text = text.translate(_ZEROS)
    while "00" in text:
        text = text.replace("0000", "0").replace("00", "0")
    return text


@lru_cache(4096)
def kind_of(cell: str) -> Cell:
    """Classifies a cell's shape. Digits with any marks are a number here, but may be refused when read."""
    if _MISSING.fullmatch(cell):
        return Cell.EMPTY
    if _NUMBER.fullmatch(cell):
        return Cell.NUMBER
    if _MOMENT.fullmatch(cell):
        return Cell.MOMENT
    return Cell.NUMBER if _GROUPED.fullmatch(cell) else Cell.TEXT


def numbers(cells: Sequence[str], table: Evidence) -> tuple[Floats, str]:
    """Converts cells to numbers. Also returns a message if cells like 1.200 could be read another way."""
    joined = "\n".join(cells).replace("−", "-")
    written, shapes = joined.split("\n"), shape(joined).split("\n")
    distinct = set(shapes)
    if gaps := {each for each in distinct if kind_of(each) is Cell.EMPTY}:
        written = ["" if each in gaps else cell for cell, each in zip(written, shapes, strict=True)]
    group, message = thousands_mark(written, distinct - gaps, table)
    cells = [cell.replace(group, "") for cell in written] if group else written
    if gaps or "," in joined:
        cells = [cell.replace(",", ".") or "nan" for cell in cells]
    values = np.array(cells, float)
    if np.isinf(values).any():
        raise not_plain(written, int(np.argmax(np.isinf(values))))
    return values, message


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
