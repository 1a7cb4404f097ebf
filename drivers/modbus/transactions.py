"""Modbus transactions in RTU or ASCII framing (serial, or serial bytes over TCP) and Modbus TCP.

pymodbus's clients are not used: they take a late reply as the answer to the next request, accept a wrong
register count, resend unanswered writes and cut the silent gap.
"""

import re
import struct
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial

from drivers.base.text_value import parity_fault, without_parity
from drivers.errors import BadReply, NoReply, Rejected
from drivers.modbus.checksums import crc, lrc
from drivers.modbus.deviations import READS, Deviation, require, standard_reply
from drivers.transport.backlog import PendingReplies, Query
from drivers.transport.line import Line, echo_fault
from drivers.transport.ports import PortSettings

_LEAST_GAP = 1.75e-3
_GAP_BITS = 3.5 * 11
"""The specification counts 11 bits to a character, whatever the framing."""
_EXCEPTION_FLAG = 0x80
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,})\r\n")
_COIL_ON = 0xFF00
_ANSWERED_WITH_ITSELF = (5, 6)
_FINAL_REFUSALS = (1, 2, 3)
"""These exceptions are final. After others, such as busy, a device may still work on an earlier request."""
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
    """The instrument sent a Modbus exception reply."""

    code = 0


class Clamped(BadReply):
    """The instrument answered a write with another value than it was sent."""

    taken = 0


class ModbusMaster:
    """It sends requests to the instrument at one address."""

    def __init__(
        self, line: Line, address: int, silence: float = 0.0, deviations: Collection[Deviation] = ()
    ) -> None:
        self._deviations = deviations
        self._line = line
        self._address = address
        self._silence = silence if line.settings.is_modbus_tcp else max(silence, rtu_gap(line.settings))
        self._backlog = PendingReplies(line)
        self._queries: dict[bytes, Query] = {}

    def prepare(self, register: int, count: int, function: int) -> None:
        """Given a read that works, finds a second one whose reply looks different. See `PendingReplies`."""
        step = 8 if function < 3 else 1
        others = [(count - step, function), (count + step, function), (count, 3 if function == 4 else 4)]
        for other in others if not self._line.settings.is_modbus_tcp else ():
            if other[0] > 0 and not self._backlog.can_be_cleared():
                with suppress(NoReply, BadReply, Rejected):
                    self.read(register, *other)

    def read(self, register: int, count: int, function: int = 3) -> Sequence[int]:
        """Reads registers or, with functions 1 and 2, bits."""
        reply = self._transact(struct.pack(">BHH", function, register, count))
        size = _data_size(function, count)
        if len(reply) != 2 + size or reply[1] != size:
            sent = f"{8 * (len(reply) - 2)} bits" if function < 3 else f"{len(reply) // 2 - 1} registers"
            raise BadReply(f"sent {sent} when asked for {count}. Check its profile.")
        if function < 3:
            return [reply[2 + bit // 8] >> bit % 8 & 1 for bit in range(count)]
        return list(struct.unpack_from(f">{count}H", reply, 2))

    def write(self, register: int, words: Sequence[int], function: int = 16) -> None:
        """Writes registers or, with function 5, a coil. The reply to functions 5 and 6 equals the request, so
        an adapter's echo can pass for it: read back what matters."""
        if function == 5:
            request = struct.pack(">BHH", 5, register, _COIL_ON if words[0] else 0)
        elif function == 6 and len(words) == 1:
            request = struct.pack(">BHH", 6, register, words[0])
        else:
            request = struct.pack(f">BHHB{len(words)}H", 16, register, len(words), 2 * len(words), *words)
        reply = self._transact(request)
        if register and len(reply) == 5 and not any(reply[1:3]):
            require("write-register-0", self._deviations)
            reply = request[:3] + reply[3:]
        if request[0] == 6 and len(reply) == 5 and reply[:3] == request[:3] and reply != request:
            taken = int.from_bytes(reply[3:])
            clamped = Clamped(
                f"confirmed another write: it was sent {words[0]} for register {register}, and took {taken}. "
                "Check its own limits."
            )
            clamped.taken = taken
            raise clamped
        if reply[1:] != request[1:5]:
            raise BadReply(f"confirmed another write than the one to register {register}. Check the wiring.")

    def _transact(self, request: bytes) -> bytes:
        """Sends a request and returns its reply. Each of them is a function code and its data."""
        line, function, body = self._line, request[0], bytes([self._address]) + request
        writes = function not in READS
        if line.settings.is_modbus_tcp:
            frame = struct.pack(">HHH", line.next_serial_number(), 0, len(body)) + body
            reply = line.exchange(
                frame, lambda data: self._find_tcp(data, frame), self._silence, writes=writes
            )
        elif writes:
            reply = self._backlog.ask(self._query(request), bytes, writes=True)
        else:
            if request not in self._queries:
                self._queries[request] = self._query(request)
            reply = self._backlog.ask(self._queries[request], bytes)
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

    def _query(self, request: bytes) -> Query:
        body = bytes([self._address]) + request
        if self._line.settings.modbus_ascii:
            frame, replies = b":%s\r\n" % (body + lrc(body)).hex().upper().encode(), self._ascii_replies
        else:
            frame, replies = body + crc(body), self._rtu_replies
        return Query(frame, self._silence, partial(replies, frame), partial(_fits, request, self._deviations))

    def _rtu_replies(self, request: bytes, data: bytes) -> list[bytes]:
        """Finds the frames from our address and for our function. USB adapters change the timing, so a frame
        ends by its length and CRC, not by silence. Stray bytes around it are skipped."""
        function, found, end, begun = request[1], list[bytes](), 0, False
        for start in range(len(data) - 4):
            if start < end or data[start + 1] & ~_EXCEPTION_FLAG != function:
                continue
            # Zero is common in the data of a frame that is still coming.
            if data[start] != self._address and (data[start] or begun):
                continue
            size = _rtu_size(data[start : start + 4])
            frame, begun = data[start : start + size], True
            if len(frame) == size and crc(frame[:-2]) == frame[-2:]:
                if function not in _ANSWERED_WITH_ITSELF and request in data[:start]:
                    raise echo_fault()
                if function in READS and not frame[2] and request in data[start:]:
                    continue  # The echo of a read can look like a reply with a two-byte count.
                found.append(standard_reply(frame[:-2], self._address, self._deviations))
                if (end := start + size) == len(data):
                    break
                begun = False
        return found

    def _ascii_replies(self, request: bytes, data: bytes) -> list[bytes]:
        """Finds the ASCII frames from our address and for our function."""
        if not _ASCII_FRAME.search(data) and _ASCII_FRAME.search(without_parity(data)):
            raise parity_fault()
        function, found = int(request[3:5], 16), []
        for match in _ASCII_FRAME.finditer(data):
            if match[0] == request and function not in _ANSWERED_WITH_ITSELF:
                raise echo_fault()
            frame = bytes.fromhex(match[1].decode())
            ours = frame[0] in (self._address, 0) and frame[1] & ~_EXCEPTION_FLAG == function
            if ours and lrc(frame[:-1]) == frame[-1:]:
                found.append(standard_reply(frame[:-1], self._address, self._deviations))
        return found

    def _find_tcp(self, data: bytes, request: bytes) -> bytes | None:
        """Finds the frame with our transaction number, and skips late replies to earlier requests."""
        start = data.find(request[:4])
        if start < 0:
            return None
        size = 6 + int.from_bytes(data[start + 4 : start + 6])
        if size < 9 or len(frame := data[start : start + size]) < size:
            return None
        if (address := frame[6]) not in (self._address, 0):
            raise BadReply(f"was answered for by address {address}. Check the gateway.")
        return standard_reply(frame[6:], self._address, self._deviations)


def rtu_gap(settings: PortSettings) -> float:
    """Returns the seconds of silence that part two frames."""
    return max(_LEAST_GAP, _GAP_BITS / settings.baud, 3.5 * settings.character_time)


def _rtu_size(head: bytes) -> int:
    """Returns the length of a reply, from its first four bytes. A count of zero is half of a two-byte one."""
    if head[1] & _EXCEPTION_FLAG:
        return 5
    if head[1] not in READS:
        return 8
    return 5 + head[2] if head[2] else 6 + head[3]


def _data_size(function: int, count: int) -> int:
    return (count + 7) // 8 if function < 3 else 2 * count


def _fits(request: bytes, deviations: Collection[Deviation], reply: bytes) -> bool:
    """Says whether `reply` could be the reply to `request`."""
    if reply[0] == request[0] | _EXCEPTION_FLAG:
        return reply[1] in _FINAL_REFUSALS
    if request[0] not in READS:
        unnamed = "write-register-0" in deviations and reply[:3] == request[:1] + bytes(2)
        return unnamed or reply[:3] == request[:3]  # These bytes are the function and the address.
    return reply[0] == request[0] and reply[1] == _data_size(request[0], int.from_bytes(request[3:5]))
