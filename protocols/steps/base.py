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
    """A step that has been checked against the stand, with what planning needs to know of it."""

    kind: str
    label: str
    perform: Callable[[Bench], None]
    shortest: float = 0.0
    longest: float = 0.0
    """Seconds, apart from any that a person takes."""
    sets: Mapping[str, float] = field(default_factory=dict)
    place: str = ""
    logged: bool = True
    """False where `perform` logs its own steps, if it finds any to be needed."""
    manual: bool = False
    """It waits for the operator."""
    measures: bool = False
    """It gives a point of the result."""
    provokes_slip: bool = False
    number: int = 0
    """Among a protocol's own actions, from 1."""
    point: int = 0
    """For an action that gives a result: its number among those, from 1."""
    needs_point: bool = False
    every: float = 0.0
    """For a wait: the period of the clock that it waits for."""
    loop: int = 0
    """The loop that it is part of, if the data can end that early."""
    optional: bool = False
    """It comes after the earliest such end."""


class LoopEnded(Exception):
    """The rest of the action's loop is not needed."""


@dataclass(frozen=True)
class Travel:
    """How far a protocol moves a part whose travel is finite."""

    kind: units.Kind
    total: float
    longest_stroke: float
    usable: float
    returns: int
    """Those that will be asked for beyond the protocol's own, if it begins at home."""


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
    """Those of its `above` and `below` that it gives."""
    bounds = {}
    for key in ("above", "below"):
        if (written := getattr(step, key)) is not None:
            with at_key(key):
                bounds[key] = ANY.check(written, kind).value
    if not bounds or bounds.get("above", -math.inf) >= bounds.get("below", math.inf):
        raise ValueError("give `above`, `below`, or both with room between them.")
    return bounds


class Step(Table):
    """A script's verb is made from it too, and has its docstring."""

    positional: ClassVar[tuple[str, ...]] = ()
    """The keys that its verb takes without a name. One with a * takes all such arguments."""
    returns: ClassVar[Literal["nothing", "point", "answer", "verdict", "turns"]] = "nothing"
    """What its verb gives back. For "turns", that is the set point `yields` at each turn of a loop."""
    yields: ClassVar[str] = ""

    do: str

    def action(self, facts: StandFacts) -> Action:
        """Raises ValueError, or BadKey to name the place, where the stand cannot do this."""
        raise NotImplementedError

    def actions(self, facts: StandFacts, turn: int) -> list[Action]:
        """For a step that heads each `turn` of a loop, from 1."""
        return [self.action(facts)]
