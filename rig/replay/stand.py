"""The stand that a log describes, with no port and no output."""

import json
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomlkit

from analysis.documents.schema import parse_toml
from analysis.errors import InputError, nearest
from analysis.quantities.recorded import Recorded
from analysis.runs.logreader import open_log
from analysis.runs.runlog import Run
from analysis.runs.summaries import thinned_channels
from drivers.plugin import plugin_names
from drivers.profile import bundled_names
from protocols.interface import StandFacts
from rig.controller.guard import MachineGuard
from rig.replay import PREFIX
from rig.replay.player import ReplayController
from rig.replay.readings import ReplayWiring
from rig.stand.file import StandFile, parse_stand

_LIMITS = ("max", "min", "trip_samples", "stale_after", "frozen_after")
_SLOWEST, _FASTEST = 0.1, 1000.0


@dataclass(frozen=True, kw_only=True)
class ReplayedStand(StandFile):
    recorded: StandFile
    """This is the stand as the log has it, but with the new limits."""
    log: Path
    provenance: Mapping[str, str]
    duration: float
    pace: float

    @property
    def speed(self) -> float:
        return self.pace

    def guard(self) -> MachineGuard:
        return self.recorded.guard()

    def facts(self) -> StandFacts:
        return self.recorded.facts()


@contextmanager
def replayed(log: Path, limits: Mapping[str, str], pace: float | None) -> Iterator[ReplayedStand]:
    """Yields the log's stand. Without a `pace`, it plays at the speed at which it was recorded."""
    if pace is not None and not _SLOWEST <= pace <= _FASTEST:
        raise InputError(f"--speed {pace:g}: a replay's must be from {_SLOWEST} to {_FASTEST:g}.")
    with TemporaryDirectory(prefix="triborig-") as temporary:
        folder, source = Path(temporary), f"{PREFIX}{log}"
        with open_log(log) as run:
            provenance, duration = dict(run.provenance), run.duration
            stand = parse_stand(Recorded(_stand_text(run, limits, folder)), source, folder)
            for name in (name for name in stand.wiring.channels if name not in run.channels):
                raise InputError(f"{log}: has lost its channel {name}, so it cannot be replayed.")
        # The port names are replaced, so that not even a bug can open a port of the real stand.
        buses = {name: replace(bus, name=str(folder / "no-port")) for name, bus in stand.wiring.buses.items()}
        bare: dict[str, Any] = {**vars(stand.wiring), "buses": buses, "outputs": {}, "stops": (), "holds": ()}
        bare |= {"tachometers": (), "loops": {}, "by_hand": {}, "controller": ReplayController}
        wiring = ReplayWiring(**bare, log=log.absolute(), recorded=stand.wiring, recorded_speed=stand.speed)
        fields: dict[str, Any] = {**vars(stand), "wiring": wiring}
        yield ReplayedStand(
            **fields,
            recorded=stand,
            log=log,
            provenance=provenance,
            duration=duration,
            pace=pace or stand.speed,
        )


def _stand_text(run: Run, limits: Mapping[str, str], folder: Path) -> str:
    """Returns the stand's text, and writes the log's copies of its files to `folder`. No other is read."""
    source = f"{run.source} (its stand file)"
    if run.status == "imported" or "channel" not in parse_toml(run.provenance.get("stand", ""), source):
        raise InputError(f"{run.source}: was not recorded on a stand, so it cannot be replayed. Analyse it.")
    if thinned_channels(run):
        raise InputError(f"{run.source}: its recording was thinned, so it cannot be replayed. Analyse it.")
    document = tomlkit.parse(run.provenance["stand"])
    profiles, calibrations = (
        json.loads(run.provenance.get(key) or "{}") for key in ("profiles", "calibrations")
    )

    def copy(table: MutableMapping[str, Any], key: str, text: str | None) -> None:
        if text is None:
            raise InputError(f"{run.source}: lacks its copy of {table[key]}, so it cannot be replayed.")
        table[key] = f"{len(list(folder.iterdir())) + 1}-{Path(table[key]).stem[:80]}.toml"
        (folder / table[key]).write_text(text, encoding="utf-8")

    if run.rig.endswith(".toml"):
        document["rig"] = Path(run.rig).name
        (folder / Path(run.rig).name).write_text(run.provenance.get("machine", ""), encoding="utf-8")
    for name, table in document.get("instrument", {}).items():
        if table.get("profile") not in (*bundled_names(), *plugin_names()):
            copy(table, "profile", profiles.get(name))
    for table in _tables(document):
        if isinstance(table.get("calibration"), str):
            copy(table, "calibration", calibrations.get(table["calibration"]))
    for name, typed in limits.items():
        _set_limit(document, list(run.signals), name, typed)
    return tomlkit.dumps(document)


def _tables(table: MutableMapping[str, Any]) -> Iterator[MutableMapping[str, Any]]:
    yield table
    for inner in table.values():
        if isinstance(inner, MutableMapping):
            yield from _tables(inner)


def _set_limit(document: MutableMapping[str, Any], signals: list[str], name: str, typed: str) -> None:
    channel, _, key = name.removeprefix("channel.").removeprefix("signal.").partition(".")
    channels = document.get("channel", {})
    if channel in signals:
        (channels := document.setdefault("signal", tomlkit.table(True))).setdefault(channel, tomlkit.table())
    elif channel not in channels:
        hint = nearest(channel, [*channels, *signals])
        raise InputError(f"--limit {name}: the log has no channel {channel}. {hint}")
    if (key := key or "max") not in _LIMITS:
        raise InputError(f"--limit {name}: {key} is no limit. {nearest(key, _LIMITS)}")
    channels[channel][key] = int(typed) if key == "trip_samples" and typed.isdecimal() else typed
