"""A protocol checked against a stand before anything moves, and then run on it."""

import math
import tomllib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import time
from itertools import takewhile
from typing import Any, Literal

from analysis.documents.nesting import TOO_DEEP, is_too_deep
from analysis.documents.schema import Document, Table, complaint, parse_toml, validate
from analysis.errors import InputError, nearest
from analysis.quantities.lists import split_list, split_words
from analysis.quantities.numbers import read_number, starts_with_number
from analysis.runs.runlog import POINT, POINT_DONE, Setpoint
from protocols.bench import Bench
from protocols.interface import StandFacts
from protocols.planning.expand import LEAST_TURNS, LOOPS, Steps, Written, expand
from protocols.planning.rules import Actions, bundled_steps, rules_of
from protocols.planning.timetable import Timetable
from protocols.source import Source
from protocols.steps.base import Action, BadKey, LoopEnded


class _ProtocolFile(Table):
    format_version: Literal[1] = 1
    rig: str
    description: str = ""
    parameters: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    step: Steps


@dataclass(frozen=True)
class Plan:
    source: Source
    facts: StandFacts
    """This describes the stand that the plan was checked against."""
    parameters: Mapping[str, object]
    written: Actions
    actions: Actions
    """These are the `written` actions, together with those that the rig adds."""

    @property
    def points(self) -> int:
        return max((action.point for action in self.written), default=0)

    @property
    def seconds(self) -> float:
        """Returns the shortest duration, without the operator's time."""
        return sum(action.shortest for action in self.actions if not action.optional)

    @property
    def longest(self) -> float:
        """Returns the duration if every time-out is used up, and an adaptive loop takes every turn."""
        return sum(action.longest for action in self.actions)

    def run(self, bench: Bench, performed: Callable[[Action], None] = lambda action: None) -> None:
        ended, afterwards = None, sum(action.shortest for action in self.actions)
        for index, action in enumerate(self.actions):
            afterwards -= action.shortest
            if action.loop == ended:
                continue
            bench.progress = index / len(self.actions)
            if self.source.text and not self.source.is_python:
                bench.expect_to_take(action.shortest, max(afterwards, 0.0))
            try:
                perform(action, bench)
            except LoopEnded:
                ended = action.loop
            else:
                performed(action)
            if bench.test_has_ended:
                bench.test_has_ended = False
                return replace(self, actions=_after_the_end(self.actions[index + 1 :])).run(bench, performed)

    def verdict(self, bench: Bench) -> str | None:
        """Returns a text if a check has failed, even if that was before an interruption."""
        return bench.verdict() if any(action.kind == "expect" for action in self.written) else None


def _after_the_end(left: Actions) -> list[Action]:
    """Returns what follows a threshold that ends the test: the stop, the checks of its point, and the
    questions and checks that come after the protocol's last point."""
    own = list(takewhile(lambda action: action.kind == "expect", left))
    last = max((index + 1 for index, action in enumerate(left) if action.point), default=len(own))
    closing = [action for action in left[last:] if action.kind in ("ask", "expect")]
    return [Action("set", "Stop, since the test has ended", Bench.shut_down), *own, *closing]


def perform(action: Action, bench: Bench) -> None:
    if action.point:
        bench.setpoints[POINT] = Setpoint(action.point, "1")
    if action.logged:
        with bench.step(
            "measure" if action.kind == "ramp" and action.measures else action.kind, action.label
        ):
            action.perform(bench)
    else:
        action.perform(bench)
        if action.point:
            bench.stand.mark(POINT_DONE, f"{action.label}: done", bench.setpoints)
            bench.stand.mark_done(bench.setpoints)
    bench.setpoints.pop(POINT, None)


def make_plan(
    source: Source,
    facts: StandFacts,
    overrides: Mapping[str, str] | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
) -> Plan:
    """`overrides` are parameters as typed on the command line, and `parameters` as a log has them."""
    plan, problems = plan_with_problems(source, facts, overrides, parameters=parameters)
    if problems:
        more = f" `triborig check` lists {len(problems) - 1} more." if problems[1:] else ""
        raise InputError(f"{problems[0]}{more}")
    return plan


def plan_with_problems(
    source: Source,
    facts: StandFacts,
    overrides: Mapping[str, str] | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
) -> tuple[Plan, list[str]]:
    """Returns the plan of the valid steps, and all that is wrong with the others."""
    file = _read(source)
    if not facts.machine.is_called(file.rig):
        raise complaint(
            source.name, "rig", file.rig, f'the stand\'s rig is "{facts.machine.name}". Match the two.'
        )
    parameters = {
        **file.parameters,
        **(parameters or {}),
        **as_typed(source, file.parameters, overrides or {}),
    }
    actions, problems, so_far = [], [], facts
    for step in expand(source.name, file.step, parameters):
        try:
            for action in actions_of(step, so_far):
                actions.append(action)
                so_far = action.applied_to(so_far)
        except InputError as error:
            problems.append(str(error))
            so_far = unsure(so_far) if step.table.get("do") in ("set", "ramp") else so_far
    return assemble(source, facts, parameters, actions, problems)


def unsure(facts: StandFacts) -> StandFacts:
    """Returns the facts with no known set points, so that no later step is refused for one."""
    return facts.stating(dict.fromkeys(facts.outputs, math.nan))


def assemble(
    source: Source,
    facts: StandFacts,
    parameters: Mapping[str, object],
    steps: Actions,
    problems: Sequence[str],
) -> tuple[Plan, list[str]]:
    rules, timetable, actions, found = rules_of(facts), Timetable(), [], list(problems)
    for step in steps:
        found += filter(None, [timetable.problem(step)])
        actions.append(timetable.enter(step))
    found += rules.problems(actions, facts)
    return Plan(source, facts, parameters, actions, rules.arrange(actions, facts)), list(dict.fromkeys(found))


def parameters_of(source: Source) -> Mapping[str, object]:
    return _read(source).parameters


def as_typed(source: Source, defaults: Mapping[str, object], typed: Mapping[str, str]) -> dict[str, object]:
    for name in typed:
        if name not in defaults:
            raise InputError(f"--set {name}: {source.name} has no such parameter. {nearest(name, defaults)}")
    return {name: _like(name, defaults[name], text) for name, text in typed.items()}


def loose_actions(
    name: str, steps: Sequence[Document], parameters: Mapping[str, str], facts: StandFacts
) -> Actions:
    """Makes actions for a stand in any state. The controller refuses what that state does not allow."""
    return [action for step in expand(name, steps, parameters) for action in actions_of(step, unsure(facts))]


def _read(source: Source) -> _ProtocolFile:
    return validate(_ProtocolFile, parse_toml(source.text, source.name), source.name)


def _like(name: str, default: object, typed: str) -> object:
    """Converts a typed value to the form of the parameter that it replaces."""
    if isinstance(default, str):
        return typed
    try:
        value = tomllib.loads(f"value = {typed}")["value"]
    except tomllib.TOMLDecodeError:
        value = typed
    except RecursionError:
        raise InputError(f"--set {name}: {TOO_DEEP}") from None
    if is_too_deep(value):
        raise InputError(f"--set {name}: {TOO_DEEP}")
    if isinstance(default, list | tuple) and not isinstance(value, list | dict):
        numeric = all(starts_with_number(str(each)) for each in default or [typed.strip("[]")])
        try:
            return (split_list if numeric else split_words)(typed.strip("[]"))
        except ValueError as error:
            raise InputError(f'--set {name}="{typed}": {error}') from None
    if type(default) in (int, float) and isinstance(value, str):
        with suppress(ValueError):  # The step that uses it says what is wrong.
            number, unit = read_number(value)
            if not unit:
                return int(number) if type(default) is int and number.is_integer() else number
    return typed if isinstance(value, time) else value


def actions_of(step: Written, facts: StandFacts) -> list[Action]:
    do, steps = step.table.get("do"), rules_of(facts).steps
    if not isinstance(do, str) or do not in steps:
        problem = "this is missing." if do is None else "there is no such step."
        for rig in (name for name, other in bundled_steps().items() if isinstance(do, str) and do in other):
            raise step.error(
                None, f"this is a step of the rig {rig}, and the stand's rig is {facts.machine.name}."
            )
        raise step.error("do", f"{problem} {nearest(str(do), [*steps, *LOOPS])}")
    read = step.read(steps[do])
    try:
        actions = read.actions(facts, step.turn)
        if any(action.provokes_slip for action in actions) and not facts.allows_slip:
            raise ValueError(
                "this provokes slip, which wears the magnet's face and can spoil the ring. To allow that, "
                "put allow_slip_tests = true at the top of the stand file."
            )
    except ValueError as error:
        raise step.error(error.key if isinstance(error, BadKey) else None, str(error)) from None
    place, optional = f"{step.source}: {step.place}", step.turn > LEAST_TURNS
    return [replace(action, place=place, loop=step.loop, optional=optional) for action in actions]
