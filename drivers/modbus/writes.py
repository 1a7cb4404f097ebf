"""Sending a profile's fixed writes, and sparing a memory that wears out."""

from collections.abc import Mapping, Sequence

from drivers.base.instrument import Use
from drivers.modbus.profile import Command, ModbusProfile, SetupWrite
from drivers.modbus.transactions import ModbusMaster


def send_writes(
    master: ModbusMaster,
    profile: ModbusProfile,
    commands: Sequence[Command],
    use: Use,
    scales: Mapping[str, float],
) -> None:
    """Sends the writes in order. Those with `if_different` are judged together: none is sent if each of their
    registers has its last value already, as in "off, choose, on". `scales` has those of the outputs."""
    writes = [
        (each, each.encode(number))
        for command in commands
        for each in command.writes
        if (number := _number(each, use, scales)) is not None
    ]
    wanted = {each.cell: words for each, words in writes if _is_spared(each)}
    held = {cell: list(master.read(cell[1], len(words), cell[0])) for cell, words in wanted.items()}
    settled = held == wanted
    for each, words in writes:
        if _is_spared(each):
            if settled or held[each.cell] == words:
                continue
            held[each.cell] = words
        master.write(each.register_, words, each.function or profile.write_function)


def _is_spared(write: Command) -> bool:
    return isinstance(write, SetupWrite) and write.if_different


def _number(write: Command, use: Use, scales: Mapping[str, float]) -> float | None:
    """Returns the number to write, or None for the safe value of an output that the stand does not have."""
    if not isinstance(write, SetupWrite) or write.add is None:
        return write.value
    safe = use.unattended
    if write.add == "safe_value":
        (name,) = write.outputs
        return write.value + safe[name] / scales[name] if name in safe else None
    bits = {
        "any_used": [any(name in safe for name in write.outputs)],
        "used_bits": [name in safe for name in write.outputs],
        "unused_bits": [name not in safe for name in write.outputs],
        "safe_bits": [bool(safe.get(name)) for name in write.outputs],
    }[write.add]
    return write.value + sum(bit << place for place, bit in enumerate(bits))
