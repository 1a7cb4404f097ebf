"""The console's hold on its stand: a controller that it starts, watches, resets and replaces."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from analysis.errors import InputError
from analysis.runlog import Status
from drivers.errors import DeviceError
from protocols.interface import Aborted, Notice, Refused, Snapshot, Tripped
from rig.console.board import Board
from rig.controller.core import Outcome
from rig.controller.remote import RemoteController, take_over
from rig.controller.safe import Stop
from rig.controller.supervisor import INTERRUPTED
from rig.simulated.hands import Hands
from rig.stand.file import StandFile
from rig.wiring import Known


class Link:
    """Only `interrupt` may be called from another thread than the shift's."""

    def __init__(
        self, stand: StandFile, hands: Hands | None, board: Board, tell: Callable[[Notice], None]
    ) -> None:
        self.controller: RemoteController | None = None
        self.stop = Stop()
        """How the latest stop went."""
        self._stand, self._hands, self._board, self._tell = stand, hands, board, tell
        self._asked = self._seen = 0
        self._known: Mapping[str, Known] = {}
        """What the last controller found the instruments to be, for a stop without it."""

    def connect(self) -> None:
        stand, controller = self._stand, None
        self._board.starting = True
        try:
            self._check_simulator()
            controller = RemoteController(stand.wiring, stand.guard(), stand.speed)
            controller.start(None, self._tell)
            self.controller, self._board.trip, self._board.alarms = controller, None, ()
        except (DeviceError, InputError, Tripped, Aborted) as error:
            self.trip(str(error))
            if controller:
                self._ended(controller.finish("failed"))
        finally:
            self._board.starting = False

    def change_to(self, stand: StandFile) -> None:
        """A controller keeps the scales that it began with, so another is started."""
        self._stand = stand
        if (outcome := self.finish("completed")) and outcome.alarms:
            return self.trip("The stop did not bring the stand to its safe state.")
        self.connect()

    def interrupt(self) -> None:
        self._asked += 1
        self._board.stopping = True
        if controller := self.controller:
            controller.interrupt()

    def trip(self, cause: str) -> None:
        if not self._board.trip:
            self._board.remember(f"TRIPPED. {cause}")
            self._board.trip = cause

    def look(self) -> Snapshot | None:
        """Raises Tripped or Aborted if the controller has gone. The operator's stop resets itself when it is
        over; one that is not confirmed is tried for ever."""
        board, asked = self._board, self._asked
        if self.controller is None:
            if asked > self._seen or self.stop.unconfirmed:
                self._stop_from_cold()
            self._seen, board.stopping, board.coasting = asked, False, False
            return None
        panel = self.controller.peek()
        if panel.trip not in (None, INTERRUPTED):
            self.trip(panel.trip or "")
        if panel.stop:
            self.stop, board.alarms = panel.stop, panel.stop.alarms
            if panel.stop.alarms:
                self.trip("The stop did not bring the stand to its safe state.")
            elif not board.trip:
                self.controller.end_interrupt()
        self._seen = asked
        board.stopping = self._asked > asked or bool(panel.trip and not (panel.stop and board.trip))
        lost = panel.snapshot.stale  # A tachometer that is silent cannot say that anything still turns.
        board.coasting = (board.coasting or bool(panel.trip)) and not (panel.snapshot.at_rest or lost)
        board.coasting &= bool(panel.trip) or not panel.snapshot.moving
        return panel.snapshot

    def reset(self) -> str | None:
        """Why it is refused, if it is."""
        if self.controller is None:
            self._board.trip = None
            self.connect()
            return self._board.trip
        try:
            self.controller.reset()
        except Refused as refusal:
            return str(refusal)
        self._board.trip, self._board.alarms = None, ()
        return None

    def finish(self, status: Status, reason: str | None = None) -> Outcome | None:
        controller, self.controller = self.controller, None
        if controller is None:
            return None
        self._board.stopping, self._board.snapshot = True, None
        outcome = controller.finish(status, reason)
        self._known = controller.wiring.known
        self._ended(outcome)
        return outcome

    def _ended(self, outcome: Outcome) -> None:
        self.stop, self._board.alarms = Stop(outcome.unconfirmed, outcome.held), outcome.alarms

    def _stop_from_cold(self) -> None:
        stand = self._stand
        with suppress(DeviceError):
            self._check_simulator()
            self.stop = take_over(
                replace(stand.wiring, known=self._known), stand.guard(), stand.speed, self._tell
            )
            self._board.alarms = self.stop.alarms

    def _check_simulator(self) -> None:
        """The ports of one that has ended may by now be someone else's."""
        if self._hands:
            self._hands("identity", 0)
