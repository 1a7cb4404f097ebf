"""Faults put into a simulated machine and its wires, each at its time and the same for each seed."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from random import Random
from typing import Any, Protocol

from drivers.clock import Clock
from sim.faults import KINDS, UNPLUGGING, Fault
from sim.modbus import ModbusBus
from sim.parts.instruments import Inverter, WeightTransmitter
from sim.wire import Piece, Wire

_GAUGES = "gauges"


class Breakable(Protocol):
    wires: Mapping[str, Wire]
    inverter: Inverter

    @property
    def gauges(self) -> Mapping[int, WeightTransmitter]: ...

    def update(self) -> None: ...

    def apply_fault(self, fault: Fault) -> None:
        """Applies a restart of a bus's devices, or a fault of the machine itself."""

    def twin(self) -> "Breakable":
        """Returns another machine of this kind, at rest, with instruments of its own."""


class Injector:
    def __init__(self, machine: Breakable, faults: Sequence[Fault], seed: int, clock: Clock) -> None:
        self.begun: dict[Fault, float] = {}
        self.spoilt: list[tuple[float, str, str]] = []
        """This lists each exchange that a fault has affected: its time, its bus and the fault's kind."""
        self._machine, self._faults, self._clock = machine, faults, clock
        self.neighbour = machine.twin() if any(fault.kind == "swap" for fault in faults) else None
        self._first_request: float | None = None
        self._random = Random(f"{seed} faults")
        for name, wire in machine.wires.items() if faults else ():
            wire.interfere = partial(self._exchange, name, Random(f"{seed} faults on {name}"))
            if any(fault.kind in UNPLUGGING and (fault.on or _GAUGES) == name for fault in faults):
                wire.is_unplugged = partial(self._is_on, UNPLUGGING, name)
        for number, gauge in machine.gauges.items() if faults else ():
            gauge.force = partial(self._force, gauge.force, number == 1, [])

    def _active(self) -> list[Fault]:
        now, machine = self._clock.now(), self._machine
        for fault in self._faults:
            origin = machine.inverter.first_started if fault.after_start else self._first_request
            origin = machine.inverter.first_stopped if fault.after_stop else origin
            if origin is not None and now >= origin + fault.at and fault not in self.begun:
                self.begun[fault] = now
                machine.update()
                machine.apply_fault(fault)
                if fault.kind in UNPLUGGING:
                    self._unplug(fault.on or _GAUGES, swapped=fault.kind == "swap")
        return [fault for fault, since in self.begun.items() if now - since < fault.lasts * self._clock.speed]

    def _unplug(self, bus: str, swapped: bool) -> None:
        wire = self._machine.wires[bus]
        wire.unpluggings += 1
        if swapped and self.neighbour:
            other = self.neighbour.wires[bus]
            wire.responder, wire.stream = other.responder, other.stream
            wire.adapter = wire.adapter and f"{wire.adapter}-NEIGHBOUR"

    def _is_on(self, kinds: Sequence[str], bus: str) -> bool:
        return any(fault.kind in kinds and (fault.on or _GAUGES) == bus for fault in self._active())

    def _force(self, true: Callable[[], float], first: bool, last: list[float]) -> float:
        active = self._active()
        if not (first and last and any(fault.kind == "freeze" for fault in active)):
            last[:] = [true()]
        spikes = (each for each in active if each.kind == "spike" and self._random.random() < each.rate)
        return last[0] + math.fsum(self._random.choice((-1, 1)) * spike.size for spike in spikes)

    def _exchange(self, bus: str, random: Random, request: bytes) -> list[Piece] | None:
        wire = self._machine.wires[bus]
        if self._first_request is None:
            self._first_request = self._clock.now()
        if not wire.responder.is_whole(request):
            return None
        for fault in self._active():
            silenced = fault.kind == "restart" or (fault.kind == "mute" and _is_for_the_first(wire, request))
            if silenced and (fault.on or _GAUGES) == bus:
                self.spoilt.append((self._clock.now(), bus, fault.kind))
                return []
            applies = KINDS[fault.kind].scope == "reply" and fault.on in (None, bus)
            if applies and (wire.modbus or fault.kind != "exception") and random.random() < fault.rate:
                self.spoilt.append((self._clock.now(), bus, fault.kind))
                return _spoil(wire, request, fault.kind, fault.size * self._clock.speed, random)
        return wire.answer(request)


def _is_for_the_first(wire: Wire, request: bytes) -> bool:
    bus = wire.responder
    return not isinstance(bus, ModbusBus) or bus.addressee(request) == min(bus.devices)


def _spoil(wire: Wire, request: bytes, kind: str, seconds: float, random: Random) -> list[Piece]:
    responder: Any = wire.responder
    if kind == "exception" and isinstance(responder, ModbusBus):
        return wire.paced(request, responder.busy(request), 0.002)
    if kind == "drop" and random.random() < 0.5:
        return []  # The device never heard it.
    if not (pieces := wire.answer(request)) or kind == "drop":
        return [Piece(len(request) * wire.byte_time, request)] if kind == "echo" else []
    ((delay, reply),) = pieces
    match kind:
        case "late":
            return [Piece(delay + seconds, reply)]
        case "corrupt":
            spoilt = bytearray(reply)
            spoilt[random.randrange(len(reply))] ^= random.randrange(1, 256)
            return [Piece(delay, bytes(spoilt))]
        case "split":
            first, second = sorted(random.sample(range(1, len(reply)), 2))
            parts = (reply[:first], reply[first:second], reply[second:])
            return [Piece(delay + seconds * index / 2, part) for index, part in enumerate(parts)]
        case "echo":
            return [Piece(len(request) * wire.byte_time, request), Piece(delay, reply)]
        case _:
            before, after = (random.choice((b"\0", b"\xff", random.randbytes(3))) for _ in range(2))
            return [Piece(delay, before + reply + after)]
