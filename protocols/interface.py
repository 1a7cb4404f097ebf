"""What a protocol needs of the world: a stand to drive, an operator to ask, and a display."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

from analysis.errors import InputError, nearest
from analysis.machines.description import SET, Machine
from analysis.quantities.units import RPM, Kind
from analysis.runs.runlog import Setpoint

SURELY_TURNS = 30 * RPM
"""A spindle that is slower than this is not checked against its tachometer."""
STRESS = "stress"
"""This names the set point that goes with a load, on a machine whose contact is known."""
HOME = "home"
"""This fact declares that the operator has put the moving part back at its start."""


class Tripped(Exception):
    """An interlock or a device fault has ended the run."""


class Aborted(Exception):
    """A person or a signal has ended the run, or something waited for never came."""


class Failed(Exception):
    """A check that was to end the run has failed."""


class Refused(InputError):
    """The stand will not do this now."""


class Sample(NamedTuple):
    """A sample is a channel's latest reading, tared and in SI. `value` is None if the reading failed."""

    time: float
    value: float | None
    angle: float | None = None
    """For a speed from a pulse counter, this is the whole angle counted so far."""
    raw: float | None = None
    """This is the instrument's own number, in `raw_unit`. It is None if there was no valid one."""
    raw_unit: str = ""


@dataclass(frozen=True)
class Snapshot:
    time: float
    samples: Mapping[str, Sample]
    moving: bool
    """It is True while an output is on, or has not yet confirmed its stop."""
    at_rest: bool
    """It is True if nothing is moving, and the sensors agree."""
    derived: Mapping[str, float] = field(default_factory=dict)
    """This is the state of the machine's guard, such as the travel left, for the machine's own steps."""
    problems: Mapping[str, str | None] = field(default_factory=dict)
    """This says what is wrong with each instrument."""
    stale: frozenset[str] = frozenset()
    """These are the channels whose latest reading failed, or is overdue."""
    fresh: Mapping[str, Sequence[Sample]] = field(default_factory=dict)
    """These are each channel's samples since the last snapshot, for a client that plots them."""
    holding: frozenset[str] = frozenset()
    """These loops are driving their outputs."""
    left: Mapping[str, float] = field(default_factory=dict)
    """The client adds this for its display: the run's `duration`, and the step's `distance` and `cycles`."""


class Controls(Protocol):
    """Each call renews the client's lease. Those that act or read raise `Tripped` after a trip."""

    def snapshot(self) -> Snapshot: ...

    def sleep(self, seconds: float) -> None:
        """Sleeps. Use it only for short waits, since the lease can run out meanwhile."""

    def set(self, output: str, value: float) -> None: ...

    def command(self, name: str) -> None:
        """Sends a named command of an instrument's profile, such as "load_cell.tare"."""

    def begin_tare(self, channels: Sequence[str]) -> None: ...

    def end_tare(self) -> None: ...

    def shift_zero(self, channel: str, by: float, u: float) -> None:
        """Adds to a channel's tare, with this standard uncertainty."""

    def assume(self, name: str, value: float) -> None:
        """Takes the value of an output or a geometry key that the operator has set by hand."""

    def declare(self, fact: str) -> None:
        """Tells the rig's interlocks a fact that no sensor can show."""

    def mark(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        """Logs the start of a step."""

    def mark_done(self, setpoints: Mapping[str, Setpoint]) -> None: ...

    def note(self, kind: str, text: str, data: Mapping[str, object] | None = None) -> None: ...

    def log(self) -> Path | None:
        """Returns the log that is being recorded, if any. Its journal then holds all that has happened."""


@dataclass(frozen=True)
class Range:
    """This describes a channel or an output, and the values that it may take."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    unloaded: float | None = None
    """For a channel that can be tared, this is the largest reading that counts as no load."""
    rest: float = 0.0
    """This is an output's safe value in SI, which it has until it is set."""

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def show(self, value: float) -> str:
        return "off" if self.kind.zero and value == 0 else self.kind.show(value)

    def check(self, name: str, value: float) -> None:
        if not self.low <= value <= self.high:
            limit = self.kind.show(self.high if value > self.high else self.low)
            raise ValueError(
                f"{name} = {self.kind.show(value)} is beyond the stand's limit of {limit}. "
                "Ask for less, or change the limit in the stand file."
            )


@dataclass(frozen=True)
class StandFacts:
    """A protocol is checked against these facts before anything moves."""

    machine: Machine
    channels: Mapping[str, Range]
    outputs: Mapping[str, Range]
    drives: Sequence[str]
    """These are the outputs that move the machine."""
    physical: object
    """This holds the rig's own geometry and materials."""
    allows_slip: bool = False
    """It is True if a protocol may provoke slip."""
    further: Sequence[str] = ()
    """These are the outputs that the machine does not know by name."""
    signals: Mapping[str, Range] = field(default_factory=dict)
    screws: Sequence[str] = ()
    """These drives load the machine, and are set by their speed."""
    by_hand: Sequence[str] = ()
    """The operator sets these drives."""
    stated: Mapping[str, float] = field(default_factory=dict)
    """These are the geometry keys, and what the steps so far have set. NaN stands for an unknown value."""
    screw_loops: Sequence[str] = ()
    """These loads are held by a loop on a screw."""
    commands: Sequence[str] = ()
    """These are the named commands of the instruments' profiles, each as INSTRUMENT.COMMAND."""

    def stating(self, values: Mapping[str, float]) -> "StandFacts":
        return replace(self, stated={**self.stated, **values}) if values else self

    def expected(self) -> dict[str, float]:
        """Returns what the machine's channels should read by now, for `predicted`."""
        known = {name: self.stated[name] for name in self.machine.geometry if name in self.stated}
        for name, output in self.outputs.items():
            known[SET + name] = self.stated.get(name, output.rest)
            known |= {name: known[SET + name]} if name in self.machine.channels else {}
        return known

    def channel(self, name: str) -> Range:
        """Looks up a measured or a derived channel."""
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
    """A goal is a band that a channel must be brought into."""

    channel: str
    kind: Kind
    target: float
    tolerance: float
    by_hand: bool = True

    def is_met(self, value: float | None) -> bool:
        return value is not None and abs(value - self.target) <= self.tolerance


@dataclass(frozen=True)
class Question:
    """It asks the operator to do something and confirm it or, with `kind`, to type a quantity."""

    text: str
    topic: str | None = None
    """This tells a simulated operator what is asked for: an action, or the name of the quantity."""
    kind: Kind | None = None
    suggestion: float | None = None
    details: Mapping[str, object] | None = None
    """This holds what the text says, in SI, for a simulated operator."""


@dataclass(frozen=True)
class Notice:
    """A notice tells the operator what to know or do at once. The controller waits for no answer."""

    text: str
    topic: str | None = None


class Operator(Protocol):
    """No call blocks, so that the runner goes on watching the stand."""

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        """It is called repeatedly while a load is being set by hand."""

    def ask(self, question: Question) -> None: ...

    def answer(self) -> str | None:
        """Returns the answer to the last question, or None while there is none."""

    def heed(self, notice: Notice) -> None: ...


@runtime_checkable
class Person(Protocol):
    """A real operator, unlike a simulated one, needs time to take their hands off the machine."""

    def warning(self, text: str) -> AbstractContextManager[bool]:
        """Shows the text within the block. It gives False while a simulated operator stands in."""


class Display(Protocol):
    def step(self, label: str, progress: float) -> None:
        """Shows that a step begins. `progress` is the share of the protocol that is done."""

    def show(self, snapshot: Snapshot, goal: Goal | None) -> None: ...

    def notice(self, text: str) -> None:
        """Shows a notice. It must neither block nor raise."""

    def cut_short(self, reason: str, tripped: bool) -> None:
        """Shows why the run is cut short. The machine's stop follows, so it must not block or raise."""
