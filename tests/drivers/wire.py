"""A scripted port: the requests that must be sent, and the bytes that come back."""

from contextlib import contextmanager

from drivers.connect import connect
from drivers.profile import bundled_profile
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from sim.virtual_time import VirtualClock


def as_bytes(frame):
    return bytes.fromhex(frame) if isinstance(frame, str) else frame


def with_crc(text):
    """The Modbus CRC, bit by bit from its definition, apart from the table in pymodbus."""
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + crc.to_bytes(2, "little")


class ScriptedPort:
    """Each exchange is a request and its replies. A reply is a frame, or (delay, frame)."""

    def __init__(self, clock, exchanges):
        self.clock = clock
        self.exchanges = list(exchanges)
        self.coming = []
        self.sent_at = []

    def write(self, data):
        assert self.exchanges, f"unexpected request {data.hex(' ')}"
        request, *replies = self.exchanges.pop(0)
        assert data.hex(" ") == as_bytes(request).hex(" ")
        self.sent_at.append(self.clock.now())
        for reply in replies:
            delay, frame = reply if isinstance(reply, tuple) else (0.005, reply)
            self.coming.append((self.clock.now() + delay, as_bytes(frame)))
        self.coming.sort(key=lambda item: item[0])

    def read(self, wait):
        self.clock.sleep(min(wait, self.coming[0][0] - self.clock.now()) if self.coming else wait)
        data = b""
        while self.coming and self.coming[0][0] <= self.clock.now():
            data += self.coming.pop(0)[1]
        return data

    def close(self):
        pass


@contextmanager
def expect_wire(*exchanges, port="test", **settings):
    clock = VirtualClock()
    scripted = ScriptedPort(clock, exchanges)
    line = Line(PortSettings(port, **settings), clock, lambda _: scripted)
    yield line
    assert not scripted.exchanges, "a request was never sent"


def instrument(line, profile, address=1, **options):
    return connect(
        "meter", bundled_profile(profile) if isinstance(profile, str) else profile, line, address, **options
    )
