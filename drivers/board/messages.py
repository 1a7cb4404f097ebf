"""The bytes between the board and the host, as triborig_board/messages.h has them."""

import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple, Self

FRAME_MARK, COMMAND_MARK = b"\xa5\x5a", b"\xa5\xc3"
VERSION = 1
FRAME_PERIOD, LINK_TIMEOUT = 0.01, 1.0  # s

_FRAME, _COMMAND = struct.Struct("<2sBIBIIBB2i4Hi3I3B"), struct.Struct("<2scI")
FRAME_SIZE, COMMAND_SIZE = _FRAME.size + 2, _COMMAND.size + 2

HEARTBEAT, CLEAR, SET_RATE, DIRECTION, PWM, RELAY = b"H", b"C", b"S", b"D", b"P", b"R"
HIGHEST = {HEARTBEAT: 0, CLEAR: 0, SET_RATE: 10_000_000, DIRECTION: 2, PWM: 255, RELAY: 1}
"""This is the highest value that each command takes."""

CELLS, ANALOG_INPUTS = ("cell_1", "cell_2"), ("analog_0", "analog_1", "analog_2", "analog_3")
ANALOG_TOP = 1023
SKIPPED = {"travel": 0x10, "position": 0x20}
"""These flags say that the encoder has skipped a count: since the last frame, and since the start."""


class Alarm(IntEnum):
    HEALTHY = 0
    LINK_WAS_LOST = 1
    STOP_IS_OPEN = 2
    STOP_WAS_OPEN = 3


class CellState(IntEnum):
    NOTHING_NEW = 0
    FRESH = 1
    MISSING = 2
    SATURATED = 3


class BoardFrame(NamedTuple):
    serial: int = 0
    starts: int = 0
    counter: int = 0
    microseconds: int = 0
    alarm: int = 0
    flags: int = 0
    cell_1: int = 0
    cell_2: int = 0
    analog_0: int = 0
    analog_1: int = 0
    analog_2: int = 0
    analog_3: int = 0
    position: int = 0
    travel: int = 0
    set_rate: int = 0
    step_rate: int = 0
    direction: int = 0
    pwm: int = 0
    relay: int = 0

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls(*_FRAME.unpack_from(data)[2:])

    def pack(self) -> bytes:
        return _with_crc(_FRAME.pack(FRAME_MARK, VERSION, *self))

    def state_of(self, cell: str) -> CellState:
        return CellState(self.flags >> 2 * CELLS.index(cell) & 3)


VALUES = ("alarm", *BoardFrame._fields[BoardFrame._fields.index("cell_1") :])
"""These are the fields that a profile can read."""


def pack_command(letter: bytes, value: int = 0) -> bytes:
    return _with_crc(_COMMAND.pack(COMMAND_MARK, letter, value))


def unpack_command(data: bytes) -> tuple[bytes, int] | None:
    if len(data) != COMMAND_SIZE or not data.startswith(COMMAND_MARK) or not is_intact(data):
        return None
    _, letter, value = _COMMAND.unpack_from(data)
    return letter, value


def is_intact(message: bytes) -> bool:
    return message == _with_crc(message[:-2])


def _with_crc(body: bytes) -> bytes:
    return body + crc_hqx(body, 0xFFFF).to_bytes(2, "little")
