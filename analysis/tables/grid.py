"""Lines of text as rows of cells: what separates the cells, and what each line holds."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.tables.cells import Cell, kind_of, shape
from analysis.tables.quoting import unwrapped

BLANKS = " "
LONGEST_LINE = 100_000

_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_SAMPLE = 2000  # lines
_ENOUGH = 0.6
"""A separator needs this share of the best one's rows, as blanks and commas also split within cells."""
_ACROSS_CELLS = re.compile(r"(?:^|,)[-+]?0,0\s+[-+]?0,0|;[-+]?0,0")
_FRACTION = re.compile(r"-?0,\d{2,}")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == BLANKS else [cell.strip() for cell in line.split(separator)]
    if separator == BLANKS:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # A very long line is one oversized cell under the wrong separator.
        cells = [line]
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Pattern:
    """Describes the kinds of a line's cells."""

    kinds: tuple[Cell, ...]
    width: int
    """This is the number of cells up to the last one that is not blank."""
    comment: bool

    @classmethod
    def of(cls, line_shape: str, separator: str) -> "Pattern":
        cells = split(line_shape, separator)
        kinds = tuple(map(kind_of, cells))
        width = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
        comment = bool(cells) and kinds[0] is Cell.TEXT and cells[0].startswith(("#", "//", "%"))
        return cls(kinds, width, comment)

    @cached_property
    def values(self) -> frozenset[int]:
        return frozenset(i for i, kind in enumerate(self.kinds) if kind in (Cell.NUMBER, Cell.MOMENT))

    @cached_property
    def texts(self) -> frozenset[int]:
        return frozenset(i for i, kind in enumerate(self.kinds) if kind is Cell.TEXT)


class Grid:
    def __init__(
        self, source: str, text: str, separator: str | None = None, sheet: str = "", decimal: str = ""
    ) -> None:
        self.source, self.sheet = source, sheet
        self.decimal = decimal
        """This is the decimal mark, if the user or the file has named it."""
        self.skipped = 0
        """For a piece of a file, this is added to each line's number."""
        text = unwrapped(text)
        self.lines, shapes = text.split("\n"), shape(text).split("\n")
        sample = Counter(shapes[:: len(shapes) // _SAMPLE + 1])
        self.separator = separator or ("\t" if _are_fractions(self.lines) else _separator(sample))
        numbered: dict[str, int] = {}
        by_shape = [numbered.setdefault(each, len(numbered)) for each in shapes]
        patterns: dict[Pattern, int] = {}
        by_pattern = [patterns.setdefault(Pattern.of(s, self.separator), len(patterns)) for s in numbered]
        self.patterns = list(patterns)
        self.ids = np.array(by_pattern)[by_shape]
        """This is each line's index in `patterns`."""
        self.least = 2 if _rows(sample, self.separator, 2) > _rows(sample, self.separator, 1) // 10 else 1
        """A line needs this many values to count as a row of a table."""

    def cells(self, row: int) -> list[str]:
        return split(self.lines[row], self.separator)

    def pattern(self, row: int) -> Pattern:
        return self.patterns[int(self.ids[row])]

    def column(self, rows: Sequence[int], index: int) -> list[str]:
        lines, separator = self.lines, None if self.separator == BLANKS else self.separator
        cut = (
            self.cells(row) if '"' in lines[row] else lines[row].split(separator, index + 1) for row in rows
        )
        return [cells[index].strip() if index < len(cells) else "" for cells in cut]

    def is_row(self, pattern: Pattern) -> bool:
        return len(pattern.values) >= self.least and Cell.NUMBER in pattern.kinds and not pattern.comment


def _rows(shapes: Counter[str], separator: str, least: int) -> int:
    return sum(
        count
        for each, count in shapes.items()
        if len(Pattern.of(each, separator).values) >= least
        and not (separator == "," and _ACROSS_CELLS.search(each.strip()))
    )


def _separator(shapes: Counter[str]) -> str:
    pairs, singles = ({s: _rows(shapes, s, least) for s in _SEPARATORS} for least in (2, 1))
    if max(pairs.values()) > max(singles.values()) // 10:
        return next(each for each, rows in pairs.items() if rows >= _ENOUGH * max(pairs.values()))
    # One column of numbers, perhaps among columns of text.
    written = sum(count for line, count in shapes.items() if line.strip())
    within = {s: sum(count for line, count in shapes.items() if s in line) for s in _SEPARATORS[:-1]}
    return next((each for each, lines in within.items() if lines >= _ENOUGH * written), "\t")


def _are_fractions(lines: Sequence[str]) -> bool:
    """Tells whether the lines are one column of numbers like 0,125, whose commas are not separators."""
    last = [line.strip() for line in lines[-_SAMPLE:] if line.strip()]
    return sum(bool(_FRACTION.fullmatch(line)) for line in last) >= max(_ENOUGH * len(last), 3)
