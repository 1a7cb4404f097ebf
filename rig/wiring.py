"""A stand as the controller needs it: plain numbers in SI, checked already."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.runlog import Counter
from analysis.schema import blame
from analysis.units import Conversion
from drivers.clock import Clock
from drivers.connect import connect
from drivers.declared import SetPoint
from drivers.instrument import Instrument
from drivers.line import Line
from drivers.ports import PortOpener, PortSettings
from drivers.profile import ModbusProfile, Profile
from drivers.trace import Trace, begin_trace
from protocols.interface import Range


@dataclass(frozen=True)
class InstrumentSpec:
    label: str
    profile: Profile
    bus: str
    address: int
    checksum: bool = False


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

    @property
    def is_raw(self) -> bool:
        """It has no way to SI until it is calibrated."""
        return not (self.to_si or self.counter)


@dataclass(frozen=True)
class OutputSpec:
    instrument: str
    name: str
    register: SetPoint
    """The output as its profile declares it."""
    si_per_unit: float
    range: Range
    stop_timeout: float
    retract: float | None = None
    """For a feed: the negative set point that takes the tool off the work."""

    @property
    def safe_value(self) -> float:
        return self.retract or 0.0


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
    trace: Path | None = None
    """Where every frame is recorded, by whichever process attaches the instruments."""

    def traced(self, path: Path | None) -> "Wiring":
        """For `--trace FILE`. The file is made now, so that a bad name shows before anything moves."""
        if path is None:
            return self
        with blame("", ("--trace",), str(path)):
            begin_trace(path)
        return replace(self, trace=path.absolute())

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
