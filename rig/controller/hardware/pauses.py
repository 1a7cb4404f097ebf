"""Detecting that the whole program has paused: the computer slept, or its processes were suspended."""

from drivers.clock import Clock

PAUSE = 1.5
"""A pause counts from this many seconds. A shorter one shows as stale readings, if at all."""
_SETTLING = 1.0
"""For this many seconds after a pause, every instrument and the disk may wrongly look overdue."""


class PauseWatch:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._ran_at = clock.now()
        self._settled_at = self._ran_at

    def look(self) -> tuple[float, float] | None:
        """Returns the start and end of a pause that has just ended. Call it several times a second."""
        clock = self._clock
        before, self._ran_at = self._ran_at, clock.now()
        if self._ran_at - before <= PAUSE * clock.speed:
            return None
        self._settled_at = self._ran_at + _SETTLING * clock.speed
        return before, self._ran_at

    def settling(self) -> float:
        """Returns the seconds that are left of the settling time after a pause."""
        return max(self._settled_at - self._clock.now(), 0.0)
