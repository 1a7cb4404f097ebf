"""What is known of one point of a tribometer's test."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.friction.loops import Loops
from analysis.friction.slip import Slip
from analysis.friction.stretches import Kind
from analysis.statistics.motion import StickSlip, Strokes
from analysis.statistics.uncertainty import Estimate


class Note(NamedTuple):
    """Holds a remark apart from its numbers, so that like remarks on many points can be told once."""

    pattern: str
    numbers: tuple[float, ...] = ()

    def __str__(self) -> str:
        return self.pattern.format(*self.numbers)


@dataclass(frozen=True)
class FrictionPoint:
    """Holds one point. If it has no `mu`, `notes` say why. Times are in s, or in rows without a time."""

    number: int
    start: float
    end: float
    excluded: str | None = None
    kind: Kind = Kind.STEADY
    rows: int = 0
    mu_mean: float | None = None
    """This is the mean μ of all the point's usable rows."""
    samples: int = 0
    """This is the number of rows that `mu` is computed from."""
    spikes: int = 0
    spike_times: tuple[float, ...] = ()
    """These are the smaller spikes, which stand out only from the steady state."""
    mu: Estimate | None = None
    steady: bool | None = None
    steady_span: tuple[float, float] | None = None
    running_in: float | None = None
    """This is the duration of running-in."""
    mu_peak: float | None = None
    mu_static: float | None = None
    """This is the peak of one pull, whose `mu` is the kinetic one."""
    distance: float | None = None
    normal_force: float | None = None
    stress: Estimate | None = None
    sliding_speed: float | None = None
    spindle_speed: float | None = None
    slip: Slip | None = None
    strokes: Strokes | None = None
    loops: Loops | None = None
    stick_slip: StickSlip | None = None
    notes: tuple[Note, ...] = ()

    def noting(self, pattern: str, *numbers: float) -> "FrictionPoint":
        return replace(self, notes=(*self.notes, Note(pattern, numbers)))
