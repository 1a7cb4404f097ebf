"""The public interface for a driver written in Python. docs/profiles.md has an example."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol


class InstrumentFault(Exception):
    """The instrument answered, and disowns its reading. The text is what it reports: "an overload"."""


@dataclass(frozen=True, kw_only=True)
class Output:
    """Something that a driver can set. The names are those of its `values`."""

    unit: str | None = None
    read_back: str
    """The value that must show the set point, within `tolerance`."""
    tolerance: float = 0.0
    kind: Literal["plain", "supply", "drive", "reversing drive"] = "plain"
    """A supply also gets the commands "on" and "off", and a drive "forward", "stop" and perhaps "reverse"."""
    actual: str | None = None
    """For a supply or a drive: the value that is zero while it is off, or at rest."""
    alarm: str | None = None
    """A value that is zero while the device is healthy."""


class _Link(Protocol):
    def ask(self, request: bytes, until: bytes | None, length: int | None) -> bytes: ...

    def send(self, request: bytes) -> None: ...


class Driver:
    """Subclass it, and name the class under the entry point group `triborig.drivers`.

    Its methods run on the bus's thread, one at a time. They reach the instrument through `ask` and `send`
    alone, and must not sleep or block: a stop on the same bus waits for them.
    """

    values: ClassVar[Mapping[str, str | None]] = {}
    """The unit of each value, or None where the stand file gives it."""
    outputs: ClassVar[Mapping[str, Output]] = {}
    silence: ClassVar[float] = 0.0
    """Seconds of quiet that the instrument needs before and after each request."""
    unique_identity: ClassVar[bool] = False
    """What `identify` returns has a serial number, so that no other instrument returns the same."""

    address: int
    """From the stand file; 1 if it has none. It is set once `__init__`, which takes no arguments, has run."""
    _link: _Link

    def read(self, name: str) -> float:
        """One of `values`. Raise `BadReply` for a reply that is not valid, or `InstrumentFault`."""
        raise NotImplementedError

    def write(self, name: str, value: float) -> None:
        """Send the set point of one of `outputs`, and nothing that starts it. A drive's has no sign."""
        raise NotImplementedError

    def command(self, name: str, action: str) -> None:
        """Send one of the commands that the output's `kind` has."""
        raise NotImplementedError

    def identify(self) -> str | None:
        """What the instrument says that it is, by reads alone."""
        return None

    def ask(self, request: bytes, *, until: bytes | None = None, length: int | None = None) -> bytes:
        """Send a request, and return its reply: up to and without `until`, or else `length` bytes."""
        if bool(until) == bool(length):
            raise TypeError("ask() takes either `until` or `length`")
        return self._link.ask(request, until, length)

    def send(self, request: bytes) -> None:
        """Send a request that has no reply."""
        self._link.send(request)
