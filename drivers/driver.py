"""The public interface for a driver written in Python. docs/profiles.md has an example."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol


class InstrumentFault(Exception):
    """The instrument answered that its reading is not valid. The text is what it reports: "an overload"."""


@dataclass(frozen=True, kw_only=True)
class Output:
    """An output is something that a driver can set. The names here are keys of the driver's `values`."""

    unit: str | None = None
    read_back: str
    """This names the value that must show the set point, within `tolerance`."""
    tolerance: float = 0.0
    kind: Literal["plain", "supply", "drive", "reversing drive"] = "plain"
    """A supply also gets the commands "on" and "off", and a drive "forward", "stop" and perhaps "reverse"."""
    actual: str | None = None
    """This names the value that is zero while a supply is off, or while a drive is at rest."""
    alarm: str | None = None
    """This names a value that is zero while the device is healthy."""


class _Link(Protocol):
    def ask(self, request: bytes, until: bytes | None, length: int | None) -> bytes: ...

    def send(self, request: bytes) -> None: ...


class Driver:
    """Subclass it, and name the class under the entry point group `triborig.drivers`.

    Its methods run on the bus's thread, one at a time. They reach the instrument through `ask` and `send`
    alone, and must not sleep or block: a stop on the same bus waits for them.
    """

    values: ClassVar[Mapping[str, str | None]] = {}
    """This gives the unit of each value, or None where the stand file gives the unit."""
    outputs: ClassVar[Mapping[str, Output]] = {}
    silence: ClassVar[float] = 0.0
    """The instrument needs this many seconds of silence before and after each request."""
    unique_identity: ClassVar[bool] = False
    """Set it to True if `identify` returns a serial number, which no other instrument returns."""

    address: int
    """This is the stand file's address, or else 1. It is set after `__init__`, which takes no arguments."""
    _link: _Link

    def read(self, name: str) -> float:
        """Reads one of `values`. Raise `BadReply` for a reply that is not valid, or `InstrumentFault`."""
        raise NotImplementedError

    def write(self, name: str, value: float) -> None:
        """Sends the set point of one of `outputs`, but no start command. A drive's set point has no sign."""
        raise NotImplementedError

    def command(self, name: str, action: str) -> None:
        """Sends one of the commands that the output's `kind` has."""
        raise NotImplementedError

    def identify(self) -> str | None:
        """Asks the instrument for its identity. It must only read."""
        return None

    def ask(self, request: bytes, *, until: bytes | None = None, length: int | None = None) -> bytes:
        """Sends a request, and returns its reply: the bytes before `until`, or else `length` bytes."""
        if bool(until) == bool(length):
            raise TypeError("ask() takes either `until` or `length`")
        return self._link.ask(request, until, length)

    def send(self, request: bytes) -> None:
        """Sends a request that has no reply."""
        self._link.send(request)
