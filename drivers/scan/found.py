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
    """This limits a scan. For a field that is left empty, all values are tried, the most likely first."""

    port: str
    bauds: Sequence[int] = ()
    framings: Sequence[str] = ()
    addresses: Sequence[int] = ()
    modbus: str | None = None
    """If this is "rtu" or "ascii", no other protocol is tried."""
    profile: Named | None = None
    function: int = 3
    timeout: float = 0.05
    register: int = 0
    """This is the register that is asked for. A refusal shows a device as well as an answer does."""
    dtr: bool | None = None
    rts: bool | None = None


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
    """This says why the profile's values could not be read."""
    rate: float | None = None
    """This is the number of frames that a stream sends per second."""
    sample: str | None = None
    """This is one of a stream's lines."""
