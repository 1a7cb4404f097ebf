"""What the simulated machine really said, was told and did, by its own instruments and not by triborig."""

import struct
from collections import defaultdict
from typing import NamedTuple

from sim.tribometer.machine import TribometerMachine

GAUGES = {
    "cam": ("normal_force", "tape_tension"),
    "drive": ("radial_force", "tangential_force"),
    "pin-on-disk": ("normal_force", "friction_force"),
}

_AT_REST = 0.11  # rad/s, which is about 1 rpm
_UNLOADED = 25.0  # N
_TRIBOMETER_UNLOADED = 5.0  # N


class Witness:
    """What the instruments said, before any fault touched it."""

    def __init__(self, machine, rig, clock):
        self.said = defaultdict(list)
        """By channel: the time of each request, and the raw value in its reply."""
        self.bus_of = {}
        self.streams = {bus for bus, wire in machine.wires.items() if wire.stream}
        self._rig, self._clock, self._machine = rig, clock, machine
        for bus, wire in machine.wires.items():
            self._listen(bus, wire)
        if "board" in machine.wires:
            self._overhear_board(machine.board)
        if rig == "reciprocating":
            names = ("friction_force", "normal_force", "position")
            for name, source in zip(names, machine.amplifier.inputs, strict=True):
                self._overhear_input(name, source)

    def _listen(self, bus, wire):
        respond, header = wire.responder.respond, 6 * wire.gateway

        def overheard(request):
            reply, delay = respond(request)
            if reply and (reading := self._read(bus, request[header:], reply[header:])):
                self._note(bus, *reading)
            return reply, delay

        wire.responder.respond = overheard

    def _overhear_board(self, board):
        """The force itself, since a board that has tared itself prints another."""
        force = board._force

        def overheard():
            self._note("board", "tape_tension", round(newtons := force(), 3))
            return newtons

        board._force = overheard

    def _overhear_input(self, channel, source):
        force = source.force

        def overheard():
            self._note("gauges", channel, *struct.unpack("f", struct.pack("f", value := force())))
            return value

        source.force = overheard

    def _note(self, bus, channel, raw):
        self.said[channel].append((self._clock.now(), raw))
        self.bus_of[channel] = bus

    def _read(self, bus, request, reply):
        if bus == "gauges" and request[1:6] == b"\x03\x00\x06\x00\x08":
            status, grams = struct.unpack(">HI", reply[3:9])
            return GAUGES[self._rig][request[0] - 1], grams / (-1000 if status & 0x80 else 1000)
        if bus == "supply" and request[1:6] == b"\x03\x00\x0b\x00\x01":
            return "coil_current", int.from_bytes(reply[3:5]) / 1000
        if bus == "heater" and request[1:6] == b"\x03\x00\x01\x00\x01":
            return "temperature", int.from_bytes(reply[3:5]) / (10 if self._rig in ("cam", "drive") else 100)
        if bus == "dial" and request[1:6] == b"\x03\x00\x00\x00\x01":
            return "wear_depth", int.from_bytes(reply[3:5], signed=True) / 10
        if bus == "tachometer" and request.startswith(b"N5TC"):
            return "spindle_speed", float(reply[6:18])
        if bus == "tachometer" and request.startswith(b"#"):
            return ("spindle_speed", "workpiece_speed")[int(request[3:4])], int(reply[1:9], 16)
        return None


class Command(NamedTuple):
    meaning: str
    time: float
    turning: bool


class Commands(list):
    """The writes that have reached a machine's devices."""

    def __init__(self, machine, clock):
        super().__init__()
        self._machine, self._clock = machine, clock
        for name in ("inverter", "plc", "supply", "motor", "oven"):
            if device := getattr(machine, name, None):
                self._tap("heater" if name == "oven" and _is_tribometer(machine) else name, device)

    def _tap(self, name, device):
        write = device.write

        def tapped(register, words):
            self._machine.update()
            self.add(_meaning(name, register, (words[0] ^ 0x8000) - 0x8000))
            write(register, words)

        device.write = tapped

    def add(self, meaning):
        self.append(Command(meaning, self._clock.now(), "turns" in state_of(self._machine)))

    def times(self, *meanings):
        return [each.time for each in self if each.meaning in meanings]


def _meaning(device, register, value):
    match device:
        case "plc":
            return "feed" if value > 0 else "retract" if value else "feed off"
        case "inverter":
            return {0x2001: "frequency", 0x2002: "reset"}.get(register, "stop" if value == 1 else "run")
        case "motor":
            return "load" if value > 0 else "back off" if value else "unload"
        case "heater":
            return "heat" if value else "cool"
        case "oven":
            return "heat" if value > 200 else "cool"
    return "current" if register == 9 else "magnet on" if value else "release"


def _is_tribometer(machine):
    return isinstance(machine, TribometerMachine)


def state_of(machine):
    """All that is not safe about it now."""
    machine.update()
    plant, motor = machine.plant, getattr(machine, "motor", None)
    unloaded = _TRIBOMETER_UNLOADED if _is_tribometer(machine) else _UNLOADED
    found = {
        "turns": max(abs(plant.spindle_speed), abs(getattr(plant, "ring_speed", 0))) > _AT_REST,
        "is driven": machine.inverter.running,
        "heats": machine.oven.heats,
        "screw is driven": motor and any(motor.words),
        "is loaded": "screw" in machine.wires and plant.normal_force > unloaded,
        "feeds": not motor and machine.plc.feed > 0,
        "retracts": not motor and machine.plc.feed < 0,
        "holds": not motor and machine.supply.amperes,
    }
    return {what for what, holds in found.items() if holds}
