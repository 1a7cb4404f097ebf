"""A stand that is being polled. A reading goes to its channel, the witnesses, the guard and the signals."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from analysis.runs.runlog import Quality
from drivers.base.instrument import Reading
from drivers.clock import Clock
from drivers.errors import DeviceError, Rejected
from drivers.streams.frames import Column, Floats
from drivers.transport.ports import PortOpener
from rig.controller.derived import Derived, telling_rows
from rig.controller.guard import MachineGuard
from rig.controller.guard_thread import GuardThread
from rig.controller.hardware.channel import COUNTING_TIME, ChannelState, Logged, Row
from rig.controller.hardware.devices import Hardware
from rig.controller.hardware.output import OutputState
from rig.controller.hardware.witnesses import Witnesses
from rig.controller.loops.loop import Loop
from rig.controller.wiring import Wiring

GRACE_AT_REST = 10.0  # s
_COAST_DOWN = 5.0  # s


class Health(NamedTuple):
    """This is a channel's state before its latest sample."""

    problem: str | None
    last_good: float


class LiveStand:
    def __init__(self, wiring: Wiring, guard: MachineGuard, clock: Clock, opener: PortOpener) -> None:
        self.wiring, self.clock = wiring, clock
        self.lock = threading.RLock()
        """This guards the channels. While a machine is polled, neither a guard nor a driver runs under it."""
        self.on_sample: Callable[[ChannelState, Row, Health], None] = lambda channel, row, before: None
        """This is called for each sample, with the lock held."""
        self.on_block: Callable[[Floats, Mapping[str, Logged]], None] = lambda times, taken: None
        """This takes its place for a block of a stream's rows."""
        self.on_danger: Callable[[str | None], None] = lambda cause: None
        self.on_overdue: Callable[[str], None] = lambda cause: None
        """This is called for a danger that may be false if the whole program has paused."""
        self.on_remark: Callable[[str, str], None] = lambda kind, text: None
        """This is called for a message that is logged and shown at once, and stops nothing."""
        self.guard = GuardThread(guard, clock, self.lock, lambda cause: self.on_danger(cause))
        self.hardware = Hardware(wiring, clock, opener, self.crashed)
        self.channels = {
            name: ChannelState(name, spec, wiring.instruments[spec.instrument].label, clock.speed)
            for name, spec in wiring.channels.items()
        }
        self.derived = Derived(
            wiring, guard, self.guard, self.lock, clock, lambda cause: self.on_danger(cause)
        )
        self.signals = self.derived.signals
        self.witnesses = Witnesses(wiring, self.channels, self.hardware.outputs)
        self.loops = {
            name: Loop(name, spec, wiring.channels[name], self.hardware.outputs[spec.output], clock)
            for name, spec in wiring.loops.items()
        }
        self._by_hand = dict.fromkeys(wiring.by_hand, 0.0)
        """These are the speeds that the operator has set. They are NaN from a stop until the next answer."""
        self._movers = [output for output in self.hardware.outputs.values() if output.spec.moves]
        for output in self.hardware.outputs.values():
            output.on_remark = lambda text: self.on_remark("warning", text)
            output.on_command = partial(self.assume, output.name)
        vital = {each.instrument for each in wiring.outputs.values()}
        vital |= {each.instrument for each in wiring.channels.values() if each.stale_after}
        self._vital = [each for name, each in self.hardware.identities.items() if name in vital]

    def hear_from_all(self) -> dict[str, Reading]:
        """Reads each output and channel. Drives go first, so a running machine is found despite any fault."""
        hardware = self.hardware
        for output in sorted(hardware.outputs.values(), key=lambda output: not output.spec.moves):
            output.observe(hardware.probe(output.spec.instrument, output.spec.register.watched))
        for output in hardware.outputs.values():
            if output.alarm:
                raise Rejected(output.alarm)
        streamed = {n for n, c in self.channels.items() if hardware.instruments[c.spec.instrument].streams}
        first = {
            name: self._probe(channel) for name, channel in self.channels.items() if name not in streamed
        }
        hardware.learn_identities()  # Before any stream is listened to, whose buffer would fill meanwhile.
        if counters := [name for name, channel in self.channels.items() if channel.spec.counter]:
            for name in counters:
                self.channels[name].accept(self._probe(self.channels[name]))
                first.pop(name, None)
            self.clock.sleep(COUNTING_TIME * self.clock.speed)
        return {name: first.get(name) or self._probe(channel) for name, channel in self.channels.items()}

    def start(self) -> None:
        """Starts the guard's thread and the buses, which accept commands from now on."""
        self.guard.start()
        self.hardware.start()
        for name, loop in self.loops.items():
            loop.on_danger = lambda cause: self.on_danger(cause)
            self.clock.spawn(f"loop {name}", partial(loop.run, self.crashed))

    def close(self) -> None:
        for loop in self.loops.values():
            loop.close()
        self.hardware.close()
        self.guard.close()

    def take(self, channel: ChannelState, heard: Reading | DeviceError, time: float | None = None) -> None:
        """Processes a reading or a failure. `time` is the time of a failure, if it was not just now."""
        with self.lock:
            before = Health(channel.problem, channel.last_good)
            row = (
                channel.accept(heard, self.at_rest())
                if isinstance(heard, Reading)
                else channel.fail(heard, self.clock.now() if time is None else time)
            )
            self.on_sample(channel, row, before)
            self.on_danger(channel.breach())
            value = row.value if math.isfinite(row.value) else None
            if value is not None and (remark := self.witnesses.hear(channel.name, row.time, value)):
                self.on_remark("speed", remark)
            if value is not None and channel.name in self.loops:
                self.loops[channel.name].hear(row.time, value)
            self.derived.post(channel.name, row.time, value)

    def take_block(self, times: Floats, columns: Mapping[ChannelState, Column]) -> None:
        """Processes a stream's rows. A change in a channel's health is taken sample by sample."""
        with self.lock:
            if not all(channel.goes_on_with(column) for channel, column in columns.items()):
                self._take_each(times[:1], columns)
                columns = {
                    channel: each._replace(values=each.values[1:]) for channel, each in columns.items()
                }
                if not len(times := times[1:]):
                    return
            at_rest, taken = self.at_rest(), {}
            for channel, column in columns.items():
                if logged := channel.accept_block(times, column, at_rest):
                    taken[channel.name] = logged
            if taken:
                self.on_block(times, taken)
                for name, logged in taken.items():
                    self.on_danger(logged.breach)
                    if logged.quality == Quality.GOOD:
                        self._witness_block(name, times, logged.values)
                self.derived.post_block(times, {name: each.values for name, each in taken.items()})
            if len(taken) < len(columns):
                self._take_each(times, {each: columns[each] for each in columns if each.name not in taken})

    def _take_each(self, times: Floats, columns: Mapping[ChannelState, Column]) -> None:
        for row, time in enumerate(times.tolist()):
            for channel, each in columns.items():
                self.take(
                    channel, Reading(time, float(each.values[row]), each.unit, each.resolution, each.fault)
                )

    def _witness_block(self, name: str, times: Floats, values: Floats) -> None:
        if name in self.witnesses.tachometers:
            for row in telling_rows(values):
                if remark := self.witnesses.hear(name, float(times[row]), float(values[row])):
                    self.on_remark("speed", remark)
        if name in self.loops:
            self.loops[name].hear(float(times[-1]), float(values.mean()))

    def assume(self, name: str, value: float) -> None:
        """Takes a geometry key's value or a set point, for the signals that are made from it."""
        if name in self._by_hand:
            self._by_hand[name] = value
            self.guard.post(
                lambda guard: guard.command(name, self.clock.now(), 0.0 if math.isnan(value) else value)
            )
        if self.signals:
            self.guard.post(lambda guard: self.derived.derivation.state(name, value))

    def let_go_of_all(self) -> bool:
        """Ends the loops for a stop. Returns whether a motor that is switched by hand may be on."""
        for name, loop in self.loops.items():
            loop.let_go()
            self.assume(name, 0.0)
        for name in (switched_on := [name for name, speed in self._by_hand.items() if speed]):
            self.assume(name, math.nan)
        return bool(switched_on)

    def runs_on(self) -> bool:
        """Returns whether a shaft that no output can stop may still be turning."""
        if undriven := self.witnesses.undriven:
            return any(each.objection(self.clock.now()) for each in undriven)
        return any(self._by_hand.values())

    def stale(self, now: float) -> frozenset[str]:
        """Returns the channels whose latest reading failed or is overdue, and the signals made from them."""
        stale = {name for name, channel in self.channels.items() if channel.is_stale(now)}
        return frozenset(
            [*stale, *(n for n, each in self.signals.items() if stale & {*each.spec.signal.channels})]
        )

    def moving(self) -> bool:
        """Returns whether anything is driven. A screw that only holds a load for its loop does not count."""
        return any(output.active and not output.in_loop for output in self._movers)

    def needs_watching(self) -> bool:
        """Returns whether anything moves or heats, and so must not be left unwatched."""
        heats = any(output.is_driven for output in self.hardware.with_role("heat"))
        return self.moving() or heats or any(loop.holds for loop in self.loops.values())

    def coast_down(self, output: OutputState) -> float:
        """Returns the seconds that the output's shaft may turn unseen, after its drive reports a stop."""
        stated = output.spec.coast_down
        return (self.guard.settling or _COAST_DOWN) if stated is None else stated

    def at_rest(self) -> bool:
        by_hand = any(abs(speed) > 0 for speed in self._by_hand.values())
        return not (self.moving() or by_hand) and self.guard.at_rest

    def dangers(self, *, patient: bool = True) -> list[str]:
        with self.lock:
            return list(filter(None, self._dangers(self.clock.now(), self._grace() if patient else 0.0)))

    def problems(self) -> dict[str, str | None]:
        found: dict[str, str | None] = dict.fromkeys(self.hardware.instruments)
        for channel in self.channels.values():
            found[channel.spec.instrument] = found[channel.spec.instrument] or channel.problem
        for output in self.hardware.outputs.values():
            found[output.spec.instrument] = found[output.spec.instrument] or output.problem or output.alarm
        return found

    def crashed(self, error: Exception) -> None:
        self.on_danger(f"The controller met an error of its own ({error!r}). Please report it.")

    def _dangers(self, now: float, grace: float) -> Iterator[str | None]:
        yield from (identity.doubt for identity in self._vital)
        yield from (channel.breach() or channel.silence(now, grace) for channel in self.channels.values())
        yield from (signal.breach() for signal in self.signals.values())
        yield from (output.danger(now, grace) for output in self.hardware.outputs.values())
        yield self.guard.hangs() or self.guard.danger
        yield from self.witnesses.dangers(now)

    def _grace(self) -> float:
        """Returns the seconds allowed to plug a lost instrument in again. That is safe only at rest."""
        working = any(
            output.active or output.in_loop
            for output in self.hardware.outputs.values()
            if output.spec.role != "hold"
        )
        return 0.0 if working or not self.at_rest() else GRACE_AT_REST

    def _probe(self, channel: ChannelState) -> Reading:
        spec = channel.spec
        reading = self.hardware.probe(spec.instrument, (spec.value,))[spec.value]
        if reading.fault and spec.stale_after is not None:
            raise Rejected(
                f"{self.wiring.instruments[spec.instrument].label} reports {reading.fault}. Check it."
            )
        return reading
