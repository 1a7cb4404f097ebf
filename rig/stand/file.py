"""A stand file, read and checked."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel, create_model

from analysis.calibration.file import NOT_FOR_A_REAL_STAND, Calibration, read_calibrations
from analysis.errors import InputError, nearest
from analysis.recorded import Recorded
from analysis.schema import Document, blame, complaint, parse_toml, validate
from analysis.textfile import read_text
from protocols.interface import StandFacts
from rig.guard import Guard
from rig.kinds.rigs import RIGS, rig_type
from rig.kinds.rigtype import RigType
from rig.simulated.marks import any_emulated
from rig.stand.resolve import Resolver
from rig.stand.tables import SimulatorTable, StandTables
from rig.wiring import Wiring


@dataclass(frozen=True)
class StandFile:
    source: str
    text: str
    rig: str
    wiring: Wiring
    profiles: Mapping[str, str]
    simulator: SimulatorTable | None
    document: Document
    folder: Path
    allows_slip: bool
    files: "NamedFiles"
    calibration_fault: str | None = None
    """For a stand that was read `wiring_only`: why its wiring is without its calibrations."""

    @property
    def type(self) -> RigType:
        return RIGS[self.rig]

    @property
    def speed(self) -> float:
        return self.simulator.speed if self.simulator else 1.0

    @cached_property
    def emulated(self) -> list[str]:
        """The instruments whose ports `triborig emulate` is serving."""
        used = self.wiring.used_instruments
        buses = {
            bus for bus in {each.bus for each in used.values()} if any_emulated([self.wiring.buses[bus]])
        }
        return [name for name, each in used.items() if each.bus in buses]

    @property
    def simulated(self) -> bool:
        """Whether what it measures is marked so. The other instruments beside an emulated one may be real, so
        only `simulator` relaxes a safety rule."""
        return self.simulator is not None or bool(self.emulated)

    @property
    def is_wholly_simulated(self) -> bool:
        return self.simulator is not None or 0 < len(self.emulated) == len(self.wiring.used_instruments)

    @property
    def simulation(self) -> str:
        """What an operator is told of that. Nobody may take a real spindle for a simulated one."""
        if self.is_wholly_simulated:
            return "SIMULATED"
        return f"PARTLY SIMULATED: {', '.join(self.emulated)}" if self.emulated else ""

    def physical(self) -> BaseModel:
        if self.calibration_fault:
            raise InputError(self.calibration_fault)
        return self.type.read(self.document, self.source, self.files.fetch)

    def guard(self) -> Guard:
        return self.type.guard(self.physical(), self.wiring)

    def calibrations(self) -> Mapping[str, str]:
        """The texts of the calibration files that it names."""
        self.physical()
        return dict(self.files.texts)

    def measured(self) -> dict[str, Calibration]:
        """Those of its channels, and of the bearings' drag."""
        return read_calibrations(self.document, self.source, self.files.fetch)

    def facts(self) -> StandFacts:
        """For a run, which needs the whole stand where `read` makes do with a part."""
        wiring = self.wiring
        for group, roles, given in (
            ("channel", self.type.channels, wiring.channels),
            ("output", self.type.outputs, wiring.outputs),
        ):
            for name, role in roles.items():
                if not role.optional and name not in given:
                    raise InputError(f"{self.source}: a run needs [{group}.{name}]. Add it.")
        for name, channel in wiring.channels.items():
            if channel.is_raw:
                raise InputError(
                    f"{self.source}: [channel.{name}] is a raw reading with no calibration. "
                    f"Make one with: triborig calibrate {name} --stand {self.source}"
                )
        drives = [name for name, output in wiring.outputs.items() if output.moves and not output.retract]
        channels = {name: channel.range for name, channel in wiring.channels.items()}
        outputs = {name: output.range for name, output in wiring.outputs.items()}
        further = [name for name in outputs if name not in self.type.outputs]
        return StandFacts(self.rig, channels, outputs, drives, self.physical(), self.allows_slip, further)


class NamedFiles:
    """A stand's calibrations. Each is read once, so that a log gets the very text that its run used."""

    def __init__(self, folder: Path, texts: Mapping[str, str]) -> None:
        self.texts = dict(texts)
        self._folder = folder

    def fetch(self, name: str) -> tuple[str, str]:
        path = self._folder / name
        if name not in self.texts:
            if not path.is_file():
                raise ValueError(f"there is no file {path}. Put it back, or remove this line.")
            self.texts[name] = read_text(path)
        return self.texts[name], str(path)


def load_stand(path: Path, *, wiring_only: bool = False, to_stop: bool = False) -> StandFile:
    """An absurd limit must not keep the file from being used `to_stop` its machine."""
    text = read_text(path)
    return parse_stand(Recorded(text) if to_stop else text, str(path), path.parent, wiring_only=wiring_only)


def parse_stand(
    text: str, source: str, folder: Path, *, wiring_only: bool = False, texts: Mapping[str, str] | None = None
) -> StandFile:
    """`folder` is where the paths of the user's own profiles and calibrations start. With
    `wiring_only`, neither the physical half nor a bad calibration file is an error until it is used.
    `texts` are calibrations that are not on disk, by name."""
    document = parse_toml(text, source)
    if "rig" not in document:
        for key in difflib.get_close_matches("rig", document, 1):
            raise complaint(source, key, None, f"unknown key. {nearest(key, ['rig'])}")
        raise InputError(f'{source}: `rig` is missing. Start the file with rig = "{next(iter(RIGS))}".')
    with blame(source, ("rig",), document["rig"]):
        rig = rig_type(document["rig"])
    physical: dict[str, Any] = {
        name: (Any if wiring_only else table.annotation | None, None)
        for name, table in rig.physical.model_fields.items()
        if table.annotation
    }
    tables = validate(create_model("StandFile", __base__=StandTables, **physical), document, source)
    files, fault = NamedFiles(folder, texts or {}), None
    try:
        calibrations = read_calibrations(document, source, files.fetch)
        resolver = Resolver(tables, rig, source, folder, calibrations)
        wiring = resolver.wiring()
        _refuse_simulated(tables, wiring, calibrations, source)
    except InputError as error:
        if not wiring_only:
            raise
        resolver, fault = Resolver(_uncalibrated(tables, rig), rig, source, folder, {}), str(error)
        wiring = resolver.wiring()
    allows_slip = tables.allow_slip_tests or tables.simulator is not None
    return StandFile(
        source,
        text,
        tables.rig,
        wiring,
        resolver.profile_texts,
        tables.simulator,
        document,
        folder,
        allows_slip,
        files,
        fault,
    )


def _refuse_simulated(
    tables: StandTables, wiring: Wiring, calibrations: Mapping[str, Calibration], source: str
) -> None:
    """A simulated calibration would give wrong numbers from a real instrument."""
    for name, spec in wiring.channels.items():
        if name in calibrations and calibrations[name].simulated and tables.simulator is None:
            with blame(source, ("channel", name, "calibration"), tables.channel[name].calibration):
                if not any_emulated([wiring.buses[wiring.instruments[spec.instrument].bus]]):
                    raise ValueError(NOT_FOR_A_REAL_STAND)


def _uncalibrated(tables: StandTables, rig: RigType) -> StandTables:
    """The limits of a further channel are in the units that only its calibration gives it."""
    unlimited = dict.fromkeys(("min", "max", "tare_max"))
    channels = {
        name: table.model_copy(update=unlimited) if table.calibration and name not in rig.channels else table
        for name, table in tables.channel.items()
    }
    return tables.model_copy(update={"channel": channels})
