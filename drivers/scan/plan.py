"""The order of a scan's questions. The weights are guesses at what is common, and decide nothing else."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.profile import (
    AsciiProfile,
    ModbusProfile,
    Profile,
    StreamProfile,
    bundled_names,
    bundled_profile,
    default_address,
    is_addressed,
)
from drivers.scan.found import Named, Scope
from drivers.transport.ports import PortSettings, network_address

GAP = 0.0105
"""A Modbus request follows this many seconds of silence. Delta's drives need more than 10 ms."""
BAUDS = {9600: 0.35, 19200: 0.2, 115200: 0.2, 38400: 0.12, 57600: 0.05, 4800: 0.05, 2400: 0.02, 230400: 0.01}
_BINARY_FRAMINGS = {"8N1": 0.6, "8E1": 0.25, "8N2": 0.1, "8O1": 0.05}
TEXT_FRAMINGS = {"8N1": 0.55, "7E1": 0.15, "7O1": 0.15, "7N2": 0.15}
_LAST_MODBUS_ADDRESS, _LAST_OTHER_ADDRESS = 247, 32
_NOT_GUESSED = ("opto-rs",)
"""Any device that answers with a bare number would pass for these, so a scan tries them only when told to."""
_HUANYANG_COMMANDS = range(0x0100, 0x0400)
"""A read of these with function 3 has the form of a Huanyang drive's command, with 1 to 3 bytes of data."""


@dataclass(frozen=True)
class Probe:
    """A probe is one way of asking whether a device is at an address."""

    protocol: str
    name: str | None = None
    checksum: bool = False
    profile: Profile | None = field(default=None, compare=False)
    weight: float = field(default=0.03, compare=False)

    @property
    def is_modbus(self) -> bool:
        return self.protocol.startswith("modbus")


class ScanRequest(NamedTuple):
    baud: int
    framing: str
    probe: Probe
    address: int


def probes(scope: Scope) -> list[Probe]:
    name, profile = scope.profile or (None, None)
    if profile is not None and not isinstance(profile, ModbusProfile):
        return [] if isinstance(profile, StreamProfile) else _own_probes(Named(name or "", profile))
    if PortSettings(scope.port).is_modbus_tcp:
        return [Probe("modbus-tcp", name, False, profile)]
    found = [
        Probe(f"modbus-{framing}", name, False, profile, weight)
        for framing, weight in (("rtu", 0.7), ("ascii", 0.1))
        if scope.modbus in (None, framing)
    ]
    for name in bundled_names() if profile is None and scope.modbus is None else ():
        if name not in _NOT_GUESSED and isinstance(bundled := bundled_profile(name), AsciiProfile):
            found += _own_probes(Named(name, bundled))
    return found


def _own_probes(named: Named) -> list[Probe]:
    protocol = "ascii" if isinstance(named.profile, AsciiProfile) else "driver"
    checksums = (False, True) if getattr(named.profile, "checksum", None) else (False,)
    return [Probe(protocol, named.name, checksum, named.profile) for checksum in checksums]


def first_read(scope: Scope, probe: Probe) -> tuple[int, int, int]:
    """Returns the register, count and function that ask whether a Modbus device is there. Since anything may
    be there, this is never a read that could start a Huanyang drive."""
    values = probe.profile.value.values() if isinstance(probe.profile, ModbusProfile) else ()
    reads: list[tuple[int, int, int]] = [(each.register_, len(each.span), each.function) for each in values]
    for register, count, function in reads or [(scope.register, 1, scope.function)]:
        if probe.protocol != "modbus-rtu" or function != 3 or register not in _HUANYANG_COMMANDS:
            return register, count, function
    return 0, 1, 3


def line_settings(scope: Scope, framings: Mapping[str, float]) -> dict[tuple[int, str], float]:
    """Returns the baud rates and framings to try, with their weights. A socket gets only one pair."""
    bauds = dict.fromkeys(scope.bauds, 1.0) or BAUDS
    framings = dict.fromkeys(scope.framings, 1.0) or framings
    pairs = {(baud, framing): bauds[baud] * framings[framing] for framing in framings for baud in bauds}
    return {next(iter(pairs)): 1.0} if network_address(scope.port) else pairs


def questions(scope: Scope) -> list[ScanRequest]:
    """Lists the requests, likeliest first. Near ties are grouped by settings, to reopen the port less."""
    ranked = []
    for order, probe in enumerate(probes(scope)):
        binary = probe.protocol in ("modbus-rtu", "modbus-tcp", "driver")
        settings = line_settings(scope, _BINARY_FRAMINGS if binary else TEXT_FRAMINGS)
        for (baud, framing), weight in settings.items():
            if probe.protocol == "modbus-rtu" and framing[0] == "7":
                continue
            for address, share in _addresses(scope.addresses, probe).items():
                rank = round(-math.log(probe.weight * weight * share, 3))
                key = (rank, -BAUDS.get(baud, 0.0), baud, framing != "8N1", framing, order, -share, address)
                ranked.append((key, ScanRequest(baud, framing, probe, address)))
    return [question for _, question in sorted(ranked, key=lambda each: each[0])]


def _addresses(asked: Sequence[int], probe: Probe) -> dict[int, float]:
    usual = default_address(probe.profile) if probe.profile else 1
    if probe.profile and not is_addressed(probe.profile):
        return {usual: 1.0}
    last = _LAST_MODBUS_ADDRESS if probe.protocol in ("modbus-rtu", "modbus-tcp") else _LAST_OTHER_ADDRESS
    every = [usual, *range(last + 1), *([255] if probe.protocol == "modbus-tcp" else [])]
    # On a serial line, Modbus address 0 is the broadcast.
    broadcast = 0 if probe.protocol in ("modbus-rtu", "modbus-ascii") else None
    return {
        address: 0.5
        if address == usual
        else 0.02
        if address <= 10 or address in (16, 247)
        else _rare(address)
        for address in asked or every
        if address != broadcast
    }


def _rare(address: int) -> float:
    return 0.006 if address <= 32 else 0.0002
