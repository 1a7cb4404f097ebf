"""The one life cycle of a run: it starts, follows its protocol, halts and goes on, and ends safely."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Protocol

from analysis.errors import InputError
from analysis.runs.runlog import Status
from drivers.errors import DeviceError
from protocols.bench import Bench, Found, note_stop
from protocols.causes import cause_of
from protocols.interface import Aborted, Controls, Display, Failed, Notice, Operator, Refused, Tripped
from protocols.planning.cursor import PlanCursor
from protocols.planning.plan import Plan
from rig.controller.core import Outcome
from rig.controller.recording.recorder import RunHeader
from rig.controller.stopping.safe import Tell
from rig.host.signals import AbortOnSignal


class RunControls(Controls, Protocol):
    """This is what a runner needs from a controller, in this process or in another."""

    def start(self, header: RunHeader | None, tell: Tell) -> None: ...

    def tripped(self) -> str | None: ...

    def mark_redo(self, since: float | None, text: str) -> None: ...

    def finish(self, status: Status, reason: str | None = None) -> Outcome: ...


class Decision(Enum):
    GO_ON = auto()
    SKIP = auto()
    REPEAT = auto()


Decide = Callable[[Exception], Decision]
"""This is called after a pause, a trip or a step that cannot be done. It returns once the stand is safe, the
trip is reset and the operator wants to go on. To end the run instead, it raises."""


def never_go_on(halt: Exception) -> Decision:
    raise halt


class Runner:
    def __init__(
        self,
        controls: RunControls,
        header: RunHeader | None,
        cursor: PlanCursor,
        operator: Operator,
        display: Display,
        decide: Decide = never_go_on,
        on_point: Callable[[], None] = lambda: None,
    ) -> None:
        self.controls, self.header, self.cursor = controls, header, cursor
        self.bench = Bench(controls, cursor.plan.facts, operator, display)
        self.outcome: Outcome | None = None
        self._operator, self._display, self._decide, self._on_point = operator, display, decide, on_point

    def run(self) -> Outcome:
        """Runs a whole plan and returns its outcome. It raises only for what is not the outcome of a run: a
        stand that does not start, or a bug."""
        with AbortOnSignal() as signals:
            try:
                try:
                    self.start()
                    failure = self.follow(self.verdict)
                finally:
                    signals.disarm()
            except (Tripped, Aborted, Refused, Failed) as error:
                return self.end(error, cause_of(error))
            except BaseException as error:
                bug = f"The program that drove the stand failed: {error!r}"
                if not (
                    outcome := self.end(None, str(error) if isinstance(error, DeviceError) else bug)
                ).alarms:
                    raise
                return outcome
            return self.end(None, failure)

    def start(self) -> None:
        self.controls.start(self.header, self._tell)

    def follow(self, work: Callable[[], Found]) -> Found:
        """Performs the remaining steps, and then `work`. After a halt, both go on if `decide` allows it."""
        while True:
            try:
                self.cursor.run(self.bench, self._on_point)
                return work()
            except (Tripped, Aborted, InputError, DeviceError) as halt:
                self.hold(halt)

    def hold(self, halt: Exception) -> None:
        """Waits for the operator's decision. The next step restores the stand's set points."""
        decision, cursor = self._decide(halt), self.cursor
        note_stop(self.bench.setpoints, self.bench.facts)
        cursor.halted = True
        if decision is Decision.SKIP:
            text = f"The operator skipped point {cursor.skip()}."
        elif decision is Decision.REPEAT:
            text = f"The operator had point {cursor.repeat()} made again."
        else:
            after = "trip" if cursor.tripped else "pause"
            text = f"The run went on after a {after}, at point {cursor.points_done + 1}."
        self.controls.mark_redo(cursor.settled_until, text)
        self._display.step(text, cursor.progress)

    def verdict(self) -> str | None:
        return self.cursor.plan.verdict(self.bench)

    def end(self, error: BaseException | None, reason: str | None) -> Outcome:
        """Brings the stand to its safe state, and has the log written. Only the first call counts. A reason
        without an error means that the run has failed."""
        if self.outcome is None:
            status = _status_after(error) if error or reason else "completed"
            if error and reason:
                self._display.cut_short(reason, status == "tripped")
            outcome = self.controls.finish(status, reason)
            is_same_cause = error is not None and outcome.reason == str(error)
            self.outcome = replace(outcome, reason=reason) if is_same_cause else outcome
        return self.outcome

    def _tell(self, notice: Notice) -> None:
        self._display.notice(notice.text)
        self._operator.heed(notice)


def run_plan(
    controls: RunControls, header: RunHeader | None, plan: Plan, operator: Operator, display: Display
) -> Outcome:
    """Runs a plan that nobody can pause."""
    return Runner(controls, header, PlanCursor(plan), operator, display).run()


def _status_after(error: BaseException | None) -> Status:
    return "tripped" if isinstance(error, Tripped) else "aborted" if isinstance(error, Aborted) else "failed"
