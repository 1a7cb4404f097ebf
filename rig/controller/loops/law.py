"""The PI law, with its clamp, slew limit and anti-windup."""

import math

from rig.controller.wiring import LoopSpec

_INTEGRATED_SHARE = 0.03
"""A screw integrates by itself, so its integral takes no error beyond this share of the set point. It then
follows wear and thermal growth, and adds next to nothing to a step."""


class PiLaw:
    def __init__(self, spec: LoopSpec, low: float, high: float, rest: float) -> None:
        assert spec.gain is not None
        self.output = rest
        self._spec, self._gain, self._low, self._high, self._rest = spec, spec.gain, low, high, rest
        self._integral = 0.0

    @property
    def effort(self) -> float:
        """Returns the output as a share of its highest."""
        return (self.output - self._rest) / (self._high - self._rest)

    def halt(self) -> float:
        self.output = self._rest
        return self.output

    def creep(self, error: float) -> float:
        """Moves a screw towards first contact, where there is nothing to integrate."""
        self._integral, self.output = 0.0, min(self._gain * error, self._spec.approach, self._high)
        return self.output

    def next(self, error: float, set_point: float, seconds: float, highest: float = math.inf) -> float:
        spec, integrated = self._spec, error
        if spec.is_screw:
            most = _INTEGRATED_SHARE * abs(set_point)
            integrated = min(max(error, -most), most)
        integral = self._integral + self._gain * integrated * seconds / spec.integral_time
        wanted = self._rest + self._gain * error + integral
        # The slew limit never holds back a change towards the safe value.
        reach = spec.output_slew * seconds
        low, high = min(self.output - reach, self._rest), max(self.output + reach, self._rest)
        self.output = min(max(wanted, low, self._low), high, self._high, highest)
        if (wanted - self.output) * error <= 0:
            self._integral = integral
        return self.output
