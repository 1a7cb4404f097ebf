"""A force channel with the errors that all its readings share: its gain, its zero and its calibration."""

import math
from bisect import bisect_right
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from analysis.calibration.logged import calibrations_in
from analysis.calibration.uncertainty import CurveUncertainty
from analysis.documents.physical import ForceCalibration
from analysis.documents.schema import Measured
from analysis.runs.runlog import Channel, Event, Run, Series
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise, rounding_u
from analysis.statistics.uncertainty import uncertain

_FIRST_ROWS = 2048
"""This many rows nearly always show a gauge's step, so they are read first."""
_STEPS_TO_TELL = 8
_STEPS_TO_BE_SURE = 10_000


class Gauge:
    def __init__(self, run: Run, name: str, calibration: ForceCalibration) -> None:
        self.name = name
        self.channel = run.channels[name]
        self._gain = uncertain(f"{name} gain", Measured(1.0, calibration.gain_u))
        self._zero = uncertain(f"{name} zero", Measured(0.0, calibration.zero_u))
        measured = calibrations_in(run).get(name)
        self._doubt = CurveUncertainty(measured) if measured else None
        tares = [event for event in run.events if event.kind == "tare" and event.data["channel"] == name]
        numbers = {id(event): f" {number}" if len(tares) > 1 else "" for number, event in enumerate(tares, 1)}
        # A resumed run has a new controller, which begins untared.
        changes = [event for event in run.events if id(event) in numbers or event.kind == "resume"]
        self._times = [event.time for event in changes]
        self._tares = [None, *(event if event.kind == "tare" else None for event in changes)]
        """These are the tares in force from each of `_times` on, after a first None for the start."""
        self._numbers, self._tare_errors = numbers, dict[int, Any]()

    @cached_property
    def resolution(self) -> float:
        return _division(self.channel)

    def between(self, start: float, end: float) -> tuple[Series, int]:
        """Returns the good samples without spikes, and the number of spikes."""
        return signals.without_spikes(self.channel.between(start, end), self.resolution)

    def is_tared(self, time: float) -> bool:
        return self._tares[bisect_right(self._times, time)] is not None

    def tare_offset(self, time: float) -> float:
        return self._tare(time)[0]

    def force(self, reading: float, time: float) -> Any:
        """Returns the force for a reading taken at `time`, as an uncertain number."""
        offset, tare_error = self._tare(time)
        force = reading - self._zero - tare_error
        if self._doubt:
            force += self._doubt.error(reading, offset if self.is_tared(time) else None)
        return self._gain * force

    def _tare(self, time: float) -> tuple[float, Any]:
        """Returns the offset in force, and its error."""
        if (tare := self._tares[bisect_right(self._times, time)]) is None:
            return 0.0, 0.0
        if id(tare) not in self._tare_errors:
            self._tare_errors[id(tare)] = self._tare_error(tare, f"{self.name} tare{self._numbers[id(tare)]}")
        return tare.data["offset"], self._tare_errors[id(tare)]

    def _tare_error(self, tare: Event, source: str) -> Any:
        """Returns what the unloaded gauge reads after a tare. That is zero, within the noise of the tare's
        own window, unless a spike shifted the controller's plain mean."""
        if "u" in tare.data:
            return uncertain(source, Measured(0.0, tare.data["u"]))
        values = self.between(tare.data["start"], tare.data["end"])[0].value
        if len(values) < 2:
            return 0.0
        noise = MeanNoise.of(values)
        u = math.hypot(noise.u(values), rounding_u(values, self.resolution))
        return uncertain(source, Measured(float(values.mean()) - tare.data["change"], u), noise.dof)


def _division(channel: Channel) -> float:
    """Finds the step of the readings. A weighing instrument may count its last digit in twos or fives."""
    digit, counts, seen = channel.resolution, 0, 0
    blocks = chain(channel.blocks(slice(_FIRST_ROWS)), channel.blocks(slice(_FIRST_ROWS, None)))
    for _, values in blocks if digit else ():
        steps = np.abs(np.diff(values)) / digit
        whole = steps[(steps > 0.5) & (steps < 1e9) & (np.abs(steps - steps.round()) < 1e-3)]
        counts, seen = math.gcd(counts, int(np.gcd.reduce(whole.round().astype(int)))), seen + len(whole)
        if counts == 1 or seen > _STEPS_TO_BE_SURE:
            break
    return digit * (counts if seen >= _STEPS_TO_TELL and counts <= 100 else 1)
