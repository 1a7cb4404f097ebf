"""The part of a faulty stand file that can still stop its machine."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from analysis.documents.schema import Document, parse_toml
from analysis.errors import InputError
from analysis.files.textfile import read_text
from analysis.machines.description import Machine
from analysis.machines.reading import find_machine, read_machine
from rig.stand.file import StandFile, parse_stand

_WIRING = ("bus", "instrument", "channel", "output")


def salvage_stand(path: Path) -> tuple[StandFile, list[str]]:
    """Returns a stand of the valid channels and outputs, and the others' names. It needs a valid `rig`."""
    whole, lost = parse_toml(read_text(path), str(path)), list[str]()
    kept: Document = {"rig": whole.get("rig", ""), **{group: {} for group in _WIRING}}
    machine, is_whole = _salvage_machine(kept["rig"], path.parent)
    lost += [] if is_whole else ["A part of the machine's description"]

    def parsed(document: Document) -> StandFile:
        return parse_stand(tomlkit.dumps(document), str(path), path.parent, wiring_only=True, machine=machine)

    stand = parsed(kept)
    for addition in [{key: value} for key, value in whole.items() if key not in (*kept, "loop")]:
        with suppress(InputError):
            stand, kept = parsed(kept | addition), kept | addition
    if "simulator" in whole and stand.simulator is None:  # Its ports may be someone else's by now.
        raise InputError(f"{path}: its [simulator] table is at fault.")
    for group, key in (("channel", "from"), ("output", "to")):
        for name, table in _table(whole, group).items():
            unwitnessed = {k: v for k, v in _table(whole, group, name).items() if k != "witness"}
            for version in (table, unwitnessed):
                with suppress(InputError):
                    trial = _with(kept, whole, group, name, version, key)
                    stand, kept = parsed(trial), trial
                    break
            else:
                lost.append(f"[{group}.{name}]")
    with suppress(InputError):  # A loop says how fast its screw may back off.
        stand = parsed(kept | {"loop": _table(whole, "loop")})
    return stand, lost


def _salvage_machine(rig: object, folder: Path) -> tuple[Machine | None, bool]:
    """Returns the machine and whether it is whole. A faulty one keeps its valid tables and stop order."""
    try:
        return find_machine(rig, folder), True
    except ValueError:
        if not (isinstance(rig, str) and (folder / rig).is_file()):
            return None, True
    whole, machine = parse_toml(read_text(folder / rig), rig), None
    kept: Document = {"channel": {}, "output": {}}
    additions = [(group, {name: table}) for group in kept for name, table in _table(whole, group).items()]
    for key, value in [*additions, ("stop_order", whole.get("stop_order", []))]:
        with suppress(InputError):
            trial = kept | {key: kept[key] | value if key in kept else value}
            machine, kept = read_machine(tomlkit.dumps(trial), rig, Path(rig).name), trial
    return machine, False


def _table(document: Document, *place: str) -> Document:
    found: Any = document
    for key in place:
        found = found.get(key) if isinstance(found, dict) else None
    return found if isinstance(found, dict) else {}


def _with(kept: Document, whole: Document, group: str, name: str, table: Any, key: str) -> Document:
    """Returns `kept` with the table, its instrument and its bus added."""
    instrument = str(_table(whole, group, name).get(key, "")).partition(".")[0]
    bus = str(_table(whole, "instrument", instrument).get("bus", ""))
    return kept | {
        "bus": kept["bus"] | {bus: _table(whole, "bus", bus)},
        "instrument": kept["instrument"] | {instrument: _table(whole, "instrument", instrument)},
        group: kept[group] | {name: table},
    }
