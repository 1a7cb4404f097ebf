"""One derived signal: its latest value, and its limits."""

import math

from analysis.runs.runlog import Floats, Quality
from protocols.interface import Sample
from rig.controller.hardware.channel import Row
from rig.controller.hardware.limits import LimitWatch
from rig.controller.wiring import SignalSpec


class SignalState:
    def __init__(self, name: str, spec: SignalSpec) -> None:
        self.name, self.spec = name, spec
        self.latest = Sample(0.0, None)
        self._limits = LimitWatch(name, spec.range, spec.trip_samples)

    def accept(self, time: float, value: float | None) -> Row:
        self.latest = Sample(time, value)
        self._limits.check(value)
        if value is None:
            return Row(Quality.UNDEFINED, time, math.nan, math.nan)
        return Row(Quality.GOOD, time, value, value)

    def accept_block(self, times: Floats, values: Floats) -> str | None:
        """Takes values that are NaN where the signal has none. Returns why they must trip the stand."""
        self.latest = Sample(float(times[-1]), None if math.isnan(values[-1]) else float(values[-1]))
        return self._limits.check_all(values)

    def breach(self) -> str | None:
        return self._limits.breach
