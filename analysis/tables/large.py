"""A text table that is too long to hold: its layout comes from a sample, and its rows come in blocks.

pyarrow reads the plain rows. Any piece that it refuses, such as a repeated header or a footer, goes to the
ordinary reader below the table's own header, so both give the same numbers and the same errors.
"""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files.textfile import Input, decode
from analysis.runs.runlog import Floats
from analysis.tables.cells import moments
from analysis.tables.finder import find_tables
from analysis.tables.grid import Grid
from analysis.tables.marks import BadCell
from analysis.tables.model import Column, Table, TableFile, mark_notes
from analysis.tables.reader import is_plain_text, text_encoding

LARGEST_TABLE = 10_000_000_000
"""This is the size limit in bytes for a plain text table."""

Progress = Callable[[Path, float], None]
"""It is told the file that is being read, and the share of it that is done."""

_HEAD, _SLICE, _SLICES = 200_000, 4000, 40
_CHUNK, _SMALLEST = 4_000_000, 30_000  # bytes
_KNOWN_ROWS = 3
_CLOCK_EVERY = 100  # rows
_DAY, _UNDATED = 86_400.0, 1e8  # s


class NotPlain(InputError):
    """The file is not one table of plain text, so it can only be read whole."""


@dataclass
class Block:
    values: dict[Column, Floats]
    opens: Table | None = None
    """This is the table that starts with this block, if one does."""
    passed_over: Sequence[int] = field(default_factory=list)


class LargeTable:
    def __init__(self, path: Path, decimal: str) -> None:
        self.path, self._decimal, self._size = path, decimal, path.stat().st_size
        if self._size > LARGEST_TABLE:
            raise InputError(f"{path}: is over {LARGEST_TABLE // 10**9} GB, the limit for a table. Split it.")
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if not is_plain_text(head):
            raise NotPlain("it is not plain text in UTF-8 or a code page")
        self._end = b"\n" if b"\n" in head else b"\r"
        self._head = head[: head.rfind(self._end) + 1]
        self._encoding, messages = text_encoding(self._head)
        if not (tables := find_tables(self._grid(self._head))):
            raise NotPlain("it does not start with a table")
        self.head = TableFile(Input(str(path), ""), tables, [*messages, *mark_notes(tables)])
        self._digest = hashlib.sha256()

    @property
    def input(self) -> Input:
        """Identifies the file, once its blocks have been read."""
        return Input(str(self.path), self._digest.hexdigest())

    def lay_out(self, tables: Sequence[Table]) -> Table:
        """Takes these tables of the head for the test. Returns one with rows from all over the file."""
        self._first = first = tables[0]
        last = self.head.tables[-1]
        if (
            last not in tables
            or any(each.columns != first.columns for each in tables)
            or len(first.lines) < _KNOWN_ROWS
        ):
            raise NotPlain("it holds tables with different columns")
        lines, evidence = self._head.splitlines(keepends=True), first.evidence()
        self._top = b"".join(lines[: first.lines[0] - 1])
        self._known = b"".join(lines[line - 1] for line in first.lines[:_KNOWN_ROWS])
        self._separator, self._marks = evidence.separator, evidence.decimals
        self._width = len(self._grid(self._known, self._separator).cells(0))
        with self.path.open("rb") as file:
            slices = []
            for place in np.linspace(len(self._head), self._size, _SLICES, endpoint=False).astype(int):
                file.seek(place)
                data = file.read(min(_SLICE, (self._size - len(self._head)) // _SLICES))
                slices.append(data[data.find(self._end) + 1 : data.rfind(self._end) + 1])
        plain = [each for each in slices if self._fast(each, [c for c in first.columns if c.filled])]
        seen = b"".join([self._known, *slices])
        self.row_size = len(seen) / seen.count(self._end)
        return find_tables(self._grid(self._head + b"".join(plain), self._separator))[-1]

    def blocks(self, columns: Sequence[Column], progress: Progress | None = None) -> Iterator[Block]:
        days, latest = 0.0, -np.inf
        for block in self._blocks(columns, progress):
            for column in (each for each in columns if each.clock):
                known = block.values[column][~np.isnan(block.values[column])]
                if len(known) and known[0] < _UNDATED:  # Its days are counted here, across the blocks.
                    start = known[0] % _DAY
                    days += _DAY * (start + days < latest - _DAY / 2)
                    block.values[column] = block.values[column] - known[0] + start + days
                    latest = known[-1] - known[0] + start + days
            yield block

    def _blocks(self, columns: Sequence[Column], progress: Progress | None) -> Iterator[Block]:
        yield Block({column: np.zeros(0) for column in columns}, self._first)
        line, refused = int(self._first.lines[0]), b""
        for data, is_last in self._chunks(progress):
            for piece, values in [(data, None)] if is_last else self._pieces(data, columns):
                if refused and (values or len(refused) > _CHUNK / 4):
                    yield from self._slow(refused, line, columns, goes_on=True)
                    line, refused = line + refused.count(self._end), b""
                if values:
                    yield Block(values)
                    line += piece.count(self._end)
                else:
                    refused += piece
        yield from self._slow(refused, line, columns, goes_on=False)

    def _chunks(self, progress: Progress | None) -> Iterator[tuple[bytes, bool]]:
        """Yields whole lines. The last few, where a footer may stand, come apart."""
        with self.path.open("rb") as file:
            self._digest.update(file.read(len(self._top)))
            rest = b""
            while data := file.read(min(_CHUNK, self._size - file.tell())):
                self._digest.update(data)
                data = rest + data
                cut = data.rfind(self._end, 0, max(len(data) - _SMALLEST, 0)) + 1
                if len(rest := data[cut:]) > _CHUNK:
                    raise NotPlain("it has a very long line")
                yield data[:cut], False
                if progress:
                    progress(self.path, file.tell() / self._size)
        yield rest, True

    def _pieces(
        self, data: bytes, columns: Sequence[Column]
    ) -> Iterator[tuple[bytes, dict[Column, Floats] | None]]:
        """Halves what pyarrow refuses, until the lines that it cannot read stand in a small piece."""
        cut = data.rfind(self._end, 0, len(data) // 2) + 1
        if (values := self._fast(data, columns)) or len(data) < _SMALLEST or not cut:
            yield data, values
        else:
            yield from self._pieces(data[:cut], columns)
            yield from self._pieces(data[cut:], columns)

    def _fast(self, data: bytes, columns: Sequence[Column]) -> dict[Column, Floats] | None:
        import pyarrow as pa
        from pyarrow import csv

        mark, names = "".join(self._marks) or ".", [str(number + 1) for number in range(self._width)]
        types = {str(each.number): pa.string() if each.clock else pa.float64() for each in columns}
        if len(mark) > 1 or not types.keys() <= set(names):
            return None
        if self._separator == " ":
            data = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]{2,}|\t", b" ", data))
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self._separator),
                csv.ConvertOptions(column_types=types, include_columns=list(types), decimal_point=mark),
            )
            rows, values = np.arange(len(table)), {}
            for column in columns:
                cells = table[str(column.number)]
                if column.clock:  # Reading a time of day is slow, and few are needed.
                    some = np.unique([*rows[::_CLOCK_EVERY], *rows[-1:]])
                    values[column] = np.interp(rows, some, moments(cells.take(some).to_pylist()))
                else:
                    numbers = cells.to_numpy()
                    values[column] = np.where(np.isfinite(numbers), numbers, np.nan)
        except (pa.ArrowException, BadCell, ValueError):
            return None
        return values

    def _slow(self, data: bytes, line: int, columns: Sequence[Column], *, goes_on: bool) -> Iterator[Block]:
        """Reads a piece between known rows. Those after it show whether the same columns go on."""
        above = (self._top + self._known).count(self._end)
        grid = self._grid(self._top + self._known + data + self._known * goes_on, self._separator)
        grid.skipped, first = line - above - 1, self._first
        end = line + data.count(self._end) + (not goes_on)
        for table in (each for each in find_tables(grid) if each.lines[-1] >= line):
            rows = (table.lines >= line) & (table.lines < end)
            if [each.name for each in table.columns][: len(first.columns)] != [c.name for c in first.columns]:
                if goes_on or rows.sum() > _KNOWN_ROWS * 10:
                    raise NotPlain(f"its columns change at line {table.lines[0]}")
                yield Block({column: np.zeros(0) for column in columns}, None, table.lines.tolist())
                continue
            if any(table.columns[each.number - 1].unit != each.unit for each in columns):
                raise NotPlain(f"its units change at line {table.lines[0]}")
            values = {column: table.values(column)[rows] for column in columns}
            opens = table if table.titled and table.lines[0] >= line else None
            yield Block(values, opens, [each for each in table.passed_over if line <= each < end])

    def _grid(self, data: bytes, separator: str | None = None) -> Grid:
        text = decode(self.path, data, self._encoding, lenient=True)
        return Grid(str(self.path), text, separator, decimal=self._decimal)
