"""What a step is: a table in a protocol file, which becomes an action once it is checked against a stand."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

from analysis.documents.schema import ANY, Table, quantity
from analysis.quantities import units
from protocols.bench import Bench
from protocols.interface import StandFacts

Duration = Annotated[float, quantity(units.TIME)]


@dataclass(frozen=True)
class Action:
    """An action is a step that has been checked against the stand, with what planning needs to know."""

    kind: str
    label: str
    perform: Callable[[Bench], None]
    shortest: float = 0.0
    longest: float = 0.0
    """`shortest` and `longest` are in seconds, without the time that a person takes."""
    sets: Mapping[str, float] = field(default_factory=dict)
    place: str = ""
    logged: bool = True
    """It is False if `perform` logs its own steps, when it needs any."""
    manual: bool = False
    """It is True if the action waits for the operator."""
    measures: bool = False
    """It is True if the action gives a point of the result."""
    provokes_slip: bool = False
    number: int = 0
    """This is the action's number among the protocol's own actions, from 1."""
    point: int = 0
    """If the action gives a point, this is the number of that point, from 1."""
    needs_point: bool = False
    every: float = 0.0
    """If the action waits for a tick, this is the period of the ticks."""
    loop: int = 0
    """This is the number of the action's loop, if the data can end that loop early."""
    optional: bool = False
    """It is True if the action comes after the earliest turn at which the data can end its loop."""
    states: Mapping[str, float] = field(default_factory=dict)
    """These are the settings and geometry keys that it gives, which later steps count on."""

    def applied_to(self, facts: StandFacts) -> StandFacts:
        """Returns the facts against which the next step is checked."""
        return facts.stating({**self.sets, **self.states})


class LoopEnded(Exception):
    """The rest of the action's loop is not needed."""


@dataclass(frozen=True)
class Travel:
    """This says how far a protocol moves a part whose travel is finite."""

    kind: units.Kind
    total: float
    longest_stroke: float
    usable: float
    returns: int
    """This counts the returns that are needed beyond the protocol's own, if the part begins at home."""


class BadKey(ValueError):
    def __init__(self, key: str, problem: object) -> None:
        super().__init__(str(problem))
        self.key = key


@contextmanager
def at_key(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BadKey(name, error) from None


def limits(step: "Step", kind: units.Kind) -> dict[str, float]:
    """Returns those of the limits `above` and `below` that the step gives."""
    bounds = {}
    for key in ("above", "below"):
        if (written := getattr(step, key)) is not None:
            with at_key(key):
                bounds[key] = ANY.check(written, kind).value
    if not bounds or bounds.get("above", -math.inf) >= bounds.get("below", math.inf):
        raise ValueError("give `above`, `below`, or both with room between them.")
    return bounds


class Step(Table):
    """A step is a table in a protocol file. A script's verb is made from it too, and has its docstring."""

    positional: ClassVar[tuple[str, ...]] = ()
    """These are the keys that the verb takes without a name. One with a * takes all such arguments."""
    returns: ClassVar[Literal["nothing", "point", "answer", "verdict", "turns"]] = "nothing"
    """This says what the verb returns. For "turns", that is the set point `yields` at each turn of a loop."""
    yields: ClassVar[str] = ""

    do: str

    def action(self, facts: StandFacts) -> Action:
        """Makes the action. Raises ValueError, or BadKey to name the key, if the stand cannot do this."""
        raise NotImplementedError

    def actions(self, facts: StandFacts, turn: int) -> list[Action]:
        """Returns the step's actions. A step that heads a loop is given each `turn`, from 1."""
        return [self.action(facts)]
