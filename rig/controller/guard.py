"""What a machine adds to the controller: its own interlocks, refusals and signals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.quantities import units
from protocols.interface import SURELY_TURNS, Notice

NOT_TURNING = "The spindle is told to turn, but reads zero. Check it, its belt, its pickup and its inverter."

STANDSTILL = 1 * units.RPM
"""A tachometer that reads less shows a shaft at rest."""
_RUN_UP = 4.0
"""Seconds for a spindle to start, and for a rate meter to show it."""
_STOPPED_FOR = 0.5  # s


@dataclass(frozen=True)
class Reflex:
    """What the controller does at once and by itself, short of a trip."""

    kind: str
    cause: str
    sets: Mapping[str, float] = field(default_factory=dict)
    notice: Notice | None = None


class Guard:
    """A machine's own interlocks, for a lab to subclass. docs/machines.md has an example.

    It lives in the controller's process. Calls never overlap, and must not wait. Values are in SI, and times
    are in seconds on the controller's clock. One that raises or hangs trips the stand, and delays no stop.
    """

    geometry: Mapping[str, float] = {}
    """The values of the description's geometry keys. They are set after `__init__`."""

    def reading(self, channel: str, time: float, value: float) -> None:
        """Hears of a good, tared sample of a channel, or of a derived signal's value."""

    def command(self, output: str, time: float, value: float) -> None:
        """Hears of a set point that is about to be sent."""

    def reset(self) -> None:
        """Hears that the operator has dealt with a trip."""

    def danger(self, now: float) -> str | None:
        """Returns why the stand must trip, if it must."""
        return None

    def refusal(self, output: str, value: float, now: float) -> str | None:
        """Returns why this set point cannot be taken now, if it cannot. It cannot hold back a trip's stop."""
        return None

    def signal(self, name: str, now: float) -> float | None:
        """Returns the value of a signal whose operator is "guard", if it has one."""
        return None


class MachineGuard(Guard):
    """All that the controller asks of a guard. A bundled machine's is built from its stand and wiring."""

    settling = 0.0
    """The seconds that `unrest` needs after everything has stopped."""

    def observed(self, output: str, time: float, on: bool) -> None:
        """Hears what an output's device reports."""

    def unheard(self, output: str, time: float) -> None:
        """Hears that a drive has not answered, while none of its tachometers is known to work."""

    def declare(self, fact: str) -> None:
        """Hears what the protocol knows and no sensor does."""

    def take_up(self, derived: Mapping[str, float]) -> None:
        """Hears, before the start, where the run before this one left the machine."""

    def reflex(self) -> Reflex | None:
        return None

    def at_rest(self) -> bool:
        """Whether the sensors show that nothing moves."""
        raise NotImplementedError

    def unrest(self, now: float) -> str | None:
        """Why it is not yet certain that the machine stands still, so that nothing may be let go."""
        return None

    def is_clear(self, now: float) -> bool:
        """Whether a tool that retracts is known to be off the work."""
        return False

    def at_stop(self) -> Notice | None:
        """The operator's part in a stop."""
        return None

    def derived(self, now: float) -> Mapping[str, float]:
        return {}


class SpindleWatch:
    """Whether a spindle that is told to turn does. A slow one may read zero, and is not judged."""

    def __init__(self) -> None:
        self.commanded = 0.0
        self._since: float | None = None
        self._has_turned = False
        self._zero: tuple[float, float] | None = None
        """The times of the first and the latest of a row of zeros."""

    def command(self, time: float, value: float) -> None:
        if abs(value) < SURELY_TURNS:
            self._since, self._zero = None, None
        elif self._since is None or value / self.commanded < 0.7:  # A coarse wheel reads zero as it slows.
            self._since, self._has_turned, self._zero = time, False, None
        self.commanded = value

    def reading(self, time: float, speed: float) -> None:
        if self._since is None or time < self._since:
            return
        if abs(speed) >= STANDSTILL:
            # A meter may still show the speed from before a reversal, so that alone proves nothing.
            self._has_turned, self._zero = time - self._since > _RUN_UP, None
        else:
            self._zero = (self._zero[0] if self._zero else time, time)

    def is_standing(self, *, under_load: bool = False) -> bool:
        patience = _STOPPED_FOR if self._has_turned or under_load else _RUN_UP
        return self._zero is not None and self._zero[1] - self._zero[0] >= patience
