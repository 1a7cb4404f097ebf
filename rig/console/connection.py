"""The console's connection to its stand: a controller that it starts, watches, resets and replaces."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from analysis.errors import InputError
from analysis.runs.runlog import Status
from drivers.errors import DeviceError
from protocols.causes import cause_of, is_pause
from protocols.interface import Aborted, Notice, Refused, Snapshot, Tripped
from rig.console.view_model import ViewModel
from rig.controller.core import Outcome
from rig.controller.process.remote import RemoteController, take_over
from rig.controller.stopping.safe import Stop
from rig.controller.wiring import Known
from rig.simulated.operator import SimulatorLink
from rig.stand.file import StandFile


class Connection:
    """Only `interrupt` may be called from another thread than the worker's."""

    def __init__(
        self,
        stand: StandFile,
        hands: SimulatorLink | None,
        view: ViewModel,
        tell: Callable[[Notice], None],
    ) -> None:
        self.controller: RemoteController | None = None
        self.stop = Stop()
        """This is the result of the latest stop."""
        self._stand, self._hands, self._view, self._tell = stand, hands, view, tell
        self._asked = self._seen = 0
        self._known: Mapping[str, Known] = {}
        """These are the instrument identities that the last controller found, for a stop without it."""

    def connect(self) -> None:
        stand, controller = self._stand, None
        self._view.starting = True
        try:
            self._check_simulator()
            controller = RemoteController(stand.wiring, stand.guard(), stand.speed)
            controller.start(None, self._tell)
            self.controller, self._view.trip, self._view.alarms = controller, None, ()
        except (DeviceError, InputError, Tripped, Aborted) as error:
            self.trip(str(error))
            if controller:
                self._ended(controller.finish("failed"))
        finally:
            self._view.starting = False

    def connected(self) -> RemoteController:
        if self.controller is None:
            raise InputError("The stand is not connected. Reset the trip first.")
        return self.controller

    def change_to(self, stand: StandFile) -> None:
        """Starts a new controller for this stand, since a controller keeps the scales that it began with."""
        self._stand = stand
        if (outcome := self.finish("completed")) and outcome.alarms:
            return self.trip("The stop did not bring the stand to its safe state.")
        self.connect()

    def interrupt(self) -> None:
        self._asked += 1
        self._view.stopping = True
        if controller := self.controller:
            controller.interrupt()

    def trip(self, cause: str) -> None:
        if not self._view.trip:
            self._view.remember(f"TRIPPED. {cause}")
            self._view.trip = cause

    def look(self) -> Snapshot | None:
        """Returns a snapshot, or raises Tripped or Aborted if the controller has gone. The operator's stop is
        reset once it is over. A stop that is not confirmed is tried again without end."""
        view, asked = self._view, self._asked
        if self.controller is None:
            if asked > self._seen or self.stop.unconfirmed:
                self._stop_from_cold()
            self._seen, view.stopping, view.coasting = asked, False, False
            return None
        state = self.controller.peek()
        if state.trip and not is_pause(state.trip):
            self.trip(state.trip)
        if state.stop:
            self.stop, view.alarms = state.stop, state.stop.alarms
            if state.stop.alarms:
                self.trip("The stop did not bring the stand to its safe state.")
            elif not view.trip:
                self.controller.end_interrupt()
        self._seen = asked
        view.stopping = self._asked > asked or bool(state.trip and not (state.stop and view.trip))
        lost = state.snapshot.stale  # A tachometer that is silent cannot say that anything still turns.
        view.coasting = (view.coasting or bool(state.trip)) and not (state.snapshot.at_rest or lost)
        view.coasting &= bool(state.trip) or not state.snapshot.moving
        return state.snapshot

    def reset(self) -> str | None:
        """Resets the trip. Returns the reason if the reset is refused."""
        if self.controller is None:
            self._view.trip = None
            self.connect()
            return self._view.trip
        try:
            self.controller.reset()
        except Refused as refusal:
            return cause_of(refusal)
        self._view.trip, self._view.alarms = None, ()
        return None

    def finish(self, status: Status, reason: str | None = None) -> Outcome | None:
        controller, self.controller = self.controller, None
        if controller is None:
            return None
        self._view.stopping, self._view.snapshot = True, None
        outcome = controller.finish(status, reason)
        self._known = controller.wiring.known
        self._ended(outcome)
        return outcome

    def _ended(self, outcome: Outcome) -> None:
        self.stop, self._view.alarms = Stop(outcome.unconfirmed, outcome.held), outcome.alarms

    def _stop_from_cold(self) -> None:
        stand = self._stand
        with suppress(DeviceError):
            self._check_simulator()
            self.stop = take_over(
                replace(stand.wiring, known=self._known), stand.guard(), stand.speed, self._tell
            )
            self._view.alarms = self.stop.alarms

    def _check_simulator(self) -> None:
        """Raises if the simulator has ended, since its ports may now belong to another program."""
        if self._hands:
            self._hands("identity", 0)
