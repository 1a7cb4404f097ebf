"""Ports named by serial number, among adapters that the test makes up."""

from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from drivers.errors import PortError
from drivers.transport.ports import PortSettings, open_port
from drivers.transport.usb import device_of, list_ports, usb_name


@pytest.fixture
def plug_in(monkeypatch):
    present = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: present)

    def plug_in(*adapters):
        present.clear()
        for device, serial_number, location in adapters:
            present.append(port := ListPortInfo(device, skip_link_detection=True))
            port.serial_number, port.location = serial_number, location

    return plug_in


def test_each_port_gets_the_name_that_finds_it_alone(plug_in):
    twin_ports = (("COM4", "FT2", "1-2:1.0"), ("COM5", "FT2", "1-2:1.1"))
    clones = (("COM6", "0001", "1-3:1.0"), ("COM7", "0001", "1-4:1.0"))
    plug_in(("COM1", None, None), ("COM3", "A50285BI", "1-1"), *twin_ports, *clones)
    ports = list_ports()
    assert [usb_name(each, ports) for each in ports] == [
        None,
        "usb:A50285BI",
        "usb:FT2:0",
        "usb:FT2:1",
        None,
        None,
    ]
    assert [device_of(name) for name in ("usb:a50285bi", "usb:FT2:1", "COM1")] == ["COM3", "COM5", "COM1"]
    with pytest.raises(PortError, match=r"fits 2 ports.*COM6 or COM7"):
        device_of("usb:0001")
    with pytest.raises(PortError, match=r"is not plugged in.*usb:A50285BI"):
        device_of("usb:B1")


def test_the_adapter_is_looked_for_at_each_opening(plug_in, monkeypatch):
    opened = []
    monkeypatch.setattr("serial.Serial", lambda device, *_, **__: opened.append(device) or SimpleNamespace())
    monkeypatch.setattr("drivers.transport.ports.SerialPort._has_framing", lambda *_: True)
    for device in ("COM3", "COM9"):
        plug_in((device, "A1", None))
        open_port(PortSettings("usb:A1"))
    assert opened == ["COM3", "COM9"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("could not open port 'COM9': FileNotFoundError(2, 'No such file.', None, 2)", "does not exist"),
        ("could not open port 'COM9': PermissionError(13, 'Access is denied.', None, 5)", "another program"),
        ("Cannot configure port, something went wrong. Original message: OSError(22)", "refuses 9600 baud"),
    ],
)
def test_errors_as_pyserial_words_them_on_windows(plug_in, monkeypatch, text, message):
    def fail(*_, **__):
        raise OSError(text)

    monkeypatch.setattr("serial.Serial", fail)
    with pytest.raises(PortError, match=message):
        open_port(PortSettings("COM9"))
