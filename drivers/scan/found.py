"""What a scan is to look for, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.base.instrument import Reading
from drivers.profile import Profile
from drivers.transport.ports import PortSettings


class Named(NamedTuple):
    name: str
    profile: Profile


@dataclass(frozen=True)
class Scope:
    """What is left empty is searched, likeliest first."""

    port: str
    bauds: Sequence[int] = ()
    framings: Sequence[str] = ()
    addresses: Sequence[int] = ()
    modbus: str | None = None
    """With "rtu" or "ascii", nothing else is tried."""
    profile: Named | None = None
    function: int = 3
    timeout: float = 0.05
    register: int = 0
    """The one that is asked for. A refusal shows a device as well as an answer does."""


@dataclass(frozen=True)
class Found:
    settings: PortSettings
    protocol: str
    address: int | None = None
    profile: str | None = None
    checksum: bool = False
    identity: str | None = None
    readings: Mapping[str, Reading] = field(default_factory=dict)
    problem: str | None = None
    """Why its profile's values could not be read."""
    rate: float | None = None
    """Of a stream's frames."""
    sample: str | None = None
    """One of a stream's lines."""
