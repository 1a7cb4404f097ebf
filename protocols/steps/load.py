"""The step `load`: a force that is reached by hand or by a motor, and that the gauge must confirm."""

from typing import Annotated

from analysis.documents.schema import NOT_NEGATIVE, between, quantity
from analysis.quantities import units
from analysis.runs.runlog import Setpoint
from protocols.bench import Bench
from protocols.interface import Goal, Question, StandFacts
from protocols.steps.base import Action, Duration, Step, at_key

TOLERANCE = 0.02
LOAD_TIMEOUT = 600.0
Tolerance = Annotated[float, quantity(units.FRACTION, between(1e-4, 0.5, "0.01 to 50 %"))]

_UNSEEN_SETTLING = 2.0  # s
_NARROWEST_BAND = 5e-4
"""This is a share of the limit that the machine's description gives its load."""


class Load(Step):
    """Reaches a force, by hand or by a motor, and returns once any gauge shows that it stays."""

    force: Annotated[float, quantity(units.FORCE, NOT_NEGATIVE)] | None = None
    tolerance: Tolerance = TOLERANCE
    timeout: Duration = LOAD_TIMEOUT

    def action(self, facts: StandFacts) -> Action:
        name = facts.machine.load or ""
        if name not in facts.channels and not (
            name in facts.machine.outputs and facts.machine.outputs[name].by_hand
        ):
            raise ValueError(
                "the stand has no load channel. Name one with `load` in the machine's description."
            )
        if (force := self.force) is None:
            raise ValueError("give a `force`.")
        with at_key("force"):
            check_load(force, facts)
        return Action(
            "load",
            f"Load to {facts.machine.channels[name].kind.show(force)}",
            lambda bench: load(bench, force, self.tolerance, self.timeout),
            sets={name: force},
            manual=name not in facts.outputs,
        )


def check_load(force: float, facts: StandFacts) -> None:
    name = str(facts.machine.load)
    if name in facts.outputs:
        facts.outputs[name].check(name, force)
    if name in facts.channels:
        facts.channels[name].check(name, force)


def load(bench: Bench, force: float, tolerance: float = TOLERANCE, timeout: float = LOAD_TIMEOUT) -> None:
    facts = bench.facts
    name = str(facts.machine.load)
    if motorised := name in facts.outputs:
        bench.set(name, force)
    elif name not in facts.channels:
        bench.confirm(_dead_weight(force))
        bench.stand.assume(name, force)
    bench.setpoints[name] = Setpoint(force, units.FORCE.si)
    if name not in facts.channels:
        return bench.wait(_UNSEEN_SETTLING * motorised)
    least = _NARROWEST_BAND * facts.machine.channels[name].high
    least = min(least, force / 2) if force else least  # A small load's band must not reach down to none.
    band = max(tolerance * force, least)
    bench.reach(Goal(name, facts.channels[name].kind, force, band, not motorised), timeout)


def _dead_weight(force: float) -> Question:
    mass = f"{force / units.STANDARD_GRAVITY:.4g} kg"
    text = (
        f"Load the contact with {force:.5g} N in all, the weight of {mass}."
        if force
        else "Take the load off."
    )
    return Question(text, "dead_weight", details={"force": force})
