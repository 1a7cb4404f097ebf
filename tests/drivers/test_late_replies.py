"""However late a reply is, it never passes for the answer to another request."""

import tomllib
from contextlib import suppress
from itertools import count, cycle

import pytest

from drivers.connect import connect
from drivers.errors import DeviceError
from drivers.profile import profile_model
from drivers.scan.found import Scope
from drivers.scan.search import Scan
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from sim.parts.instruments import WeightTransmitter
from sim.virtual_time import VirtualClock
from sim.wire import MemoryPort, Piece, Wire, modbus_wire
from tests.drivers.wire import with_crc

TIMEOUT = 0.2
MODBUS = 'protocol = "modbus"\nvalue.a = { register = 0 }\nvalue.b = { register = 50 }'
TEXT = """
protocol = "ascii"
value.a = { request = "A?", reply = '(?P<value>\\d+)' }
value.b = { request = "B?", reply = '(?P<value>\\d+)' }
"""


class Counting:
    """It answers with 10000 for `a` or 20000 for `b`, plus the number of the request."""

    def __init__(self, lateness, strict):
        self.latest, self._numbers, self._lateness, self._strict = None, count(), lateness, strict

    def is_whole(self, received):
        return True

    def respond(self, request):
        number = next(self._numbers)
        self.latest = number + (20000 if request[:1] == b"B" or request[3:4] == b"\x32" else 10000)
        delay = 0.005 + self._lateness(number)
        if request.endswith(b"?"):
            return b"%d\r\n" % self.latest, delay
        if self._strict and request[1::4] != b"\x03\x01":  # It answers nothing but its profile's reads.
            return b"", 0.0
        return with_crc(
            f"01 {request[1]:02x} {2 * request[5]:02x}" + f"{self.latest:04x}" * request[5]
        ), delay


def readings(profile, lateness, strict=False, seconds=40):
    """For each good reading: its time, and whether it answers its own request."""
    clock, device, document = VirtualClock(), Counting(lateness, strict), tomllib.loads(profile)
    wire = Wire(device, 115200, False)
    line = Line(
        PortSettings("test", 115200, timeout=TIMEOUT), clock, lambda _: MemoryPort("test", wire, clock)
    )
    meter, found = connect("meter", profile_model(document).model_validate(document), line, 1), []
    for turn, name in enumerate(cycle("ab")):
        with suppress(DeviceError):
            found.append((clock.now(), meter.read(name)[name].value == device.latest))
        if turn == 1 and hasattr(meter, "prepare"):
            meter.prepare()
        clock.sleep(0.02)
        if clock.now() > seconds:
            return found


@pytest.mark.parametrize(("profile", "strict"), [(MODBUS, False), (MODBUS, True), (TEXT, False)])
@pytest.mark.parametrize("timeouts", [1.5, 2.1, 2.5, 4.5, 20.5, 100.5])
def test_one_late_reply(profile, strict, timeouts):
    found = readings(profile, lambda number: timeouts * TIMEOUT * (number == 20), strict)
    assert all(right for _, right in found)
    assert sum(time > 35 for time, _ in found) > 150


@pytest.mark.parametrize("profile", [MODBUS, TEXT])
@pytest.mark.parametrize("timeouts", [2.3, 2.5, 2.8, 4.5])
def test_a_device_that_is_late_for_a_while(profile, timeouts):
    found = readings(profile, lambda number: timeouts * TIMEOUT * (20 <= number < 40), seconds=60)
    assert all(right for _, right in found)
    assert sum(time > 55 for time, _ in found) > 150


def test_a_late_reply_that_overtakes_the_true_one_spoils_that_reading():
    """No device answers out of order, but a network's retry might."""
    clock, device, document = VirtualClock(), Counting(lambda number: 0.0, False), tomllib.loads(MODBUS)
    wire, held = Wire(device, 115200, False), []

    def interfere(request):
        pieces = wire.answer(request)
        if device.latest == 10002:
            held.extend(pieces)
            return []
        return [Piece(0.001, held.pop().data), *pieces] if device.latest == 20008 else pieces

    wire.interfere = interfere
    line = Line(PortSettings("test", 115200), clock, lambda _: MemoryPort("test", wire, clock))
    meter = connect("meter", profile_model(document).model_validate(document), line, 1)
    for name in "abaab" + "b" * 8:
        with suppress(DeviceError):
            assert meter.read(name)[name].value == device.latest
    assert not held


def test_a_gateway_has_one_request_at_a_time_and_a_scan_finds_what_is_behind_it():
    clock, wire = VirtualClock(), modbus_wire({7: WeightTransmitter(lambda: 9.8, 100)}, 9600, tcp=True)
    scan = Scan(
        Scope("tcp://gateway", addresses=range(1, 11)), clock, lambda _: MemoryPort("gateway", wire, clock)
    )
    scan.run()
    assert ([found.address for found in scan.found], wire.most_waiting) == ([7], 0)
