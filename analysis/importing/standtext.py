"""What an imported run keeps of a stand file: the physical description, without the wiring."""

import json
from pathlib import Path
from typing import NamedTuple

import tomlkit

from analysis.documents.physical import PART_SIZE
from analysis.documents.schema import Document, errors_at, parse_toml
from analysis.errors import InputError, nearest
from analysis.files.textfile import Input, hashed, read_text
from analysis.importing.vocabulary import MEASURED
from analysis.quantities import units

_WIRING = ("bus", "instrument", "channel", "output")
"""These tables are dropped, with their instruments' calibrations, which another logger did not use."""


class StandText(NamedTuple):
    rig: str = "friction"
    provenance: dict[str, str] = {}  # noqa: RUF012
    inputs: tuple[Input, ...] = ()
    simulated: bool = False


def read_stand_text(path: Path) -> StandText:
    if str(path).startswith("sim:"):
        raise InputError(
            f"--stand {path}: a table needs a stand file. `triborig init DIR` writes one to edit."
        )
    text = read_text(path)
    document = parse_toml(text, str(path))
    if not isinstance(rig := document.get("rig"), str):
        raise InputError(f'{path}: `rig` is missing. Start the file with rig = "cam", "drive" or "friction".')
    if rig not in MEASURED:
        raise InputError(f'{path}: rig = "{rig}": unknown rig. {nearest(rig, MEASURED)}')
    _check_sizes(document, str(path))
    tables = [document.get(key) for key in ("geometry", "magnet")]
    names = [
        t["calibration"] for t in tables if isinstance(t, dict) and isinstance(t.get("calibration"), str)
    ]
    calibrations = {name: read_text(path.parent / name) for name in names}
    if document.keys() & _WIRING:
        text = tomlkit.dumps({key: value for key, value in document.items() if key not in _WIRING})
    provenance = {"stand": text, "stand_source": str(path), "calibrations": json.dumps(calibrations)}
    inputs = tuple(map(hashed, [path, *(path.parent / name for name in names)]))
    return StandText(rig, provenance, inputs, "simulator" in document)


def _check_sizes(document: Document, source: str) -> None:
    """Checks the sizes now, because a stand file's values are not checked once it is part of a run."""
    geometry = document.get("geometry")
    for key, written in geometry.items() if isinstance(geometry, dict) else ():
        if key.endswith(("_radius", "_width")) and key != "counter_radius":
            with errors_at(source, ("geometry", key), written):
                PART_SIZE.check(written, units.LENGTH)
