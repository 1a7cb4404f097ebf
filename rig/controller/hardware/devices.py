"""A stand's buses, instruments and outputs, put together from its wiring."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from analysis.machines.tables import OutputRole
from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.clock import Clock
from drivers.errors import BadReply, NoReply, Rejected, Restarted, Unidentified
from drivers.streams.stream import StreamInstrument
from drivers.transport.boot import after_boot
from drivers.transport.ports import PortOpener
from rig.controller.hardware.bus import Bus, Poll
from rig.controller.hardware.identity import Identity
from rig.controller.hardware.output import TRIES, OutputState
from rig.controller.wiring import Known, Wiring

_IN_FLIGHT = 0.2  # s


class Hardware:
    def __init__(
        self, wiring: Wiring, clock: Clock, opener: PortOpener, crashed: Callable[[Exception], None]
    ) -> None:
        self._wiring, self._clock = wiring, clock
        self._first_frames: dict[str, dict[str, Reading]] = {}
        self.lines, self.instruments = wiring.attach(clock, opener)
        self.buses = {name: Bus(name, line, clock, crashed) for name, line in self.lines.items()}
        self.identities = {
            name: Identity(spec, self.instruments[name], self.lines[spec.bus], wiring.known.get(name))
            for name, spec in wiring.used_instruments.items()
            if spec.bus in self.lines  # A replay has none.
        }
        self.outputs = {}
        for name, spec in wiring.outputs.items():
            device = self.instruments[spec.instrument]
            assert isinstance(device, Settable)
            identity, bus = self.identities[spec.instrument], self.bus_of(spec.instrument)
            self.outputs[name] = OutputState(name, spec, device, identity, bus, clock)
        self.stops = [self.outputs[name] for name in wiring.stops]
        self.holds = [self.outputs[name] for name in wiring.holds]

    def with_role(self, *roles: OutputRole) -> list[OutputState]:
        return [output for role in roles for output in self.outputs.values() if output.spec.role == role]

    def learn_identities(self) -> None:
        """Reads the identities before the buses start. One that two instruments share is not unique."""
        for name, identity in self.identities.items():
            identity.learn()
            self.instruments[name].prepare()
        given = Counter(known.identity for known in self.known().values())
        for identity in self.identities.values():
            if identity.known and given[identity.known.identity] > 1:
                identity.known = identity.known._replace(unique=False)
        for name, spec in self._wiring.channels.items():
            now = self.known()[spec.instrument].identity
            if spec.calibrated_on and now not in (None, spec.calibrated_on):
                raise Unidentified(
                    f"{name} was calibrated on another instrument ({spec.calibrated_on}) than answers now "
                    f"({now}). Check the cables, or calibrate it again."
                )

    def known(self) -> dict[str, Known]:
        return {name: each.known for name, each in self.identities.items() if each.known}

    def bus_of(self, instrument: str) -> Bus:
        return self.buses[self._wiring.instruments[instrument].bus]

    def polls(self) -> list[Poll]:
        return [poll for bus in self.buses.values() for poll in bus.polls]

    def probe(self, instrument: str, values: tuple[str, ...]) -> dict[str, Reading]:
        """Reads values before the buses start. A board that is still starting is waited for, unless the
        machine has been found running, and must be stopped."""
        line = self.lines.get(self._wiring.instruments[instrument].bus)  # A replay has none.
        if line is None or any(output.active and output.spec.moves for output in self.outputs.values()):
            return self._retried(instrument, values)
        streams = self.instruments[instrument].streams
        return after_boot(line, lambda: self._retried(instrument, values), streams=streams)

    def _retried(self, instrument: str, values: tuple[str, ...]) -> dict[str, Reading]:
        """Tries again after a bad frame, or old bytes on the line."""
        for _ in range(TRIES - 1):
            with suppress(NoReply, BadReply, Rejected, Restarted):
                return self._probe(instrument, values)
        return self._probe(instrument, values)

    def _probe(self, instrument: str, values: tuple[str, ...]) -> dict[str, Reading]:
        """Reads once. A stream gives its channels the same first frame, and keeps the rest for the log."""
        device = self.instruments[instrument]
        if device.has_set_up:
            if not set(values) <= set(self.channels_of(instrument).values()):
                with suppress(NoReply, BadReply, Rejected):  # A running drive is found even if set-up fails.
                    return device.read(*values)
            self.identities[instrument].learn()
            device.set_up()
        if not isinstance(device, StreamInstrument):
            return device.read(*values)
        if not set(values) <= set(self.channels_of(instrument).values()):  # An output's state.
            return device.read(*values)
        if not self._first_frames.get(instrument, {}).keys() >= set(values):
            self._first_frames[instrument] = device.read_next(*self.channels_of(instrument).values())
        return {value: self._first_frames[instrument].pop(value) for value in values}

    def channels_of(self, instrument: str) -> dict[str, str]:
        """Maps each channel of the instrument to the name of the value that it reads."""
        return {name: c.value for name, c in self._wiring.channels.items() if c.instrument == instrument}

    def await_requests_in_flight(self) -> None:
        """Waits for the requests in progress, but only briefly, since one may never be answered."""
        clock = self._clock
        deadline = clock.now() + _IN_FLIGHT * clock.speed
        for command in [bus.submit(lambda: None, clock.signal()) for bus in self.buses.values()]:
            command.finished.wait(max(deadline - clock.now(), 0.0))

    def start(self) -> None:
        for bus in self.buses.values():
            bus.start()

    def close(self) -> None:
        for bus in self.buses.values():
            bus.begin_closing()
        for bus in self.buses.values():
            bus.close()
        for instrument in self.instruments.values():
            instrument.close()
        for line in self.lines.values():  # An instrument may have opened its line again, to end something.
            line.close()
