"""A stand as the controller needs it: plain numbers in SI, checked already."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from analysis.documents.schema import blame
from analysis.machines.description import Signal
from analysis.machines.tables import OutputRole
from analysis.quantities.units import Conversion
from analysis.runs.runlog import Counter
from drivers.base.declared import SetPoint
from drivers.base.instrument import Instrument
from drivers.clock import Clock
from drivers.connect import connect
from drivers.profile import ModbusProfile, Profile
from drivers.transport.line import Line
from drivers.transport.ports import PortOpener, PortSettings
from drivers.transport.trace import Trace, begin_trace
from protocols.interface import Range


class Known(NamedTuple):
    """What an instrument and its adapter were found to be."""

    identity: str | None
    adapter: str | None
    unique: bool
    """No other instrument has this identity."""


@dataclass(frozen=True)
class InstrumentSpec:
    label: str
    profile: Profile
    bus: str
    address: int
    checksum: bool = False
    identity: str | None = None
    """What it must say that it is."""


@dataclass(frozen=True)
class ChannelSpec:
    instrument: str
    value: str
    to_si: Mapping[str | None, Conversion]
    """By the unit that a reading comes in."""
    raw_units: str
    """For an instrument that does not report its unit."""
    range: Range
    period: float
    trip_samples: int
    stale_after: float | None
    """None for a channel that is only logged, whose loss stops nothing."""
    counter: Counter | None = None
    patient_at_rest: bool = False
    """It may be stale for longer while nothing moves."""
    frozen_after: float | None = None
    known_to_rig: bool = False
    calibrated_on: str = ""
    """The identity of the instrument that its calibration was made with, if that is known."""
    caution: str | None = None
    """What a run must say about it."""

    @property
    def is_raw(self) -> bool:
        """It has no way to SI until it is calibrated."""
        return not (self.to_si or self.counter)


@dataclass(frozen=True)
class SignalSpec:
    signal: Signal
    range: Range
    trigger: str
    """The channel at each of whose samples it is computed."""
    trip_samples: int


@dataclass(frozen=True)
class OutputSpec:
    instrument: str
    name: str
    register: SetPoint
    """The output as its profile declares it."""
    to_si: Conversion
    range: Range
    stop_timeout: float
    role: OutputRole
    safe: float = 0.0
    """What a stop sets it to. A feed's is negative, and takes the tool off the work."""
    witnesses: tuple[str, ...] = ()
    """The channels that must agree that it is safe: a drive's tachometers, or a load's gauge."""
    speed_band: float = 0.25
    """The share by which its first witness may differ from its set point."""
    coast_down: float | None = None
    """How long its shaft may run on after its drive reports a stop, if the stand file says."""
    back_off_time: float | None = None
    """For a load's screw that is driven by speed: how long it may run at its lowest set point in a stop."""

    @property
    def si_per_unit(self) -> float:
        return self.to_si.factor

    @property
    def retract(self) -> float | None:
        return self.safe if self.role == "motion" and self.safe else None

    @property
    def rest(self) -> float:
        """Where it is before it is first set."""
        return 0.0 if self.retract else self.safe

    @property
    def moves(self) -> bool:
        return self.role == "motion" or self.back_off_time is not None

    @property
    def comes_last(self) -> bool:
        """In a stop, its turn comes after everything that moves, loads or heats."""
        return self.role in ("hold", "other")

    def is_harmless(self, value: float) -> bool:
        """Whether this may go to a device that is not known to be ours. To let go, or to switch a pump off,
        could wreck another machine."""
        return value == self.safe and not self.comes_last

    def on_the_wire(self, value: float) -> float:
        """In the unit of its profile, where zero switches a device off that has a switch."""
        if self.role == "heat" and self.register.switch and value == self.safe:
            return 0.0
        number = (value - self.to_si.offset) / self.to_si.factor
        return round(number, 9) if self.to_si.offset else number


@dataclass(frozen=True)
class Wiring:
    buses: Mapping[str, PortSettings]
    instruments: Mapping[str, InstrumentSpec]
    channels: Mapping[str, ChannelSpec]
    outputs: Mapping[str, OutputSpec]
    stops: tuple[str, ...]
    """The safe state: the outputs to stop, in order."""
    holds: tuple[str, ...]
    """And those to switch off once the machine stands still."""
    lease: float
    tachometers: tuple[str, ...] = ()
    """The rig's own channels that read zero at a standstill, whether or not an output drives their shaft."""
    known: Mapping[str, Known] = field(default_factory=dict)
    """By instrument, from an earlier controller of the same run or queue."""
    trace: Path | None = None
    """Where every frame is recorded, by whichever process attaches the instruments."""
    signals: Mapping[str, SignalSpec] = field(default_factory=dict)
    controller: Callable[..., Any] | None = None
    """Builds another controller than the usual one, as for a replay."""

    def traced(self, path: Path | None) -> "Wiring":
        """For `--trace FILE`. The file is made now, so that a bad name shows before anything moves."""
        if path is None:
            return self
        with blame("", ("--trace",), str(path)):
            begin_trace(path)
        return replace(self, trace=path.absolute())

    def for_a_stop(self) -> "Wiring":
        """Without the channels that have no say in one."""
        witnesses = {name for output in self.outputs.values() for name in output.witnesses}
        needed = {
            name: each for name, each in self.channels.items() if each.known_to_rig or name in witnesses
        }
        return replace(self, channels=needed, signals={})

    @property
    def used_instruments(self) -> dict[str, InstrumentSpec]:
        used = {each.instrument for each in self.channels.values()}
        used |= {each.instrument for each in self.outputs.values()}
        return {name: spec for name, spec in self.instruments.items() if name in used}

    def read_together(self) -> list[list[str]]:
        """The channels of one instrument at one rate, where one request can read them."""
        groups: dict[tuple[str, float, str], list[str]] = {}
        for name, spec in self.channels.items():
            alone = not isinstance(self.instruments[spec.instrument].profile, ModbusProfile)
            groups.setdefault((spec.instrument, spec.period, spec.value if alone else ""), []).append(name)
        return list(groups.values())

    def attach(self, clock: Clock, opener: PortOpener) -> tuple[dict[str, Line], dict[str, Instrument]]:
        """The lines and instruments that a channel or an output uses. No port is opened yet."""
        specs = self.used_instruments
        buses = dict.fromkeys(spec.bus for spec in specs.values())
        trace = Trace(self.trace) if self.trace else None
        lines = {bus: Line(self.buses[bus], clock, opener, trace) for bus in buses}
        return lines, {
            name: connect(s.label, s.profile, lines[s.bus], s.address, s.checksum, self._longest_period(name))
            for name, s in specs.items()
        }

    def _longest_period(self, instrument: str) -> float:
        return max((c.period for c in self.channels.values() if c.instrument == instrument), default=0.0)
