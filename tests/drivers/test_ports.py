import os
import socket

import pytest

from drivers.errors import PortError
from drivers.transport.ports import PortSettings, network_address, open_port


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    yield os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


def test_a_missing_port(tmp_path):
    with pytest.raises(PortError, match="ttyUSB9 does not exist"):
        open_port(PortSettings(str(tmp_path / "ttyUSB9")))


def test_a_file_is_not_a_port_and_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("kept")
    with pytest.raises(PortError, match="cannot be opened as a serial port"):
        open_port(PortSettings(str(tmp_path / "notes")))
    assert (tmp_path / "notes").read_text() == "kept"


def test_two_programs_cannot_hold_one_port(terminal):
    first = open_port(PortSettings(terminal))
    with pytest.raises(PortError, match="held by another program"):
        open_port(PortSettings(terminal))
    first.close()


def test_a_refused_line_setting(terminal):
    with pytest.raises(PortError, match="refuses 9600 baud 7O1"):
        open_port(PortSettings(terminal, framing="7O1"))


def test_a_socket_that_nobody_listens_on():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(PortError, match="cannot be reached"):
            open_port(PortSettings(f"tcp://127.0.0.1:{unheard.getsockname()[1]}"))


def test_a_dropped_socket():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(PortSettings(f"socket://127.0.0.1:{server.getsockname()[1]}"))
        server.accept()[0].close()
        with pytest.raises(PortError, match="gone away"):
            port.read(5)
        port.close()


def test_network_names():
    assert network_address("tcp://gateway") == ("gateway", 502)
    assert network_address("COM3") is None
    for name in ("socket://gateway", "http://gateway:80", "tcp://gateway:port", "tcp://"):
        with pytest.raises(ValueError, match="tcp://HOST:PORT"):
            network_address(name)
