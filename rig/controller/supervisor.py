"""The threads that watch what no one sample shows, and that bring the stand to its safe state."""

from functools import partial

from protocols.causes import Cause, CauseKind, is_pause
from protocols.interface import Notice, Refused
from rig.controller.guard import MachineGuard, Reflex
from rig.controller.hardware.output import WATCH_PERIOD
from rig.controller.hardware.pauses import PauseWatch
from rig.controller.link_faults import clear_link_faults
from rig.controller.live import LiveStand
from rig.controller.recording.logbook import Logbook
from rig.controller.stopping.safe import Stop, Tell, make_safe, send_at_once
from rig.controller.stopping.seen_causes import SeenCauses

INTERRUPTED = Cause("The operator stopped the machine.", CauseKind.OPERATOR_STOP)

_PERIOD = 0.05  # s
_IDLE = 5.0  # s
_RECHECK = 2 * WATCH_PERIOD
"""A device that is still at fault reports that again within this many seconds."""


class Supervisor:
    """Watches the stand, also during a stop. The stop has its own thread, and waits for nothing else."""

    def __init__(self, stand: LiveStand, logbook: Logbook, tell: Tell) -> None:
        self.trip: str | None = None
        """This is the first cause, which stays until `reset`. A fault replaces the operator's stop."""
        self.reflexes = 0
        """This counts the times that the guard has acted by itself."""
        self._stand, self._logbook, self._tell, self._clock = stand, logbook, tell, stand.clock
        self._causes, self._pauses = SeenCauses(), PauseWatch(stand.clock)
        self._wake, self._over = self._clock.signal(), self._clock.signal()
        self._ending = False
        self._stop: Stop | None = None
        self._again = False
        self._asked_to_confirm: list[str] = []
        self._last_call = self._clock.now()
        stand.on_danger, stand.on_overdue, stand.on_remark = self.latch, self._latch_overdue, self._remark
        stand.guard.on_turn = self._react
        for loop in stand.loops.values():
            loop.may_run = lambda: not self.is_stopping()

    def start(self) -> None:
        self._clock.spawn("supervisor", self._keep_watching)
        self._stopped = self._clock.spawn("stop", self._keep_safe)

    def renew_lease(self) -> None:
        self._last_call = self._clock.now()

    def is_stopping(self) -> bool:
        return self._ending or self.trip is not None

    def latch(self, cause: str | None) -> None:
        """Trips the stand, from any thread. Each cause is logged once, and shown at once during a stop."""
        if cause is None:
            return
        with self._stand.lock:
            self._notice_pause()
            if not self._causes.is_new(cause) or (is_pause(cause) and self.trip):
                return
            during, first = self.is_stopping(), self.trip is None or is_pause(self.trip)
            if first:
                self.trip = cause
                self._wake.set()
            kind = "interrupt" if is_pause(cause) else "trip" if first else "alarm"
            self._logbook.recorder.event(kind, cause)
        if during and not is_pause(cause):
            self._tell(Notice(f"{'During' if self._stop is None else 'After'} the stop: {cause}"))

    def check(self) -> None:
        """Checks the stand before a set point. A fault that is tolerated for a time at rest trips now."""
        with self._stand.lock:
            self._notice_pause()
        self._clock.sleep(self._pauses.settling())
        self._watch(patient=False)

    def interrupt(self) -> None:
        """Makes the operator's stop, from any thread. After an earlier stop, the whole stop is repeated."""
        self._again = self._stop is not None and not self._stop.unconfirmed
        self.latch(INTERRUPTED)
        self._wake.set()

    @property
    def stop(self) -> Stop | None:
        """Returns the result of the stop, or None until the stop is over."""
        return None if self._again else self._stop

    def reset(self) -> None:
        if self.trip is None:
            return
        stand = self._stand
        self._confirm_identities()
        if (stop := self.stop) is None or stop.unconfirmed or stand.moving():
            raise Refused("The trip cannot be reset until the stop is confirmed.")
        stand.guard.ask(lambda guard: guard.reset(), None)
        with stand.lock:
            alarmed = [output for output in stand.hardware.outputs.values() if output.alarm]
            for output in alarmed:
                output.alarm, output.is_starting = None, True
            restarted = [channel for channel in stand.channels.values() if channel.restart]
            for channel in restarted:
                channel.restart = None
                self._logbook.drop_tare(channel)
        if alarmed:
            clear_link_faults(stand)
        self._clock.sleep(_RECHECK if alarmed or restarted else 0.0)
        with stand.lock:
            for cause in filter(None, [*stand.dangers(patient=False), self._logbook.recorder.danger()]):
                raise Refused(Cause(f"The trip cannot be reset yet. {cause}", CauseKind.STILL_AT_FAULT))
            if not is_pause(self.trip):
                self._logbook.recorder.event("reset", "The operator reset the trip.")
            self._release()

    def end_interrupt(self) -> None:
        """Ends the operator's stop. Unlike `reset`, this never clears a fault that has come meanwhile."""
        self.check()
        with self._stand.lock:
            stop = self.stop
            if is_pause(self.trip) and stop and not (stop.unconfirmed or self._stand.moving()):
                self._stand.guard.post(lambda guard: guard.reset())
                self._release()

    def wind_down(self) -> None:
        """Begins the last stop, from any thread. An instrument that is still lost at rest trips now."""
        if not self._ending:
            self._watch(patient=False)
        self._ending = True
        self._wake.set()

    def end(self) -> Stop:
        self.wind_down()
        self._stopped.wait()
        self._over.set()
        return self._stop or Stop(["The stop sequence broke off."])

    def _release(self) -> None:
        for channel in self._stand.channels.values():
            channel.abandon_tare()
        self.trip, self._stop, self._causes = None, None, SeenCauses()

    def _confirm_identities(self) -> None:
        """Asks at the first reset, and confirms the cables at the second, so no earlier key can confirm."""
        identities = self._stand.hardware.identities.values()
        doubts = [each.doubt for each in identities if each.doubt and not each.is_another]
        asked, self._asked_to_confirm = self._asked_to_confirm, doubts
        if doubts and doubts != asked:
            raise Refused(f"{' '.join(doubts)} Reset again to confirm that.")
        if doubts:
            for identity in identities:
                identity.confirm()
            self._logbook.recorder.event("identity", f"The operator confirmed the cables. {' '.join(doubts)}")
            self._asked_to_confirm = []
            self._clock.sleep(_RECHECK)

    def _keep_watching(self) -> None:
        while not self._over.is_set():
            try:
                self._watch()
            except Exception as error:
                self._stand.crashed(error)
            self._over.wait(_PERIOD)

    def _watch(self, *, patient: bool = True) -> None:
        with self._stand.lock:
            self._notice_pause()
            if not self._pauses.settling():
                dangers = self._stand.dangers(patient=patient)
                for cause in (self._lease_lost(), *dangers, self._logbook.recorder.danger()):
                    self.latch(cause)

    def _latch_overdue(self, cause: str) -> None:
        with self._stand.lock:
            self._notice_pause()
            if not self._pauses.settling():
                self.latch(cause)

    def _notice_pause(self) -> None:
        if pause := self._pauses.look():
            self._stand.guard.restart_timeout()
            self.renew_lease()
            text = f"The computer slept, or triborig was suspended, for {pause[1] - pause[0]:.1f} s"
            self._logbook.gap(f"{text}.", *pause)
            if self._stand.needs_watching():
                self.latch(f"{text}, while the machine ran unwatched. Check it, and the travel that is left.")
            else:
                self._tell(Notice(f"{text}. Nothing was read in that time."))

    def _lease_lost(self) -> str | None:
        lease = self._stand.wiring.lease
        silent = self._clock.now() - self._last_call > lease * self._clock.speed
        if silent and not self.is_stopping() and self._stand.needs_watching():
            return Cause(
                f"The program that drives the stand was silent for {lease:g} s.", CauseKind.LEASE_LOST
            )
        return None

    def _remark(self, kind: str, text: str) -> None:
        self._logbook.recorder.event(kind, text)
        self._tell(Notice(text))

    def _keep_safe(self) -> None:
        """Makes each stop. It retries a failed stop for as long as the controller runs, and stops a machine
        again that someone starts after a trip."""
        while True:
            self._wake.clear()
            ending, stand = self._ending, self._stand
            if self.is_stopping():
                stop = self.stop
                undone = stand.moving() or any(e.active for e in stand.hardware.with_role("load", "heat"))
                if stop is None or (not ending if stop.unconfirmed else undone):
                    self._make_safe()
                if ending:
                    return
            self._wake.wait(_PERIOD if self.is_stopping() else _IDLE)

    def _make_safe(self) -> None:
        retrying = self._stop is not None and bool(self._stop.unconfirmed)
        if not retrying:
            self._stop = None
            self._logbook.recorder.event("stop", "The stand is being brought to its safe state.")
        self._again = False
        try:
            stop = make_safe(self._stand, self._tell)
        except Exception as error:  # It is tried again.
            stop = Stop([f"The stop met an error of its own ({error!r})."])
        if not (retrying and stop.unconfirmed):
            for kind, text in stop.events(can_stop=bool(self._stand.hardware.stops)):
                self._logbook.recorder.event(kind, text)
        self._stop = stop

    def _react(self, guard: MachineGuard) -> None:
        """Starts any reflex, on the guard's thread. A stop needs none, since it does all that one would."""
        if self.is_stopping() or (reflex := guard.reflex()) is None:
            return
        self.reflexes += 1
        for name, value in reflex.sets.items():
            guard.command(name, self._clock.now(), value)
        self._logbook.recorder.event(reflex.kind, reflex.cause)
        if self._stand.hardware.outputs:  # A replay has none.
            if reflex.notice:
                self._tell(reflex.notice)
            self._clock.spawn("reflex", partial(self._carry_out, reflex))

    def _carry_out(self, reflex: Reflex) -> None:
        for name, value in reflex.sets.items():
            if failure := send_at_once(self._stand, self._stand.hardware.outputs[name], value):
                self.latch(f"{reflex.cause} That failed. {failure}")
