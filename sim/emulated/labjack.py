"""Behaves as a LabJack T7 does when it streams: registers on one wire, and packets on another."""

import math
import struct
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.labjack.profile import LabJackProfile
from sim.emulated.state import State
from sim.emulated.twin import Twin
from sim.modbus import ILLEGAL_VALUE, ModbusBus, ModbusRefusal
from sim.wire import Stream, Wire

Voltages = Callable[[int, NDArray[np.float64]], NDArray[np.float64]]
"""This gives an input's volts at some times."""

_ETHERNET = 100_000_000  # baud
_SEND_PERIOD = 0.002  # s
_SLOPE, _CENTRE = 3.1611e-4, 33498.0
"""These are illustrative. Like a real unit's, they are a little off the nominal values."""


class EmulatedT7:
    functions = (3, 16)
    most_registers = 123
    delay = 0.0

    def __init__(self, voltages: Voltages, serial_number: int = 470_000_001) -> None:
        self._voltages = voltages
        self._words: dict[int, int] = {}
        self._started: float | None = None
        self._sent = self._packets = 0
        self._store(60000, struct.pack(">f", 7))
        self._store(60028, struct.pack(">I", serial_number))
        ranges = [(_SLOPE / 10**step, -_SLOPE / 10**step, _CENTRE, 0.0) for step in range(4)]
        self._flash = np.resize(ranges, 41).astype(">f4").view(">u2").tolist()
        self.control = Wire(ModbusBus({1: self}, tcp=True), _ETHERNET, modbus=True)
        self.stream = Wire(
            ModbusBus({}), _ETHERNET, False, stream=Stream(_SEND_PERIOD, bytes, self._packets_until)
        )

    @property
    def streams(self) -> bool:
        return bool(self._number(4990))

    def read(self, register: int, count: int) -> list[int]:
        if register == 61812 and self._number(61810) == 0x3C4000:
            return list(self._flash[:count])
        return [self._words.get(each, 0) for each in range(register, register + count)]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register == 4990:
            if bool(any(words)) == self.streams:
                raise ModbusRefusal(ILLEGAL_VALUE)
            self._started, self._sent = None, 0
        self._words.update(enumerate(words, register))

    def _store(self, register: int, data: bytes) -> None:
        self._words.update(enumerate(struct.unpack(">2H", data), register))

    def _number(self, register: int, form: str = ">I") -> float:
        return float(struct.unpack(form, struct.pack(">2H", *self.read(register, 2)))[0])

    def _packets_until(self, time: float) -> bytes:
        if not self.streams or self._number(4016) != 1:
            return b""
        started = self._started = time if self._started is None else self._started
        rate, count, size = self._number(4002, ">f"), int(self._number(4004)), int(self._number(4006))
        if (packets := (math.floor((time - started) * rate) * count - self._sent) // size) < 1:
            return b""
        first, end = self._sent, self._sent + packets * size
        times = started + np.arange(first // count, math.ceil(end / count)) / rate
        inputs = [int(self._number(4100 + 2 * place)) // 2 for place in range(count)]
        scans = [
            self._voltages(each, times) * 10 / (self._number(40000 + 2 * each, ">f") or 10) for each in inputs
        ]
        counts = np.round(np.transpose(scans) / _SLOPE + _CENTRE).clip(0, 0xFFFF).astype(">u2")
        bodies, self._sent = counts.ravel()[first % count :][: end - first].reshape(packets, size), end
        return b"".join(self._head(size) + body.tobytes() for body in bodies)

    def _head(self, samples: int) -> bytes:
        self._packets += 1
        return struct.pack(">3H4B3H", self._packets & 0xFFFF, 0, 10 + 2 * samples, 1, 76, 16, 0, 0, 0, 0)


def labjack_twin(profile: LabJackProfile, state: State) -> Twin:
    names, random = {each.input: name for name, each in profile.value.items()}, np.random.default_rng(1)

    def voltages(number: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        if (name := names.get(number)) is None or name in state.faulty:
            return np.full(len(times), 0.0 if name is None else 20.0)
        shown = random.normal(state.values[name], state.noise.get(name, 0.0), len(times))
        return (shown - profile.value[name].offset) / profile.value[name].scale

    device = EmulatedT7(voltages)
    return Twin(device.control, lambda name, number: None, device.stream)
