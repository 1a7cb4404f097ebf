"""A Modbus device's registers, read in each way that a number may be laid out in them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from drivers.errors import BadReply, NoReply, Rejected
from drivers.modbus import registers
from drivers.modbus.registers import NumberType, Order
from drivers.modbus.transactions import ModbusMaster
from drivers.scan.plan import GAP
from drivers.transport.line import Line


class Layout(NamedTuple):
    type: NumberType
    word_order: Order = "high-first"
    byte_order: Order = "high-first"


LAYOUTS = {
    "uint16": Layout("uint16"),
    "int16": Layout("int16"),
    "int32 ABCD": Layout("int32"),
    "int32 CDAB": Layout("int32", "low-first"),
    "float32 ABCD": Layout("float32"),
    "float32 CDAB": Layout("float32", "low-first"),
    "float32 BADC": Layout("float32", "high-first", "low-first"),
    "float32 DCBA": Layout("float32", "low-first", "low-first"),
}
"""Manuals name the byte orders with letters, where A is a number's highest byte."""


class Register(NamedTuple):
    address: int
    words: list[int]
    """This holds the register's word and, if the device gave the two together, the next one."""

    def number(self, layout: Layout) -> float | None:
        width = registers.width(layout.type)
        if len(self.words) < width:
            return None
        number = registers.decode(self.words[:width], *layout)
        return number if math.isfinite(number) else None


def survey(line: Line, address: int, wanted: Iterable[int], function: int) -> list[Register]:
    """Reads those of the registers that the device has. Each is first asked for with the next one, then
    alone, since some devices refuse half of a number, and others any request that goes past their map."""
    master, found = ModbusMaster(line, address, GAP), []
    for register in wanted:
        for count in (2, 1) if register < 0xFFFF else (1,):
            with suppress(NoReply, BadReply, Rejected):
                found.append(Register(register, list(master.read(register, count, function))))
                break
    return found
