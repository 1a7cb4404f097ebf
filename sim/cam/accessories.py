"""What a lab may add to the cam stand: a motor on the load's screw, and a board that prints lines.

Their registers and lines are invented. No real instrument has them.
"""

from collections.abc import Callable, Sequence

from drivers.clock import Clock
from sim.cam.plant import BACKED_OFF, SPRING_RATE, CamPlant
from sim.modbus import ILLEGAL_ADDRESS, ModbusRefusal, signed


class ScrewMotor:
    """Register 0 is a force to hold, in tenths of a newton. Register 1 is a speed to run at, in µm/s."""

    functions = (3, 6, 16)
    most_registers = 2
    delay = 0.002

    _CREEP = 1.5e-3  # m/s

    def __init__(self, update: Callable[[], None], plant: CamPlant) -> None:
        self.words = [0, 0]
        self.overshoots = False
        """If this is True, the motor goes on tightening while it has a force to hold."""
        self.stuck = False
        self._update, self._plant = update, plant

    @property
    def speed(self) -> float:
        """Returns the speed in m/s, without the motion towards a set force."""
        creep = self._CREEP if self.overshoots and self.words[0] else 0.0
        return 0.0 if self.stuck else signed(self.words[1]) * 1e-6 + creep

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
