"""`triborig scan`."""

import math
import os
import re
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import typer

from analysis.documents.schema import errors_at
from analysis.errors import InputError
from drivers.clock import WallClock
from drivers.modbus.profile import ModbusProfile
from drivers.scan.found import Named, Scope
from drivers.scan.plan import probes, questions
from drivers.scan.search import Scan
from drivers.transport.ports import PortSettings, network_address, open_port
from drivers.transport.trace import Trace, begin_trace
from drivers.transport.usb import list_ports
from rig.cli.bringup import scan_report
from rig.controller.process.claim import claim_port
from rig.stand.profiles import check_fit, find_profile
from rig.stand.tables import checked_framing, checked_port
from rig.terminal.messages import ABORTED, FAULT, printable, say, write
from rig.terminal.printing import print_json, print_sections

_MOST_REGISTERS = 2000
_OVER_A_NETWORK = 0.1  # s
_WARNING = (
    "WARNING: a scan sends only read requests, but a Huanyang inverter takes Modbus function 03, the usual "
    "read, as a control command, which can START it. If one may be on this line, disconnect it, or scan with "
    "--function 4."
)


@dataclass(frozen=True)
class ScanOrder:
    port: str
    bauds: Sequence[int]
    framings: Sequence[str]
    addresses: str | None
    modbus: str | None
    profile: str | None
    function: int
    registers: str | None
    timeout_ms: float | None
    trace: Path | None
    yes: bool
    dtr: bool | None = None
    rts: bool | None = None


def show_ports(as_json: bool) -> None:
    ports = list_ports()
    if as_json:
        print_json(scan_report.ports_json(ports))
    elif ports:
        print_sections([scan_report.ports_section(ports)])
    say("To search one: triborig scan PORT" if ports else "There is no serial port. Plug an adapter in.")


def scan(order: ScanOrder, as_json: bool) -> None:
    wanted = _numbers("--registers", order.registers, 0xFFFF)
    scope = replace(_scope(order), register=wanted[0] if wanted else 0)
    if len(wanted) > _MOST_REGISTERS:
        raise InputError(f"--registers {order.registers}: ask for {_MOST_REGISTERS} at most.")
    with errors_at("", ("--trace",), str(order.trace)):
        if order.trace:
            begin_trace(order.trace)
    trace, clock = Trace(order.trace) if order.trace else None, WallClock()
    _warn(scope, order.yes)
    search, whole = Scan(scope, clock, open_port, trace), False
    with claim_port(scope.port), suppress(KeyboardInterrupt), closing(_Progress()) as progress:
        search.run(progress.show, wanted)
        whole = True
    report = scan_report.Report(scope, search.found, search.registers, search.notes, whole)
    if as_json:
        print_json(report.to_json())
    else:
        print_sections(report.sections())
    for message in report.messages():
        say(message)
    if not (whole and search.found):
        raise typer.Exit(FAULT if whole else ABORTED)


def _scope(order: ScanOrder) -> Scope:
    with errors_at("", ("PORT",), order.port):
        port = checked_port(order.port)
    framings = []
    for framing in order.framings:
        with errors_at("", ("--framing",), framing):
            framings.append(checked_framing(framing))
    if order.modbus not in (None, "rtu", "ascii"):
        raise InputError(f"--modbus {order.modbus}: choose rtu or ascii.")
    named = None
    if order.profile is not None:
        with errors_at("", ("--profile",), order.profile):
            named = Named(order.profile, find_profile(order.profile, Path())[0])
            check_fit(named.profile, PortSettings(port))
    usual = _OVER_A_NETWORK if network_address(port) else Scope.timeout
    timeout = usual if order.timeout_ms is None else order.timeout_ms / 1e3
    if math.isnan(timeout):
        raise InputError("--timeout nan: give a number of milliseconds.")
    addresses = _numbers("--addresses", order.addresses, 255)
    scope = Scope(port, order.bauds, framings, addresses, order.modbus, named, order.function, timeout)
    if probes(scope) and not questions(scope):
        raise InputError(
            "These options leave nothing to ask: Modbus RTU needs 8 data bits, and an address from 1."
        )
    if network_address(port) and (order.dtr, order.rts) != (None, None):
        raise InputError(f"{port}: only a serial port has DTR and RTS. Leave those options out.")
    return replace(scope, dtr=order.dtr, rts=order.rts)


def _numbers(option: str, typed: str | None, highest: int) -> list[int]:
    """Parses a list of numbers and ranges, like "1-10,16" or "0x2100-0x2104"."""
    numbers: dict[int, None] = {}
    for part in [] if typed is None else typed.split(","):
        ends = [end.strip() for end in re.split("[-–]", part)]
        if len(ends) <= 2 and all(re.fullmatch(r"[0-9]{1,9}|0[xX][0-9a-fA-F]{1,8}", end) for end in ends):
            first, last = (int(end, 16 if "x" in end.lower() else 10) for end in (ends[0], ends[-1]))
            if first <= last <= highest:
                numbers |= dict.fromkeys(range(first, last + 1))
                continue
        raise InputError(f"{option} {typed}: write numbers from 0 to {highest}, or ranges, like 1-10,16.")
    return list(numbers)


def _warn(scope: Scope, agreed: bool) -> None:
    functions = {scope.function}
    if scope.profile and isinstance(profile := scope.profile.profile, ModbusProfile):
        functions |= {function for value in profile.value.values() for function, _ in value.cells}
        functions |= {3} if profile.model else set()
    if 3 not in functions or not any(probe.is_modbus for probe in probes(scope)):
        return
    say(_WARNING)
    if not agreed and os.isatty(0):
        write(sys.stderr, printable(f"Scan {scope.port}? [y/N] "))
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            say("Nothing was sent.")
            raise typer.Exit(ABORTED)


class _Progress:
    """Shows the progress on one line of a terminal, which it overwrites each time."""

    def __init__(self) -> None:
        self._width = 0

    def show(self, doing: str) -> None:
        if sys.stderr.isatty():
            text = printable(f"{doing}. Ctrl-C ends the scan.")[:79]
            write(sys.stderr, f"\r{text:<{self._width}}")
            self._width = len(text)

    def close(self) -> None:
        if self._width:
            write(sys.stderr, f"\r{'':<{self._width + 2}}\r")
