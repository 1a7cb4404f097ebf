"""Each role's safe action, with the proof that it has worked.

An action is a generator that never waits: it yields what is still in doubt, and is resumed a moment later. So
all of a stand's actions advance side by side on one thread, and a bus that hangs holds up none but its own.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from analysis.quantities import units
from drivers.clock import Signal
from drivers.errors import DeviceError
from rig.controller.hardware.bus import Command
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.output import OutputState
from rig.controller.live import LiveStand

_AGAIN = 0.25  # s
_AGAIN_WHILE_RUNNING = 0.1
"""A stop is resent after this many seconds, since a restarted drive reads like one that runs down."""
_URGENT_TRIES = 2
"""An output that moves nothing gets this many urgent tries, so that a dead one cannot fill its bus."""
_HANGS_AFTER = 1.0  # s
_SLOWS_WITHIN, _SLOWS_TO = 3.0, 0.9
"""A shaft that keeps this share of its speed for this many seconds is not merely running down."""
_GAUGE_PATIENCE = 2.0  # s
_GAUGE_LAG = 0.2  # s
_BAD_FRAME = 0.6
"""A screw may back off for this many seconds without a reading, once the load has been seen to fall."""
_UNLOADED_SHARE = 0.02
_NOTICEABLE = 0.25
"""A change of load counts if it exceeds this share of the highest reading that means no load."""
_FALLS_WITHIN = 2.0  # s
_LOADS_WITHIN = 3.0  # s


@dataclass(frozen=True)
class Stop:
    """This is the result of bringing the stand to its safe state."""

    unconfirmed: Sequence[str] = ()
    """These stops were not confirmed by every witness, so the machine may still be running."""
    held: Sequence[str] = ()
    """This lists what was left on, and why."""
    faults: Sequence[str] = ()
    """This lists what else went wrong during a stop that had no log to record it in."""

    def __add__(self, other: "Stop") -> "Stop":
        return Stop(
            [*self.unconfirmed, *other.unconfirmed], [*self.held, *other.held], [*self.faults, *other.faults]
        )

    def events(self, *, can_stop: bool) -> list[tuple[str, str]]:
        """Returns the kind and the text of each event for the log."""
        return [
            *(("alarm", fault) for fault in self.faults),
            *(("unsafe", f"The stop was not confirmed. {failure}") for failure in self.unconfirmed),
            *(("held", reason) for reason in self.held),
            *([("safe", "The stop was confirmed.")] if can_stop and not self.unconfirmed else []),
        ]

    @property
    def alarms(self) -> list[str]:
        running = "THE MACHINE MAY STILL BE RUNNING. Use the emergency stop."
        return [*(f"{running} {failure}" for failure in self.unconfirmed), *self.held]


class Doubt(NamedTuple):
    text: str
    grave: bool = False
    """It is True if the doubt has a worse cause than the time that any stop takes."""


Steps = Generator[Doubt | None, None, Stop]
Failure = Generator[Doubt | None, None, str | None]


class SafeAction:
    def __init__(
        self, output: OutputState, stand: LiveStand, wake: Signal, patience: float | None = None
    ) -> None:
        """`wake` is set whenever a bus has done its part."""
        self.output = output
        self.tried = False
        """It is True once the first command has been answered, or has failed."""
        self.delivered = False
        self._stand, self._clock, self._wake = stand, stand.clock, wake
        self._patience = output.stop_timeout if patience is None else patience
        self._deadline = math.inf
        self._seen_on = False

    def steps(self) -> Steps:
        spec = self.output.spec
        unseen = self._unseen_load() if spec.role == "load" and not spec.moves else Stop()
        if failure := (yield from self.send(spec.safe)):
            return Stop(held=[f"{failure} It may still be on."]) if spec.comes_last else Stop([failure])
        if spec.role == "motion":
            return (yield from self._await_standstill())
        if spec.role == "load":
            return (yield from self._back_off() if spec.moves else self._await_release()) + unseen
        return self._unless_unidentified(witnessed=False)

    def has_lapsed(self) -> bool:
        """Returns whether the device or a witness now contradicts an action that had succeeded."""
        output, now = self.output, self._clock.now()
        if output.active or not output.spec.witnesses:
            return output.active
        if output.spec.role == "motion":
            return any(each.turns and not each.is_silent(now) for each in self._stand.witnesses.of(output))
        gauge, unloaded = self._gauge()
        return abs(gauge.latest.value or 0.0) > (1 + _NOTICEABLE) * unloaded

    def send(self, value: float) -> Failure:
        """Sends the value until the device shows it. Returns the reason if the time runs out first."""
        output, clock, tries = self.output, self._clock, 0
        self._deadline, failure = clock.now() + self._patience, None
        while True:
            tries += 1
            doubt = failure and Doubt(failure, bool(output.problem))
            command = output.send(value, self._wake, urgent=output.spec.moves or tries <= _URGENT_TRIES)
            problem = yield from self._await(command, doubt or None)
            self.tried, self.delivered = True, self.delivered or not problem
            problem = problem or (yield from self._await(output.look(self._wake), doubt or None))
            problem = problem or output.problem
            self._seen_on |= output.on and not problem
            if not (problem or output.active):
                return None
            still = "is still running" if output.spec.moves else "is still on"
            failure = f"{output.name}: {problem or f'{output.label} {still}.'}"
            if clock.now() >= self._deadline:
                return failure
            pause = _AGAIN_WHILE_RUNNING if output.spec.moves and not problem else _AGAIN
            again = clock.now() + (0.0 if problem and tries == 1 else pause)
            while clock.now() < again:
                yield Doubt(failure, bool(problem))

    def _await(self, command: Command, doubt: Doubt | None) -> Failure:
        clock, output = self._clock, self.output
        hangs_from = clock.now() + _HANGS_AFTER * clock.speed
        while not command.done:
            hung = f"{output.label} cannot be reached, since its bus hangs. Plug its adapter in again."
            if clock.now() >= max(self._deadline, hangs_from):
                return output.problem or hung
            known = output.problem or (hung if clock.now() >= hangs_from else None)
            yield doubt or (Doubt(f"{output.name}: {known}", grave=True) if known else None)
        if (error := command.error) is None:
            return None
        return str(error) if isinstance(error, DeviceError) else repr(error)

    def _unless_unidentified(self, *, witnessed: bool) -> Stop:
        """Counts the stop as unconfirmed if the device may be another machine's. That does not apply to an
        output that was safe before the gap, or that one of our own sensors has seen obey."""
        output = self.output
        if output.identity.doubt and not (output.known_safe or witnessed):
            return Stop([f"{output.name}: {output.identity.doubt}"])
        return Stop()

    def _await_standstill(self) -> Steps:
        output, clock, tachometers = self.output, self._clock, self._stand.witnesses.of(self.output)
        coast_down = self._stand.coast_down(output)
        since, marks = clock.now(), dict.fromkeys(tachometers, (math.inf, clock.now()))
        deadline = max(self._deadline, since + _SLOWS_WITHIN * clock.speed) + coast_down
        while True:
            now = clock.now()
            doubts = {
                each: text
                for each in tachometers
                # With a cut pickup, only time helps.
                if (text := each.doubt(now, output.active_until, coast_down * each.may_be_cut(output.ran_at)))
            }
            if output.active:  # Someone has started it again.
                if failure := (yield from self.send(output.spec.safe)):
                    return Stop([failure])
                doubts = dict.fromkeys(tachometers, "it has been started again.")
            if not tachometers and now < self._may_coast_until(coast_down):
                yield None
                continue
            if not doubts:
                return self._unless_unidentified(witnessed=bool(tachometers) and self._seen_on)
            each, text = next(iter(doubts.items()))
            if each.speed < _SLOWS_TO * marks[each][0] or not (each.turns or each.is_silent(now)):
                marks[each] = (each.speed, now)
            failure = f"{output.name}: its drive reports a stop, but {text}"
            if now >= deadline:
                return Stop([failure])
            yield Doubt(failure, now - marks[each][1] > _SLOWS_WITHIN * clock.speed)

    def _may_coast_until(self, coast_down: float) -> float:
        """Returns when a shaft without a tachometer can be taken to stand. A feed does not coast."""
        output = self.output
        may_have_run = output.ran_at > -math.inf or output.driven_since < math.inf
        coasts = output.spec.range.kind.si == units.ROTATION.si and may_have_run
        return min(output.active_until, self._deadline) + coast_down if coasts else -math.inf

    def _gauge(self) -> tuple[ChannelState, float]:
        """Returns the load's gauge, and the most that it reads once the load is off."""
        spec = self.output.spec
        gauge = self._stand.channels[spec.witnesses[0]]
        limits = gauge.spec.range
        unloaded = limits.unloaded or _UNLOADED_SHARE * limits.high
        return gauge, unloaded + (abs(spec.safe) if limits.kind.si == spec.range.kind.si else 0.0)

    def _unseen_load(self) -> Stop:
        """Distrusts a gauge that shows no load although one has been set for a while, as a cut one does."""
        output, now = self.output, self._clock.now()
        if not output.spec.witnesses or now - output.driven_since < _LOADS_WITHIN:
            return Stop()
        gauge, unloaded = self._gauge()
        is_set = (
            gauge.spec.range.kind.si == output.spec.range.kind.si and abs(output.commanded) > 2 * unloaded
        )
        if not is_set or gauge.is_stale(now) or abs(gauge.latest.value or 0.0) > unloaded:
            return Stop()
        why = f"{gauge.name} showed no load while {output.name} was set. Check that gauge"
        return Stop(held=[f"THE LOAD MAY STILL BE ON: it was released, but {why}."])

    def _load(self, gauge: ChannelState, since: float) -> Generator[Doubt | None, None, float | None]:
        """Returns the gauge's first reading after `since`, or None if it gives none that can be trusted."""
        clock = self._clock
        give_up = max(since, clock.now()) + max(_GAUGE_PATIENCE, 3 * gauge.spec.period) * clock.speed
        while (latest := gauge.latest).value is None or latest.time <= since:
            if clock.now() >= give_up:
                return None
            yield None
        return abs(latest.value)

    def _load_left(self, since: float) -> Generator[Doubt | None, None, float | None]:
        """Works like `_load`, but checks a low reading with the next one, since it may be a spike."""
        gauge, unloaded = self._gauge()
        load = yield from self._load(gauge, since)
        if load is not None and load <= unloaded:
            load = yield from self._load(gauge, gauge.latest.time)
        return load

    def _await_release(self) -> Steps:
        output, clock = self.output, self._clock
        if not output.spec.witnesses:
            return self._unless_unidentified(witnessed=False)
        (gauge, unloaded), since, least = self._gauge(), clock.now(), math.inf
        while (load := (yield from self._load_left(since))) is not None:
            if load <= unloaded:
                return self._unless_unidentified(witnessed=not output.known_safe and least < math.inf)
            since, least = clock.now(), min(least, load)
            shown = gauge.spec.range.kind.show(math.copysign(load, gauge.latest.value or 1), 4)
            reads = f"{output.name} was released, but {gauge.name} reads {shown}"
            rises = load > least + unloaded or load > gauge.spec.range.high
            if since >= self._deadline:
                if rises or output.identity.doubt:
                    return Stop([f"{reads}."])
                return Stop(held=[f"THE LOAD STAYS ON: {reads}. Unload it by hand."])
            yield Doubt(f"{reads}.", load > least + unloaded)
        unseen = (
            f"{output.name} was released, but {gauge.name} gives no reading, so THE LOAD MAY STILL BE ON."
        )
        return self._unless_unidentified(witnessed=False) + Stop(held=[unseen])

    def _back_off(self) -> Steps:
        """Backs a halted screw off for as long as its gauge shows that this removes the load."""
        output, clock = self.output, self._clock
        if (halted := self._unless_unidentified(witnessed=False)).unconfirmed or not output.spec.witnesses:
            return halted
        if output.gauge_doubt:
            return self._halted_unseen(output.gauge_doubt)
        gauge, unloaded = self._gauge()
        load = yield from self._load_left(clock.now() + _GAUGE_LAG)
        if load is not None and load <= unloaded:
            return self._unless_dropped(gauge)
        if load is None or output.identity.doubt or output.spec.range.low >= 0:
            why = f"{gauge.name} cannot be trusted" if load is None else "it cannot be run in reverse"
        else:
            command = output.send(-output.spec.back_off_speed, self._wake, urgent=False)
            why = yield from self._follow_back_off(gauge, load, unloaded)
            command.abandoned = True
            if failure := (yield from self.send(0.0)):
                return Stop([failure])
            if (halted := self._unless_unidentified(witnessed=False)).unconfirmed:
                return halted
        if load is not None and (yield from self._keeps_rising(gauge, unloaded)):
            return Stop([f"{output.name} reports a halt, but {gauge.name} keeps rising."])
        left = f"THE LOAD STAYS ON: {output.name} is halted, since {why}. Unload it by hand."
        return Stop(held=[left]) if why else self._unless_dropped(gauge)

    def _unless_dropped(self, gauge: ChannelState) -> Stop:
        """Takes a gauge's word that the load is off, unless it fell as a gauge does whose cable is cut."""
        if (loop := self._stand.loops.get(gauge.name)) and loop.gauge_has_dropped:
            return self._halted_unseen(f"{gauge.name} fell faster than the screw can explain")
        return Stop()

    def _halted_unseen(self, why: str) -> Stop:
        unseen = f"THE LOAD MAY STILL BE ON: {self.output.name} is halted, since {why}."
        return Stop(held=[f"{unseen} Unload it by hand."])

    def _follow_back_off(
        self, gauge: ChannelState, first: float, unloaded: float
    ) -> Generator[Doubt | None, None, str]:
        """Watches the screw back off. Returns why that was given up, or "" once the load is off."""
        clock, step = self._clock, _NOTICEABLE * unloaded
        end = clock.now() + (self.output.spec.back_off_time or 0.0)
        load, least, fell_at = first, first, clock.now()
        while (now := clock.now()) < end:
            if not gauge.is_stale(now):
                load = abs(gauge.latest.value or 0.0)
            elif least == first or now - gauge.last_good > _BAD_FRAME * clock.speed + gauge.spec.period:
                return f"{gauge.name} cannot be trusted"
            if load <= unloaded:
                while clock.now() < now + self.output.spec.clearing_time:
                    yield None
                return ""
            if load > least + step:
                return f"{gauge.name} rose as it backed off (check its direction)"
            if load < least - step:
                least, fell_at = load, now
            elif now - fell_at > _FALLS_WITHIN * clock.speed:
                return f"{gauge.name} did not fall as it backed off"
            yield None
        return "it has backed off by all of its `back_off`"

    def _keeps_rising(self, gauge: ChannelState, unloaded: float) -> Generator[Doubt | None, None, bool]:
        before = yield from self._load(gauge, self._clock.now() + _GAUGE_LAG)
        after = yield from self._load(gauge, self._clock.now() + 2 * _GAUGE_LAG)
        return before is not None and after is not None and after > before + _NOTICEABLE * unloaded
