"""An oven with a temperature controller. Its registers are invented: no real instrument has them."""

import math
from collections.abc import Sequence

from drivers.clock import Clock
from sim.modbus import ILLEGAL_ADDRESS, ModbusRefusal, signed


class Oven:
    """Register 0 is its set point and register 1 its temperature, in tenths of a degree Celsius."""

    functions = (3, 6, 16)
    most_registers = 2
    delay = 0.004

    _ROOM = 20.0  # °C
    _LAG = 20.0  # s
    _FULL_POWER = 400.0  # °C

    def __init__(self, clock: Clock) -> None:
        self.set_point = self._celsius = self._highest = self._ROOM
        self.overheats = False
        """If this is True, the oven heats at full power whenever it heats at all."""
        self._clock, self._time = clock, clock.now()

    @property
    def heats(self) -> bool:
        return self.set_point > self._ROOM

    def celsius(self) -> float:
        goal = self._FULL_POWER if self.overheats and self.heats else max(self.set_point, self._ROOM)
        before, self._time = self._time, self._clock.now()
        self._celsius += (goal - self._celsius) * -math.expm1((before - self._time) / self._LAG)
        return self._celsius

    def restart(self) -> None:
        self.write(0, [0])

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 2:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        words = [round(10 * each) & 0xFFFF for each in (self.set_point, self.celsius())]
        return words[register : register + count]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register or len(words) != 1:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self.celsius()
        self.set_point = signed(words[0]) / 10
        self._highest = max(self._highest, self.set_point)

    def come_on(self) -> None:
        self.celsius()
        self.set_point = self._highest
