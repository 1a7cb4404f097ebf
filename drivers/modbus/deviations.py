"""The known ways in which devices depart from Modbus. Each is refused by name, unless a profile allows it."""

from collections.abc import Collection
from typing import Literal

from drivers.errors import BadReply

Deviation = Literal["unit-0", "two-byte-count", "write-register-0"]

READS = (1, 2, 3, 4)

_MEANINGS: dict[Deviation, str] = {
    "unit-0": "answers as unit 0, and not with its own address",
    "two-byte-count": "sends the count in its reply as two bytes, where Modbus has one",
    "write-register-0": "names register 0 in its reply to a write, and not the register that was written",
}


def require(deviation: Deviation, allowed: Collection[Deviation]) -> None:
    if deviation not in allowed:
        raise BadReply(
            f'{_MEANINGS[deviation]}. If it always does, add deviations = ["{deviation}"] to its profile.'
        )


def standard_reply(body: bytes, address: int, allowed: Collection[Deviation]) -> bytes:
    """Takes a frame's address, function and data. Returns the function and data as Modbus has them."""
    if body[0] != address:
        require("unit-0", allowed)
    reply = body[1:]
    if reply[0] in READS and len(reply) > 3 and int.from_bytes(reply[1:3]) == len(reply) - 3 and not reply[1]:
        require("two-byte-count", allowed)
        return reply[:1] + reply[2:]
    return reply
