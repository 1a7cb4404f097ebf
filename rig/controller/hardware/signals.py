"""One derived signal: its latest value, and its limits."""

import math

from analysis.runs.runlog import Quality
from protocols.interface import Sample
from rig.controller.hardware.channel import Row, outside_limits
from rig.controller.wiring import SignalSpec


class SignalState:
    def __init__(self, name: str, spec: SignalSpec) -> None:
        self.name, self.spec = name, spec
        self.latest = Sample(0.0, None)
        self._breach: str | None = None
        self._breaches = 0

    def accept(self, time: float, value: float | None) -> Row:
        self.latest = Sample(time, value)
        self._breach = None if value is None else outside_limits(self.name, self.spec.range, value)
        self._breaches = self._breaches + 1 if self._breach else 0
        if value is None:
            return Row(Quality.UNDEFINED, time, math.nan, math.nan)
        return Row(Quality.GOOD, time, value, value)

    def breach(self) -> str | None:
        return self._breach if self._breaches >= self.spec.trip_samples else None
