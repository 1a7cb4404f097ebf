"""A script's dry run: its steps are checked and listed for as long as they do not depend on data."""

import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from protocols.interface import StandFacts
from protocols.planning.expand import Written
from protocols.planning.plan import Plan, actions_of, assemble, unsure
from protocols.planning.sweep import MOST_STEPS, TOO_MANY
from protocols.script.lines import ScriptLine, describe, failed_lines, running_line
from protocols.script.loading import Script
from protocols.script.stand import Stand
from protocols.script.unknown import MARK, Undecided, Unknown
from protocols.steps.base import Action

_UNSEEN = "The live run holds each of its steps to the same limits, as it comes."
_REST = f"What follows is not listed, checked or counted. {_UNSEEN}"


class _TooLong(BaseException):
    pass


class _DryPerformer:
    def __init__(self, facts: StandFacts) -> None:
        self.facts = facts
        self.actions: list[Action] = []
        self.problems: dict[str, None] = {}
        self.unknown: dict[str, None] = {}
        self.calls = 0
        self.abandoned = False

    def do(self, step: Written) -> bool:
        self._count()
        if MARK in repr(step.table):
            if step.table["do"] != "expect":
                self.unknown[
                    f"{step.source}: {step.place} is worked out from data, so it is not checked, and neither "
                    f"its time nor its travel is counted. {_UNSEEN}"
                ] = None
                self.facts = unsure(self.facts)
            return True
        try:
            self._take(actions_of(step, self.facts))
        except InputError as error:
            self.problems[str(error)] = None
            return not step.turn
        return True

    def follow(self, plan: Plan) -> None:
        self._count(len(plan.written))
        self._take(plan.written)

    def _take(self, actions: Sequence[Action]) -> None:
        for action in actions:
            self.actions.append(action)
            self.facts = action.applied_to(self.facts)

    def _count(self, calls: int = 1) -> None:
        self.calls += calls
        if self.calls > MOST_STEPS or self.abandoned:
            raise _TooLong

    def _datum(self, *arguments: object) -> Any:
        return Unknown()

    def _counted_datum(self, *arguments: object) -> Any:
        self._count()
        return self._datum()

    def note(self, text: str) -> None:
        self._count()

    point = passed = setpoint = _datum
    reading = elapsed = result = _counted_datum

    @property
    def log(self) -> Path:
        raise Undecided

    @property
    def status(self) -> str:
        return "running"


def dry_run(
    script: Script, parameters: Mapping[str, Any], facts: StandFacts, patience: float
) -> tuple[Plan, list[str], list[str]]:
    """Returns the script's plan, its problems, and what could not be checked.

    The script's own code runs. One that makes no call to the stand for `patience` seconds is given up."""
    dry, ended = _DryPerformer(facts), list[BaseException]()

    def work() -> None:
        try:
            script.function(Stand(dry), **parameters)
        except BaseException as error:
            ended.append(error)

    thread, calls = threading.Thread(target=work, name="dry run", daemon=True), -1
    thread.start()
    while thread.is_alive() and calls < dry.calls:
        calls = dry.calls
        thread.join(patience)
    dry.abandoned = True
    if frame := sys._current_frames().get(thread.ident or 0) if thread.is_alive() else None:
        _silent(dry, running_line(frame), patience)
    elif ended:
        _ended(dry, ended[0])
    plan, problems = assemble(script.source, facts, parameters, list(dry.actions), list(dry.problems))
    return plan, problems, list(dry.unknown)


def _silent(dry: _DryPerformer, line: ScriptLine, patience: float) -> None:
    said = f"{line}: the script made no call to the stand for {patience:g} s"
    state = {name: value for action in dry.actions for name, value in action.sets.items()}
    if any(state.get(name) for name in dry.facts.drives):
        dry.problems[f"{said} while the machine moves, which trips it. Wait with stand.wait."] = None
    else:
        dry.unknown[f"{said}, so the dry run stopped there. {_REST}"] = None


def _ended(dry: _DryPerformer, error: BaseException) -> None:
    lines = failed_lines(error)
    where = f"{lines[0]}: " if lines else ""
    if isinstance(error, _TooLong):
        dry.problems[f"{where}this makes {TOO_MANY}"] = None
    elif isinstance(error, Undecided):
        dry.unknown[
            f"{where}from here the script branches on data, which a dry run does not have. {_REST}"
        ] = None
    elif isinstance(error, SystemExit) and not error.code:
        return
    elif Unknown.__name__ in str(error) or MARK in str(error):
        dry.unknown[f"{where}the script needs real data here. {_REST}"] = None
    else:
        dry.problems[describe(error)] = None
