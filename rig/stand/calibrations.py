"""Keeping what has been measured about a stand: a dated file, and a line in the stand file."""

import os
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import reduce
from itertools import count
from operator import getitem
from pathlib import Path
from typing import Any

import tomlkit

from analysis.calibration.file import DRAG
from analysis.drive.result import DriveResult
from analysis.drive.stand import curve_file
from analysis.errors import InputError
from analysis.files.textfile import read_text
from analysis.files.wholefile import encoded, whole_file
from analysis.results.result import Result


def keep_calibration(result: Result, stand: Path | None) -> Path | None:
    """Stores the run's force curve beside the stand file, or else the log. Returns None if it has none."""
    origin = result.origin
    if not (isinstance(result, DriveResult) and result.curve and origin.status == "completed"):
        return None
    log = Path(origin.log)
    folder, text = (stand or log).parent, curve_file(result.curve, origin.started, log.name, origin.simulated)
    try:
        path = write_dated(folder, "force-curve", text)
        if stand:
            point_to(stand, ("magnet",), path.name)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}), so the stand does not use "
            f"the new force curve. `triborig analyze {log}` lists its points, for `force_curve`."
        ) from None
    return path


def write_dated(folder: Path, stem: str, text: str | bytes, suffix: str = ".toml") -> Path:
    """Writes the text under a dated name that no file has yet, and returns its path."""
    stamp = re.sub(r"[^\w-]", "_", stem) + f"-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stamp}{f'-{n}' if n > 1 else ''}{suffix}" for n in count(1))
    path = next(name for name in names if not os.path.lexists(name))
    with whole_file(path, replace=False) as file:
        file.write(encoded(text) if isinstance(text, str) else text)
    return path


def table_of(channel: str) -> tuple[str, ...]:
    """Returns the table in which a stand file names this calibration."""
    return ("geometry",) if channel == DRAG else ("channel", channel)


def naming(stand_text: str, table: Sequence[str], name: str) -> str:
    """Returns the stand's text with the calibration named in `table`. All else stays as it was typed."""
    document: Any = tomlkit.parse(stand_text)
    reduce(getitem, table, document)["calibration"] = name
    return tomlkit.dumps(document)


def point_to(stand: Path, table: Sequence[str], name: str) -> None:
    edit_stand(stand, lambda text: naming(text, table, name))


def edit_stand(stand: Path, edit: Callable[[str], str]) -> None:
    """Changes the stand file's text. A crash leaves either the old file or the new one."""
    text = edit(read_text(stand))
    newline = "\r\n" if b"\r" in stand.read_bytes() else "\n"
    with whole_file(stand) as file:
        file.write(text.replace("\n", newline).encode())
