"""A machine's steps and the rules for their order. The defaults serve one that has no code for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from analysis.machines.registry import machines_with
from protocols.interface import StandFacts
from protocols.planning.restart import restart
from protocols.steps.base import Action, Step, Travel
from protocols.steps.command import SendCommand
from protocols.steps.common import Ask, Tare, Wait
from protocols.steps.expect import Expect
from protocols.steps.load import Load
from protocols.steps.measure import Measure
from protocols.steps.outputs import Ramp, Set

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
    "command": SendCommand,
}


class StepPlanner(Protocol):
    """It plans for a script, whose next step is not known."""

    def admit(self, action: Action) -> list[Action]:
        """Returns what must be done first. Raises Refused for what planning would have refused."""


class _AnyOrder:
    def admit(self, action: Action) -> list[Action]:
        return []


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
    restores_further: bool = True
    """It is False if `restart` knows only the machine's own outputs, and leaves the others to its caller."""


def rules_of(facts: StandFacts) -> Rules:
    return facts.machine.code("rules") or Rules()


def bundled_steps() -> dict[str, Mapping[str, type[Step]]]:
    """Returns the steps of each bundled machine."""
    return {name: each.code("rules").steps for name, each in machines_with("rules").items()}
