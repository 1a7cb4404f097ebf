"""The cam stand's steps: each one's table in a protocol file, and the action that it becomes."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from analysis.cam.result import CamResult
from analysis.documents.schema import quantity
from analysis.quantities import units
from protocols.bench import Bench
from protocols.cam import verbs
from protocols.cam.verbs import LOAD, SPINDLE
from protocols.interface import StandFacts
from protocols.steps import expect
from protocols.steps.base import Action, BadKey, Step, at_key
from protocols.steps.common import settling_in, tares_in
from protocols.steps.expect import Seen
from protocols.steps.load import TOLERANCE, Load, check_load
from protocols.steps.outputs import in_force, setting


class CamLoad(Load):
    """Reaches a force or, on the cam stand, a contact stress. It is done by hand or by a motor."""

    stress: Annotated[float, quantity(units.STRESS, verbs.CONTACT_STRESS)] | None = None

    def action(self, facts: StandFacts) -> Action:
        if (self.stress is None) == (self.force is None):
            raise ValueError("give either `stress` or `force`.")
        force = self.force if self.stress is None else verbs.force_for(self.stress, facts)
        assert force is not None
        with at_key("force" if self.stress is None else "stress"):
            check_load(force, facts)
        label = verbs.load_label(force, facts)
        return Action(
            "load",
            label,
            lambda bench: verbs.load(bench, force, self.tolerance, self.timeout),
            manual=LOAD not in facts.outputs,
        )


class Rewind(Step):
    """Cam stand: stops the spindle, and has the operator return the arm."""

    def action(self, facts: StandFacts) -> Action:
        return Action("rewind", "Return the arm", verbs.rewind, sets={SPINDLE: 0.0}, manual=True)


class CamExpect(expect.Expect):
    """Checks a `result`, a `channel` or a `value` against `above` and `below`, and gives the verdict. On the
    cam stand, `at` asks the law that the points so far give."""

    at: Annotated[float, quantity(units.STRESS)] | None = None

    def action(self, facts: StandFacts) -> Action:
        if self.at and self.result not in ("mu", "mu_u"):
            raise BadKey("at", 'this asks the law for result = "mu" or "mu_u". Give one of those.')
        return super().action(facts)

    def subject(self) -> str:
        return super().subject() + (f" at {units.STRESS.show(self.at)}" if self.at and not self.name else "")

    def found(self, bench: Bench) -> list[Seen]:
        if self.at is None:
            return super().found(bench)
        result = bench.result()
        assert isinstance(result, CamResult)
        if (law := result.study.law) is None:
            return [Seen(self.subject(), None, why_none="there are too few stress levels for a law")]
        low, high = law.stress_range
        if not low / (1 + TOLERANCE) <= self.at <= high * (1 + TOLERANCE):
            return [Seen(self.subject(), None, why_none="that is outside the stresses that were measured")]
        mu = law.at(self.at)
        return [self.seen_in({"mu": mu.value, "mu_u": mu.u, "mu_interval": mu.interval})]


def restart(
    done: Sequence[Action], left: Sequence[Action], facts: StandFacts, readings: Mapping[str, float] | None
) -> list[Action]:
    """Returns the arm and tares the stand first, unless it was only paused, as the arm's angle is unknown."""
    returned = max((index for index, action in enumerate(done) if action.kind == "rewind"), default=None)
    stroke = done[returned or 0 :]
    outputs, loads = in_force(stroke, facts), _loads_in(stroke, facts, (readings or {}).get(LOAD, 0.0))
    # A return of the arm leaves the further outputs, such as a heater, as they are. A stop does not.
    further = {name: value for name, value in in_force(done, facts).items() if name not in (LOAD, SPINDLE)}
    restored = [setting(further, facts)] if further else []
    outputs.pop(LOAD, None)
    coming = next((action.kind for action in left if action.kind not in ("wait", "ask", "adapt")), None)
    if coming in ("load", "rewind") and SPINDLE not in outputs:
        loads = []
    spin = [setting({SPINDLE: outputs[SPINDLE]}, facts)] if SPINDLE in outputs else []
    again = [*loads, *spin, *(settling_in(stroke) if outputs else [])]
    if readings is None:
        return [*restored, *again, *left]
    rest = left[1:] if left[0].kind == "rewind" else left
    first = [Rewind(do="rewind").action(facts), *tares_in(done), *restored]
    return [*first, *(again if rest is left else []), *rest]


def _loads_in(stroke: Sequence[Action], facts: StandFacts, reading: float) -> list[Action]:
    """Returns an action for the load in force. One set before the run, or at a question, is `reading`."""
    changes = [each for each in stroke if each.kind in ("load", "ask") or LOAD in each.sets]
    by_hand = LOAD not in facts.outputs and (not changes or changes[-1].kind == "ask")
    if by_hand and reading > (facts.channels[LOAD].unloaded or 0.0):
        force = reading
    elif not (last := [each for each in changes if each.kind != "ask"][-1:]) or last[0].kind == "load":
        return last
    else:
        force = last[0].sets[LOAD]
    return [CamLoad.model_validate({"do": "load", "force": f"{force} N"}).action(facts)] if force > 0 else []
