"""One bus, read for a while as a run would read it. Nothing here sets an output."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from drivers.base.instrument import Instrument, Reading
from drivers.clock import Clock
from drivers.errors import BadReply, DeviceError, Echoed, NoReply, PortError, Rejected
from drivers.streams.stream import LOOK_PERIOD, StreamInstrument
from drivers.transport.boot import after_boot
from drivers.transport.kept_port import KeptPort
from drivers.transport.line import Line, Tally
from drivers.transport.ports import PortOpener, PortSettings
from rig.controller.hardware.output import TRIES, WATCH_PERIOD
from rig.controller.wiring import Wiring

Answer = TypeVar("Answer")

LINK_VALUES = ("link_timeout", "link_fault_action")

_PATIENT = 1.0
"""The first contact waits this many seconds, so that a slow instrument is not taken for an absent one."""
_FEWEST_ROUNDS = 10


@dataclass
class TrialPoll:
    """This holds the values that a run reads together, and the results of reading them."""

    instrument: str
    values: tuple[str, ...]
    period: float
    channels: tuple[str, ...] = ()
    """It is empty for the poll that watches an output."""
    readings: list[Mapping[str, Reading]] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    """These are the times that the good reads took on the bus, including the silent gaps."""
    delays: list[float] = field(default_factory=list)
    """These are the real seconds that each reply took beyond its time on the wire. `timeout` limits them."""
    errors: list[DeviceError] = field(default_factory=list)


@dataclass
class BusSurvey:
    """This holds all that was found out about one bus."""

    bus: str
    settings: PortSettings
    """These are the port's settings, with `echo` as it was found to be."""
    polls: list[TrialPoll]
    port_error: PortError | None = None
    absent: dict[str, DeviceError] = field(default_factory=dict)
    identities: dict[str, str | DeviceError | None] = field(default_factory=dict)
    link_settings: dict[str, Mapping[str, Reading] | DeviceError] = field(default_factory=dict)
    streaming: bool = False
    late_bytes: int = 0


def polls_on(wiring: Wiring, bus: str) -> list[TrialPoll]:
    polls = []
    for names in wiring.read_together():
        specs = [wiring.channels[name] for name in names]
        polls.append(
            TrialPoll(specs[0].instrument, tuple(each.value for each in specs), specs[0].period, tuple(names))
        )
    for output in wiring.outputs.values():
        polls.append(TrialPoll(output.instrument, output.register.watched, WATCH_PERIOD))
    return [poll for poll in polls if wiring.instruments[poll.instrument].bus == bus]


class Listener:
    def __init__(self, wiring: Wiring, bus: str, clock: Clock, opener: PortOpener) -> None:
        self._wiring, self._clock, self._opener = wiring, clock, KeptPort(opener)
        self._heard = BusSurvey(bus, wiring.buses[bus], polls_on(wiring, bus))

    def listen(self, seconds: float) -> BusSurvey:
        heard = self._heard
        patient = replace(heard.settings, timeout=max(heard.settings.timeout, _PATIENT))
        try:
            heard.absent, slowest = self._contact(patient)
            if any(isinstance(error, BadReply) for error in heard.absent.values()):
                flipped = replace(patient, echo=not patient.echo)
                absent, slowest_then = self._contact(flipped)
                echoed = any(isinstance(error, Echoed) for error in heard.absent.values())
                if echoed or len(absent) < len(heard.absent):
                    heard.settings = replace(heard.settings, echo=flipped.echo)
                    heard.absent, slowest, patient = absent, slowest_then, flipped
            heard.polls = [poll for poll in heard.polls if poll.instrument not in heard.absent]
            with self._attached(patient if slowest > heard.settings.timeout / 2 else heard.settings) as (
                line,
                each,
            ):
                self._question(each)
                self._poll(line, each, seconds)
        except PortError as error:
            heard.port_error = error
        finally:
            self._opener.close()
        return heard

    @contextmanager
    def _attached(self, settings: PortSettings) -> Iterator[tuple[Line, Mapping[str, Instrument]]]:
        bus = self._heard.bus
        wiring = replace(self._wiring, buses={**self._wiring.buses, bus: settings})
        lines, instruments = wiring.attach(self._clock, self._opener)
        with closing(lines[bus]) as line, ExitStack() as stack:
            for name in (name for name in instruments if wiring.instruments[name].bus == bus):
                stack.enter_context(closing(instruments[name]))
            yield line, instruments
            self._clock.sleep(line.quiet_until - self._clock.now())

    def _contact(self, settings: PortSettings) -> tuple[dict[str, DeviceError], float]:
        """Returns the instruments that do not answer, and the real seconds that the slowest other takes."""
        absent: dict[str, DeviceError] = {}
        slowest = 0.0
        with self._attached(settings) as (line, instruments):
            for poll in self._heard.polls:
                if poll.instrument not in absent:
                    device = instruments[poll.instrument]
                    read = partial(device.read, *poll.values)
                    answer = _tried(partial(after_boot, line, read, streams=device.streams))
                    if isinstance(answer, DeviceError):
                        absent[poll.instrument] = answer
                    else:
                        slowest = max(slowest, *(each.duration for each in answer.values()))
        return absent, slowest / self._clock.speed

    def _question(self, instruments: Mapping[str, Instrument]) -> None:
        heard = self._heard
        for name in dict.fromkeys(poll.instrument for poll in heard.polls):
            heard.identities[name] = _tried(instruments[name].identify)
            known = self._wiring.instruments[name].profile.value
            if LINK_VALUES[0] in known:
                heard.link_settings[name] = _ask(instruments[name], [v for v in LINK_VALUES if v in known])

    def _poll(self, line: Line, instruments: Mapping[str, Instrument], seconds: float) -> None:
        """Polls as fast as the bus allows, to get as many readings as possible."""
        clock, heard = self._clock, self._heard
        end, rounds, stray = clock.now() + seconds * clock.speed, 0, line.tally.discarded
        while heard.polls and (clock.now() < end or rounds < _FEWEST_ROUNDS):
            rounds += 1
            device = instruments[heard.polls[0].instrument]
            if isinstance(device, StreamInstrument):
                heard.streaming = True
                self._gather(device)
                continue
            for poll in heard.polls:
                self._read(poll, instruments[poll.instrument], line)
        heard.late_bytes = line.tally.discarded - stray

    def _read(self, poll: TrialPoll, instrument: Instrument, line: Line) -> None:
        clock = self._clock
        with suppress(NoReply, BadReply, Rejected):  # It is no part of a reading's cost.
            instrument.set_up()
        while (wait := line.ready_in()) > 0:
            clock.sleep(wait)
        start, before = clock.now(), replace(line.tally)
        try:
            readings = _set_up_and_read(instrument, poll.values)
        except PortError:
            raise
        except DeviceError as error:
            poll.errors.append(error)
            return
        poll.readings.append(readings)
        poll.costs.append(clock.now() - start)
        took = max(each.duration for each in readings.values())
        poll.delays.append(max(took - _on_the_wire(line, before), 0.0) / clock.speed)
        if clock.now() == start:  # A driver that answers from memory.
            clock.sleep(poll.period)

    def _gather(self, stream: StreamInstrument) -> None:
        polls = self._heard.polls
        self._clock.sleep(LOOK_PERIOD * self._clock.speed)
        for frame in stream.frames(*(value for poll in polls for value in poll.values)):
            if isinstance(frame.error, PortError):
                raise frame.error
            for poll in polls:
                if frame.error:
                    poll.errors.append(frame.error)
                elif own := {name: each for name, each in frame.readings.items() if name in poll.values}:
                    poll.readings.append(own)


def _on_the_wire(line: Line, before: Tally) -> float:
    """Returns the wire time of one request and its reply. An echo adds no time to its request."""
    now, settings = line.tally, line.settings
    if settings.is_modbus_tcp:
        return 0.0
    count = now.received - before.received + (0 if settings.echo else now.sent - before.sent)
    return count * settings.character_time / max(now.requests - before.requests, 1)


def _ask(instrument: Instrument, values: Sequence[str]) -> Mapping[str, Reading] | DeviceError:
    return _tried(lambda: _set_up_and_read(instrument, values))


def _set_up_and_read(instrument: Instrument, values: Sequence[str]) -> Mapping[str, Reading]:
    instrument.set_up()
    return instrument.read(*values)


def _tried(request: Callable[[], Answer]) -> Answer | DeviceError:
    """Returns the request's answer or its last error. It tries again after a bad frame."""
    for _ in range(TRIES):
        try:
            return request()
        except PortError:
            raise
        except DeviceError as error:
            failure = error
    return failure
