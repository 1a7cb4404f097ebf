"""The instruments that only the tribometers have. The amplifier follows its maker's frames. The others'
registers are invented: no real instrument has them."""

import struct
from collections import deque
from collections.abc import Callable, Sequence

from sim.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusRefusal
from sim.tribometer.plant import TribometerPlant


class Heater:
    """Register 0 is its power in tenths of a per cent, and register 1 the cup's temperature in 0.01 °C."""

    functions = (3, 6, 16)
    most_registers = 2
    delay = 0.004

    def __init__(self, update: Callable[[], None], plant: TribometerPlant) -> None:
        self.word = self._highest = 0
        self.overheats = False
        """If this is True, it heats at full power whenever it heats at all."""
        self.stuck_at: float | None = None
        """This is what a thermocouple reads that has come off the cup."""
        self._update, self._plant = update, plant

    @property
    def heats(self) -> bool:
        return self.word > 0

    @property
    def power(self) -> float:
        return 1.0 if self.overheats and self.heats else self.word / 1000

    def celsius(self) -> float:
        self._update()
        return self._plant.celsius

    def restart(self) -> None:
        self.word = 0

    def come_on(self) -> None:
        self.word = self._highest

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 2:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        celsius = self.celsius() if self.stuck_at is None else self.stuck_at
        return [self.word, min(round(100 * celsius), 0x7FFF)][register : register + count]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register or len(words) != 1:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        if words[0] > 1000:
            raise ModbusRefusal(ILLEGAL_VALUE)
        self._update()
        self.word, self._highest = words[0], max(self._highest, words[0])


class Dial:
    """Register 0 is how far the holder has come down, in tenths of a micrometre."""

    functions = (3,)
    most_registers = 1
    delay = 0.002

    def __init__(self, depth: Callable[[], float]) -> None:
        self._depth = depth

    def read(self, register: int, count: int) -> list[int]:
        if register:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        return [min(max(round(self._depth() * 1e7), -0x8000), 0x7FFF) & 0xFFFF]

    def write(self, register: int, words: Sequence[int]) -> None:
        raise ModbusRefusal(ILLEGAL_ADDRESS)


class AmplifierInput:
    def __init__(self, force: Callable[[], float]) -> None:
        self.force = force


class Amplifier:
    """It simulates a GSV-8 that sends floats: the friction and the load in N, and the position in mm."""

    period = 0.004  # s

    def __init__(self, update: Callable[[], None]) -> None:
        self.inputs = [AmplifierInput(lambda n=n: self._now[n]) for n in range(3)]  # type: ignore[misc]
        self._update = update
        self._now: Sequence[float] = (0.0, 0.0, 0.0)
        self._past: deque[tuple[float, Sequence[float]]] = deque(maxlen=4096)

    def sense(self, time: float, values: Sequence[float]) -> None:
        self._past.append((time, values))

    def frame(self, due: float) -> bytes:
        """Returns the frame of that moment, which may be a while ago."""
        self._update()
        past = self._past
        while len(past) > 1 and past[1][0] <= due:
            past.popleft()
        if len(past) > 1 and past[0][0] <= due:
            (then, before), (later, after) = past[0], past[1]
            self._now = [
                a + (b - a) * (due - then) / (later - then) for a, b in zip(before, after, strict=True)
            ]
        elif past:
            self._now = past[0][1]
        return struct.pack(">3B3fB", 0xAA, 0x12, 0xB0, *(each.force() for each in self.inputs), 0x85)

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, received: bytes) -> tuple[bytes, float]:
        return b"", 0.0
