"""What stands behind a script's verbs: the planning of each step as it comes, and then a bench."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from analysis.errors import InputError
from protocols.bench import Bench, Found
from protocols.findings import FinalFindings
from protocols.interface import StandFacts
from protocols.planning.cursor import PlanCursor
from protocols.planning.expand import Written
from protocols.planning.plan import Plan, actions_of
from protocols.planning.rules import Actions, rules_of
from protocols.planning.sweep import MOST_STEPS, TOO_MANY
from protocols.planning.timetable import Timetable
from protocols.script.point import Point
from protocols.steps.base import Action
from protocols.steps.outputs import in_force

_POLL = 0.02
"""A reading takes at least this many seconds, so that a loop which only reads lets time pass."""


class Performer(Protocol):
    """It carries out a script's verbs. Data are typed `Any`, since a dry run has placeholders for them."""

    facts: StandFacts

    def do(self, step: Written) -> bool:
        """Performs a step. Returns False if it heads a finished loop. A refused step changes nothing."""

    def follow(self, plan: Plan) -> None:
        """Performs a whole protocol, whose strokes are known in advance."""

    def point(self) -> Any:
        """Returns the last point."""

    def passed(self) -> Any:
        """Says whether every check of the last `expect` has passed."""

    def setpoint(self, name: str) -> Any: ...

    def reading(self, channel: str) -> Any: ...

    def elapsed(self) -> Any: ...

    def result(self) -> Any: ...

    def note(self, text: str) -> None: ...

    @property
    def log(self) -> Path: ...

    @property
    def status(self) -> str: ...


class OpenRun(Protocol):
    """This is the run that a script is part of."""

    log: Path
    status: str
    bench: Bench
    cursor: PlanCursor

    @property
    def is_over(self) -> bool: ...

    def act(self, work: Callable[[], Found], written: Actions = (), actions: Actions = ()) -> Found:
        """Performs these actions, and then the work. Both go on after a pause, and any error ends the run."""


class LivePerformer:
    def __init__(self, run: OpenRun) -> None:
        self.facts, self._bench, self._run = run.bench.facts, run.bench, run
        self._timetable, self._rules = Timetable(), rules_of(self.facts)
        self._planner = self._rules.planner(self.facts)

    def do(self, step: Written) -> bool:
        for action in actions_of(step, self.facts):
            actions = self._admit(action)
            self._run.act(lambda: None, actions[-1:], actions)
            if step.turn and not self._run.cursor.has_performed(actions[-1]):
                return False
        return True

    def follow(self, plan: Plan) -> None:
        facts, shared = self.facts, self._bench.facts
        kept = deepcopy((self._timetable, self._planner), {id(shared): shared})
        try:
            written = [self._admit(action)[-1] for action in plan.written]
        except InputError:
            (self._timetable, self._planner), self.facts = kept, facts
            raise
        data = {"protocol": plan.source.text, "parameters": {k: str(v) for k, v in plan.parameters.items()}}
        self._run.act(
            lambda: self._bench.stand.note("protocol", f"The script runs {plan.source.name}.", data)
        )
        self._run.act(lambda: None, written, self._rules.arrange(written, self.facts))

    def point(self) -> Point:
        number = self._timetable.points
        return Point(
            lambda: (
                self._final.entries(number)
                if self._run.is_over
                else self._run.act(lambda: self._bench.entries(number))
            )
        )

    def passed(self) -> bool:
        return all(each.passed for each in self._bench.last_checks)

    def setpoint(self, name: str) -> float:
        return self._bench.setpoint(name)

    def reading(self, channel: str) -> float | None:
        return self._polled(lambda: self._bench.reading(channel))

    def elapsed(self) -> float:
        return self._polled(lambda: self._bench.stand.snapshot().time)

    def result(self) -> Any:
        return (
            self._final.result if self._run.is_over else self._run.act(lambda: self._bench.result(draws=True))
        )

    def note(self, text: str) -> None:
        self._run.act(lambda: self._bench.tell("note", text))

    @property
    def log(self) -> Path:
        return self._run.log

    @property
    def status(self) -> str:
        return self._run.status

    @cached_property
    def _final(self) -> FinalFindings:
        return FinalFindings(self._run.log)

    def _polled(self, look: Callable[[], Found]) -> Found:
        def work() -> Found:
            self._bench.stand.sleep(_POLL)
            return look()

        return self._run.act(work)

    def _admit(self, action: Action) -> list[Action]:
        """Returns the action, numbered, after what must be done first."""
        timetable = deepcopy(self._timetable)
        if timetable.actions >= MOST_STEPS:
            raise InputError(f"{action.place}: this makes {TOO_MANY}")
        works = (
            action.measures
            or in_force([action], self.facts)
            or action.sets.get(self.facts.machine.load or "")
        )
        if self._run.cursor.has_ended and works:
            raise InputError(
                f"{action.place}: a threshold has ended the test. Leave the loop once point.ended_by is "
                '"until", or give that step then="continue".'
            )
        if problem := timetable.problem(action):
            raise InputError(problem)
        action = timetable.enter(action)
        first, self._timetable = self._planner.admit(action), timetable
        self.facts = action.applied_to(self.facts)
        return [*first, action]
