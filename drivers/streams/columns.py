"""The columns of a board's lines, and the shape that those lines usually have."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from drivers.streams.json_line import json_cells

NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eE][-+]?\d++)?")
NO_NUMBER = re.compile(r"(?i)[-+]?(?:nan|inf|ovf)")
"""This matches what an Arduino prints for a number that it cannot print."""
LABEL = re.compile(r"\b([A-Za-z_]\w*+) ?[:=] *")

_LONG_LABEL = re.compile(
    r"\b([A-Za-z_]\w*+(?: (?:[A-Za-z_]\w*+|\d\d?(?= [A-Za-z]|: )))*+"
    r"(?: ?(?:\([\w/%]++\)|\[[\w/%]++\]))?) ?[:=] *"
)
"""This matches a label of several words, such as `Load_cell 2 output val:` or `Load (kg):`."""
_PLACEHOLDER = re.compile(
    r"(?i)[\W_]*+(?:(?:nan|inf|ovf|n/?a|nc|none|null|x+|e|err|error|fault|fail|failed|ol|over|overload|open"
    r"|off|bad|invalid|missing|timeout)[\W\d_]*+)?"
)
"""This matches what a board prints in place of a number that it does not have."""
_UNITS = r"[mk]?(?:g|gf|n|nm|v|a|pa)|t|lbs?|lbf|oz|[mcu]?m|in|c|f|k|rpm|hz|m?s|bar|psi"
_UNIT = re.compile(_UNITS, re.IGNORECASE)
_WITH_UNIT = re.compile(rf"({NUMBER.pattern})(?!k$)((?i:{_UNITS}|us|m?m/s|deg[cf]?|k?w)|%)")
"""A small k after a number stands for a thousand, and is no unit."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)? *[A-Za-z]+")
_GROUPS = re.compile(r"^[-+]?[\d.,']+")
_MOST_WAITS = 6
"""This limits the waits for a second line, so that an irregular stream is not held back for ever."""
_SEPARATORS = {marks: re.compile(f"( *+[{marks}] *+| +)") for marks in (",", ";\t")}


class Shape(NamedTuple):
    """A line's shape must stay the same from line to line, if each column is to keep its meaning."""

    separators: tuple[str, ...]
    labels: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class ColumnLine:
    cells: tuple[str, ...]
    shape: Shape
    units: tuple[str, ...]
    """For each cell, this is the unit that stood right behind its number, or else empty."""
    is_json: bool = False
    may_be_one_number: bool = False
    """It is True for a line such as `1,234.5 g`, whose comma may stand between thousands."""

    @property
    def indent(self) -> int:
        """Counts the tabs before the first column."""
        pairs = zip(self.cells, self.shape.separators, strict=False)
        return sum(1 for _ in takewhile(lambda pair: pair == ("", "\t"), pairs))

    @property
    def count(self) -> int:
        """Counts the columns. A separator at the end of the line does not begin one."""
        return len(self.cells) - self.indent - (not self.cells[-1])

    def looks_like_readings(self) -> bool:
        """Judges by the first column. A banner may have numbers in it, but seldom begins with one."""
        first = self.cells[self.indent]
        return bool(self.is_json or NUMBER.fullmatch(first) or _PLACEHOLDER.fullmatch(first)) and any(
            NUMBER.fullmatch(cell) or NO_NUMBER.fullmatch(cell) for cell in self.cells
        )


def split_columns(
    text: str, comma_divides: bool, ungrouped: Callable[[str], str] | None = None
) -> ColumnLine:
    """Labels such as `load:` are no columns. Commas do not divide a line that has semicolons or tabs.
    `ungrouped` removes the marks between a number's thousands."""
    if text.lstrip().startswith("{"):
        keys, cells = zip(*json_cells(text) or [("", text)], strict=True)
        return _line(cells, Shape((",",) * (len(cells) - 1), keys), is_json=True)
    pieces = _label_for(text).split(text)
    bare = "".join(pieces[::2])
    core = bare.strip()
    before, _, after = bare.partition(core) if core else (bare, "", "")
    lead, trail = before.count("\t"), after.count("\t")
    parts = _SEPARATORS[";\t" if not comma_divides or ";" in core or "\t" in core else ","].split(core)
    numbers = (
        [_GROUPS.sub(lambda match: ungrouped(match[0]), p) for p in parts[::2]] if ungrouped else parts[::2]
    )
    separators = ("\t",) * lead + tuple(mark.strip(" ") for mark in parts[1::2]) + ("\t",) * trail
    return _line(
        ("",) * lead + tuple(numbers) + ("",) * trail,
        Shape(separators, tuple(pieces[1::2])),
        may_be_one_number=comma_divides and bool(_GROUPED.fullmatch(core)),
    )


def _label_for(text: str) -> re.Pattern[str]:
    """Labels have several words only if the first one has. In `5 ok load: 3`, the word is a column."""
    first = _LONG_LABEL.match(text.lstrip())
    is_long = first and not first[1].isidentifier() and not _PLACEHOLDER.fullmatch(first[1].split()[0])
    return _LONG_LABEL if is_long else LABEL


def _line(cells: Sequence[str], shape: Shape, **kind: bool) -> ColumnLine:
    pairs = [match.groups() if (match := _WITH_UNIT.fullmatch(cell)) else (cell, "") for cell in cells]
    return ColumnLine(tuple(cell for cell, _ in pairs), shape, tuple(unit for _, unit in pairs), **kind)


class UsualShape:
    """The first shape that comes twice becomes the usual one, and never changes. However long another shape
    lasts, nothing says which of the old columns its numbers belong to."""

    def __init__(self, stated_count: int | None) -> None:
        self.line: ColumnLine | None = None
        """This is a line of the usual shape. It is None until that shape is known."""
        self.indent = 0
        self.awaits_confirmation = False
        """It is True if the latest line may be the first of the usual shape. The next line will show it."""
        self._waits = 0
        self._stated_count = stated_count
        self._candidates: list[ColumnLine] = []
        self._units: dict[int, str] = {}
        self._own_units: dict[int, str] = {}
        """For each column that has had a number, this is the unit right behind it, or else empty."""
        self._numbers: list[int] = []
        self._last_words: list[str] = []

    def learn(self, line: ColumnLine) -> None:
        """Takes the shape of two like lines that come in a row, or around one that has lost a separator."""
        self.awaits_confirmation = False
        if not line.looks_like_readings() or self._stated_count not in (None, line.count):
            return
        if self._is_ambiguous(line):
            return
        earlier, self._candidates = self._candidates, [*self._candidates[-1:], line]
        if earlier and earlier[-1].shape.labels == line.shape.labels and earlier[-1].count < line.count:
            earlier = earlier[:-1]
        if earlier and earlier[-1].shape == line.shape:
            self.line, self.indent = line, line.indent
            self._units = {at: cell for at, cell in enumerate(line.cells) if _UNIT.fullmatch(cell)}
            self._numbers = [at for at, cell in enumerate(line.cells) if NUMBER.fullmatch(cell)]
            self._own_units = {at: line.units[at] for at in self._numbers}
        else:
            self._waits += 1
            self.awaits_confirmation = self._waits <= _MOST_WAITS

    def difference(self, line: ColumnLine) -> str | None:
        """Says how the line differs from the usual ones, or returns None if its columns can be trusted."""
        if (usual := self.line) is None:
            if self._stated_count not in (None, line.count):
                return f"{line.count} columns where its profile states {self._stated_count}"
            if self._is_ambiguous(line):
                return "a comma that may stand between thousands (state `thousands_mark` or `columns`)"
            return "a shape that the lines next to it do not share"
        if line.shape != usual.shape:
            if line.count != usual.count:
                return f"{line.count} columns for its usual {usual.count}"
            if line.shape.labels != usual.shape.labels:
                return f"other labels than its usual ones ({', '.join(usual.shape.labels) or 'none'})"
            return "other separators than its usual ones"
        for at, unit in self._units.items():
            cell = line.cells[at]
            if cell != unit and (_UNIT.fullmatch(cell) or NUMBER.fullmatch(cell)):
                return f"{cell!r} in place of its usual unit {unit!r}"
        for at, (cell, unit) in enumerate(zip(line.cells, line.units, strict=True)):
            if NUMBER.fullmatch(cell) and unit != (own := self._own_units.setdefault(at, unit)):
                return f"{cell + unit!r} in place of a number {f'in {own}' if own else 'without a unit'}"
        return "words in place of its numbers" if self._is_text(line) else None

    def _is_ambiguous(self, line: ColumnLine) -> bool:
        return line.may_be_one_number and self._stated_count is None

    def _is_text(self, line: ColumnLine) -> bool:
        """Detects a banner such as `Firmware 1.2`. It looks like two columns, but is not repeated."""
        others = [line.cells[at] for at in self._numbers if not NUMBER.fullmatch(line.cells[at])]
        words = [cell for cell in others if not _PLACEHOLDER.fullmatch(cell)]
        repeated, self._last_words = words == self._last_words, words
        if not words or line.shape.labels:
            return False
        numbers = len(self._numbers) - len(others)
        return not numbers or not (repeated or any(line.shape.separators) or numbers > len(words))
