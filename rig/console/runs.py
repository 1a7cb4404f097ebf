"""A run in the console. Its controller outlives each run, and its operator decides after a halt."""

import threading
from collections.abc import Callable
from typing import Any, Protocol, cast

from analysis.runs.runlog import Setpoint, Status
from protocols.causes import CauseKind, kind_of
from protocols.interface import STRESS, Aborted, Tripped
from protocols.planning.cursor import PlanCursor
from protocols.script.stand import Stand
from rig.console.connection import Connection
from rig.console.display import ConsoleDisplay
from rig.console.operator import ConsoleOperator
from rig.console.view_model import LogUpdate, OpenRun, ViewModel
from rig.controller.core import Outcome
from rig.controller.recording.recorder import RunHeader, build_log
from rig.controller.stopping.safe import Tell
from rig.runner.runner import Decision, RunControls, Runner
from rig.runner.scripting import ScriptedRun

_TICK = 0.1  # s


class Worker(Protocol):
    """This is what a run needs from the thread that operates the stand."""

    view: ViewModel
    connection: Connection
    operator: ConsoleOperator
    display: ConsoleDisplay
    setpoints: dict[str, Setpoint]
    closing: bool

    def turn(self) -> None:
        """Reads the stand's state, and does the next job if there is one."""

    def report(self, error: Exception) -> None:
        """Shows the error, and has the machine stopped."""

    def stop_and_wait(self) -> None: ...


class ConsoleRun:
    """This acts as the runner's controller. It passes all but `start` and `finish` to the real one."""

    def __init__(self, worker: Worker, header: RunHeader, cursor: PlanCursor, *, by_hand: bool) -> None:
        self.decision: Decision | None = None
        self.is_aborted = self._has_begun = False
        self._worker, self._view, self._log = worker, worker.view, header.log
        about = header.provenance
        self._shown = OpenRun(
            about["protocol_name"], header.log, about.get("specimen", ""), None if by_hand else cursor
        )
        self.runner = Runner(
            cast(RunControls, self),
            header,
            cursor,
            worker.operator,
            worker.display,
            self._decide,
            self._update,
        )
        self.runner.bench.setpoints = worker.setpoints

    def run(self, script: Callable[[Stand], object] | None) -> None:
        outcome = self._run_script(script) if script else self.runner.run()
        is_own_failure = outcome.status == "failed" and kind_of(outcome.reason) is not CauseKind.CHECKS_FAILED
        if outcome.reason and (is_own_failure or not outcome.touched):
            self._worker.display.notice(outcome.reason)

    def _run_script(self, script: Callable[[Stand], object]) -> Outcome:
        """Runs the script in its own thread, so that the run can end even if the script's code hangs."""
        scripted, errors = ScriptedRun(self.runner, refresh=self._refresh), list[Exception]()

        def call() -> None:
            try:
                scripted.call(script)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=call, name="script", daemon=True)
        thread.start()
        while thread.is_alive() and not (self.runner.outcome and self._has_begun):
            thread.join(_TICK)
        for error in errors:
            raise error
        assert self.runner.outcome is not None
        return self.runner.outcome

    def start(self, header: RunHeader, tell: Tell) -> None:
        self._worker.connection.connected().begin_log(header)
        facts, setpoints = self.runner.bench.facts, self._worker.setpoints
        for name in setpoints.keys() - {*facts.outputs, *facts.channels, STRESS}:
            del setpoints[name]
        self._view.run, self._has_begun = self._shown, True
        self._update()  # The last run's result must not pass for this one's.

    def finish(self, status: Status, reason: str | None = None) -> Outcome:
        worker, view = self._worker, self._view
        if view.run is self._shown and not worker.closing:
            worker.stop_and_wait()
        if view.run is not self._shown:  # It never began, or its controller has gone and left it a log.
            return Outcome(status, reason, touched=False)
        if worker.closing:
            return worker.connection.finish(status, reason) or Outcome(status, reason)
        status, view.step = "tripped" if view.trip else status, "Writing the log"
        if problem := worker.connection.connected().end_log(status, reason) or build_log(self._log):
            worker.display.notice(problem)
        view.close_run(has_log=not problem)
        return Outcome(status, reason, log_error=problem)

    def __getattr__(self, name: str) -> Any:
        if (controller := self._worker.connection.controller) is None:
            raise Tripped("The controller has gone.")
        return getattr(controller, name)

    def _decide(self, halt: Exception) -> Decision:
        worker, view, self.decision = self._worker, self._view, None
        worker.report(halt)
        view.set_busy(False)
        while self.decision is None:
            if view.run is not self._shown:
                raise halt
            if worker.closing or self.is_aborted:
                raise Aborted("The operator quit." if worker.closing else "The operator aborted the run.")
            worker.turn()
        view.set_busy(True)
        return self.decision

    def _refresh(self) -> None:
        """Updates the display while a script is in its own code. This must not renew the lease."""
        self._worker.display.show(self.peek(False).snapshot, None)

    def _update(self) -> None:
        self._view.updates.put(LogUpdate(self._log))
