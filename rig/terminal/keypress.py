"""Telling a new press of a key from a double tap or a key that is held, at a terminal and in the console."""

import math

QUIET = 1.0
"""This time, in seconds, is longer than a keyboard waits before a held key first repeats."""


class RepeatFilter:
    """A press is new once the key has been left alone for `QUIET`, so a held key never counts again."""

    def __init__(self) -> None:
        self._last = -math.inf

    def press(self, time: float) -> bool:
        """Records a press at this real time, and returns whether it is a new one."""
        last, self._last = self._last, time
        return time - last >= QUIET
