"""Text files as editors and spreadsheets save them."""

import codecs
import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError


class Input(NamedTuple):
    """Identifies a file that a run was read from."""

    path: str
    sha256: str


LARGEST = 200_000_000
"""This is the size limit in bytes for any input except a log."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Returns the file's text with "\\n" line ends. It is read as UTF-8 unless a byte-order mark, or the zero
    bytes of UTF-16, show another encoding, or it is in Windows-1251 or Windows-1252."""
    data = read_bytes(path)
    encoding = unicode_encoding(data)
    return decode(path, data, (encoding == "utf-8" and _windows_code_page(data)) or encoding)


def _windows_code_page(data: bytes) -> str | None:
    """Returns the Cyrillic or the Western code page, or None for UTF-8, damaged UTF-8 and other scripts.

    A wrong choice cannot change a value: digits and Latin letters are the same in both."""
    text = data.decode(errors="replace")
    faults = text.count("\ufffd") - data.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    if not faults or sound > faults or data.startswith(codecs.BOM_UTF8):
        return None
    words = [word for word in re.findall(rb"[A-Za-z\xc0-\xff]+", data) if not word.isascii()]
    cyrillic = [word for word in words if min(word) >= 0xC0]
    # Other scripts come out with capitals in the middle of long words.
    garbled = [word for word in cyrillic if len(word) > 4 and re.search(rb"[\xe0-\xff][\xc0-\xdf]", word)]
    if 4 * len(garbled) > len(cyrillic):
        return None
    return "cp1251" if 2 * len(cyrillic) > len(words) else "cp1252"


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = file.read(LARGEST + 1) if size <= LARGEST else b""  # A pipe has no size.
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if max(size, len(data)) > LARGEST:
        raise InputError(f"{path}: is over {LARGEST // 10**6} MB, the limit for such a file. Split it.")
    return data


def hashed(path: Path) -> Input:
    with path.open("rb") as file:
        return Input(str(path), hashlib.file_digest(file, "sha256").hexdigest())


def decode(path: Path, data: bytes, encoding: str, *, lenient: bool = False) -> str:
    """Decodes a file's bytes. With `lenient`, bytes that cannot be decoded become U+FFFD."""
    try:
        text = data.decode(encoding, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise InputError(f"{path}: line {line} is not {encoding.upper()} text. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 and 0 not in head[1 - start :: 2]:
            return encoding
    return "utf-8"
