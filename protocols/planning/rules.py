"""A machine's steps and the rules for their order. The defaults serve one that has no code for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from analysis.machines.registry import machines_with
from protocols.bench import Bench
from protocols.interface import Question, StandFacts
from protocols.steps.base import Action, Step, Travel
from protocols.steps.common import Ask, Measure, Ramp, Set, Tare, Wait, setting, tares_in
from protocols.steps.expect import Expect
from protocols.steps.load import Load

Actions = Sequence[Action]

COMMON_STEPS: Mapping[str, type[Step]] = {
    "set": Set,
    "ramp": Ramp,
    "load": Load,
    "measure": Measure,
    "tare": Tare,
    "wait": Wait,
    "ask": Ask,
    "expect": Expect,
}


class StepPlanner(Protocol):
    """It plans for a script, whose next step is not known."""

    def admit(self, action: Action) -> list[Action]:
        """Returns what must be done first. Raises Refused for what planning would have refused."""


class _AnyOrder:
    def admit(self, action: Action) -> list[Action]:
        return []


def restart(
    done: Actions, left: Actions, facts: StandFacts, readings: Mapping[str, float] | None
) -> list[Action]:
    """The outputs and the load come back in the order in which the protocol turned them on, each with its
    last value and the waits that followed that. After a trip or a crash, the stand is tared again first."""
    last: dict[str, int] = {}
    for index, action in enumerate(done):
        for name, value in action.sets.items():
            if value == (facts.outputs[name].rest if name in facts.outputs else 0.0):
                last.pop(name, None)
            else:
                last[name] = index
    again: list[Action] = []
    for name, index in last.items():
        action = done[index]
        again.append(action if action.kind == "load" else setting({name: action.sets[name]}, facts))
        if name == [each for each in last if last[each] == index][-1]:
            again += _waits_after(index, done)
    if readings is None:
        return [*again, *left]
    tares = tares_in(done)
    unloaded = " and unloaded" * bool(tares or tares_in(left))
    text = f"See that the machine is at rest{unloaded}, and that it is safe to start."

    def confirm(bench: Bench) -> None:
        bench.confirm(Question(text, "rewind"))
        bench.setpoints.pop(str(facts.machine.load), None)

    return [Action("ask", "Ask the operator", confirm, manual=True), *tares, *again, *left]


def _waits_after(index: int, actions: Actions) -> Actions:
    following = actions[index + 1 :]
    return following[: next((n for n, each in enumerate(following) if each.kind != "wait"), len(following))]


@dataclass(frozen=True)
class Rules:
    steps: Mapping[str, type[Step]] = field(default_factory=lambda: COMMON_STEPS)
    problems: Callable[[Actions, StandFacts], list[str]] = lambda actions, facts: []
    """Finds what is wrong with steps that are each right on their own."""
    restart: Callable[[Actions, Actions, StandFacts, Mapping[str, float] | None], list[Action]] = restart
    """Makes a run that begins at rest from the actions done and those left. After a crash or a trip it gets
    the last readings, and begins with the operator's confirmation. After a mere pause it gets None."""
    planner: Callable[[StandFacts], StepPlanner] = lambda facts: _AnyOrder()
    arrange: Callable[[Actions, StandFacts], list[Action]] = lambda actions, facts: list(actions)
    """Adds what the machine must do between the actions."""
    travel: Callable[[Actions, StandFacts], Travel | None] = lambda actions, facts: None


def rules_of(facts: StandFacts) -> Rules:
    return facts.machine.code("rules") or Rules()


def bundled_steps() -> dict[str, Mapping[str, type[Step]]]:
    """Returns the steps of each bundled machine."""
    return {name: each.code("rules").steps for name, each in machines_with("rules").items()}
