"""A simulated line: what answers on it, and how long its bytes take."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from drivers.clock import Clock
from drivers.errors import PortError
from drivers.transport.ports import Port, PortSettings
from sim.modbus import ModbusBus, ModbusDevice

_BITS_PER_BYTE = 10  # 8N1, the only framing that a pseudo-terminal has
_GATEWAY_TRIES = 3 * 0.5
"""A gateway spends this many host seconds on a silent device, as mbusd does by default."""
_NO_ANSWER_TO_GATEWAY = 11


class Responder(Protocol):
    def is_whole(self, received: bytes) -> bool:
        """Says whether a request has ended."""

    def respond(self, request: bytes) -> tuple[bytes, float]:
        """Returns the reply, which may be empty, and the device's delay."""


class Piece(NamedTuple):
    delay: float
    """This is the time from the request's first byte to this piece's last byte."""
    data: bytes


class Stream(NamedTuple):
    """A stream is what an instrument sends without a request."""

    period: float
    frame: Callable[[], bytes]
    frame_at: Callable[[float], bytes] | None = None
    """This takes the place of `frame` for an instrument whose frames depend on when they were due."""


class FrameSchedule:
    """It gives a stream's frames at a fixed period, from the moment that a client listens."""

    def __init__(self, stream: Stream | None, start: float) -> None:
        self._stream, self._start, self._sent = stream, start, 0

    @property
    def next_due(self) -> float:
        return self._start + (self._sent + 1) * self._stream.period if self._stream else math.inf

    def until(self, time: float) -> Iterator[tuple[float, bytes]]:
        while self._stream and (due := self.next_due) <= time:
            self._sent += 1
            yield due, self._stream.frame_at(due) if self._stream.frame_at else self._stream.frame()


@dataclass
class Wire:
    responder: Responder
    baud: int
    modbus: bool
    interfere: Callable[[bytes], list[Piece] | None] | None = None
    """This takes the place of `exchange` on a wire with faults."""
    is_unplugged: Callable[[], bool] | None = None
    """It is None for a wire that is never unplugged."""
    stream: Stream | None = None
    minds_baud: bool = False
    """If this is True, a client on a pseudo-terminal must be set to the wire's baud rate."""
    gateway: bool = False
    """If this is True, the wire speaks Modbus TCP, and passes one request at a time on to its devices."""
    gateway_busy_until: float = -math.inf
    """The gateway waits for a silent device until this time, even if the client has hung up."""
    most_waiting: int = 0
    """This is the longest queue that the gateway has had, behind the request that it was serving."""
    adapter: str | None = None
    """This is the adapter's serial number, which only a port in memory can show."""
    unpluggings: int = 0

    @property
    def byte_time(self) -> float:
        return _BITS_PER_BYTE / self.baud

    def exchange(self, received: bytes) -> list[Piece] | None:
        """Returns the pieces of the reply, or None while the request is not complete."""
        if self.interfere:
            return self.interfere(received)
        return self.answer(received) if self.responder.is_whole(received) else None

    def answer(self, request: bytes) -> list[Piece]:
        return self.paced(request, *self.responder.respond(request))

    def paced(self, request: bytes, reply: bytes, delay: float) -> list[Piece]:
        return [Piece(delay + (len(request) + len(reply)) * self.byte_time, reply)] if reply else []


def modbus_wire(devices: Mapping[int, ModbusDevice], baud: int, tcp: bool) -> Wire:
    return Wire(ModbusBus(devices, tcp=tcp), baud, modbus=True, gateway=tcp)


class Traffic:
    """It holds the bytes on their way to one client of a wire. A reply never overtakes an earlier one."""

    def __init__(self, wire: Wire, clock: Clock) -> None:
        self._wire, self._clock = wire, clock
        self._coming: list[tuple[float, bytes]] = []
        self._queue: deque[bytes] = deque()
        self._free_at = -math.inf
        self._beat = FrameSchedule(wire.stream, clock.now())

    @property
    def next_due(self) -> float:
        waiting = self._wire.gateway_busy_until if self._queue else math.inf
        return min(self._coming[0][0] if self._coming else waiting, self._beat.next_due)

    def hear(self, received: bytes, now: float) -> bool:
        """Takes a client's request. Returns False while the request is not complete."""
        if not self._wire.gateway:
            return self._pass_on(received, now)
        if not self._wire.responder.is_whole(received):
            return False
        while received:
            size = 6 + int.from_bytes(received[4:6])
            self._queue.append(received[:size])
            received = received[size:]
        self._serve_queue(now)
        self._wire.most_waiting = max(self._wire.most_waiting, len(self._queue))
        return True

    def arrived(self, now: float) -> bytes:
        data = b"".join(frame for _, frame in self._beat.until(now))
        while self._coming and self._coming[0][0] <= now:
            data += self._coming.pop(0)[1]
        self._serve_queue(now)
        return data

    def _serve_queue(self, now: float) -> None:
        wire = self._wire
        if self._queue and not self._coming and now >= wire.gateway_busy_until:
            request = self._queue.popleft()
            self._pass_on(request, now)
            if not self._coming and len(request) >= 8:
                gave_up = request[:4] + bytes([0, 3, request[6], request[7] | 0x80, _NO_ANSWER_TO_GATEWAY])
                wire.gateway_busy_until = now + _GATEWAY_TRIES * self._clock.speed
                self._coming.append((wire.gateway_busy_until, gave_up))

    def _pass_on(self, request: bytes, now: float) -> bool:
        if (pieces := self._wire.exchange(request)) is None:
            return False
        start = max(now, self._free_at)
        for delay, piece in pieces:
            insort(self._coming, (start + delay, piece), key=lambda each: each[0])
            self._free_at = max(self._free_at, start + delay)
        return True


class MemoryPort:
    """This port leads straight to a simulated line in the same process, for runs in virtual time."""

    def __init__(self, name: str, wire: Wire, clock: Clock) -> None:
        self._name, self._wire, self._clock = name, wire, clock
        self._unpluggings: int | None = None
        self._check()
        self._traffic, self._unpluggings = Traffic(wire, clock), wire.unpluggings
        self.adapter = wire.adapter or f"{name} since {wire.unpluggings}"

    def write(self, data: bytes) -> None:
        self._check()
        self._traffic.hear(data, self._clock.now())

    def read(self, wait: float) -> bytes:
        now, due = self._clock.now(), self._traffic.next_due
        until = min(now + max(wait, 0.0) * self._clock.speed, due)
        self._clock.sleep(until - now)
        self._check()
        return self._traffic.arrived(max(until, self._clock.now())) if due <= until else b""

    def close(self) -> None:
        pass

    def _check(self) -> None:
        wire = self._wire
        if wire.is_unplugged and (wire.is_unplugged() or self._unpluggings not in (None, wire.unpluggings)):
            raise PortError(f"Port {self._name} has gone away. Check the adapter and its cable.")


def memory_ports(wires: Mapping[str, Wire], clock: Clock) -> Callable[[PortSettings], Port]:
    """Returns a port opener for which the ports' names are the wires' names."""

    def open_port(settings: PortSettings) -> Port:
        name = settings.name.removeprefix("tcp://")
        if name not in wires:
            raise PortError(f"Port {settings.name} does not exist.")
        return MemoryPort(settings.name, wires[name], clock)

    return open_port
