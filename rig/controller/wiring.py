"""A stand as the controller needs it: plain numbers in SI, checked already."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from analysis.documents.schema import errors_at
from analysis.machines.description import Signal
from analysis.machines.tables import OutputRole
from analysis.quantities.units import Conversion
from analysis.runs.runlog import Counter
from drivers.base.declared import SetPoint
from drivers.base.instrument import Instrument, Use
from drivers.clock import Clock
from drivers.connect import connect
from drivers.profile import AsciiProfile, ModbusProfile, Profile
from drivers.transport.line import Line
from drivers.transport.ports import PortOpener, PortSettings
from drivers.transport.trace import Trace, begin_trace
from protocols.interface import Range


class Known(NamedTuple):
    """This is the identity that was found for an instrument and its adapter."""

    identity: str | None
    adapter: str | None
    unique: bool
    """It is True if no other instrument has this identity."""


@dataclass(frozen=True)
class InstrumentSpec:
    label: str
    profile: Profile
    bus: str
    address: int
    checksum: bool = False
    identity: str | None = None
    """The instrument must report this identity."""


@dataclass(frozen=True)
class ChannelSpec:
    instrument: str
    value: str
    to_si: Mapping[str | None, Conversion]
    """This holds the conversion to SI for each unit that a reading may come in."""
    raw_units: str
    """This is the unit of the readings if the instrument does not report one."""
    range: Range
    period: float
    trip_samples: int
    stale_after: float | None
    """It is None for a channel that is only logged, whose loss stops nothing."""
    counter: Counter | None = None
    patient_at_rest: bool = False
    """It is True if the channel may be stale for longer while nothing moves."""
    frozen_after: float | None = None
    known_to_rig: bool = False
    calibrated_on: str = ""
    """This is the identity of the instrument that the calibration was made with, if that is known."""
    caution: str | None = None
    """This is a warning about the channel that each run must log."""

    @property
    def is_raw(self) -> bool:
        """Returns whether the channel needs a calibration before its readings can be converted to SI."""
        return not (self.to_si or self.counter)


@dataclass(frozen=True)
class SignalSpec:
    signal: Signal
    range: Range
    trigger: str
    """The signal is computed at each sample of this channel."""
    trip_samples: int


@dataclass(frozen=True)
class OutputSpec:
    instrument: str
    name: str
    register: SetPoint
    """This is the output as its profile declares it."""
    to_si: Conversion
    range: Range
    stop_timeout: float
    role: OutputRole
    safe: float = 0.0
    """A stop sets the output to this value. For a feed it is negative, and takes the tool off the work."""
    witnesses: tuple[str, ...] = ()
    """These channels must confirm that the output is safe: a drive's tachometers, or a load's gauge."""
    speed_band: float = 0.25
    """The first witness may differ from the set point by this share."""
    coast_down: float | None = None
    """The shaft may turn for this many seconds after its drive reports a stop, if the stand file says."""
    back_off_time: float | None = None
    """A load screw that is driven by speed may run this many seconds backwards in a stop."""
    back_off_speed: float = 0.0
    clearing_time: float = 0.0
    """It goes on for this many seconds once its gauge shows no more than a tare may remove."""

    @property
    def retract(self) -> float | None:
        return self.safe if self.role == "motion" and self.safe else None

    @property
    def rest(self) -> float:
        """Returns the value that the output has before it is first set."""
        return 0.0 if self.retract else self.safe

    @property
    def moves(self) -> bool:
        return self.role == "motion" or self.back_off_time is not None

    @property
    def comes_last(self) -> bool:
        """Returns whether a stop sets this output after everything that moves, loads or heats."""
        return self.role in ("hold", "other")

    def is_harmless(self, value: float) -> bool:
        """Returns whether this value may go to a device that is not known to be ours. To release a hold, or
        to switch a pump off, could damage another machine."""
        return value == self.safe and not self.comes_last

    def on_the_wire(self, value: float) -> float:
        """Converts a value to the profile's unit. A heater with a switch is sent zero (off) to be safe."""
        if self.role == "heat" and self.register.switch and value == self.safe:
            return 0.0
        number = (value - self.to_si.offset) / self.to_si.factor
        return round(number, 9) if self.to_si.offset else number


@dataclass(frozen=True, kw_only=True)
class LoopSpec:
    """A loop has the name of the channel that it holds. docs/loops.md explains these values."""

    output: str
    role: OutputRole
    is_screw: bool
    range: Range
    period: float
    gain: float | None
    """It is None until the loop has been tuned."""
    integral_time: float
    slew: float
    """This limits how fast the set point changes, and `output_slew` how fast the output does."""
    output_slew: float
    tolerance_share: float
    least_tolerance: float
    timeout: float
    contact: float
    """A load's gauge shows contact above this reading."""
    stiffness: float
    """It is zero if it is not known."""
    approach: float
    """This is the highest output before the gauge shows contact."""
    highest_output: float
    gap: float

    def tolerance(self, set_point: float) -> float:
        return max(self.tolerance_share * set_point, self.least_tolerance)

    @property
    def logged_as(self) -> str:
        """Names the signal that records what the loop sends."""
        return f"{self.output}_command"


@dataclass(frozen=True)
class Thinning:
    """This says which of a stream's samples a long test keeps."""

    channels: tuple[str, ...]
    """These come from one stream, and include `force` and `position`."""
    force: str
    position: str
    """It is empty for one-way sliding."""
    pace: str
    """This names the geometry key of the stroke's length, or else the signal of the cycles in a second."""
    raw_every: float
    raw_cycles: int
    around_events: float


@dataclass(frozen=True)
class Wiring:
    buses: Mapping[str, PortSettings]
    instruments: Mapping[str, InstrumentSpec]
    channels: Mapping[str, ChannelSpec]
    outputs: Mapping[str, OutputSpec]
    stops: tuple[str, ...]
    """These outputs are stopped, in this order, to reach the safe state."""
    holds: tuple[str, ...]
    """These outputs are switched off once the machine stands still."""
    lease: float
    tachometers: tuple[str, ...] = ()
    """These channels of the machine read zero at a standstill, whether or not their shafts are driven."""
    known: Mapping[str, Known] = field(default_factory=dict)
    """These are the instruments' identities, from an earlier controller of the same run or queue."""
    trace: Path | None = None
    """Every frame is recorded in this file, by whichever process attaches the instruments."""
    signals: Mapping[str, SignalSpec] = field(default_factory=dict)
    loops: Mapping[str, LoopSpec] = field(default_factory=dict)
    by_hand: Mapping[str, Range] = field(default_factory=dict)
    """The operator switches these motors of the machine."""
    thinning: Thinning | None = None
    controller: Callable[..., Any] | None = None
    """This builds a controller other than the usual one, such as a replay's."""

    def traced(self, path: Path | None) -> "Wiring":
        """Applies `--trace FILE`. The file is made now, so that a bad name shows before anything moves."""
        if path is None:
            return self
        with errors_at("", ("--trace",), str(path)):
            begin_trace(path)
        return replace(self, trace=path.absolute())

    def for_a_stop(self) -> "Wiring":
        """Returns the wiring without the channels and signals that a stop does not need."""
        witnesses = {name for output in self.outputs.values() for name in output.witnesses}
        needed = {
            name: each for name, each in self.channels.items() if each.known_to_rig or name in witnesses
        }
        return replace(self, channels=needed, signals={}, loops={}, thinning=None)

    @property
    def used_instruments(self) -> dict[str, InstrumentSpec]:
        used = {each.instrument for each in self.channels.values()}
        used |= {each.instrument for each in self.outputs.values()}
        return {name: spec for name, spec in self.instruments.items() if name in used}

    @property
    def commands(self) -> dict[str, tuple[str, str]]:
        """Maps each named command, as INSTRUMENT.COMMAND, to those two names."""
        return {
            f"{name}.{command}": (name, command)
            for name, spec in self.used_instruments.items()
            for command in getattr(spec.profile, "command", ())
        }

    def read_together(self) -> list[list[str]]:
        """Groups the channels that one request can read: those of one instrument at one rate."""
        groups: dict[tuple[str, float, object], list[str]] = {}
        for name, spec in self.channels.items():
            request = _request_for(self.instruments[spec.instrument].profile, spec.value)
            groups.setdefault((spec.instrument, spec.period, request), []).append(name)
        return list(groups.values())

    def attach(self, clock: Clock, opener: PortOpener) -> tuple[dict[str, Line], dict[str, Instrument]]:
        """Builds the lines and instruments that a channel or an output uses. No port is opened yet."""
        specs = self.used_instruments
        buses = dict.fromkeys(spec.bus for spec in specs.values())
        trace = Trace(self.trace) if self.trace else None
        lines = {bus: Line(self.buses[bus], clock, opener, trace) for bus in buses}
        instruments = {
            name: connect(s.label, s.profile, lines[s.bus], s.address, s.checksum, *self._periods(name))
            for name, s in specs.items()
        }
        for name, instrument in instruments.items():
            instrument.use(self._use_of(name))
        return lines, instruments

    def _use_of(self, instrument: str) -> Use:
        outputs = [each for each in self.outputs.values() if each.instrument == instrument]
        return Use(
            tuple(dict.fromkeys(c.value for c in self.channels.values() if c.instrument == instrument)),
            {each.name: each.on_the_wire(each.safe) for each in outputs},
            {each.name: each.on_the_wire(each.rest) for each in outputs if each.role != "hold"},
        )

    def _periods(self, instrument: str) -> tuple[float, float]:
        """Returns the longest and the shortest period of an instrument's channels."""
        periods = [each.period for each in self.channels.values() if each.instrument == instrument]
        return max(periods, default=0.0), min(periods, default=0.0)


def _request_for(profile: Profile, value: str) -> object:
    """Returns a key that is equal for the values that are read together."""
    if isinstance(profile, AsciiProfile):
        return profile.value[value].exchange
    return None if isinstance(profile, ModbusProfile) else value
