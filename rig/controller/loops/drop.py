"""Telling a gauge that has died under load from a load that its screw has taken off."""

import math

from rig.controller.wiring import LoopSpec

_UNLOADED_CONTACTS = 4
_MARGIN = 2.0
"""A load may fall this many times as fast as the screw's speed and the stiffness explain."""
_RUNS_ON = 0.3
"""A screw's speed may still show in the readings for this many seconds."""


class DropWatch:
    """Follows a load from its loop's first set point until it is off, so also through a stop."""

    def __init__(self, spec: LoopSpec, clock_speed: float) -> None:
        self.has_dropped = False
        """It is True while the gauge shows no load, after a fall that the screw cannot have made."""
        self._spec, self._runs_on = spec, _RUNS_ON * clock_speed
        self._follows = False
        self._time, self._loads = -math.inf, (0.0, 0.0)
        self._speed, self._speed_at = 0.0, -math.inf

    def begin(self) -> None:
        self.has_dropped, self._follows = False, self._spec.is_screw

    def hear(self, time: float, load: float, speed: float, *, in_loop: bool) -> None:
        back = max(-speed, 0.0)
        unloaded, fastest = _UNLOADED_CONTACTS * self._spec.contact, max(self._speed, back)
        if load > unloaded:
            self.has_dropped = False
        elif self._follows:
            rate = fastest and fastest * (self._spec.stiffness or math.inf)
            explained = rate and _MARGIN * rate * (time - self._time)
            self.has_dropped |= min(self._loads) > 2 * unloaded + explained  # One alone may be a spike.
            self._follows = in_loop or self.has_dropped or self._loads[1] > unloaded
        if back >= self._speed or time - self._speed_at > self._runs_on:
            self._speed, self._speed_at = back, time
        self._time, self._loads = time, (self._loads[1], load)
