"""Byte streams: serial ports and TCP sockets behind one small interface."""

import errno
import os
import select
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol
from urllib.parse import urlsplit

import serial

from drivers.errors import PortError
from drivers.transport.device_files import DeviceFile, device_file, other_users
from drivers.transport.usb import device_of, list_ports, usb_name

if sys.platform == "win32":
    _SERIAL_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _SERIAL_ERRORS = (OSError, ValueError, termios.error)

_CONNECT_TIMEOUT = 3.0
_WRITE_TIMEOUT = 1.0
# pyserial reconfigures the port whenever its time-out changes, so one short time-out serves all reads.
_READ_SLICE = 0.005
_LARGEST_READ = 1 << 16

GATEWAY_TIMEOUT = 2.5
"""This is in seconds. By default mbusd spends three tries of 500 ms, plus pauses, on a silent device."""
BOOT_TIME = 2.5
"""This is in seconds. An Arduino restarts when its port is opened, and takes about 2 s."""


class ClosedByPeer(PortError):
    """The device has closed its TCP connection."""


@dataclass(frozen=True)
class PortSettings:
    """These settings say where a bus is and how its line is set.

    `name` is a serial device, `usb:SERIAL` (an adapter by its serial number), `tcp://host:port` (Modbus TCP)
    or `socket://host:port` (serial bytes over TCP).
    """

    name: str
    baud: int = 9600
    framing: str = "8N1"
    timeout: float = 0.2
    echo: bool = False
    modbus_ascii: bool = False
    gateway_timeout: float = GATEWAY_TIMEOUT
    first_seen: DeviceFile | None = field(default=None, compare=False)
    """This is the device file that the name stood for when it was first used."""
    boot_time: float | None = None
    """The device may be deaf for so long after the port opens. None stands for the usual time."""
    dtr: bool | None = None
    rts: bool | None = None
    """These two set the control lines. None leaves one as the system sets it, which is on."""

    def pinned(self) -> "PortSettings":
        """Remembers which device the name stands for now, unless that is known already."""
        return self if self.first_seen else replace(self, first_seen=device_file(self.name))

    @property
    def is_modbus_tcp(self) -> bool:
        return self.name.startswith("tcp://")

    @property
    def longest_boot(self) -> float:
        usual = 0.0 if "://" in self.name else BOOT_TIME
        return usual if self.boot_time is None else self.boot_time

    @property
    def character_time(self) -> float:
        """Returns the seconds that one byte takes on the line, with its start, parity and stop bits."""
        data, parity, stop = tuple(self.framing)
        return (1 + int(data) + (parity != "N") + int(stop)) / self.baud


class Port(Protocol):
    """A port may also have `other_users()`, `retune(settings)`, `adapter`, which is a text that identifies
    its adapter, and `was_open`, which is True if this opening cannot have restarted the device."""

    def write(self, data: bytes) -> None: ...

    def read(self, wait: float) -> bytes:
        """Returns the bytes that have arrived. It waits up to about `wait` real seconds for the first."""

    def close(self) -> None: ...


PortOpener = Callable[[PortSettings], Port]


def network_address(name: str) -> tuple[str, int] | None:
    """Returns the host and port, or None for a serial device. Raises ValueError for a malformed name."""
    if "://" not in name:
        return None
    try:
        parts = urlsplit(name)
        number = parts.port or (502 if parts.scheme == "tcp" else None)
        if name.startswith(("tcp://", "socket://")) and parts.hostname and number:
            return parts.hostname, number
    except ValueError:
        pass
    raise ValueError("write tcp://HOST:PORT for Modbus TCP, or socket://HOST:PORT for serial bytes over TCP.")


def open_port(settings: PortSettings) -> Port:
    address = network_address(settings.name)
    return SocketPort(settings.name, address) if address else SerialPort(settings)


class SerialPort:
    def __init__(self, settings: PortSettings) -> None:
        self._name = settings.name
        data, parity, stop = tuple(settings.framing)
        self._device = device_of(settings.name)
        self._file = device_file(self._device)
        if self._file and settings.first_seen and not self._file.may_follow(settings.first_seen):
            raise PortError(
                f"Port {settings.name} has gone, and its number is now another program's pseudo-terminal. "
                "Start the program behind it again, and check `port` in the stand file."
            )
        levels = {name: on for name, on in (("dtr", settings.dtr), ("rts", settings.rts)) if on is not None}
        try:
            self._serial = serial.Serial(
                None if levels else self._device,
                settings.baud,
                bytesize=int(data),
                parity=parity,
                stopbits=int(stop),
                timeout=_READ_SLICE,
                write_timeout=_WRITE_TIMEOUT,
                exclusive=True,
            )
            if levels:  # They are set before the port opens, since a pulse on DTR restarts a board.
                for name, level in {"port": self._device, **levels}.items():
                    setattr(self._serial, name, level)
                self._serial.open()
        except _SERIAL_ERRORS as error:
            raise _not_opened(settings, error) from error
        if not self._has_framing(int(data), parity):
            self.close()
            raise _not_opened(settings, ValueError())

    def retune(self, settings: PortSettings) -> None:
        """Changes the baud rate and the framing of the open port. If they are refused, the old ones stay."""
        data, parity, stop = tuple(settings.framing)
        new = {"baudrate": settings.baud, "bytesize": int(data), "parity": parity, "stopbits": int(stop)}
        old = {name: getattr(self._serial, name) for name in new}
        if new == old:
            return
        try:
            self._serial.apply_settings(new)
            if not self._has_framing(int(data), parity):
                raise ValueError
            self._serial.reset_input_buffer()
        except _SERIAL_ERRORS as error:
            for name, value in old.items():
                with suppress(*_SERIAL_ERRORS):  # Each fails until the refused one has been put back.
                    setattr(self._serial, name, value)
            raise _not_opened(settings, error) from error

    @cached_property
    def adapter(self) -> str | None:
        """Identifies the adapter by USB serial number. One without it is known only until it is unplugged."""
        file = self._file
        present = [] if file and file.is_terminal else list_ports()
        ours = (port for port in present if port.device in (self._device, file and file.path))
        named = next((usb_name(port, present) for port in ours), None)
        return named or (f"{file.path} since {file.made}" if file else None)

    def other_users(self) -> list[str]:
        return other_users(self._file) if self._file else []

    def _has_framing(self, data_bits: int, parity: str) -> bool:
        """Reads the framing back, since POSIX reports success if a port takes any part of its settings."""
        taken = True
        if sys.platform != "win32":
            size = termios.CS7 if data_bits == 7 else termios.CS8
            flags = termios.tcgetattr(self._serial.fileno())[2] & (termios.CSIZE | termios.PARENB)
            taken = bool(flags == size | (0 if parity == "N" else termios.PARENB))
        return taken

    def write(self, data: bytes) -> None:
        try:
            if sys.platform != "win32":  # pyserial's own work would widen the silent gap.
                with suppress(BlockingIOError, InterruptedError):
                    data = data[os.write(self._serial.fileno(), data) :]
            if data:
                self._serial.write(data)
        except _SERIAL_ERRORS as error:
            raise self._lost(error) from error

    def read(self, wait: float) -> bytes:
        try:
            if sys.platform != "win32":
                return self._read_directly(wait)
            first = self._serial.read(1) if wait > 0 else b""
            waiting = self._serial.in_waiting
            return first + self._serial.read(waiting) if waiting else first
        except _SERIAL_ERRORS as error:
            raise self._lost(error) from error

    def _read_directly(self, wait: float) -> bytes:
        """Reads without pyserial, whose extra system calls would widen the silent gap that starts here."""
        handle = self._serial.fileno()
        if not select.select([handle], [], [], max(wait, 0.0))[0]:
            return b""
        with suppress(BlockingIOError, InterruptedError):
            if not (data := os.read(handle, _LARGEST_READ)):
                raise self._emptied(handle)
            return data
        return b""

    def _emptied(self, handle: int) -> Exception:
        """Explains why a port that was ready gave no bytes. One that has hung up is no longer a terminal."""
        if not os.isatty(handle):
            return OSError("it has hung up")
        who = " and ".join(self.other_users()) or "another program"
        return PortError(f"Port {self._name} is also read by {who}, which takes its replies. Close that.")

    def close(self) -> None:
        self._serial.close()

    def _lost(self, error: Exception) -> PortError:
        return PortError(f"Port {self._name} has gone away ({error}). Check the adapter and its cable.")


def _error_number(error: Exception) -> int | None:
    """Finds the errno. On Windows, pyserial gives it only as text, and a port in use denies access."""
    if error.args and isinstance(error.args[0], int):
        return error.args[0]
    named = {"FileNotFoundError": errno.ENOENT, "PermissionError": errno.EBUSY}
    return next((code for name, code in named.items() if f"{name}(" in str(error)), None)


def _is_setting(error: Exception) -> bool:
    return (
        _error_number(error) == errno.EINVAL
        or isinstance(error, ValueError)
        or "Cannot configure" in str(error)
    )


def _not_opened(settings: PortSettings, error: Exception) -> PortError:
    failure = PortError(_why_not_opened(settings, error))
    failure.setting_refused = _is_setting(error)
    return failure


def _why_not_opened(settings: PortSettings, error: Exception) -> str:
    name = settings.name
    code = _error_number(error)
    if code == errno.ENOENT:
        present = ", ".join(port.device for port in list_ports()) or "none"
        return (
            f"Port {name} does not exist. Plug the adapter in, or correct `port` in the stand file "
            f"(serial ports here: {present})."
        )
    if code in (errno.EAGAIN, errno.EBUSY):
        return f"Port {name} is held by another program. Close that program first."
    if code == errno.EACCES:
        return f"Port {name} may not be opened by this user. Join the group that owns it (often dialout)."
    if _is_setting(error):
        return (
            f"Port {name} refuses {settings.baud} baud {settings.framing}. Choose another `baud` or "
            "`framing` in the stand file (a pseudo-terminal takes only 8N1)."
        )
    reason = os.strerror(code) if code else error
    return f"Port {name} cannot be opened as a serial port ({reason}). Check `port` in the stand file."


class SocketPort:
    def __init__(self, name: str, address: tuple[str, int]) -> None:
        self._name = name
        try:
            self._socket = socket.create_connection(address, timeout=_CONNECT_TIMEOUT)
        except (OSError, UnicodeError) as error:
            raise PortError(
                f"Port {name} cannot be reached ({getattr(error, 'strerror', None) or error}). "
                "Check that the device is on, and `port` in the stand file."
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(_WRITE_TIMEOUT)
        self.adapter = name
        """The name identifies the adapter, since a network address is not reassigned as a device name is."""

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise self._lost(error) from error

    def read(self, wait: float) -> bytes:
        try:
            if not select.select([self._socket], [], [], max(wait, 0.0))[0]:
                return b""
            data = self._socket.recv(_LARGEST_READ)
        except OSError as error:
            raise self._lost(error) from error
        if not data:
            raise self._lost(ConnectionError("closed by the other side"))
        return data

    def close(self) -> None:
        self._socket.close()

    def _lost(self, reason: OSError) -> PortError:
        kind = ClosedByPeer if isinstance(reason, ConnectionError) else PortError
        return kind(f"Port {self._name} has gone away ({reason}). Check the device and the network.")
