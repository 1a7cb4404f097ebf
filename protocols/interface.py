"""What a protocol needs of the world: a stand to drive, an operator to ask, and a display."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

from analysis.errors import InputError, nearest
from analysis.machines.description import Machine
from analysis.quantities.units import RPM, Kind
from analysis.runs.runlog import Setpoint

SURELY_TURNS = 30 * RPM
"""A spindle slower than this is not held to its tachometer."""
STRESS = "stress"
"""The set point that goes with a load, on a machine that knows its contact."""
HOME = "home"
"""The fact that the operator has put the moving part back at its start."""


class Tripped(Exception):
    """An interlock or a device fault has ended the run."""


class Aborted(Exception):
    """A person or a signal has ended the run, or something waited for never came."""


class Failed(Exception):
    """A check that was to end the run has failed."""


class Refused(InputError):
    """The stand will not do this now."""


class Sample(NamedTuple):
    """A channel's latest reading, tared and in SI. `value` is None if it failed."""

    time: float
    value: float | None
    angle: float | None = None
    """For a speed from a pulse counter: the whole angle counted so far."""
    raw: float | None = None
    """As the instrument gave it, in `raw_unit`. None if it gave none, or disowned it."""
    raw_unit: str = ""


@dataclass(frozen=True)
class Snapshot:
    time: float
    samples: Mapping[str, Sample]
    moving: bool
    """An output is on, or has not yet confirmed its stop."""
    at_rest: bool
    """Nothing is moving, and the sensors agree."""
    derived: Mapping[str, float] = field(default_factory=dict)
    """The state of the machine's guard, such as the travel left, for the machine's own steps."""
    problems: Mapping[str, str | None] = field(default_factory=dict)
    """By instrument: what is wrong with it."""
    stale: frozenset[str] = frozenset()
    """The channels whose latest reading failed, or is overdue."""
    fresh: Mapping[str, Sequence[Sample]] = field(default_factory=dict)
    """For a client that draws them: each channel's samples since the last snapshot."""


class Controls(Protocol):
    """Each call renews the client's lease. Those that act or read raise `Tripped` after a trip."""

    def snapshot(self) -> Snapshot: ...

    def sleep(self, seconds: float) -> None:
        """For short waits only, since the lease runs meanwhile."""

    def set(self, output: str, value: float) -> None: ...

    def begin_tare(self, channels: Sequence[str]) -> None: ...

    def end_tare(self) -> None: ...

    def declare(self, fact: str) -> None:
        """Tell the rig's interlocks what no sensor can."""

    def mark(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        """Log the start of a step."""

    def mark_done(self, setpoints: Mapping[str, Setpoint]) -> None: ...

    def note(self, kind: str, text: str, data: Mapping[str, object] | None = None) -> None: ...

    def log(self) -> Path | None:
        """The one that is being recorded. Its journal then holds all that has happened."""


@dataclass(frozen=True)
class Range:
    """A channel or an output, and the values that it may take."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    unloaded: float | None = None
    """For a channel that can be tared: the largest reading that counts as no load."""
    rest: float = 0.0
    """For an output: its safe value in SI, which it has until it is set."""

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def check(self, name: str, value: float) -> None:
        if not self.low <= value <= self.high:
            limit = self.kind.show(self.high if value > self.high else self.low)
            raise ValueError(
                f"{name} = {self.kind.show(value)} is beyond the stand's limit of {limit}. "
                "Ask for less, or change the limit in the stand file."
            )


@dataclass(frozen=True)
class StandFacts:
    """What a protocol is checked against before anything moves."""

    machine: Machine
    channels: Mapping[str, Range]
    outputs: Mapping[str, Range]
    drives: Sequence[str]
    """The outputs that move the machine."""
    physical: object
    """The rig's own geometry and materials."""
    allows_slip: bool = False
    """A protocol may provoke slip."""
    further: Sequence[str] = ()
    """The outputs that the machine's own rules do not put back after a stop."""
    signals: Mapping[str, Range] = field(default_factory=dict)

    def channel(self, name: str) -> Range:
        """Looks up a channel, be it measured or derived."""
        if name not in (known := {**self.channels, **self.signals}):
            raise ValueError(f"the stand has no channel {name}. {nearest(name, known)}")
        return known[name]

    def output(self, name: str) -> Range:
        if name not in self.outputs:
            hint = nearest(name, self.outputs) if self.outputs else f"Add [output.{name}] to its file."
            raise ValueError(f"the stand has no output {name}. {hint}")
        return self.outputs[name]


@dataclass(frozen=True)
class Goal:
    """A band that a channel must be brought into."""

    channel: str
    kind: Kind
    target: float
    tolerance: float
    by_hand: bool = True

    def is_met(self, value: float | None) -> bool:
        return value is not None and abs(value - self.target) <= self.tolerance


@dataclass(frozen=True)
class Question:
    """Something to do and confirm or, with `kind`, a quantity to type."""

    text: str
    topic: str | None = None
    """What it is about, for a simulated operator: an action, or the name of the quantity."""
    kind: Kind | None = None
    suggestion: float | None = None
    details: Mapping[str, object] | None = None
    """What the text says, in SI, for a simulated operator."""


@dataclass(frozen=True)
class Notice:
    """What the controller needs the operator to know or do at once. It waits for no answer."""

    text: str
    topic: str | None = None


class Operator(Protocol):
    """No call blocks, so that the runner goes on watching the stand."""

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        """Called again and again while a load is being set by hand."""

    def ask(self, question: Question) -> None: ...

    def answer(self) -> str | None:
        """The answer to the last question, or None while there is none."""

    def heed(self, notice: Notice) -> None: ...


@runtime_checkable
class Person(Protocol):
    """An operator who has hands, unlike a simulated one, and needs time to take them off the machine."""

    def warning(self, text: str) -> AbstractContextManager[bool]:
        """Shows the text within the block. It gives False while a simulated operator stands in."""


class Display(Protocol):
    def step(self, label: str, progress: float) -> None:
        """A step begins, with this share of the protocol done."""

    def show(self, snapshot: Snapshot, goal: Goal | None) -> None: ...

    def notice(self, text: str) -> None:
        """It must neither block nor raise."""

    def cut_short(self, reason: str, tripped: bool) -> None:
        """The machine is about to be stopped, so this must neither block nor raise."""
