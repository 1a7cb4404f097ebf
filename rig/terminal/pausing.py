"""Ctrl-Z at a terminal pauses the run. To suspend the program instead would leave the machine running."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from protocols.bench import NO, YES
from protocols.causes import is_pause
from protocols.interface import Aborted, Operator, Question, Tripped
from rig.controller.core import ControllerState
from rig.controller.process.remote import RemoteController
from rig.runner.runner import Decision
from rig.terminal.display import TerminalDisplay

_TICK = 0.1  # s


class TerminalPause:
    def __init__(self, controller: RemoteController, display: TerminalDisplay, person: Operator) -> None:
        self._controller, self._display, self._person = controller, display, person

    @contextmanager
    def on_ctrl_z(self) -> Iterator[None]:
        if not (
            hasattr(signal, "SIGTSTP")
            and os.isatty(0)
            and threading.current_thread() is threading.main_thread()
        ):
            yield
            return
        # In a thread, since the signal may come in the middle of a message to the controller.
        before = signal.signal(
            signal.SIGTSTP, lambda *_: threading.Thread(target=self._pause, daemon=True).start()
        )
        try:
            yield
        finally:
            signal.signal(signal.SIGTSTP, before)

    def decide(self, halt: Exception) -> Decision:
        """Waits for the stop and for the operator's answer. Any halt other than a pause ends the run."""
        if not is_pause(halt):
            raise halt
        while (stop := self._look().stop) is None:
            pass
        if stop.alarms:
            raise Tripped("The stop did not bring the stand to its safe state.")
        while is_pause(self._controller.tripped()):
            if (answer := self._answer()) in NO:
                raise Aborted("The operator aborted the run.")
            if answer in YES:
                self._controller.end_interrupt()
        return Decision.GO_ON

    def _pause(self) -> None:
        self._controller.started.wait()
        self._controller.interrupt()
        self._display.notice("Pausing. If the machine does not slow down, use the emergency stop.")

    def _answer(self) -> str:
        at_rest = self._look().snapshot.at_rest
        state = "the machine has stopped" if at_rest else "THE MACHINE IS NOT AT REST: stop it by hand"
        self._person.ask(Question(f"PAUSED, and {state}. To go on STARTS it on the point in hand."))
        while (answer := self._person.answer()) is None:
            self._look()
        return answer.strip().lower()

    def _look(self) -> ControllerState:
        self._controller.sleep(_TICK)
        state = self._controller.peek()
        if state.trip and not is_pause(state.trip):
            raise Tripped(state.trip)
        return state
