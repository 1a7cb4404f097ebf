"""The errors of a load cell that only a calibration finds."""

import math

CURVED_AT = 1000.0  # N
_MEMORY = 100.0
"""A cell's hysteresis changes sides over this change of load, in N."""


class Bridge:
    def __init__(self, gain: float = 1.0, curvature: float = 0.0, hysteresis: float = 0.0) -> None:
        self.weight = 0.0
        """This is the weight that hangs on the cell, in N, besides the machine's own force."""
        self._gain, self._curvature, self._hysteresis = gain, curvature, hysteresis
        self._force = self._lag = 0.0

    def strain(self, force: float) -> float:
        """Returns the strain, as the force in N that would give it on a perfect cell."""
        force += self.weight
        change, self._force = force - self._force, force
        widest = math.copysign(self._hysteresis / 2, change)
        self._lag += (widest - self._lag) * -math.expm1(-abs(change) / _MEMORY)
        return self._gain * force * (1 + self._curvature * force / CURVED_AT) - self._lag
