"""The instruments' side of Modbus: frames in, frames out."""

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from drivers.modbus.checksums import crc, lrc

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, BUSY = 1, 2, 3, 6

_ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2}){3,})\r\n\Z")
_READ_REQUEST = 8  # bytes


class ModbusRefusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ModbusDevice(Protocol):
    """This device has only registers, which are the same for every function."""

    @property
    def functions(self) -> Collection[int]: ...

    most_registers: int
    delay: float

    def read(self, register: int, count: int) -> list[int]: ...

    def write(self, register: int, words: Sequence[int]) -> None: ...


class FourTables(ABC):
    """This device keeps coils, discrete inputs, holding registers and input registers apart."""

    functions: Collection[int]
    most_registers: int
    delay: float

    @abstractmethod
    def read(self, register: int, count: int, function: int = 3) -> list[int]: ...

    @abstractmethod
    def write(self, register: int, words: Sequence[int], function: int = 16) -> None: ...


class ModbusBus:
    """These devices share a line. With `tcp`, they are behind a gateway that speaks Modbus TCP."""

    def __init__(
        self, devices: Mapping[int, ModbusDevice], *, tcp: bool = False, ascii: bool = False
    ) -> None:
        self.devices = dict(devices)
        self._tcp, self._ascii = tcp, ascii

    def is_whole(self, received: bytes) -> bool:
        return self._open(received) is not None

    def addressee(self, frame: bytes) -> int | None:
        return opened[0] if (opened := self._open(frame)) else None

    def busy(self, frame: bytes) -> bytes:
        """Returns the exception reply of a busy device, which does not carry the request out."""
        address, transaction, request = self._open(frame) or (0, 0, b"")
        if not request or address not in self.devices:
            return b""
        return self._frame(bytes([request[0] | 0x80, BUSY]), address, transaction)

    def _open(self, received: bytes) -> tuple[int, int, bytes] | None:
        """Returns the address, the transaction's number and the request. A read may come after noise."""
        if self._tcp:
            end = 6 + int.from_bytes(received[4:6])
            whole = 8 <= end <= len(received) and not any(received[2:4])
            return (received[6], int.from_bytes(received[:2]), received[7:end]) if whole else None
        if self._ascii:
            frame = bytes.fromhex(match[1].decode()) if (match := _ASCII_FRAME.search(received)) else b""
            return (frame[0], 0, frame[1:-1]) if frame and lrc(frame[:-1]) == frame[-1:] else None
        for frame in (received, received[-_READ_REQUEST:]):
            if len(frame) >= 4 and crc(frame[:-2]) == frame[-2:]:
                return frame[0], 0, frame[1:-2]
        return None

    def _frame(self, reply: bytes, address: int, transaction: int) -> bytes:
        body = bytes([address]) + reply
        if self._tcp:
            return struct.pack(">HHH", transaction, 0, len(body)) + body
        return b":%s\r\n" % (body + lrc(body)).hex().upper().encode() if self._ascii else body + crc(body)

    def respond(self, frame: bytes) -> tuple[bytes, float]:
        address, transaction, request = self._open(frame) or (0, 0, b"")
        if not request or address not in self.devices:
            return b"", 0.0
        device = self.devices[address]
        try:
            reply = self._serve(device, request)
        except ModbusRefusal as refusal:
            reply = bytes([request[0] | 0x80, refusal.code])
        return self._frame(reply, address, transaction), device.delay

    def _serve(self, device: ModbusDevice, request: bytes) -> bytes:
        function = request[0]
        if function not in device.functions:
            raise ModbusRefusal(ILLEGAL_FUNCTION)
        register, count, written = _fields(request)
        if not 1 <= count <= device.most_registers:
            raise ModbusRefusal(ILLEGAL_VALUE)
        which = (function,) if isinstance(device, FourTables) else ()
        if written:
            device.write(register, written, *which)
            return request[:5]
        words = device.read(register, count, *which)
        if function < 3:
            bits = sum(bool(word) << place for place, word in enumerate(words))
            data = bits.to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{len(words)}H", *words)
        return bytes([function, len(data)]) + data


def _fields(request: bytes) -> tuple[int, int, list[int]]:
    """Returns the first register, the number of registers, and the words that are written to them."""
    try:
        function, register, number = struct.unpack_from(">BHH", request)
        match function:
            case 5 | 6:
                return register, 1, [number if function == 6 else int(bool(number))]
            case 15:
                return register, number, [request[6 + bit // 8] >> bit % 8 & 1 for bit in range(number)]
            case 16:
                return register, number, list(struct.unpack_from(f">{number}H", request, 6))
    except (struct.error, IndexError):
        raise ModbusRefusal(ILLEGAL_VALUE) from None
    return register, number, []


def signed(word: int) -> int:
    return (word ^ 0x8000) - 0x8000
