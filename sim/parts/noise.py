"""Noise with a memory, and a strain gauge that has it."""

import math
from random import Random


class GaussMarkovNoise:
    """This is first-order Gaussian noise, which is exact for steps of any length in time or distance."""

    def __init__(self, random: Random, sd: float, memory: float) -> None:
        self._random, self._sd, self._memory = random, sd, memory
        self._position = 0.0
        self._value = random.gauss(0, sd)

    def at(self, position: float) -> float:
        if position > self._position:
            kept = math.exp((self._position - position) / self._memory)
            self._value = kept * self._value + self._random.gauss(0, self._sd * math.sqrt(1 - kept * kept))
            self._position = position
        return self._value


class StrainGauge:
    """It adds a gauge's errors to a force: a wrong gain, a zero offset, slow noise and white noise."""

    def __init__(self, random: Random, gain: float, offset: float, noise: float) -> None:
        self._random, self._gain, self._offset, self._noise = random, gain, offset, noise
        self._slow = GaussMarkovNoise(random, noise, 0.08)

    def indicate(self, force: float, time: float) -> float:
        return (
            self._gain * force + self._offset + self._slow.at(time) + self._random.gauss(0, self._noise / 2)
        )
