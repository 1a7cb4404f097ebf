"""A stand that is being polled: each reading goes to its channel and to the rig's guard."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from drivers.clock import Clock
from drivers.errors import DeviceError, Rejected
from drivers.instrument import Reading
from drivers.ports import PortOpener
from rig.controller.bus import Poll
from rig.controller.channel import COUNTING_TIME, ChannelState, Row
from rig.controller.hardware import Hardware
from rig.controller.output import WATCH_PERIOD, OutputState
from rig.guard import Guard
from rig.wiring import Wiring

GRACE_AT_REST = 10.0  # s


class Health(NamedTuple):
    """A channel's, before its latest sample."""

    problem: str | None
    last_good: float


class LiveStand:
    def __init__(self, wiring: Wiring, guard: Guard, clock: Clock, opener: PortOpener) -> None:
        self.wiring, self.guard, self.clock = wiring, guard, clock
        self.lock = threading.RLock()
        """Over the channels and the guard."""
        self.on_sample: Callable[[ChannelState, Row, Health], None] = lambda channel, row, before: None
        """Under the lock."""
        self.on_danger: Callable[[str | None], None] = lambda cause: None
        self.hardware = Hardware(wiring, clock, opener, self.crashed)
        self.channels = {
            name: ChannelState(name, spec, wiring.instruments[spec.instrument].label, clock.speed)
            for name, spec in wiring.channels.items()
        }

    def hear_from_all(self) -> dict[str, Reading]:
        """By reads alone. The stops go first, so that a running machine is found whatever else is wrong."""
        hardware = self.hardware
        for output in sorted(hardware.outputs.values(), key=lambda output: output not in hardware.stops):
            output.observe(hardware.probe(output.spec.instrument, output.watched))
        for output in hardware.outputs.values():
            if output.alarm:
                raise Rejected(output.alarm)
        if counters := [channel for channel in self.channels.values() if channel.spec.counter]:
            for channel in counters:
                channel.accept(self._probe(channel))
            self.clock.sleep(COUNTING_TIME * self.clock.speed)
        return {name: self._probe(channel) for name, channel in self.channels.items()}

    def start(self) -> None:
        now, hardware = self.clock.now(), self.hardware
        for channel in self.channels.values():
            channel.last_good = now  # However long the other instruments took to answer.
        for names in self.wiring.read_together():
            channels = [self.channels[name] for name in names]
            instrument, period = channels[0].spec.instrument, channels[0].spec.period
            if not hardware.instruments[instrument].streams:
                poll = Poll(instrument, period, partial(self._poll_channels, instrument, channels))
                hardware.bus_of(instrument).polls.append(poll)
        for output in hardware.outputs.values():
            output.last_good = now
            poll = Poll(output.spec.instrument, WATCH_PERIOD, partial(self._poll_output, output))
            hardware.bus_of(output.spec.instrument).polls.append(poll)
        hardware.follow_streams(lambda name, heard, time: self.take(self.channels[name], heard, time))
        hardware.start()

    def take(self, channel: ChannelState, heard: Reading | DeviceError, time: float | None = None) -> None:
        """`time` is that of a failure, if it was not just now."""
        with self.lock:
            before, now = Health(channel.problem, channel.last_good), self.clock.now()
            row = (
                channel.accept(heard, self.at_rest())
                if isinstance(heard, Reading)
                else channel.fail(heard, now if time is None else time)
            )
            if math.isfinite(row.value):
                self.guard.reading(channel.name, row.time, row.value)
            self.on_sample(channel, row, before)
            self.on_danger(channel.danger(row.time, self._grace()) or self.guard.danger(now))

    def moving(self) -> bool:
        return any(output.active for output in self.hardware.stops)

    def at_rest(self) -> bool:
        return not self.moving() and self.guard.at_rest()

    def danger(self, *, patient: bool = True) -> str | None:
        with self.lock:
            now, hardware, grace = self.clock.now(), self.hardware, self._grace() if patient else 0.0
            dangers = (
                *(channel.danger(now, grace) for channel in self.channels.values()),
                *(each.danger(now, each in hardware.stops, grace) for each in hardware.outputs.values()),
                self.guard.danger(now),
            )
        return next(filter(None, dangers), None)

    def problems(self) -> dict[str, str | None]:
        found: dict[str, str | None] = dict.fromkeys(self.hardware.instruments)
        for channel in self.channels.values():
            found[channel.spec.instrument] = found[channel.spec.instrument] or channel.problem
        for output in self.hardware.outputs.values():
            found[output.spec.instrument] = found[output.spec.instrument] or output.problem or output.alarm
        return found

    def _grace(self) -> float:
        """While nothing moves, a lost instrument endangers nothing, and there is time to plug it in again."""
        hardware = self.hardware
        working = any(output.active for output in hardware.outputs.values() if output not in hardware.holds)
        return 0.0 if working or not self.guard.at_rest() else GRACE_AT_REST

    def crashed(self, error: Exception) -> None:
        self.on_danger(f"The controller met an error of its own ({error!r}). Please report it.")

    def _probe(self, channel: ChannelState) -> Reading:
        spec = channel.spec
        reading = self.hardware.probe(spec.instrument, (spec.value,))[spec.value]
        if reading.fault and spec.stale_after is not None:
            raise Rejected(
                f"{self.wiring.instruments[spec.instrument].label} reports {reading.fault}. Check it."
            )
        return reading

    def _poll_channels(self, instrument: str, channels: Sequence[ChannelState]) -> bool:
        try:
            readings = self.hardware.instruments[instrument].read(*(each.spec.value for each in channels))
        except DeviceError as error:
            for channel in channels:
                self.take(channel, error)
            return False
        for channel in channels:
            self.take(channel, readings[channel.spec.value])
        return True

    def _poll_output(self, output: OutputState) -> bool:
        try:
            output.watch()
        except DeviceError as error:
            output.problem = str(error)
        if not output.problem:
            with self.lock:
                self.guard.observed(output.name, output.last_good, output.on)
        self.on_danger(output.alarm)
        return not output.problem
