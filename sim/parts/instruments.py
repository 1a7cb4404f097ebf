"""Virtual instruments: the registers and replies of the real ones, with a simulated machine behind them.

They are written from the manuals' tables, not from the profiles, so an error in a profile shows.
"""

import math
import re
from collections.abc import Callable, Sequence

from drivers.clock import Clock
from sim.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusRefusal

_GRAVITY = 9.80665


class WeightTransmitter:
    """It simulates a Laumas TLB that is set to kilograms, with divisions of one gram."""

    functions = (3, 16)
    most_registers = 32
    delay = 0.002

    _COMMAND = 5
    _DIVISION_CODE = 15

    def __init__(self, force: Callable[[], float], capacity: float, serial_number: int = 0) -> None:
        """`force` gives newtons; `capacity` is in kilograms."""
        self.force, self.serial_number = force, serial_number
        self._capacity = capacity * 1000
        self._zero = self._peak = self._last = 0
        self._tare: int | None = None

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 14:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        gross = self._gross()
        net = gross - (self._tare or 0)
        self._peak = max(self._peak, gross)
        bits = {
            2: gross > self._capacity + 9,
            3: gross > 1.1 * self._capacity,
            4: abs(gross) > 999999,
            5: abs(net) > 999999,
            7: gross < 0,
            8: net < 0,
            10: self._tare is not None,
            11: abs(gross - self._last) < 100,
            12: gross == 0,
        }
        self._last = gross
        words = [0, 0, 0, self.serial_number, 0, 0, sum(1 << bit for bit, is_set in bits.items() if is_set)]
        for weight in (gross, net, self._peak):
            words += divmod(min(abs(weight), 0xFFFFFFFF), 0x10000)
        return [*words, self._DIVISION_CODE][register : register + count]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register != self._COMMAND or len(words) != 1:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        match words[0]:
            case 7:
                self._tare = self._gross()
            case 8 if abs(self._gross()) < 0.02 * self._capacity:
                self._zero += self._gross()
            case 9:
                self._tare = None
            case _:
                raise ModbusRefusal(ILLEGAL_VALUE)

    def _gross(self) -> int:
        return round(self.force() / _GRAVITY * 1000) - self._zero


class Inverter:
    """It simulates a Delta VFD that takes its commands from the bus. The machine calls `advance`, and follows
    `motor_hertz`. As on an MS300, a silent link latches a fault, which stays until it is reset."""

    functions = (3, 6)
    most_registers = 20
    delay = 0.005

    _RAMP = 50.0  # Hz/s
    _HIGHEST = 6000
    _LOST_LINK = 58

    _ON_LINK_FAULT, _LINK_TIMEOUT = 0x0902, 0x0903

    def __init__(self, update: Callable[[], None], clock: Clock, link_timeout: float) -> None:
        """`update` brings the machine up to the present. The link's time-out is in the host's seconds."""
        self.first_started: float | None = None
        self.first_stopped: float | None = None
        self.warning = 0
        self.ratio = 1.0
        """This is the ratio of the motor's speed to the speed that the inverter reports."""
        self.stuck_at: float | None = None
        self._clock = clock
        self._parameters = {self._ON_LINK_FAULT: 1, self._LINK_TIMEOUT: round(10 * link_timeout)}
        self._silent_for = -math.inf
        """The link's time-out runs only once the inverter has received a request."""
        self.hertz = 0.0
        self.running = False
        self.fault = 0
        self._update = update
        self._command = 0
        self._direction = 1

    @property
    def motor_hertz(self) -> float:
        return self.stuck_at or self.ratio * self.hertz

    def restart(self) -> None:
        self.hertz, self.running, self.fault, self._command = 0.0, False, 0, 0

    def advance(self, seconds: float) -> None:
        self._silent_for += seconds / self._clock.speed
        action, tenths = self._parameters.values()
        if action in (1, 2) and tenths and self._silent_for > tenths / 10:
            self.running, self.fault = False, self.fault or self._LOST_LINK
            self.hertz = self.hertz if action == 1 else 0.0  # It ramps down, or lets the spindle coast.
        goal = self._direction * self._command / 100 if self.running and not self.fault else 0.0
        step = self._RAMP * seconds
        self.hertz = (
            goal if abs(goal - self.hertz) <= step else self.hertz + math.copysign(step, goal - self.hertz)
        )

    def read(self, register: int, count: int) -> list[int]:
        self._hear()
        if all(each in self._parameters for each in range(register, register + count)):
            return [self._parameters[each] for each in range(register, register + count)]
        if (register, count) == (0x2001, 1):
            return [self._command]
        if not 0x2100 <= register <= 0x2105 - count:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        state = 3 if self.running else 1 if self.hertz else 0
        status = state | (0x18 if self._direction < 0 else 0) | 0x0500
        alarms = self.warning << 8 | self.fault
        words = [alarms, status, self._command, round(abs(self.hertz) * 100), 12 if self.hertz else 0]
        return words[register - 0x2100 :][:count]

    def write(self, register: int, words: Sequence[int]) -> None:
        self._hear()
        (word,) = words
        if register in self._parameters:
            if word > (3 if register == self._ON_LINK_FAULT else 1200):
                raise ModbusRefusal(ILLEGAL_VALUE)
            self._parameters[register] = word
        elif register == 0x2000:
            self._direction = {1: 1, 2: -1}.get(word >> 4 & 3, self._direction)
            if word & 3 == 1 and self.running and self.first_stopped is None:
                self.first_stopped = self._clock.now()
            self.running = {1: False, 2: not self.fault}.get(word & 3, self.running)
            if self.running and self.first_started is None:
                self.first_started = self._clock.now()
        elif register == 0x2001:
            if word > self._HIGHEST:
                raise ModbusRefusal(ILLEGAL_VALUE)
            self._command = word
        elif register == 0x2002:
            if word & 3:  # An external fault, or a reset: either way the drive is left stopped.
                self.fault, self.running = (6 if word & 1 else 0), False
        else:
            raise ModbusRefusal(ILLEGAL_ADDRESS)

    def _hear(self) -> None:
        self._update()
        self._silent_for = 0.0


class RateMeter:
    """This Red Lion CUB5 shows rpm. It times whole pulses: the display changes at the first pulse after the
    update time. With no pulses it keeps its value until the high update time, and then shows zero."""

    _PULSES_PER_TURN = 60
    _HIGH_UPDATE = 2.0
    _REQUEST = re.compile(rb"(?:N(\d{1,2}))?T([AC])([*$])\Z")

    def __init__(self, address: int, update: Callable[[], None], update_time: float) -> None:
        self.cut = [False]
        """A pickup whose cable is cut sends no pulses."""
        self._address = address
        self._update = update
        self._update_time = update_time
        self._pulses = 0.0
        self._edge: tuple[float, int] | None = None
        self._rpm = 0.0

    def restart(self) -> None:
        self._edge, self._rpm = None, 0.0

    def advance(self, now: float, seconds: float, speed: float) -> None:
        """Counts the pulses of a shaft that has turned at `speed` in rad/s for the `seconds` up to `now`."""
        rate = 0.0 if self.cut[0] else abs(speed) / math.tau * self._PULSES_PER_TURN
        before, self._pulses = self._pulses, self._pulses + rate * seconds
        if self._edge and now - self._edge[0] > self._HIGH_UPDATE:
            self._edge, self._rpm = None, 0.0
        if (count := int(self._pulses)) > int(before):
            time = now - (self._pulses - count) / rate
            if self._edge is None:
                self._edge = time, count
            elif (gate := time - self._edge[0]) >= self._update_time:
                self._rpm = (count - self._edge[1]) / gate * 60 / self._PULSES_PER_TURN
                self._edge = time, count

    def is_whole(self, received: bytes) -> bool:
        return received[-1:] in (b"*", b"$")

    def respond(self, received: bytes) -> tuple[bytes, float]:
        """A bad request gets no reply."""
        request = self._REQUEST.search(received)
        if not request or int(request[1] or 0) != self._address:
            return b"", 0.0
        self._update()
        name, shown = (
            ("RTE", f"{self._rpm:.1f}") if request[2] == b"C" else ("CTA", int(self._pulses) % 10**8)
        )
        address = f"{self._address:02d}" if self._address else "  "
        return f"{address} {name}{shown:>12}\r\n".encode(), 0.05 if request[3] == b"*" else 0.002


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
