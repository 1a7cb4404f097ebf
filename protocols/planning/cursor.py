"""How far a plan has got, so that it can go on after a halt, and have a point skipped or made again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from analysis.runs.runlog import POINT, TRIAL, Setpoint
from protocols.bench import Bench
from protocols.planning.plan import Plan
from protocols.planning.resuming import Progress, after_point, rest_of, restart_plan
from protocols.steps.base import Action

_RUN_UP = ("set", "ramp", "wait")
_NEVER_SKIPPED = ("ask", "tare", "rewind", "geometry")
_INSTANT = 1e-6  # s
_NOTHING = Action("wait", "", lambda bench: None, logged=False)


class PlanCursor:
    """A script's plan is empty at first, and grows by a step at each call."""

    def __init__(self, plan: Plan, earlier: Progress | None = None) -> None:
        """`earlier` is the progress of the run that this one resumes."""
        self._written = list(plan.written)
        self.plan = replace(plan, written=self._written)
        self.is_script = plan.source.is_python
        self.points = plan.points
        self.points_done = earlier.points if earlier else 0
        self.position = after_point(plan, self.points_done)
        """This is the index of the first of the plan's own actions that has not been performed."""
        self.ahead: Plan | None = rest_of(plan, earlier) if earlier else plan
        """This is what `run` will perform, unless there has been a halt."""
        self.halted = False
        """It is True if the stand has been made safe, so that its state must be restored."""
        self.tripped = False
        """It is True after a trip since the last point, when the stand's state is unknown."""
        self.has_ended = False
        """It is True once a threshold has ended the test."""
        self._readings: Mapping[str, float] = {}
        """These are the readings at the last point, or at the start."""
        self._ends: list[tuple[int, float, float]] = []
        """This lists the points made in this run, each with its end time and its trial."""
        self._began: float | None = None
        self._checked: float | None = None
        """This is the time of the latest check since the last point."""
        self._first_trial = (earlier.last.setpoint(TRIAL) if earlier and earlier.last else None) or 0
        self._owed: list[Action] = []
        self._newest = 0
        self._performed: set[int] = set()

    @property
    def progress(self) -> float:
        return self.position / max(len(self._written), 1)

    @property
    def can_skip(self) -> bool:
        return self.points_done < self.points and not (self.is_script or self.has_ended)

    @property
    def can_repeat(self) -> bool:
        """A script's point cannot be repeated, since the script may have used its result already."""
        return bool(self._ends) and not (self.is_script or self.has_ended)

    @property
    def settled_until(self) -> float | None:
        """What was done after this time is repeated or given up. A pause leaves the checks valid."""
        if self._checked is not None and not self.tripped:
            return self._checked
        return self._ends[-1][1] if self._ends else self._began

    def add(self, written: Sequence[Action], actions: Sequence[Action]) -> None:
        """Takes a script's next actions. `written` are its own; `actions` also have the machine's."""
        for index in range(self._newest, len(self._written)):
            # The turns of a loop are decided by now, and must stay so if the steps are made again.
            action = self._written[index]
            is_over = action.kind == "adapt" or action.number not in self._performed
            self._written[index] = (
                replace(_NOTHING, number=action.number) if is_over else replace(action, loop=0)
            )
        self._newest, self._performed = len(self._written), set()
        self._written += written
        self.ahead = replace(self.plan, actions=actions)

    def has_performed(self, action: Action) -> bool:
        return action.number in self._performed

    def run(self, bench: Bench, made: Callable[[], None]) -> None:
        """Performs all that is ahead, unless an exception comes. It calls `made` after each point."""
        if self._began is None:
            self._began = self._look(bench)
        plan, self.ahead = self._going_on() if self.halted else self.ahead, None
        if self.halted and TRIAL in bench.setpoints:  # A trial that is made again keeps its number.
            bench.setpoints[TRIAL] = Setpoint(self._ends[-1][2] if self._ends else self._first_trial, "1")
        if self.tripped and self.halted:
            self._checked = None
        bench.setpoints.pop(POINT, None)
        bench.test_has_ended = self.halted = False

        def performed(action: Action) -> None:
            # The time is read first, since a stop can interrupt that. The action is then made again.
            if bench.test_has_ended:
                self.has_ended = True
            if action.kind == "expect":
                bench.stand.sleep(_INSTANT)  # This puts its time after the check's, on any clock.
            ended = self._look(bench) if action.point or action.kind == "expect" else 0.0
            self.position = max(self.position, action.number)
            self._performed.add(action.number)
            self._owed = [each for each in self._owed if each is not action]
            if action.kind == "expect":
                self._checked = ended
            if action.point:
                self.points_done, self.tripped, self._checked = action.point, False, None
                self._ends.append((action.point, ended, bench.setpoint(TRIAL)))
                made()

        if plan:
            plan.run(bench, performed)

    def skip(self) -> int:
        """Gives up the current point, and returns its number. Its questions and tares are still performed."""
        self.points_done += 1
        position = after_point(self.plan, self.points_done)
        self._owed += [
            each for each in self._written[self.position : position] if each.kind in _NEVER_SKIPPED
        ]
        self.position = position
        return self.points_done

    def repeat(self) -> int:
        """Goes back to the last finished point, and returns its number."""
        point, *_ = self._ends.pop()
        self.points_done, self._checked = point - 1, None
        written, position = self._written, after_point(self.plan, self.points_done)
        since = written[after_point(self.plan, point) : self.position + 1]
        if any(each.kind == "ask" for each in since):  # The operator may have begun on the next specimen.
            self._owed = _preparation(written[: after_point(self.plan, point)], position)
        self.position = position
        return point

    def _look(self, bench: Bench) -> float:
        snapshot = bench.stand.snapshot()
        self._readings = {name: sample.value or 0.0 for name, sample in snapshot.samples.items()}
        return snapshot.time

    def _going_on(self) -> Plan:
        """Plans the rest. The machine has stopped, so the steps that led up to this one are repeated."""
        if self.has_ended:
            return replace(self.plan, actions=[])
        written, first = self._written, after_point(self.plan, self.points_done)
        position = first if self.tripped else max(self.position, first)
        if self.points_done == self.points > 0:
            return replace(self.plan, actions=[each for each in written[position:] if each.needs_point])
        while position > first and written[position - 1].kind in _RUN_UP:
            position -= 1
        # A script's next steps are not known, so all that they may count on is put back.
        plan = replace(self.plan, written=[*written, _NOTHING]) if self.is_script else self.plan
        return restart_plan(plan, position, self._readings if self.tripped else None, self._owed)


def _preparation(actions: Sequence[Action], start: int) -> list[Action]:
    """Returns the last question with the rewinds and tares around it, if it comes before `start`."""
    asks = [index for index, action in enumerate(actions) if action.kind == "ask"]
    if not asks or asks[-1] >= start:
        return []
    first, last = asks[-1], asks[-1]
    while first and actions[first - 1].kind in _NEVER_SKIPPED:
        first -= 1
    while actions[last + 1].kind in _NEVER_SKIPPED:
        last += 1
    return list(actions[first : last + 1])
