"""What a machine adds to the controller: its own interlocks, refusals and signals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.quantities import units
from protocols.interface import SURELY_TURNS, Notice

NOT_TURNING = "The spindle is told to turn, but reads zero. Check it, its belt, its pickup and its inverter."

STANDSTILL = 1 * units.RPM
"""A tachometer that reads less than this shows a shaft at rest."""
_RUN_UP = 4.0
"""A spindle gets this many seconds to start, and for a rate meter to show it."""
_STOPPED_FOR = 0.5  # s


@dataclass(frozen=True)
class Reflex:
    """A reflex is an action that the controller takes at once and by itself, without a trip."""

    kind: str
    cause: str
    sets: Mapping[str, float] = field(default_factory=dict)
    notice: Notice | None = None


class Guard:
    """A lab subclasses this to add its machine's own interlocks. docs/machines.md has an example.

    It runs in the controller's process. Calls never overlap, and must not wait. Values are in SI, and times
    are in seconds on the controller's clock. A call that raises or hangs trips the stand, and delays no stop.
    """

    geometry: Mapping[str, float] = {}
    """These are the values of the machine description's geometry keys. They are set after `__init__`."""

    def reading(self, channel: str, time: float, value: float) -> None:
        """Receives a good, tared sample of a channel, or a derived signal's value."""

    def command(self, output: str, time: float, value: float) -> None:
        """Receives a set point that is about to be sent."""

    def reset(self) -> None:
        """This is called when the operator has dealt with a trip."""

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
    """The controller calls these methods. A bundled machine builds its guard from its stand and wiring."""

    settling = 0.0
    """`why_not_at_rest` needs this many seconds after everything has stopped."""
    needs_each_sample = False
    """Unless this is set, the guard gets only some of a very fast stream's samples, with their extremes."""

    def reads(self, channel: str) -> bool:
        """Says whether `reading` has a use for this channel of the machine."""
        return True

    def observed(self, output: str, time: float, on: bool) -> None:
        """Receives the state that an output's device reports."""

    def unheard(self, output: str, time: float) -> None:
        """This is called when a drive does not answer, while none of its tachometers is known to work."""

    def declare(self, fact: str) -> None:
        """Receives a fact that the protocol knows and that no sensor shows."""

    def restore_state(self, derived: Mapping[str, float]) -> None:
        """Receives, before the start, the derived values with which the previous run ended."""

    def reflex(self) -> Reflex | None:
        return None

    def at_rest(self) -> bool:
        """Returns whether the sensors show that nothing moves."""
        raise NotImplementedError

    def why_not_at_rest(self, now: float) -> str | None:
        """Returns why a standstill is not yet certain, or None. Until it is, nothing may be released."""
        return None

    def is_clear(self, now: float) -> bool:
        """Returns whether a tool that retracts is known to be off the work."""
        return False

    def at_stop(self) -> Notice | None:
        """Returns what the operator must do in a stop, if anything."""
        return None

    def derived(self, now: float) -> Mapping[str, float]:
        return {}


class SpindleWatch:
    """Checks that a spindle turns when it is told to. A slow one may read zero, and is not checked."""

    def __init__(self) -> None:
        self.commanded = 0.0
        self._since: float | None = None
        self._has_turned = False
        self._zero: tuple[float, float] | None = None
        """These are the times of the first and the latest zero in a series of zero readings."""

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
