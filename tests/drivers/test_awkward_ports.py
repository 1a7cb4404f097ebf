"""Boards that restart when their port opens, devices that hang up, and the control lines."""

import os
import socket
import struct
import termios
import threading
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from drivers.clock import WallClock
from drivers.errors import NoReply, PortError
from drivers.modbus.transactions import ModbusMaster
from drivers.scan.found import Scope
from drivers.scan.search import Scan
from drivers.transport.boot import after_boot
from drivers.transport.kept_port import KeptPort
from drivers.transport.line import Line
from drivers.transport.ports import ClosedByPeer, PortSettings, open_port
from drivers.transport.usb import device_of, list_ports, usb_name
from sim.virtual_time import VirtualClock
from tests.drivers.wire import instrument, with_crc

BOOT = 1.8


class Arduino:
    """It restarts at each opening, prints its banner, and then streams, or answers as a balance does."""

    def __init__(self, clock, streams, banner=b"", baud=9600, boot=BOOT):
        self.clock, self.streams, self.banner, self.baud, self.boot = clock, streams, banner, baud, boot
        self.openings, self.heard = 0, []

    def open(self, settings):
        self.openings, self.ready = self.openings + 1, self.clock.now() + self.boot
        self.coming, self.next_line = [(self.ready, self.banner)], self.ready + 0.1
        self.retune(settings)
        return self

    def retune(self, settings):
        self.in_tune = (settings.baud, settings.framing) == (self.baud, "8N1")

    def write(self, data):
        self.heard.append(self.clock.now())
        if self.clock.now() >= self.ready and self.in_tune and data == b"SI\r\n":
            self.coming.append((self.clock.now() + 0.01, b"S S     12.300 g\r\n"))

    def read(self, wait):
        self.clock.sleep(max(min(wait, 0.01), 0))
        now = self.clock.now()
        while self.streams and self.next_line <= now:
            self.coming.append((self.next_line, b"Load_cell output val: 12.30\r\n"))
            self.next_line += 0.1
        data = b"".join(data for time, data in self.coming if time <= now)
        self.coming = [each for each in self.coming if each[0] > now]
        return data if self.in_tune else b"\xf8" * len(data)

    def close(self):
        pass


def first_reading(board, **settings):
    line = Line(PortSettings("board", **settings), board.clock, board.open)
    device = instrument(line, "line-stream" if board.streams else "mt-sics")
    name = "column_1" if board.streams else "weight"
    return lambda: after_boot(line, lambda: device.read(name), streams=board.streams)[name].value


@pytest.mark.parametrize("timeout", [0.2, 1.0, 3.0])
@pytest.mark.parametrize("banner", [b"", b"Starting...\r\nStartup is complete\r\n"])
@pytest.mark.parametrize("streams", [True, False])
def test_a_boot_is_waited_for_once(streams, banner, timeout):
    board = Arduino(clock := VirtualClock(), streams, banner)
    read = first_reading(board, timeout=timeout)
    assert (read(), board.openings) == (12.3, 1)
    assert sum(time < BOOT for time in board.heard) <= 2
    clock.sleep(5)
    board.read, silent_from = lambda wait: clock.sleep(max(wait, 0)) or b"", clock.now()
    with pytest.raises(NoReply):
        read()
    assert clock.now() - silent_from < max(timeout, 0.5) + 0.05


@pytest.mark.parametrize("streams", [True, False])
def test_boot_time_sets_the_wait(streams):
    assert first_reading(Arduino(VirtualClock(), streams, boot=6), boot_time=7)() == 12.3
    with pytest.raises(NoReply):
        first_reading(Arduino(clock := VirtualClock(), streams), boot_time=0)()
    assert clock.now() < 0.6


@pytest.mark.parametrize("banner", [b"", b"Starting...\r\nStartup is complete\r\n"])
@pytest.mark.parametrize(("streams", "profile"), [(True, "line-stream"), (False, "mt-sics")])
@pytest.mark.parametrize("baud", [9600, 57600])
def test_a_scan_restarts_it_once(baud, streams, profile, banner):
    board = Arduino(clock := VirtualClock(), streams, banner, baud)
    scan = Scan(Scope("board", addresses=[1]), clock, board.open)
    scan.run()
    (found,) = scan.found
    assert (found.profile, found.settings.baud, board.openings) == (profile, baud, 1)
    assert 12.3 in [each.value for each in found.readings.values()]
    assert bool(board.heard) != streams


def test_a_scan_sends_nothing_where_something_talks_every_few_seconds():
    board = Arduino(clock := VirtualClock(), False)
    board.open(PortSettings("board")).coming = [
        (1.0 + 4 * n, with_crc("01 03 00 00 00 01")) for n in range(99)
    ]
    scan = Scan(Scope("board", bauds=[9600]), clock, lambda settings: board)
    scan.run()
    assert not board.heard and "another master" in scan.notes[0]


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    yield ours, os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


def test_a_serial_port_changes_its_settings_while_it_is_open(terminal):
    (ours, name), opened = terminal, []
    with closing(KeptPort(lambda settings: opened.append(1) or open_port(settings))) as kept:
        kept(PortSettings(name)).close()
        with pytest.raises(PortError, match="refuses 19200 baud 7E1"):
            kept(PortSettings(name, 19200, "7E1"))
        assert termios.tcgetattr(ours)[5] == termios.B9600
        kept(PortSettings(name, 57600)).write(b"hello")
        assert (termios.tcgetattr(ours)[5], os.read(ours, 9), opened) == (termios.B57600, b"hello", [1])
    open_port(PortSettings(name)).close()


@pytest.mark.parametrize(("dtr", "rts"), [(False, None), (None, False), (True, False)])
def test_the_control_lines_get_their_levels_as_the_port_opens(terminal, monkeypatch, dtr, rts):
    calls = []
    monkeypatch.setattr(
        "fcntl.ioctl", lambda _, request, bits: calls.append((request, *struct.unpack("I", bits)))
    )
    open_port(PortSettings(terminal[1], dtr=dtr, rts=rts)).close()
    assert calls == [
        (termios.TIOCMBIC if level is False else termios.TIOCMBIS, bit)
        for level, bit in ((dtr, termios.TIOCM_DTR), (rts, termios.TIOCM_RTS))
    ]


def test_an_ftdi_adapter_has_the_same_name_on_windows(monkeypatch):
    def adapter(device, number, vendor=0x0403):
        port = ListPortInfo(device, skip_link_detection=True)
        port.serial_number, port.vid = number, vendor
        return port

    present = [adapter("COM3", "A50285BIA"), adapter("COM4", "FT2A"), adapter("COM5", "FT2B")]
    present += [adapter("COM6", "0001A", 0x10C4), adapter("/dev/ttyUSB0", "XYZA")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: present)
    names = ("usb:A50285BI", "usb:A50285BIA", "usb:FT2:0", "usb:FT2:1", "usb:FT2B")
    assert [device_of(name) for name in names] == ["COM3", "COM3", "COM4", "COM5", "COM5"]
    listed = {usb_name(each, list_ports()) for each in list_ports()}
    assert listed == {"usb:A50285BI", "usb:FT2:0", "usb:FT2:1", "usb:0001A", "usb:XYZA"}
    for name, message in (
        ("usb:0001", "not plugged in"),
        ("usb:XYZ", "not plugged in"),
        ("usb:FT2", "fits 2"),
    ):
        with pytest.raises(PortError, match=message):
            device_of(name)


class Connection:
    """It is closed `linger` seconds after its first reply, or after `idle` seconds without a request."""

    def __init__(self, inner, clock, linger=None, idle=1e9):
        self.inner, self.clock, self.linger, self.idle = inner, clock, linger, idle
        self.closes_at, self.deaf, self.adapter = clock.now() + idle, False, "the same address"

    def write(self, data):
        if not self.deaf and self.clock.now() < self.closes_at:
            self.closes_at = self.clock.now() + self.idle
            self.inner.write(data)

    def read(self, wait):
        if data := self.inner.read(max(min(wait, self.closes_at - self.clock.now()), 0)):
            if self.linger is not None:
                self.closes_at, self.deaf = self.clock.now() + self.linger, True
        elif self.clock.now() >= self.closes_at - 1e-9:
            raise ClosedByPeer("Port has gone away.")
        return data

    def close(self):
        pass


def modbus_device(clock, tcp, served):
    """Register 0 counts the requests that it has served."""
    replies = []

    def write(request):
        body = request[6:] if tcp else request[:-2]
        served.append(body[1])
        reply = body if body[1] == 6 else b"\1\3\2" + len(served).to_bytes(2)
        replies.append(request[:4] + len(reply).to_bytes(2) + reply if tcp else with_crc(reply.hex()))

    def read(wait):
        clock.sleep(min(wait, 0.002) if replies else wait)
        return replies.pop(0) if replies else b""

    return SimpleNamespace(write=write, read=read)


def hanging_up(port, **how):
    clock, served = VirtualClock(), []
    tcp = port.startswith("tcp")
    line = Line(
        PortSettings(port), clock, lambda _: Connection(modbus_device(clock, tcp, served), clock, **how)
    )
    return ModbusMaster(line, 1), line, served


@pytest.mark.parametrize("port", ["tcp://device", "socket://device:1"])
@pytest.mark.parametrize("how", [{"linger": 0}, {"linger": 0.05}, {"idle": 0.3}])
def test_no_reading_is_lost_and_each_write_arrives_once(port, how):
    master, line, served = hanging_up(port, **how)
    for number in range(10):
        assert [*master.read(0, 1), *master.read(0, 1)] == [3 * number + 1, 3 * number + 2]
        master.write(1, [7], 6)
        line.clock.sleep(0.5 * (number % 2))
    assert served == [3, 3, 6] * 10 and line.connections == 1
    assert line.sessions == (5 if "idle" in how else 1)  # A set-up is sent once in each.


def test_a_write_that_may_have_arrived_is_not_sent_again():
    master, line, served = hanging_up("tcp://device")
    master.read(0, 1)
    connection = line.open().renew()
    connection.inner.read, connection.idle = lambda wait: line.clock.sleep(wait) or b"", 0.01
    with pytest.raises(PortError, match="may or may not have arrived"):
        master.write(1, [7], 6)
    assert served == [3, 6] and not line.is_open


def test_a_device_that_only_hangs_up_is_a_lost_port():
    master, line, _ = hanging_up("tcp://device", idle=0)
    with pytest.raises(PortError, match="gone away"):
        master.read(0, 1)
    assert line.tally.requests == 1


def test_over_a_real_socket():
    def serve():
        with suppress(OSError):
            for number in range(30):
                with server.accept()[0] as connection:
                    request = connection.recv(12)
                    connection.sendall(request[:4] + b"\0\5\1\3\2" + number.to_bytes(2))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        (thread := threading.Thread(target=serve)).start()
        settings = PortSettings(f"tcp://127.0.0.1:{server.getsockname()[1]}", timeout=5)
        with closing(Line(settings, WallClock())) as line:
            assert [ModbusMaster(line, 1).read(0, 1)[0] for _ in range(30)] == list(range(30))
        thread.join()
