"""What a protocol will take, and all that is wrong with it, found without a stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from protocols.interface import StandFacts
from protocols.planning.plan import Plan, plan_with_problems
from protocols.planning.rules import rules_of
from protocols.script.dry_run import dry_run
from protocols.script.loading import load_script
from protocols.source import Source
from protocols.steps.base import Action, Travel


@dataclass(frozen=True)
class Preview:
    plan: Plan
    problems: Sequence[str] = ()
    unknown: Sequence[str] = ()
    """This lists what a dry run cannot know about this protocol."""

    @property
    def travel(self) -> Travel | None:
        return rules_of(self.plan.facts).travel(self.plan.written, self.plan.facts)

    @property
    def by_hand(self) -> list[Action]:
        """Lists the steps that wait for the operator."""
        return [each for each in self.plan.written if each.manual]


def preview(source: Source, facts: StandFacts, typed: Mapping[str, str], lease: float) -> Preview:
    if source.is_python:
        script = load_script(source)
        plan, problems, unknown = dry_run(script, script.parameters(typed), facts, lease)
    else:
        (plan, problems), unknown = plan_with_problems(source, facts, typed), []
    if any(action.optional for action in plan.written):
        least = sum(bool(action.point) for action in plan.written if not action.optional)
        unknown.append(
            f"The data choose the stresses, and the number of points from {least} to {plan.points}. The "
            "whole range of stresses is checked, and the travel is for the most points."
        )
    return Preview(plan, problems, unknown)
