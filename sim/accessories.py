"""What a lab may add to a machine: a motor on the load's screw, an oven, and a board that prints lines.

Their registers and lines are invented. No real instrument has them.
"""

import math
from collections.abc import Callable, Sequence

from drivers.clock import Clock
from sim.cam_plant import BACKED_OFF, SPRING_RATE, CamPlant
from sim.modbus import ILLEGAL_ADDRESS, ModbusRefusal


def _signed(word: int) -> int:
    return (word ^ 0x8000) - 0x8000


class ScrewMotor:
    """Register 0 is a force to hold, in tenths of a newton. Register 1 is a speed to run at, in µm/s."""

    functions = (3, 6, 16)
    most_registers = 2
    delay = 0.002

    _CREEP = 1.5e-3  # m/s

    def __init__(self, update: Callable[[], None], plant: CamPlant) -> None:
        self.words = [0, 0]
        self.overshoots = False
        """While it has a force to hold, it goes on tightening."""
        self.stuck = False
        self._update, self._plant = update, plant

    @property
    def speed(self) -> float:
        """In m/s, apart from its way to a force."""
        creep = self._CREEP if self.overshoots and self.words[0] else 0.0
        return 0.0 if self.stuck else _signed(self.words[1]) * 1e-6 + creep

    def advance(self, seconds: float) -> None:
        plant = self._plant
        if self.speed or self.stuck:
            plant.screw_goal = max(plant.screw + self.speed * seconds, BACKED_OFF)

    def restart(self) -> None:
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
            self._plant.screw_goal = words[0] / 10 / SPRING_RATE if words[0] else BACKED_OFF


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
        """While it heats at all, it heats at full power."""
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
        self.set_point = _signed(words[0]) / 10
        self._highest = max(self._highest, self.set_point)

    def come_on(self) -> None:
        self.celsius()
        self.set_point = self._highest


class Board:
    """It prints a force in newtons and its own temperature, and tares itself when it restarts."""

    period = 0.05  # s

    _BOOT = 0.5  # s

    def __init__(self, force: Callable[[], float], clock: Clock) -> None:
        self.loses_a_column = False
        self._force, self._clock = force, clock
        self._zero = 0.0
        self._ready_at: float | None = None

    def restart(self) -> None:
        self._ready_at = self._clock.now() + self._BOOT

    def line(self) -> bytes:
        force = self._force()
        if self._ready_at is None:
            columns = [force - self._zero, 25.24][self.loses_a_column :]
            return " ".join(f"{each:.3f}" for each in columns).encode() + b"\r\n"
        if self._clock.now() < self._ready_at:
            return b""
        self._zero, self._ready_at = force, None
        return b"HX711 ready\r\n"

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, received: bytes) -> tuple[bytes, float]:
        return b"", 0.0
