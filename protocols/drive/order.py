"""The orders in which the grinder's steps may come, and what comes first after a break."""

from collections.abc import Mapping, Sequence

from analysis.drive.pulls import PULL
from analysis.quantities import units
from protocols.drive.steps import CUTS, SHIM, Ring, Shim, in_order
from protocols.drive.verbs import COIL, FEED, SPINDLE, physical
from protocols.interface import SURELY_TURNS, Refused, StandFacts
from protocols.steps.base import Action
from protocols.steps.common import latest, settling_in, tares_in
from protocols.steps.outputs import in_force, setting


class OrderCheck:
    """It refuses a step in advance if the controller would refuse it half way through."""

    def __init__(self, facts: StandFacts) -> None:
        self.state = dict.fromkeys((SPINDLE, COIL, FEED, SHIM), 0.0)
        self._floor = physical(facts).magnet.minimum_current

    def admit(self, action: Action) -> list[Action]:
        if problem := self.problem(action):
            raise Refused(f"{action.place}: {problem}")
        self.state = self.after(action)
        return []

    def after(self, action: Action) -> dict[str, float]:
        state = {**self.state, **action.sets}
        state[FEED] = state[FEED] if state[SPINDLE] or FEED in action.sets or action.kind == "ramp" else 0.0
        return state

    def problem(self, action: Action) -> str | None:
        state = self.after(action)
        if state[SPINDLE] and state[COIL] < self._floor:
            return (
                "the spindle would turn with less than the stand's `minimum_current` of "
                f"{units.CURRENT.show(self._floor)} in the coil. Hold the ring first, and release it last."
            )
        if abs(state[SPINDLE]) < SURELY_TURNS and (state[FEED] > 0 or CUTS in action.sets):
            return "the wheel would cut a ring that does not turn. It takes 30 rpm or more."
        if state[SPINDLE] and state[SHIM]:
            return "the spindle would turn with a shim in the gap. Set a shim of 0 first."
        if state[SPINDLE] and action.kind == PULL:
            return "the operator would reach for a ring that turns. Stop the spindle first."
        return None


def problems(actions: Sequence[Action], facts: StandFacts) -> list[str]:
    """Lists the problems with the order. Each is reported only at the action where it begins."""
    planner, found, before = OrderCheck(facts), [], None
    for action in actions:
        if (problem := planner.problem(action)) and problem != before:
            found.append(f"{action.place}: {problem}")
        planner.state, before = planner.after(action), problem
    return found


def restart(
    done: Sequence[Action], left: Sequence[Action], facts: StandFacts, readings: Mapping[str, float] | None
) -> list[Action]:
    """The interrupted point is made again on a new ring or, for a force curve, with its shim put in again."""
    point = next((index for index, action in enumerate(left) if action.point), len(left) - 1)
    tares = [tare for tare in tares_in(done) if tare.label not in {action.label for action in left[:point]}]
    if changes := [index for index in range(point) if left[index].kind in ("ring", "shim")]:
        kept = [action for action in left[: changes[-1] + 1] if action.kind in ("shim", "ask", "ring")]
        return [*kept, *tares, *tares_in(left[: changes[-1]]), *left[changes[-1] + 1 :]]
    if left[point].kind == PULL:
        change = latest(done, "shim") or [
            Shim.model_validate({"do": "shim", "thickness": "0 m"}).action(facts)
        ]
    else:
        change = latest(done, "ring") or [Ring(do="ring").action(facts)]
    outputs = in_force(done, facts)
    if SPINDLE not in outputs:
        outputs.pop(FEED, None)
    return [
        *change,
        *tares,
        *([in_order(setting(outputs, facts)), *settling_in(done)] if outputs else []),
        *left,
    ]
