"""A stand file, read and checked."""

import difflib
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from pydantic import create_model

from analysis.calibration.file import NOT_FOR_A_REAL_STAND, Calibration, read_calibrations
from analysis.documents.schema import Document, complaint, errors_at, parse_toml, validate
from analysis.errors import InputError, nearest
from analysis.files.textfile import read_text
from analysis.machines.description import Machine, Quantity
from analysis.machines.reading import find_machine
from analysis.machines.registry import DEFAULT_MACHINE
from analysis.quantities.recorded import Recorded
from protocols.interface import StandFacts
from rig.controller.described_guard import DescribedGuard
from rig.controller.guard import Guard, MachineGuard
from rig.controller.process.emulated import any_emulated
from rig.controller.wiring import Wiring
from rig.stand.resolve import Resolver
from rig.stand.tables import SimulatorTable, StandTables


class Uncalibrated(InputError):
    """A channel gives raw readings, and has no calibration."""


@dataclass(frozen=True)
class StandFile:
    source: str
    text: str
    machine: Machine
    wiring: Wiring
    profiles: Mapping[str, str]
    simulator: SimulatorTable | None
    document: Document
    folder: Path
    allows_slip: bool
    files: "NamedFiles"
    calibration_fault: str | None = None
    """This says why the wiring lacks its calibrations, in a stand that was read `wiring_only`."""

    @property
    def rig(self) -> str:
        return self.machine.name

    @property
    def speed(self) -> float:
        return self.simulator.speed if self.simulator else 1.0

    @cached_property
    def emulated(self) -> list[str]:
        """Returns the instruments whose ports `triborig emulate` is serving."""
        used = self.wiring.used_instruments
        buses = {
            bus for bus in {each.bus for each in used.values()} if any_emulated([self.wiring.buses[bus]])
        }
        return [name for name, each in used.items() if each.bus in buses]

    @property
    def simulated(self) -> bool:
        """Returns whether the data are marked as simulated. The other instruments beside an emulated one may
        be real, so only `simulator` relaxes a safety rule."""
        return self.simulator is not None or bool(self.emulated)

    @property
    def is_wholly_simulated(self) -> bool:
        return self.simulator is not None or 0 < len(self.emulated) == len(self.wiring.used_instruments)

    @property
    def simulation(self) -> str:
        """Tells the operator what is simulated, so that nobody takes a real spindle for a simulated one."""
        if self.is_wholly_simulated:
            return "SIMULATED"
        return f"PARTLY SIMULATED: {', '.join(self.emulated)}" if self.emulated else ""

    def physical(self) -> Any:
        if self.calibration_fault:
            raise InputError(self.calibration_fault)
        return self.machine.read_physical(self.document, self.source, self.files.fetch)

    def guard(self) -> MachineGuard:
        physical, own = self.physical(), self.machine.code("guard") or Guard
        if not (isinstance(own, type) and issubclass(own, Guard)):
            raise InputError(f"The guard of the machine {self.rig} is no subclass of rig.Guard. Make it one.")
        if issubclass(own, MachineGuard):
            return cast(Callable[..., MachineGuard], own)(physical, self.wiring)
        try:
            guard = own()
            guard.geometry = self.machine.geometry_of(physical)
            pickle.dumps(guard)  # It is sent to the controller's process.
        except Exception as error:
            raise InputError(
                f"The guard of the machine {self.rig} cannot be made ({error!r}). Fix it."
            ) from None
        return DescribedGuard(dict(guard.geometry), self.wiring, guard)

    def calibrations(self) -> Mapping[str, str]:
        """Returns the texts of the calibration files that the stand file names."""
        self.physical()
        return dict(self.files.texts)

    def measured(self) -> dict[str, Calibration]:
        """Returns the calibrations of the channels, and of the bearings' drag."""
        return read_calibrations(self.document, self.source, self.files.fetch)

    def missing_tables(self) -> list[str]:
        """Returns the tables that a run needs, and that the file does not have."""
        described: dict[str, Mapping[str, Quantity]] = {
            "channel": self.machine.channels,
            "output": self.machine.outputs,
        }
        either = self.machine.needs_one_of
        lacks_all = bool(either) and not self.wiring.channels.keys() & set(either)
        return [" or ".join(f"[channel.{name}]" for name in either)] * lacks_all + [
            f"[{group}.{name}]"
            for group, given in (("channel", self.wiring.channels), ("output", self.wiring.outputs))
            for name, each in described[group].items()
            if not (each.optional or name in given or (group == "output" and name in self.wiring.loops))
        ]

    def facts(self) -> StandFacts:
        """Returns the facts for a run. Unlike `read`, a run needs the whole stand, or this raises."""
        wiring = self.wiring
        for table in self.missing_tables():
            raise InputError(f"{self.source}: a run needs {table}. Add it.")
        for name, channel in wiring.channels.items():
            if channel.is_raw:
                raise Uncalibrated(
                    f"{self.source}: [channel.{name}] is a raw reading with no calibration. "
                    f"Make one with: triborig calibrate {name} --stand {self.source}"
                )
        for name in (name for name, loop in wiring.loops.items() if loop.gain is None):
            raise InputError(
                f"{self.source}: [loop.{name}] has no `gain`. Find one with: triborig tune {name} --stand "
                f"{self.source}"
            )
        in_loops = {loop.output for loop in wiring.loops.values()}
        own = {name: output for name, output in wiring.outputs.items() if name not in in_loops}
        drives = [name for name, output in own.items() if output.moves and not output.retract]
        channels = {name: channel.range for name, channel in wiring.channels.items()}
        outputs = {name: output.range for name, output in own.items()}
        outputs |= {name: loop.range for name, loop in wiring.loops.items()} | dict(wiring.by_hand)
        further = [name for name in outputs if name not in self.machine.outputs]
        screws = [name for name in drives if wiring.outputs[name].role == "load"]
        signals = {name: signal.range for name, signal in wiring.signals.items()}
        return StandFacts(
            self.machine,
            channels,
            outputs,
            [*drives, *wiring.by_hand],
            physical := self.physical(),
            self.allows_slip,
            further,
            signals,
            screws,
            list(wiring.by_hand),
            self.machine.geometry_of(physical),
            [name for name, loop in wiring.loops.items() if loop.is_screw],
            list(wiring.commands),
        )


class NamedFiles:
    """Holds a stand's calibration files. Each is read once, so a log gets the text that its run used."""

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
    """Reads a stand file. With `to_stop`, an absurd limit is accepted, so the machine can be stopped."""
    text = read_text(path)
    return parse_stand(Recorded(text) if to_stop else text, str(path), path.parent, wiring_only=wiring_only)


def parse_stand(
    text: str,
    source: str,
    folder: Path,
    *,
    wiring_only: bool = False,
    texts: Mapping[str, str] | None = None,
    machine: Machine | None = None,
) -> StandFile:
    """`folder` is where the paths of the user's own profiles and calibrations start. With
    `wiring_only`, neither the physical half nor a bad calibration file is an error until it is used.
    `texts` are calibrations that are not on disk, by name. `machine` takes the place of the one named."""
    document = parse_toml(text, source)
    if "rig" not in document:
        for key in difflib.get_close_matches("rig", document, 1):
            raise complaint(source, key, None, f"unknown key. {nearest(key, ['rig'])}")
        raise InputError(f'{source}: `rig` is missing. Start the file with rig = "{DEFAULT_MACHINE}".')
    with errors_at(source, ("rig",), document["rig"]):
        rig = machine or find_machine(document["rig"], folder)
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
        rig,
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
    """Refuses a simulated calibration on a real instrument, where it would give wrong numbers."""
    for name, spec in wiring.channels.items():
        if name in calibrations and calibrations[name].simulated and tables.simulator is None:
            with errors_at(source, ("channel", name, "calibration"), tables.channel[name].calibration):
                if not any_emulated([wiring.buses[wiring.instruments[spec.instrument].bus]]):
                    raise ValueError(NOT_FOR_A_REAL_STAND)


def _uncalibrated(tables: StandTables, rig: Machine) -> StandTables:
    """Removes the limits of each further, calibrated channel, since only its calibration gives their unit."""
    unlimited = dict.fromkeys(("min", "max", "tare_max"))
    channels = {
        name: table.model_copy(update=unlimited) if table.calibration and name not in rig.channels else table
        for name, table in tables.channel.items()
    }
    return tables.model_copy(update={"channel": channels})
