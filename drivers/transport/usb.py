"""The serial ports of this computer, and adapters named by their USB serial number. No port is opened."""

import re
from dataclasses import dataclass

from drivers.errors import PortError

PREFIX = "usb:"

_FTDI = 0x0403
_FTDI_LETTERS = "ABCD"


@dataclass(frozen=True)
class ListedPort:
    device: str
    description: str | None = None
    serial_number: str | None = None
    interface: str | None = None
    """This is the port's number within an adapter that has several ports."""
    letter: str = ""
    """FTDI's driver for Windows adds this to the serial number: A for an adapter's first port, and so on."""


def list_ports() -> list[ListedPort]:
    from serial.tools.list_ports import comports

    listed = []
    for port in sorted(comports()):
        interface = re.search(r":\w+\.(\d+)$", port.location or "")
        description = None if port.description == "n/a" else port.description
        number, index, letter = port.serial_number, interface and interface[1], ""
        on_windows = port.device.startswith("COM")
        if port.vid == _FTDI and on_windows and number and number[-1] in _FTDI_LETTERS:
            number, index, letter = number[:-1], str(_FTDI_LETTERS.index(number[-1])), number[-1]
        listed.append(ListedPort(port.device, description, number, index, letter))
    return listed


def usb_name(port: ListedPort, present: list[ListedPort]) -> str | None:
    """Returns the name that finds this port, and no other, wherever it is plugged in."""
    names = (f"{PREFIX}{port.serial_number}", f"{PREFIX}{port.serial_number}:{port.interface}")
    return next((name for name in names if _named(name, present) == [port]), None)


def device_of(name: str) -> str:
    """Returns the device that a port's name stands for now. A drive must never get another drive's commands,
    so a serial number that two adapters share is refused."""
    if not name.startswith(PREFIX):
        return name
    present = list_ports()
    match _named(name, present):
        case [port]:
            return port.device
        case []:
            known = ", ".join(filter(None, (usb_name(port, present) for port in present))) or "none"
            raise PortError(
                f"Port {name} is not plugged in. Plug the adapter in, or correct `port` in the stand file "
                f"(adapters here: {known})."
            )
        case several:
            names = " or ".join(usb_name(port, present) or port.device for port in several)
            raise PortError(f"Port {name} fits {len(several)} ports. Name the one that you mean: {names}.")


def _named(name: str, present: list[ListedPort]) -> list[ListedPort]:
    wanted = name.removeprefix(PREFIX).casefold()  # Windows reports serial numbers in capitals.
    return [port for port in present if wanted in map(str.casefold, _names(port))]


def _names(port: ListedPort) -> tuple[str, ...]:
    number = port.serial_number
    return (number, f"{number}:{port.interface}", number + port.letter) if number else ()
