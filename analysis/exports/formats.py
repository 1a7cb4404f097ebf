"""Sheets as CSV, xlsx and Parquet. A user's text must never become a spreadsheet's formula."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, count, islice
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from analysis.exports.sheet import Sheet

SHEET_ROWS = 1_048_575
"""Excel holds this many rows below a header. A longer table continues in the next sheet."""

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CELL = 32_767


def write_csv(sheet: Sheet, file: IO[bytes]) -> None:
    """Writes the sheet in UTF-8. Excel needs a byte-order mark to recognise that, and other programs have
    trouble with one, so the mark is written only if the first batch has a character beyond ASCII."""

    def guarded(text: str | None) -> str | None:
        return text and "'" * bool(_FORMULA.match(text)) + _legible(text)

    headings = [guarded(field.heading) for field in sheet.fields]
    for number, batch in enumerate(sheet.batches()):
        columns = [
            map(guarded, column) if field.holds is str else column
            for field, column in zip(sheet.fields, batch, strict=True)
        ]
        lines = io.StringIO()
        csv.writer(lines).writerows(chain([] if number else [headings], zip(*columns, strict=True)))
        text = lines.getvalue()
        file.write(text.encode("utf-8" if number or text.isascii() else "utf-8-sig"))


def write_parquet(sheet: Sheet, file: IO[bytes], about: Mapping[str, object]) -> None:
    import pyarrow
    from pyarrow import parquet

    types = {float: pyarrow.float64(), int: pyarrow.int64(), bool: pyarrow.bool_(), str: pyarrow.string()}
    schema = pyarrow.schema(
        [
            pyarrow.field(_legible(f.heading), types[f.holds], metadata={"units": f.unit} if f.unit else None)
            for f in sheet.fields
        ],
        metadata={"triborig": json.dumps(about, default=str)},
    )
    with parquet.ParquetWriter(file, schema) as writer:
        for batch in sheet.batches():
            columns = [
                [text and _legible(text) for text in column] if field.holds is str else column
                for field, column in zip(sheet.fields, batch, strict=True)
            ]
            writer.write_table(pyarrow.table(columns, schema=schema))


def write_xlsx(sheets: Mapping[str, Sheet], file: IO[bytes]) -> None:
    """Packs the workbook in memory, since an archive that fails on disk raises again when it is freed."""
    from openpyxl import Workbook

    book, packed = Workbook(write_only=True), io.BytesIO()
    try:
        _fill_workbook(book, sheets)
        with ZipFile(packed, "w", ZIP_DEFLATED) as archive:
            _save_workbook(book, archive)
    except Exception as error:
        _discard_sheets(book)
        # With lxml installed, openpyxl passes on its error for a write that failed.
        if not isinstance(error, OSError) and type(error).__name__ != "SerialisationError":
            raise
        reason = f"{getattr(error, 'strerror', None) or error} in {tempfile.gettempdir()}, where it is made"
        raise OSError(getattr(error, "errno", None), reason) from None
    file.write(packed.getbuffer())


def _save_workbook(book: Any, archive: ZipFile) -> None:
    from openpyxl.writer.excel import ExcelWriter

    if not book.worksheets:
        book.create_sheet()
    ExcelWriter(book, archive).save()


def _discard_sheets(book: Any) -> None:
    """Discards the sheets' temporary files, which openpyxl would try to finish when a sheet is freed."""
    for page in book.worksheets:
        writer = getattr(page, "_writer", None)
        for owner, method in (
            (getattr(page, "_rows", None), "close"),
            (writer, "close"),
            (writer, "cleanup"),
        ):
            with suppress(Exception):
                getattr(owner, method)()


def _fill_workbook(book: Any, sheets: Mapping[str, Sheet]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    bold = Font(bold=True)

    def text_cell(page: Any, text: str, font: Any = None) -> Any:
        cell = WriteOnlyCell(page, _legible(text)[:_LONGEST_CELL])
        cell.data_type = "s"
        if font:
            cell.font = font
        if _FORMULA.match(text):
            cell.quotePrefix = True  # So that it stays text when someone edits the cell.
        return cell

    for name, sheet in sheets.items():
        rows: Iterator[Any] = (row for batch in sheet.batches() for row in zip(*batch, strict=True))
        for number, first in zip(count(1), rows):
            page = book.create_sheet(name if number == 1 else f"{name} {number}")
            page.freeze_panes = "A2"
            for place, field in enumerate(sheet.fields, 1):
                wide = 44 if field.name in ("name", "text", "label", "message", "source") else 13
                page.column_dimensions[get_column_letter(place)].width = max(len(field.heading) + 3, wide)
            page.append([text_cell(page, field.heading, bold) for field in sheet.fields])
            for row in chain([first], islice(rows, SHEET_ROWS - 1)):
                page.append([text_cell(page, cell) if isinstance(cell, str) else cell for cell in row])


def _legible(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)
