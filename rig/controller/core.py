"""The controller itself. A sample goes from its bus through the interlocks to the journal, and only then
to a client. docs/safety.md gives the promises."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from analysis.machines.description import ASSUME
from analysis.runs.runlog import Floats, Setpoint, Status
from drivers.base.instrument import Reading
from drivers.clock import Clock
from drivers.errors import DeviceError
from drivers.transport.ports import PortOpener, open_port
from protocols.causes import CauseKind, is_pause, kind_of
from protocols.interface import HOME, Refused, Snapshot, Tripped
from rig.controller.guard import MachineGuard
from rig.controller.hardware.channel import ChannelState, Logged, Row
from rig.controller.link_faults import clear_link_faults
from rig.controller.live import Health, LiveStand
from rig.controller.polling import begin_polling
from rig.controller.recording.logbook import Logbook
from rig.controller.recording.recorder import Recorder, RunHeader, Unrecorded, build_log
from rig.controller.setter import Setter
from rig.controller.stopping.safe import NO_OUTPUT, Stop, Tell, make_safe
from rig.controller.supervisor import Supervisor
from rig.controller.wiring import Known, Wiring


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str | None = None
    unconfirmed: Sequence[str] = ()
    """These stops were not confirmed, so the machine may still be running."""
    held: Sequence[str] = ()
    """This lists what had to be left on, and why."""
    log_error: str | None = None
    touched: bool = True
    """It is False if the start failed, and nothing was written to the stand."""
    derived: Mapping[str, float] = field(default_factory=dict)
    """These are the guard's derived values at the end of the run."""
    known: Mapping[str, Known] = field(default_factory=dict)
    """This holds the identity that was found for each instrument."""

    @property
    def has_stopped(self) -> bool:
        """Returns whether the operator may be told that the machine has stopped, with nothing left on."""
        return (
            self.touched
            and not (self.unconfirmed or self.held)
            and kind_of(self.reason) is not CauseKind.NO_STOP_OUTPUT
        )

    @property
    def alarms(self) -> list[str]:
        """Returns the warnings that the operator must get, from whichever process is still running."""
        return [*Stop(self.unconfirmed, self.held).alarms, *filter(None, [self.log_error])]


@dataclass(frozen=True)
class ControllerState:
    snapshot: Snapshot
    trip: str | None
    stop: Stop | None
    """This is the result of the stop after a trip. It is None until that stop is over."""


class Controller:
    """Implements `protocols.interface.Controls`, between `start` and `finish`."""

    def __init__(
        self,
        wiring: Wiring,
        guard: MachineGuard,
        clock: Clock,
        opener: PortOpener = open_port,
        live: LiveStand | None = None,
    ) -> None:
        self._live = live = live or LiveStand(wiring, guard, clock, opener)
        self._guard, self._clock = live.guard, clock
        self._hardware, self._channels, self._state = live.hardware, live.channels, live.lock
        self._supervisor: Supervisor | None = None
        self._stop: Stop | None = None
        self._tare: tuple[float, Sequence[str]] = (0.0, ())
        self._moved_in_tare = self._left_running = False
        self._last_derived: Mapping[str, float] = {}
        self._tell: Tell = lambda notice: None
        self._logbook: Logbook

    def start(self, header: RunHeader | None, tell: Tell = lambda notice: None) -> None:
        """Reads every instrument, and changes no output, before it creates the journal. Without a `header`,
        nothing is recorded until `begin_log`."""
        start, live, self._tell = self._clock.now(), self._live, tell
        try:
            first = live.hear_from_all()
        except DeviceError as error:
            found = " The machine was found running, and has been told to stop." if live.moving() else ""
            raise type(error)(f"{error}{found}") from None
        self._logbook = Logbook(live, first, for_drawing=header is None)
        if header:
            self._logbook.open(header, start)
        supervisor = Supervisor(live, self._logbook, tell)
        live.on_sample, live.on_block = self._sampled, self._sampled_block
        self._begin_polling(first)
        if live.moving():
            supervisor.latch(
                "The machine was already running when triborig took it over, so it is being stopped."
            )
        supervisor.start()
        self._supervisor = supervisor
        for line in self._hardware.lines.values():
            if warning := line.shared_with():
                live.on_remark("port", warning)
        clear_link_faults(live)

    def known(self) -> Mapping[str, Known]:
        return self._hardware.known()

    def begin_log(self, header: RunHeader) -> None:
        self._attend()
        self._logbook.open(header, self._clock.now())

    def end_log(self, status: Status, reason: str | None = None) -> str | None:
        """Ends the journal and returns any error. The client builds the log, so polling is not disturbed."""
        closed = self._logbook.close(status, reason)
        return closed[1] if closed else None

    def interrupt(self) -> None:
        """Makes the operator's stop, from any thread. The stop latches until `reset` or `end_interrupt`."""
        if self._supervisor:
            self._supervisor.interrupt()

    def trip(self, cause: str) -> None:
        """Trips the stand for a fault that only the client can see."""
        self._supervising().latch(cause)

    def halt(self) -> Stop:
        """Brings the stand to its safe state for the last time, and closes its ports."""
        live = self._live
        if self._stop is None and self._supervisor:
            self._stop = self._supervisor.end()
            self._left_running, self._last_derived = live.runs_on(), self._derived()
        elif self._stop is None and live.moving():  # The start failed, on a machine that runs.
            live.start()
            self._stop = make_safe(live, self._tell, partial(begin_polling, live))
        live.close()
        return self._stop or Stop()

    def wind_down(self) -> None:
        """Begins the stop that `halt` ends, from any thread, even while a call waits for a disk or a bus."""
        if self._supervisor:
            self._supervisor.wind_down()

    def reset(self) -> None:
        """Resets a trip for the operator. Nothing starts again by itself."""
        self._supervising().reset()

    def end_interrupt(self) -> None:
        self._supervising().end_interrupt()

    def finish(self, status: Status, reason: str | None = None) -> Outcome:
        """Halts the stand, and builds the log from the journal."""
        self.halt()
        if (stop := self._stop) is None:
            return Outcome(status, reason, touched=False)
        if self._supervisor is None:
            return Outcome("tripped" if stop.alarms else status, reason, stop.unconfirmed, stop.held)
        unconfirmed, trip = stop.unconfirmed, self._supervisor.trip
        stop = replace(
            stop, held=[each for each in stop.held if kind_of(each) is not CauseKind.NO_STOP_OUTPUT]
        )
        if self._left_running:
            if status == "completed" and not trip:
                reason = NO_OUTPUT
            else:
                unconfirmed = [*unconfirmed, NO_OUTPUT]
        trip = None if is_pause(trip) else trip
        if trip or unconfirmed or stop.held:
            status, reason = "tripped", trip or reason
        closed = self._logbook.close(status, reason)
        return Outcome(
            status,
            reason,
            unconfirmed,
            stop.held,
            (closed[1] or build_log(closed[0].log)) if closed else None,
            derived=self._last_derived,
            known=self.known(),
        )

    def snapshot(self) -> Snapshot:
        self._attend()
        snapshot = self.peek().snapshot
        self._attend()
        return snapshot

    def peek(self, renews_lease: bool = True) -> ControllerState:
        """Works like `snapshot`, but returns a trip in the state instead of raising it."""
        supervisor, live = self._supervising(), self._live
        if renews_lease:
            supervisor.renew_lease()
        derived = self._derived()
        with self._state:
            now = self._clock.now()
            snapshot = Snapshot(
                now,
                {
                    name: each.latest
                    for group in (live.channels, live.signals)
                    for name, each in group.items()
                },
                live.moving(),
                live.at_rest(),
                derived,
                live.problems(),
                live.stale(now),
                self._logbook.take_fresh(),
                frozenset(name for name, loop in live.loops.items() if loop.holds),
            )
            state = ControllerState(snapshot, supervisor.trip, supervisor.stop)
        self._recorder.flush()  # What a client has seen must survive a crash.
        return state

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def set(self, output: str, value: float) -> None:
        """Sets an output, or the set point of a loop. During a trip, only a safe value is accepted."""
        self._setter().set(output, value)

    def command(self, name: str) -> None:
        """Sends a named command of an instrument's profile. It is refused during a trip."""
        self._setter().command(name)

    def begin_tare(self, channels: Sequence[str]) -> None:
        self._attend()
        with self._state:
            self._require_rest("A tare")
            for name in (
                name for name in channels if name in self._live.loops and self._live.loops[name].holds
            ):
                raise Refused(f"A tare is refused while the loop holds {name}. Unload first.")
            self._tare, self._moved_in_tare = (self._recorder.elapsed(), channels), False
            for name in channels:
                self._channels[name].begin_tare()

    def end_tare(self) -> None:
        self._attend()
        with self._state:
            start, names = self._tare
            offsets = {name: self._channels[name].tare_offset() for name in names}
            self._require_rest("A tare", moved=self._moved_in_tare)
            for name, offset in offsets.items():
                channel = self._channels[name]
                end = self._recorder.elapsed(channel.latest.time) + 1e-9
                self._logbook.tared(name, offset, offset - channel.offset, start, end)
                channel.offset, channel.needs_tare = offset, False

    def shift_zero(self, channel: str, by: float, u: float) -> None:
        self._attend()
        with self._state:
            state, now = self._channels[channel], self._recorder.elapsed()
            state.check_offset(offset := state.offset + by)
            self._logbook.tared(channel, offset, by, now, now, u)
            state.offset = offset

    def assume(self, name: str, value: float) -> None:
        self._attend()
        text = (
            f"{name} is being changed." if math.isnan(value) else f"{name} is taken to be {value:.6g} in SI."
        )
        self._recorder.event(ASSUME, text, name=name, value=None if math.isnan(value) else value)
        self._live.assume(name, value)

    def declare(self, fact: str) -> None:
        self._attend()
        with self._state:
            if fact == HOME:
                self._require_rest("Confirming the home position")
                self._recorder.event("home", "The operator confirmed the home position.")
            else:
                self._recorder.event("declare", f"From here on: {fact}.", fact=fact)
        self._guard.ask(lambda guard: guard.declare(fact), None)

    def mark(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        self._attend()
        self._recorder.begin_step(kind, label, setpoints)

    def mark_done(self, setpoints: Mapping[str, Setpoint]) -> None:
        self._attend()
        self._recorder.end_step(setpoints)

    def note(self, kind: str, text: str, data: Mapping[str, object] | None = None) -> None:
        self._recorder.event(kind, text, **(data or {}))

    def log(self) -> Path | None:
        recorder = self._recorder
        self._hardware.await_requests_in_flight()  # Their readings are dated before now.
        self._guard.ask(lambda guard: None, None)  # So are the signals that they give.
        recorder.flush()
        if not is_pause(self.tripped()):
            self._attend()  # Its journal may just have been found gone.
        return recorder.log if isinstance(recorder, Recorder) else None

    def tripped(self) -> str | None:
        """Returns the cause of the trip, or None if there is no trip. This does not renew the lease."""
        return self._supervising().trip

    def mark_redo(self, since: float | None, text: str) -> None:
        """Logs that the steps after `since`, or all steps if it is None, are repeated or given up."""
        self._recorder.event(
            "redo", text, redone_from=0.0 if since is None else self._recorder.elapsed(since)
        )

    @property
    def _recorder(self) -> Unrecorded:
        return self._logbook.recorder

    def _begin_polling(self, first: Mapping[str, Reading]) -> None:
        for name, reading in first.items():
            self._channels[name].problem = None
            self._live.take(self._channels[name], reading)
        begin_polling(self._live)
        self._live.start()

    def _derived(self) -> Mapping[str, float]:
        return self._guard.ask(lambda guard: guard.derived(self._clock.now()), {})

    def _setter(self) -> Setter:
        return Setter(self._live, self._supervising(), self._logbook, self._attend)

    def _supervising(self) -> Supervisor:
        assert self._supervisor is not None
        return self._supervisor

    def _attend(self) -> None:
        supervisor = self._supervising()
        supervisor.renew_lease()
        if trip := supervisor.trip:
            self._recorder.flush()  # Its text may give a sample.
            raise Tripped(trip)

    def _require_rest(self, what: str, *, moved: bool = False) -> None:
        if moved or not self._live.at_rest():
            raise Refused(f"{what} is refused while the machine moves. Stop it first.")

    def _sampled(self, channel: ChannelState, row: Row, before: Health) -> None:
        self._moved_in_tare |= not self._live.at_rest()
        self._logbook.sampled(channel, row, before)

    def _sampled_block(self, times: Floats, taken: Mapping[str, Logged]) -> None:
        self._moved_in_tare |= not self._live.at_rest()
        self._logbook.sampled_block(times, taken)
