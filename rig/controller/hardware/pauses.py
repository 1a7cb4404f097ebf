"""Finding that the whole program has stood still: the computer slept, or its processes were suspended."""

from drivers.clock import Clock

PAUSE = 1.5
"""Seconds. A shorter one shows as stale readings, if at all."""
_SETTLING = 1.0
"""Seconds after a pause, in which every instrument and the disk look overdue through no fault of theirs."""


class PauseWatch:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._ran_at = clock.now()
        self._settled_at = self._ran_at

    def look(self) -> tuple[float, float] | None:
        """The start and the end of a pause that has just ended. It must be called several times a second."""
        clock = self._clock
        before, self._ran_at = self._ran_at, clock.now()
        if self._ran_at - before <= PAUSE * clock.speed:
            return None
        self._settled_at = self._ran_at + _SETTLING * clock.speed
        return before, self._ran_at

    def settling(self) -> float:
        """The seconds that are left of that."""
        return max(self._settled_at - self._clock.now(), 0.0)
