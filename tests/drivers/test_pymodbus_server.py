"""The drivers against a server that we did not write, over each transport."""

import asyncio
import os
import select
import threading
from contextlib import ExitStack, contextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.clock import WallClock
from drivers.errors import Rejected
from drivers.modbus.transactions import ModbusMaster
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from tests.drivers.wire import instrument


def devices():
    def transmitter(address, status, gross):
        words = [0] * 6 + [status, gross >> 16, gross & 0xFFFF, 0, 0, 0, 0, 12]
        return SimDevice(address, [SimData(0, values=words, datatype=DataType.REGISTERS)])

    return [transmitter(1, 0x0800, 123456), transmitter(2, 0x0880, 125)]


@contextmanager
def serving(make_server):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        server = make_server()
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(start(), loop).result(10)
    try:
        yield server
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


@contextmanager
def null_modem():
    """Two pseudo-terminals, wired to each other."""
    (left, left_end), (right, right_end) = os.openpty(), os.openpty()
    done = threading.Event()

    def carry():
        while not done.is_set():
            for source in select.select([left, right], [], [], 0.05)[0]:
                os.write(right if source == left else left, os.read(source, 512))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield os.ttyname(left_end), os.ttyname(right_end)
    finally:
        done.set()
        thread.join()
        for descriptor in (left, left_end, right, right_end):
            os.close(descriptor)


@pytest.fixture(params=["serial", "tcp", "socket"])
def line(request):
    with ExitStack() as stack:
        if request.param == "serial":
            theirs, port = stack.enter_context(null_modem())
            stack.enter_context(serving(lambda: ModbusSerialServer(devices(), port=theirs, baudrate=115200)))
        else:
            framer = FramerType.SOCKET if request.param == "tcp" else FramerType.RTU
            server = stack.enter_context(
                serving(lambda: ModbusTcpServer(devices(), framer=framer, address=("127.0.0.1", 0)))
            )
            port = f"{request.param}://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        line = Line(PortSettings(port, baud=115200, timeout=5), WallClock())
        stack.callback(line.close)
        yield line


def test_two_instruments_share_the_bus(line):
    weights = [instrument(line, "laumas-tlb", address).read("gross")["gross"].value for address in (1, 2, 1)]
    assert weights == pytest.approx([1234.56, -1.25, 1234.56])


def test_writes_arrive(line):
    master = ModbusMaster(line, 1)
    instrument(line, "laumas-tlb").command("tare")
    master.write(4, [0xBEEF], function=6)
    assert list(master.read(4, 2)) == [0xBEEF, 7]


def test_an_exception_reply_is_explained(line):
    with pytest.raises(Rejected, match="exception 2"):
        instrument(line, "delta-vfd").read("fault")
