"""From a stand file's tables to its wiring: names looked up, units converted, defaults filled in."""

import difflib
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.calibration.file import Calibration
from analysis.documents.schema import ANY, POSITIVE, errors_at
from analysis.errors import nearest
from analysis.machines.description import Machine, MachineChannel, Quantity
from analysis.quantities import units
from analysis.quantities.units import Conversion, Kind
from analysis.runs.runlog import Counter
from drivers.base.declared import SetPoint
from drivers.huanyang.profile import HuanyangProfile
from drivers.plugin import PluginProfile
from drivers.profile import ModbusProfile, Profile, StreamProfile, default_address, is_addressed
from drivers.transport.ports import PortSettings, network_address
from protocols.interface import Range
from rig.controller.wiring import ChannelSpec, InstrumentSpec, OutputSpec, Wiring
from rig.stand.loops import with_loops
from rig.stand.profiles import check_fit, find_profile, with_options
from rig.stand.recording import thinning_of
from rig.stand.roles import role_of, with_safe_action
from rig.stand.scaling import calibrated, is_raw
from rig.stand.signals import available_signals, limited_channels, signal_specs
from rig.stand.tables import ChannelTable, InstrumentTable, OutputTable, StandTables

_EXTRA_RATE = 1.0
_TARE_SHARE = 0.02
_LEAST_STALE = 1.0
_STALE_PERIODS = 5
_FROZEN_AFTER = 2.0
_MISSPELT = 0.85


class Resolver:
    def __init__(
        self,
        tables: StandTables,
        rig: Machine,
        source: str,
        folder: Path,
        calibrations: Mapping[str, Calibration],
    ) -> None:
        self.profile_texts: dict[str, str] = {}
        """This maps each instrument to the text of its profile, for the log."""
        self._tables, self._rig, self._source, self._folder = tables, rig, source, folder
        self._calibrations = calibrations
        self._buses: dict[str, PortSettings] = {}
        self._instruments: dict[str, InstrumentSpec] = {}
        self._signals = available_signals(tables, rig, source)

    def wiring(self) -> Wiring:
        tables = self._tables
        for name, bus in tables.bus.items():
            with self._at("bus", name, "port"):
                twins = [other for other, known in self._buses.items() if known.name == bus.port]
                if twins and not network_address(bus.port):
                    raise ValueError(f"[bus.{twins[0]}] has this port too. Put their instruments on one bus.")
            in_text = bus.modbus == "ascii"
            port = PortSettings(
                bus.port, bus.baud, bus.framing, bus.timeout, bus.echo, in_text, bus.gateway_timeout
            )
            self._buses[name] = replace(port, boot_time=bus.boot_time, dtr=bus.dtr, rts=bus.rts).pinned()
            for key in ("dtr", "rts"):
                with self._at("bus", name, key):
                    if getattr(bus, key) is not None and network_address(bus.port):
                        raise ValueError("only a serial port has this line. Remove it.")
            with self._at("bus", name, "modbus"):
                if in_text and self._buses[name].is_modbus_tcp:
                    raise ValueError("tcp:// is Modbus TCP, which has its own framing. Use socket://.")
        for name, instrument in tables.instrument.items():
            self._instruments[name] = self._instrument(name, instrument)
        channels = {name: self._channel(name, table) for name, table in tables.channel.items()}
        outputs = {name: self._output(name, table, channels) for name, table in tables.output.items()}
        loops, outputs = with_loops(tables, channels, outputs, self._source)
        ordered = [name for name in dict.fromkeys([*self._rig.stop_order, *outputs]) if name in outputs]
        stops, holds = (tuple(n for n in ordered if outputs[n].role == role) for role in ("motion", "hold"))
        shafts = (name for name, each in self._rig.channels.items() if each.kind == units.ROTATION)
        tachometers = tuple(name for name in shafts if name in channels)
        signals = signal_specs(self._signals, tables, channels, self._source)
        return Wiring(
            self._buses,
            self._instruments,
            channels,
            outputs,
            stops,
            holds,
            tables.lease,
            tachometers,
            signals=signals,
            loops=loops,
            by_hand=self._motors_by_hand(),
            thinning=thinning_of(
                tables.recording, self._rig, self._instruments, channels, signals, self._source
            ),
        )

    def _motors_by_hand(self) -> dict[str, Range]:
        motors = {name: self._rig.outputs[name] for name in self._rig.by_hand(self._tables.output)}
        return {
            n: Range(each.kind, -each.high, each.high) for n, each in motors.items() if each.role == "motion"
        }

    @contextmanager
    def _at(self, group: str, name: str, key: str | None = None) -> Iterator[None]:
        written = getattr(self._tables, group)[name].model_dump(by_alias=True).get(key)
        with errors_at(self._source, (group, name, key or ""), written):
            yield

    def _check_name(self, group: str, name: str) -> None:
        with self._at(group, name):
            if not re.fullmatch(r"[^\W\d][\w-]*", name):
                raise ValueError("a name has letters, digits and underscores only. Rename it.")

    def _instrument(self, name: str, table: InstrumentTable) -> InstrumentSpec:
        self._check_name("instrument", name)
        with self._at("instrument", name, "profile"):
            profile, self.profile_texts[name] = find_profile(table.profile, self._folder)
        modbus = isinstance(profile, ModbusProfile)
        with self._at("instrument", name, "bus"):
            if table.bus not in self._buses:
                raise ValueError(f"there is no [bus.{table.bus}]. {nearest(table.bus, self._buses)}")
            port = self._buses[table.bus]
            check_fit(profile, port)
            for other, known in self._instruments.items():
                streams = isinstance(profile, StreamProfile) or isinstance(known.profile, StreamProfile)
                if streams and known.bus == table.bus:
                    raise ValueError(f"{other} is on it too, and a stream needs a port to itself. Add a bus.")
        with self._at("instrument", name, "checksum"):
            if table.checksum and not getattr(profile, "checksum", None):
                raise ValueError("its profile has no checksum to switch on. Remove this.")
        with self._at("instrument", name, "options"):
            profile = with_options(profile, table.options)
        address = default_address(profile) if table.address is None else table.address
        with self._at("instrument", name, "address"):
            if modbus and address == 0 and not port.is_modbus_tcp:
                raise ValueError("0 is the Modbus broadcast, which nothing answers. Give the device's own.")
            for other, known in self._instruments.items():
                kinds = {type(known.profile), type(profile)}
                # To a Huanyang drive, a Modbus read can be a run command.
                clash = len(kinds) == 1 or kinds == {ModbusProfile, HuanyangProfile}
                if clash and (known.bus, known.address) == (table.bus, address):
                    raise ValueError(f"{other} has this address on the same bus. Give each its own.")
        with self._at("instrument", name, "identity"):
            if table.identity and not getattr(profile, "identity", isinstance(profile, PluginProfile)):
                raise ValueError('its profile cannot ask for one. Name its adapter, as port = "usb:SERIAL".')
        where = f", address {address}" if is_addressed(profile) else ""
        label = f"{name} ({table.profile}{where} on {port.name})"
        return InstrumentSpec(label, profile, table.bus, address, table.checksum, table.identity)

    def _endpoint(self, written: str, outputs: bool) -> tuple[str, Profile, str]:
        """Resolves "load_cell.gross" to the instrument, its profile, and the name of its value or output."""
        instrument, dot, part = written.partition(".")
        what = "output" if outputs else "value"
        if not dot:
            raise ValueError(f"write the instrument's name, a dot, and the name of its {what}.")
        if instrument not in self._instruments:
            raise ValueError(
                f"there is no [instrument.{instrument}]. {nearest(instrument, self._instruments)}"
            )
        profile = self._instruments[instrument].profile
        known: Mapping[str, object] = getattr(profile, what, {})
        if part not in known:
            raise ValueError(f"the profile of {instrument} has no {what} {part}. {nearest(part, known)}")
        return instrument, profile, part

    def _channel(self, name: str, table: ChannelTable) -> ChannelSpec:
        self._check_name("channel", name)
        role = self._rig.channels.get(name)
        with self._at("channel", name):
            # Further channels may have any name, but a misspelt one would go without its default limits.
            assumed = self._rig.signals.keys() | set(self._rig.needs_one_of)
            absent = [
                n
                for n, known in self._rig.channels.items()
                if (n in assumed or not known.optional) and n not in self._tables.channel
            ]
            if role is None and (meant := difflib.get_close_matches(name, absent, 1, _MISSPELT)):
                raise ValueError(f"this rig has no such channel. Did you mean {meant[0]}?")
        with self._at("channel", name, "from"):
            instrument, profile, value = self._endpoint(table.source, outputs=False)
            twins = [n for n, other in self._tables.channel.items() if other.source == table.source]
            if role and (twin := next(n for n in twins if n in self._rig.channels)) != name:
                raise ValueError(f"[channel.{twin}] reads this too. Give each its own instrument.")
        own_units = profile.value[value].units
        counter = None
        if table.pulses_per_revolution or (role and profile.value[value].wraps_at):
            kind, to_si, counter = self._pulses(name, table, own_units, profile.value[value].wraps_at, role)
        elif role and is_raw(table, own_units, role):
            kind, to_si = role.kind, {}
        else:
            kind, to_si = self._conversions("channel", name, table, own_units, role.kind if role else None)
        if calibration := self._calibrations.get(name):
            with self._at("channel", name, "calibration"):
                kind, to_si, counter = calibrated(calibration, table, own_units, role, counter)
        limits = self._limits("channel", name, table, kind, role, symmetric=True)
        unloaded = None
        with self._at("channel", name, "tare_max"):
            if table.tare_max is not None:
                unloaded = POSITIVE.check(table.tare_max, kind).value
            elif role and role.tareable:
                unloaded = _TARE_SHARE * min(abs(limits[1]), role.high)
        period = 1 / (table.rate or (role.rate if role else _EXTRA_RATE))
        with self._at("channel", name, "stale_after"):
            if table.stale_after is not None and table.stale_after <= period:
                raise ValueError(f"this must be longer than the {period:g} s between readings.")
        watched = any(map(math.isfinite, limits)) or name in limited_channels(self._signals)
        stale_after = table.stale_after or (max(_LEAST_STALE, _STALE_PERIODS * period) if watched else None)
        range_ = Range(kind, *limits, unloaded)
        return ChannelSpec(
            instrument,
            value,
            to_si,
            table.unit or "1",
            range_,
            period,
            table.trip_samples,
            stale_after,
            counter,
            table.stale_after is None,
            table.frozen_after or (_FROZEN_AFTER if role and role.tareable else None),
            role is not None,
            calibration.instrument if calibration and not calibration.simulated else "",
            _calibration_caution(name, table, calibration),
        )

    def _pulses(
        self,
        name: str,
        table: ChannelTable,
        own_units: list[str | None],
        wraps_at: int | None,
        role: MachineChannel | None,
    ) -> tuple[Kind, dict[str | None, Conversion], Counter | None]:
        """Returns the conversion from a count of pulses, or from their frequency, to a speed of rotation."""
        with self._at("channel", name, "pulses_per_revolution"):
            if role and role.kind != units.ROTATION:
                raise ValueError(
                    f"pulses make a speed of rotation, and this is {role.kind.name}. Check `from`."
                )
            if table.pulses_per_revolution is None:
                raise ValueError("this is missing, and a count of pulses needs it to become a speed. Add it.")
            if table.scale is not None:
                raise ValueError("this takes the place of `scale`. Remove one of the two.")
            angle = math.tau / table.pulses_per_revolution
            if wraps_at and table.unit is None:
                return units.ROTATION, {}, Counter(angle, wraps_at)
            if wraps_at or {own or table.unit for own in own_units} != {"Hz"}:
                raise ValueError("this is for a counter without `unit`, or for a reading in Hz. Remove it.")
        return units.ROTATION, dict.fromkeys(own_units, Conversion(angle)), None

    def _output(self, name: str, table: OutputTable, channels: Mapping[str, ChannelSpec]) -> OutputSpec:
        self._check_name("output", name)
        at, known = partial(self._at, "output", name), self._rig.outputs.get(name)
        role = role_of(name, table, self._rig, at)
        with at("to"):
            instrument, profile, part = self._endpoint(table.to, outputs=True)
            if (twin := next(n for n, other in self._tables.output.items() if other.to == table.to)) != name:
                raise ValueError(f"[output.{twin}] sets this too. Give each its own.")
        register: SetPoint = getattr(profile, "output", {})[part]
        kind, to_si = self._conversions("output", name, table, [register.unit], known.kind if known else None)
        conversion = to_si[register.unit]
        with at("scale"):
            if conversion.factor <= 0:
                raise ValueError("this must be above zero. To reverse the direction, do so at the drive.")
        reversible, retracts = (
            bool(register.motion and register.motion.reverse),
            bool(known and known.retracts),
        )
        low, high = self._limits("output", name, table, kind, known, symmetric=reversible or retracts)
        if known is None:
            with at("max"):
                if table.max is None and role in ("motion", "load", "heat"):
                    raise ValueError("this is missing. Add the highest set point that is allowed.")
        if table.min is None and (known is None or known.low is None) and not retracts:
            low = -high if reversible else min(conversion.offset, high)
        spec = OutputSpec(
            instrument, part, register, conversion, Range(kind, low, high), table.stop_timeout, role
        )
        spec = with_safe_action(spec, name, table, known, channels, at)
        with at("max"):
            for limit in filter(math.isfinite, (high, abs(low) if register.motion else low, spec.safe)):
                try:
                    number = spec.on_the_wire(limit)
                    profile.check_set_point(part, abs(number) if register.motion else number)
                except ValueError as error:
                    raise ValueError(f"at this limit, {error}. Check the limits and `scale`.") from None
        return spec

    def _conversions(
        self,
        group: str,
        name: str,
        table: ChannelTable | OutputTable,
        own_units: list[str | None],
        kind: Kind | None,
    ) -> tuple[Kind, dict[str | None, Conversion]]:
        """Returns the kind of quantity, and the conversion to SI from each unit that may be reported."""
        with self._at(group, name, "unit"):
            if table.unit is not None and own_units not in ([None], [table.unit]):
                own = " or ".join(map(str, own_units))
                raise ValueError(f"the instrument reports its own unit ({own}). Remove this, or use `scale`.")
        to_si = {}
        with self._at(group, name, "scale" if table.scale is not None else "unit" if table.unit else None):
            for own_unit in own_units:
                number, unit = 1.0, own_unit or table.unit
                if table.scale is not None:
                    number, unit = units.parse_scale(table.scale, unit)
                elif unit is None and kind is not None:
                    raw = ' For a bridge\'s raw reading, add unit = "counts" or "mV/V", and calibrate it.'
                    raise ValueError(
                        f'the instrument does not report its unit. Add unit = "{kind.shown}".'
                        + (raw if (group, kind) == ("channel", units.FORCE) else "")
                    )
                kind = kind or units.kind_shown_in(unit or "")
                try:
                    step = units.reading_conversion(unit or "", kind)
                except ValueError as error:
                    if table.scale is not None or own_unit is None:
                        raise
                    example = f'scale = "30 {kind.shown}/{own_unit}"'
                    if group == "channel" and (own_unit, kind) == ("Hz", units.ROTATION):
                        example += ", or give pulses_per_revolution"
                    raise ValueError(
                        f"{own_unit} is not {kind.name}. Add a scale, like {example}."
                    ) from error
                to_si[own_unit] = Conversion(number * step.factor, step.offset)
        assert kind is not None
        return kind, to_si

    def _limits(
        self,
        group: str,
        name: str,
        table: ChannelTable | OutputTable,
        kind: Kind,
        role: Quantity | None,
        symmetric: bool,
    ) -> tuple[float, float]:
        """Returns the limits. A machine's own channel has both, so a gauge wired backwards still trips."""
        with self._at(group, name, "max"):
            default = role.high if role else math.inf
            high = (
                default
                if table.max is None
                else (POSITIVE if role and role.low is None else ANY).check(table.max, kind).value
            )
        with self._at(group, name, "min"):
            default = -math.inf if role is None else -high if symmetric else 0.0
            default = role.low if role and role.low is not None else default
            low = default if table.min is None else ANY.check(table.min, kind).value
            if low >= high:
                raise ValueError("this must be below `max`.")
        return low, high


def _calibration_caution(name: str, table: ChannelTable, calibration: Calibration | None) -> str | None:
    if calibration is None or calibration.source in ("", table.source):
        return None
    return (
        f"{name} reads {table.source}, but its calibration was made on {calibration.source}. If that is "
        "another gauge, its values are wrong: calibrate it again."
    )
