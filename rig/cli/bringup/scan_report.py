"""What `triborig scan` shows."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from analysis.results.result import Section
from drivers.base.instrument import Reading
from drivers.modbus.addresses import manual_number
from drivers.scan.found import Found, Scope
from drivers.scan.survey import LAYOUTS, Register
from drivers.transport.ports import network_address
from drivers.transport.usb import ListedPort, list_ports, usb_name

_LIKELY = (1e-6, 1e9)
"""An instrument's floats are likely to be in this range. A wrong byte order seldom gives such a size."""


def ports_json(ports: list[ListedPort]) -> dict[str, Any]:
    return {
        "ports": [
            {
                "port": p.device,
                "usb_name": usb_name(p, ports),
                "serial_number": p.serial_number,
                "description": p.description,
            }
            for p in ports
        ]
    }


def ports_section(ports: list[ListedPort]) -> Section:
    rows = [(port.device, usb_name(port, ports) or "", port.description or "") for port in ports]
    return Section("Serial ports", columns=("port", "by its serial number", "description"), rows=rows)


@dataclass(frozen=True)
class Report:
    scope: Scope
    found: Sequence[Found]
    registers: Sequence[Sequence[Register]]
    """These are the registers of each device in `found`, if they were asked for."""
    notes: Sequence[str]
    complete: bool

    def to_json(self) -> dict[str, Any]:
        return {
            "port": self.scope.port,
            "complete": self.complete,
            "devices": [self._device(*pair) for pair in zip_longest(self.found, self.registers)],
            "stand": "\n".join([*self._tables(), ""]) if self.found else None,
            "notes": list(self.notes),
        }

    def sections(self) -> Iterator[Section]:
        if not self.found:
            return
        rows = [
            (
                "" if each.address is None else str(each.address),
                each.protocol,
                "" if network_address(self.scope.port) else f"{each.settings.baud} {each.settings.framing}",
                each.profile or "",
                each.identity or each.sample or "",
            )
            for each in self.found
        ]
        yield Section(
            f"Found on {self.scope.port}",
            columns=("address", "protocol", "line", "profile", "it says"),
            rows=rows,
        )
        for found, registers in zip_longest(self.found, self.registers):
            where = "" if found.address is None else f" at address {found.address}"
            if found.readings or found.problem:
                values = [(name, _shown(reading)) for name, reading in found.readings.items()]
                yield Section(f"Values{where}", rows=values, lines=[found.problem] if found.problem else [])
            if registers is not None:
                yield from self._register_sections(where, registers)
        yield Section("For the stand file", lines=list(self._tables()))

    def messages(self) -> Iterator[str]:
        scope = self.scope
        if scope.profile and scope.profile.profile.caution:
            yield f"{scope.profile.name}: {scope.profile.profile.caution}"
        yield from () if self.found and self.found[0].protocol != "modbus-tcp" else self.notes
        if not self.complete:
            yield "Stopped by Ctrl-C."
        elif not self.found:
            yield (
                f"Nothing was found on {scope.port}. Check the power and the wiring (on RS-485, swap A and "
                "B). For a slow device, raise --timeout. For one that ignores a request for register 0, name "
                "one that it has with --registers. For another protocol, give --profile."
            )
        elif self.found[0].profile is None and not self.registers:
            yield f"To see its registers: triborig scan {self._same_again()} --registers 0-31"

    def _same_again(self) -> str:
        first = self.found[0]
        line = f" --baud {first.settings.baud} --framing {first.settings.framing}"
        return (
            f"{self.scope.port}{'' if network_address(self.scope.port) else line} --addresses {first.address}"
            + (" --modbus ascii" if first.settings.modbus_ascii else "")
            + (" --function 4" if self.scope.function == 4 else "")
        )

    def _device(self, found: Found, registers: Sequence[Register] | None) -> dict[str, Any]:
        serial = not network_address(self.scope.port)
        return {
            "protocol": found.protocol,
            "address": found.address,
            "baud": found.settings.baud if serial else None,
            "framing": found.settings.framing if serial else None,
            "echo": found.settings.echo,
            "checksum": found.checksum,
            "profile": found.profile,
            "identity": found.identity,
            "rate": found.rate,
            "line": found.sample,
            "values": {
                name: {"raw": None if each.fault else each.value, "raw_units": each.unit, "error": each.fault}
                for name, each in found.readings.items()
            },
            "error": found.problem,
            "registers": None
            if registers is None
            else [
                {"register": each.address, **{name: each.number(layout) for name, layout in LAYOUTS.items()}}
                for each in registers
            ],
        }

    def _register_sections(self, where: str, registers: Sequence[Register]) -> Iterator[Section]:
        """Yields the registers as two tables, so that each fits 80 columns."""
        function = self.scope.function
        title = f"{'Holding' if function == 3 else 'Input'} registers{where}"
        if not registers:
            yield Section(title, lines=[f"It has none of these. Try others, or --function {7 - function}."])
            return

        def table(title: str, floats: bool, lines: Sequence[str]) -> Section:
            layouts = {name: each for name, each in LAYOUTS.items() if (each.type == "float32") == floats}
            rows = [
                (
                    str(each.address),
                    manual_number(function, each.address),
                    *([] if floats else [f"{each.words[0]:04X}"]),
                    *(_number(each.number(layout), layout.type) for layout in layouts.values()),
                )
                for each in registers
            ]
            return Section(title, ("0-based", "4xxxx", *([] if floats else ["hex"]), *layouts), rows, lines)

        yield table(title, False, ["A 32-bit number takes this register and the next."])
        orders = 'CDAB is word_order = "low-first", BADC byte_order = "low-first", and DCBA both.'
        yield table("The same as floats", True, ["Those of an unlikely size are left out.", orders])

    def _tables(self) -> Iterator[str]:
        settings = self.found[0].settings
        yield from ("[bus.found]", f"port = {_quoted(_lasting_name(settings.name))}")
        if not network_address(settings.name):
            yield from (f"baud = {settings.baud}", f'framing = "{settings.framing}"')
        yield from ['modbus = "ascii"'] * settings.modbus_ascii + ["echo = true"] * settings.echo
        for key, level in (("dtr", settings.dtr), ("rts", settings.rts)):
            yield from [f"{key} = {json.dumps(level)}"] * (level is not None)
        for found in self.found:
            yield from ("", f"[instrument.device{'' if found.address is None else f'_{found.address}'}]")
            yield (
                f"profile = {_quoted(found.profile)}"
                if found.profile
                else 'profile = "" # a bundled one, or your own file'
            )
            yield 'bus = "found"'
            yield from [f"address = {found.address}"] * (found.address is not None)
            yield from ["checksum = true"] * found.checksum
            if found.rate:
                yield f'# On its channels: rate = "{float(f"{found.rate:.2g}"):g} Hz"'


def _lasting_name(port: str) -> str:
    present = [] if network_address(port) else list_ports()
    same = (each for each in present if os.path.realpath(each.device) == os.path.realpath(port))
    return next((name for each in same if (name := usb_name(each, present))), port)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _shown(reading: Reading) -> str:
    return reading.fault or f"{reading.value:.8g} {reading.unit or ''}".strip()


def _number(number: float | None, kind: str) -> str:
    if number is None or kind != "float32":
        return "" if number is None else f"{number:.0f}"
    return f"{number:.7g}" if number == 0 or _LIKELY[0] <= math.fabs(number) <= _LIKELY[1] else ""
