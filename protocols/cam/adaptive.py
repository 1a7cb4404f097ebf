"""The step `adapt`: the head of a loop that loads the roller to a stress chosen from the points so far."""

from typing import Annotated, Any

from analysis.cam.result import CamResult
from analysis.documents.schema import POSITIVE, quantity
from analysis.quantities import units
from analysis.runs.runlog import Setpoint
from protocols.bench import Bench
from protocols.cam import verbs
from protocols.cam.choosing import Choice, Target, choose
from protocols.interface import StandFacts
from protocols.planning.expand import MOST_TURNS, Turns
from protocols.steps.base import Action, BadKey, Duration, LoopEnded, Step, at_key
from protocols.steps.load import LOAD_TIMEOUT, TOLERANCE, Tolerance, check_load

CHOSEN = "chosen_stress"
"""This set point holds the chosen stress, so that a pause or a trip does not lose it."""

_LEAST_SPAN = 1.25
_MOST_IN_VAIN = 2

Stress = Annotated[float, quantity(units.STRESS)]


class Adapt(Step):
    """Cam stand: loads the roller to one chosen stress after another, until the law is within `band`."""

    returns, yields = "turns", CHOSEN
    lowest: Stress
    highest: Stress
    band: Any
    most: Turns = MOST_TURNS
    tolerance: Tolerance = TOLERANCE
    timeout: Duration = LOAD_TIMEOUT

    def actions(self, facts: StandFacts, turn: int) -> list[Action]:
        with at_key("band"):
            band = POSITIVE.check(self.band, units.FRACTION).value
            target = Target(self.lowest, self.highest, band, relative=units.split(self.band)[1] == "%")
        if self.highest < _LEAST_SPAN * self.lowest:
            raise BadKey("highest", f"a law needs a range. Make this {_LEAST_SPAN} times `lowest` or more.")
        with at_key("highest"):
            check_load(verbs.force_for(self.highest, facts), facts)
        if turn > self.most:
            return [Action("adapt", "Judge the band", lambda b: _decide(b, target, last=True), logged=False)]
        span = f"{units.STRESS.show(self.lowest, 4)} to {units.STRESS.show(self.highest, 4)}"
        return [
            Action(
                "adapt", f"Choose a stress from {span}", lambda bench: _decide(bench, target), logged=False
            ),
            Action(
                "load",
                "Load to the chosen stress",
                self._load,
                logged=False,
                manual=verbs.LOAD not in facts.outputs,
            ),
        ]

    def _load(self, bench: Bench) -> None:
        force = verbs.force_for(bench.setpoint(CHOSEN), bench.facts)
        with bench.step("load", verbs.load_label(force, bench.facts)):
            verbs.load(bench, force, self.tolerance, self.timeout)


def _decide(bench: Bench, target: Target, *, last: bool = False) -> None:
    result = bench.result()
    assert isinstance(result, CamResult)
    choice, recent = choose(result.study, target, last=last), result.points[-_MOST_IN_VAIN:]
    if choice.stress and len(recent) == _MOST_IN_VAIN and not any(point.friction for point in recent):
        choice = Choice(None, f"The search was given up, since its points give no μ: {recent[-1].message}.")
    if choice.stress is None:
        bench.tell("adaptive", choice.text)
        raise LoopEnded
    bench.tell("choice", f"Next: {units.STRESS.show(choice.stress, 4)}, {choice.text}.")
    bench.setpoints[CHOSEN] = Setpoint(choice.stress, units.STRESS.si)
