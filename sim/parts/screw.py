"""A motor on a load's screw. Its registers are invented: no real instrument has them."""

from collections.abc import Callable, Sequence
from typing import Protocol

from sim.faults import Fault
from sim.modbus import ILLEGAL_ADDRESS, ModbusRefusal, signed

HAND_SPRING = 200e3
"""The simulated operator turns a screw as if its spring had this rate, in N/m."""


class Screwed(Protocol):
    screw: float
    screw_goal: float


class ScrewMotor:
    """Register 0 is a force to hold, in tenths of a newton. Register 1 is a speed to run at, in µm/s."""

    functions = (3, 6, 16)
    most_registers = 2
    delay = 0.002

    _CREEP = 1.5e-3  # m/s

    def __init__(self, update: Callable[[], None], plant: Screwed, spring: float, backed_off: float) -> None:
        self.words = [0, 0]
        self.overshoots = False
        """If this is True, the motor goes on tightening while it has a force to hold."""
        self.stuck = self.reversed = False
        self._update, self._plant, self._spring, self._backed_off = update, plant, spring, backed_off

    @property
    def speed(self) -> float:
        """Returns the speed in m/s, without the motion towards a set force."""
        creep = self._CREEP if self.overshoots and self.words[0] else 0.0
        return 0.0 if self.stuck else signed(self.words[1]) * (-1e-6 if self.reversed else 1e-6) + creep

    def advance(self, seconds: float) -> None:
        plant = self._plant
        if self.speed or self.stuck:
            plant.screw_goal = max(plant.screw + self.speed * seconds, min(self._backed_off, plant.screw))

    def apply_fault(self, fault: Fault) -> None:
        self.overshoots |= fault.kind == "overshoot"
        self.stuck |= fault.kind == "stuck-screw"
        self.reversed |= fault.kind == "reversed-screw"
        if (fault.kind, fault.on) == ("restart", "screw"):
            self.words, self._plant.screw_goal = [0, 0], self._plant.screw

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 2:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        return self.words[register : register + count]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register + len(words) > 2:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._update()
        self.words[register : register + len(words)] = words
        if register == 0 and not self.stuck:
            self._plant.screw_goal = words[0] / 10 / self._spring if words[0] else self._backed_off
