"""The virtual instruments that only the grinder has. Like the others, they follow the manuals' tables."""

import math
import re
from collections.abc import Callable, Sequence

from sim.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusRefusal


class PulseCounter:
    """It simulates an ICP DAS I-7080 with its checksum on, as a counter or in frequency mode (0.1 s gate)."""

    _GATE = 0.1
    _WRAP = 1 << 32

    def __init__(self, update: Callable[[], None], pulses: float, frequency_mode: bool, start: int) -> None:
        """`pulses` are per revolution. Both counters begin at `start`."""
        self.counts = [float(start), float(start)]
        self.cut = [False, False]
        """A pickup whose cable is cut sends no pulses."""
        self._update = update
        self._per_radian = pulses / math.tau
        self._frequency_mode = frequency_mode
        self._gate_opened = 0.0
        self._at_gate = [start, start]
        self._hertz = [0, 0]

    def advance(self, now: float, angles: Sequence[float]) -> None:
        """Counts the pulses for the `angles` by which the two shafts have turned since the last call."""
        for channel, angle in enumerate(angles):
            self.counts[channel] += 0.0 if self.cut[channel] else abs(angle) * self._per_radian
        if (open_for := now - self._gate_opened) >= self._GATE - 1e-9:
            counts = [int(count) for count in self.counts]
            gated = (
                round((new - old) * self._GATE / open_for)
                for new, old in zip(counts, self._at_gate, strict=True)
            )
            self._hertz = [round(pulses / self._GATE) for pulses in gated]
            self._gate_opened, self._at_gate = now, counts

    def restart(self) -> None:
        self.counts, self._at_gate, self._hertz = [0.0, 0.0], [0, 0], [0, 0]

    def is_whole(self, received: bytes) -> bool:
        return received.endswith(b"\r")

    def respond(self, received: bytes) -> tuple[bytes, float]:
        """A wrong checksum, address or command gets no reply."""
        request = re.search(rb"(#01[01]|\$012|\$01M)(..)\r\Z", received)
        if not request or request[2] != _checksum(request[1]):
            return b"", 0.0
        self._update()
        if request[1] == b"$012":
            reply = b"!01%d0840" % (51 if self._frequency_mode else 50)
        elif request[1] == b"$01M":
            reply = b"!017080"
        else:
            channel = int(request[1][-1:])
            number = self._hertz[channel] if self._frequency_mode else int(self.counts[channel])
            reply = b">%08X" % (number % self._WRAP)
        return reply + _checksum(reply) + b"\r", 0.001


def _checksum(text: bytes) -> bytes:
    return f"{sum(text) & 0xFF:02X}".encode()


class PowerSupply:
    """It simulates a Riden RD6006 on a coil. It gives the set current, up to its voltage limit."""

    functions = (3, 6, 16)
    most_registers = 32
    delay = 0.003

    _COIL = 18.0  # Ω
    _HIGHEST = {8: 6000, 9: 6000, 18: 1}  # noqa: RUF012

    def __init__(
        self, update: Callable[[], None], flowing: Callable[[], float], serial_number: int = 1
    ) -> None:
        self.model, self.serial_number = 60062, serial_number
        self.set_points = {8: 4800, 9: 0, 18: 0}
        """The registers hold hundredths of a volt, thousandths of an ampere, and the output switch."""
        self._update, self._flowing = update, flowing

    @property
    def amperes(self) -> float:
        return self.set_points[18] * min(self.set_points[9] / 1000, self.set_points[8] / 100 / self._COIL)

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 120:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._update()
        current = self._flowing()
        words = {
            0: self.model,
            2: self.serial_number,
            3: 136,
            10: round(current * self._COIL * 100),
            11: round(current * 1000),
        }
        words |= {14: 6400, 17: int(self.amperes == self.set_points[9] / 1000), **self.set_points}
        return [words.get(each, 0) for each in range(register, register + count)]

    def write(self, register: int, words: Sequence[int]) -> None:
        self._update()
        written = dict(enumerate(words, register))
        if not written.keys() <= self._HIGHEST.keys():
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        if any(word > self._HIGHEST[each] for each, word in written.items()):
            raise ModbusRefusal(ILLEGAL_VALUE)
        self.set_points |= written


class FeedController:
    """This is an invented PLC with one signed register, which holds the feed in µm/min."""

    functions = (3, 6, 16)
    most_registers = 1
    delay = 0.002

    def __init__(self, update: Callable[[], None]) -> None:
        self.word = 0
        self._update = update

    @property
    def feed(self) -> float:
        """Returns the feed in m/s."""
        return ((self.word ^ 0x8000) - 0x8000) * 1e-6 / 60

    def read(self, register: int, count: int) -> list[int]:
        if register:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        return [self.word]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._update()
        self.word = words[0]
