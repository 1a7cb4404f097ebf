"""One reader for every format. The format is recognised by a file's first bytes, never by its name."""

import hashlib
import re
from pathlib import Path

from analysis.errors import InputError
from analysis.files.textfile import Input, decode, read_bytes, unicode_encoding
from analysis.tables import lvm, tdms
from analysis.tables.capture import capture_tables
from analysis.tables.codepage import code_page
from analysis.tables.grid import Grid
from analysis.tables.marks import DECIMAL_MARKS
from analysis.tables.model import Table, TableFile, mark_notes
from analysis.tables.transposing import grid_tables
from analysis.tables.workbook import workbook_tables

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

_DOCUMENT = re.compile(r'\s*(?:\[\s*)?\{\s*"|\s*<(?:\?xml|!doctype|html)', re.IGNORECASE)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an Excel 97 workbook, or one with a password. Save it as xlsx or CSV.",
    b"TDSh": "is the index of a TDMS file. Give the .tdms file itself.",
    b"PAR1": "is a Parquet file, which is not read. Give the same table as CSV or xlsx.",
    b"%PDF": "is a PDF document. Export the data from the instrument's program as text.",
    b"\x1f\x8b": "is compressed. Unpack it.",
    HDF5_SIGNATURE: "is an HDF5 file, not a table. Give a log to `triborig analyze` or `triborig export`.",
}


def read_tables(path: Path, *, transpose: bool = False, decimal: str | None = None) -> TableFile:
    """Reads a file's tables. With `transpose`, each row is a channel. `decimal` is "point" or "comma"."""
    mark, data, source = decimal_mark(decimal), read_bytes(path), str(path)
    for signature, problem in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{path}: {problem}")
    if not data.strip():
        raise InputError(f"{path}: is empty. Export it again.")
    messages: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        tables = workbook_tables(source, data, transpose, mark)
    elif data.startswith(tdms.SIGNATURE):
        if transpose:
            raise InputError(f"{path}: is a TDMS file, which names its channels. Leave out --transpose.")
        tables, messages = tdms.tdms_tables(source, data)
    else:
        tables, messages = _text_tables(path, data, transpose, mark)
    if not tables:
        raise InputError(
            f"{path}: holds no table of numbers. It needs rows of plain numbers, with units in the header."
        )
    return TableFile(
        Input(source, hashlib.sha256(data).hexdigest()), tables, [*messages, *mark_notes(tables)]
    )


def decimal_mark(decimal: str | None) -> str:
    mark = DECIMAL_MARKS.get(decimal or "", decimal or "")
    if mark not in ("", *DECIMAL_MARKS.values()):
        raise InputError(f"--decimal {decimal}: write point or comma.")
    return mark


def is_plain_text(head: bytes) -> bool:
    """Tells from a file's first bytes whether it may be delimited text with one byte for each digit."""
    others = (*_OTHER_FORMATS, b"PK\x03\x04", tdms.SIGNATURE, lvm.SIGNATURE.encode())
    return not (head.startswith(others) or b"\0" in head or _DOCUMENT.match(head[:200].decode("latin-1")))


def text_encoding(data: bytes) -> tuple[str, list[str]]:
    encoding = unicode_encoding(data)
    if encoding != "utf-8" or _is_utf8(data):
        return encoding, []
    encoding = code_page(data)
    return encoding, [f"The file is not in Unicode. Its names were read in the code page {encoding}."]


def _text_tables(path: Path, data: bytes, transpose: bool, mark: str) -> tuple[list[Table], list[str]]:
    encoding, messages = text_encoding(data)
    text, source = decode(path, data, encoding, lenient=True), str(path)
    if _DOCUMENT.match(text):
        raise InputError(f"{path}: is JSON, XML or HTML, not a table. Export the data as CSV or xlsx.")
    if not transpose:
        is_lvm = text.startswith(lvm.SIGNATURE)
        if tables := (is_lvm and lvm.lvm_tables(source, text, mark)) or capture_tables(source, text):
            return tables, messages
    return grid_tables(Grid(source, text, decimal=mark), transpose), messages


def _is_utf8(data: bytes) -> bool:
    """Tells whether this is UTF-8, allowing stray bytes. A code page gives few letters and many faults."""
    if data.isascii():
        return True
    text = data.decode(errors="replace")
    faults = text.count("\ufffd") - data.count("\ufffd".encode())
    return 4 * faults <= len(text) - len(text.encode("ascii", "ignore"))
