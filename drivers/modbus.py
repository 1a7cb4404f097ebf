"""Modbus transactions in RTU or ASCII framing (serial, or serial bytes over TCP) and Modbus TCP.

pymodbus's clients are not used: they take a late reply as the answer to the next request, accept a wrong
register count, resend unanswered writes and cut the silent gap.
"""

import re
import struct
from collections.abc import Sequence

from drivers.checksums import crc, lrc
from drivers.errors import BadReply, Rejected
from drivers.line import Line, echo_fault
from drivers.text_value import parity_fault, without_parity

_LEAST_GAP = 1.75e-3
_EXCEPTION_FLAG = 0x80
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,})\r\n")
_READS = (1, 2, 3, 4)
_COIL_ON = 0xFF00
_ANSWERED_WITH_ITSELF = (5, 6)
_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it does not have that register",
    3: "it does not take that value",
    4: "it could not carry the request out",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it did not answer the gateway",
}


class Refusal(Rejected):
    """An exception reply."""

    code = 0


class ModbusMaster:
    """Requests to the instrument at one address."""

    def __init__(self, line: Line, address: int, silence: float = 0.0) -> None:
        self._line = line
        self._address = address
        self._silence = max(silence, _LEAST_GAP, 3.5 * line.settings.character_time)

    def read(self, register: int, count: int, function: int = 3) -> Sequence[int]:
        """Registers or, with functions 1 and 2, bits."""
        reply = self._transact(struct.pack(">BHH", function, register, count))
        size = (count + 7) // 8 if function < 3 else 2 * count
        if len(reply) != 2 + size or reply[1] != size:
            sent = f"{8 * (len(reply) - 2)} bits" if function < 3 else f"{len(reply) // 2 - 1} registers"
            raise BadReply(f"sent {sent} when asked for {count}. Check its profile.")
        if function < 3:
            return [reply[2 + bit // 8] >> bit % 8 & 1 for bit in range(count)]
        return list(struct.unpack_from(f">{count}H", reply, 2))

    def write(self, register: int, words: Sequence[int], function: int = 16) -> None:
        """Write registers or, with function 5, a coil. The reply to functions 5 and 6 equals the request, so
        an adapter's echo can pass for it: read back what matters."""
        if function == 5:
            request = struct.pack(">BHH", 5, register, _COIL_ON if words[0] else 0)
        elif function == 6 and len(words) == 1:
            request = struct.pack(">BHH", 6, register, words[0])
        else:
            request = struct.pack(f">BHHB{len(words)}H", 16, register, len(words), 2 * len(words), *words)
        if self._transact(request)[1:] != request[1:5]:
            raise BadReply(f"confirmed another write than the one to register {register}. Check the wiring.")

    def _transact(self, request: bytes) -> bytes:
        """Both the request and the reply are a function code and its data."""
        line, function, body = self._line, request[0], bytes([self._address]) + request
        writes = function not in _READS
        if line.settings.is_modbus_tcp:
            frame = struct.pack(">HHH", line.next_serial_number(), 0, len(body)) + body
            reply = line.exchange(frame, lambda data: self._find_tcp(data, frame), 0.0, writes=writes)
        else:
            in_text = line.settings.modbus_ascii
            frame = b":%s\r\n" % (body + lrc(body)).hex().upper().encode() if in_text else body + crc(body)
            find = self._find_ascii if in_text else self._find_rtu
            reply = line.exchange(frame, lambda data: find(data, frame), self._silence, writes=writes)
        if reply[0] == function | _EXCEPTION_FLAG:
            meaning = _EXCEPTIONS.get(reply[1], "see its manual")
            keys = "`scale` and `max`" if reply[1] == 3 and writes else "`profile` and `address`"
            refusal = Refusal(
                f"refused function {function} at register {int.from_bytes(request[1:3])} with Modbus "
                f"exception {reply[1]}: {meaning}. Check {keys} in the stand file."
            )
            refusal.code = reply[1]
            raise refusal
        if reply[0] != function:
            raise BadReply(f"answered function {function} with function {reply[0]}. Check the gateway.")
        return reply

    def _find_rtu(self, data: bytes, request: bytes) -> bytes | None:
        """The first frame from our address and for our function. USB adapters blur the timing, so a frame
        ends by its length and CRC, not by silence; stray bytes around it are passed over."""
        function = request[1]
        for start in range(len(data) - 4):
            if data[start] != self._address or data[start + 1] & ~_EXCEPTION_FLAG != function:
                continue
            refused = data[start + 1] & _EXCEPTION_FLAG
            size = 5 if refused else 5 + data[start + 2] if function in _READS else 8
            frame = data[start : start + size]
            if len(frame) == size and crc(frame[:-2]) == frame[-2:]:
                if function not in _ANSWERED_WITH_ITSELF and request in data[:start]:
                    raise echo_fault()
                return frame[1:-2]
        return None

    def _find_ascii(self, data: bytes, request: bytes) -> bytes | None:
        """The same in ASCII framing."""
        if not _ASCII_FRAME.search(data) and _ASCII_FRAME.search(without_parity(data)):
            raise parity_fault()
        function = int(request[3:5], 16)
        for match in _ASCII_FRAME.finditer(data):
            if match[0] == request and function not in _ANSWERED_WITH_ITSELF:
                raise echo_fault()
            frame = bytes.fromhex(match[1].decode())
            ours = frame[0] == self._address and frame[1] & ~_EXCEPTION_FLAG == function
            if ours and lrc(frame[:-1]) == frame[-1:]:
                return frame[1:-1]
        return None

    def _find_tcp(self, data: bytes, request: bytes) -> bytes | None:
        """The frame with our transaction number, passing over late replies to earlier requests."""
        start = data.find(request[:4])
        if start < 0:
            return None
        size = 6 + int.from_bytes(data[start + 4 : start + 6])
        if size < 9 or len(frame := data[start : start + size]) < size:
            return None
        address, reply = frame[6], frame[7:]
        if address != self._address:
            raise BadReply(f"was answered for by address {address}. Check the gateway.")
        return reply
