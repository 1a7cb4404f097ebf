"""Design calculations for sliding pairs, which need no run.

>>> from analysis import design
>>> cut = design.groove(tool="rigid-ball", path_radius="100 mm", tool_radius="1.5 mm", depth="50 um")
>>> cut.to_json()["volume"]
>>> cut.plot("groove.png")

Each function takes the keys of docs/design.md from a TOML `file` and as keywords, which win over the file.
A quantity is text with its unit. Input that cannot be used raises `analysis.InputError`.
"""

import os
from importlib import import_module
from pathlib import Path

from analysis.design.answer import Design
from analysis.design.sheet import InputSource

__all__ = ["bearing", "finish", "groove", "life", "ring"]

File = str | os.PathLike[str] | None

_PACKAGES = {
    "groove": "grooves",
    "ring": "rings",
    "bearing": "bearings",
    "life": "wearing",
    "finish": "finishes",
}


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    """Runs the sheet's calculation, whose module and libraries are imported on first use."""
    sums = import_module(f"analysis.design.{_PACKAGES[sheet.name]}.calculation")
    with sheet.explaining():
        design: Design = sums.calculate(sheet, as_printed)
        return design.checked(sheet.spell)


def _called(name: str, file: File, as_printed: bool, inputs: dict[str, object]) -> Design:
    return calculate(InputSource.of(name, None if file is None else Path(file), inputs), as_printed)


def groove(file: File = None, /, *, as_printed: bool = False, **inputs: object) -> Design:
    """Calculates an oil groove's depth, area and volume, and the guideway's friction."""
    return _called("groove", file, as_printed, inputs)


def ring(file: File = None, /, *, as_printed: bool = False, **inputs: object) -> Design:
    """Calculates each scheme's force, deflection, cut and contact for a ring bent onto its journal."""
    return _called("ring", file, as_printed, inputs)


def bearing(file: File = None, /, *, as_printed: bool = False, **inputs: object) -> Design:
    """Calculates a plain bearing's clearances, film, friction and leakage."""
    return _called("bearing", file, as_printed, inputs)


def life(file: File = None, /, *, as_printed: bool = False, **inputs: object) -> Design:
    """Calculates the wear intensity, the permitted wear, the hardened depth and the hardening current."""
    return _called("life", file, as_printed, inputs)


def finish(file: File = None, /, *, as_printed: bool = False, **inputs: object) -> Design:
    """Ranks those finishing methods in a table that give the required life."""
    return _called("finish", file, as_printed, inputs)
