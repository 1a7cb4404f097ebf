"""A serial port's name is no identity, and another program may have the port open too."""

import os
import select
import subprocess
import sys
import time
from contextlib import closing

import pytest

from drivers.clock import WallClock
from drivers.errors import DeviceError, PortError
from drivers.modbus.transactions import ModbusMaster
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings

pytest.importorskip("termios")


@pytest.fixture
def terminals():
    """Opens pseudo-terminals, and gives each one's far end and name."""
    opened = []

    def open_one():
        far, near = os.openpty()
        opened.extend((far, near))
        return far, os.ttyname(near)

    def close_all():
        while opened:
            os.close(opened.pop())

    open_one.close_all = close_all
    yield open_one
    close_all()


def reborn(terminals, name):
    """The far end of a new pseudo-terminal with that number."""
    terminals.close_all()
    time.sleep(0.02)  # A file's times are only as fine as the kernel's tick.
    for _ in range(64):
        far, other = terminals()
        if other == name:
            return far
    pytest.skip("another program has taken the number")


@pytest.mark.parametrize("linked", [False, True])
def test_a_pseudo_terminal_that_has_gone_is_never_opened_again_by_its_number(tmp_path, terminals, linked):
    _, name = terminals()
    (link := tmp_path / "port").symlink_to(name)
    with closing(Line(PortSettings(str(link) if linked else name, timeout=0.01), WallClock())) as line:
        line.open()
        line.hang_up()
        far = reborn(terminals, name)
        with pytest.raises(PortError, match="now another program's"):
            ModbusMaster(line, 1).read(0, 1)
        assert not select.select([far], [], [], 0)[0]


def test_one_that_is_linked_anew_is_opened_as_another_adapter(tmp_path, terminals):
    _, name = terminals()
    (link := tmp_path / "port").symlink_to(name)
    with closing(Line(PortSettings(str(link)), WallClock())) as line:
        first = line.adapter()
        line.hang_up()
        assert line.adapter() == first
        line.hang_up()
        reborn(terminals, name)
        link.unlink()
        link.symlink_to(name)
        assert line.adapter() != first


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc")
def test_another_program_on_the_port_is_named(terminals):
    _, name = terminals()
    handle = os.open(name, os.O_RDONLY | os.O_NOCTTY)
    with subprocess.Popen(["sleep", "60"], stdin=handle) as other:
        os.close(handle)
        try:
            with (
                closing(Line(PortSettings(name, timeout=0.01), WallClock())) as line,
                pytest.raises(DeviceError, match=rf"also open in sleep \(process {other.pid}\)"),
            ):
                ModbusMaster(line, 1).read(0, 1)
        finally:
            other.kill()
