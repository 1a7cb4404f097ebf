"""A Huanyang HY inverter, whose protocol has only its checksum in common with Modbus."""

from functools import partial

from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.errors import BadReply
from drivers.huanyang import frames
from drivers.huanyang.profile import HuanyangProfile, HuanyangValue
from drivers.modbus.transactions import rtu_gap
from drivers.transport.backlog import PendingReplies, Query
from drivers.transport.line import Line, echo_fault, shown

_READS = (frames.READ_PARAMETER, frames.READ_STATUS)


class HuanyangInstrument(Settable):
    def __init__(self, label: str, profile: HuanyangProfile, line: Line, address: int) -> None:
        super().__init__(label, line, profile.output)
        self._profile, self._address = profile, address
        self._backlog = PendingReplies(line)
        self._heard_on: int | None = None
        """This is the connection on which the drive has shown that it is no echo."""

    def read(self, *names: str) -> dict[str, Reading]:
        with self._named_errors():
            self._rule_out_echo()
            return {name: self._read(self._profile.value[name]) for name in names}

    def _forget(self) -> None:
        self._heard_on = None

    def _rule_out_echo(self) -> None:
        """A reply of zero equals its request, so an adapter's echo would read as a drive that has stopped."""
        line = self._line
        if not line.is_open or self._heard_on != line.connections:
            if not self._number(frames.READ_PARAMETER, frames.TOP_FREQUENCY):
                raise echo_fault()
            self._heard_on = line.connections

    def _read(self, value: HuanyangValue) -> Reading:
        if value.parameter is not None:
            number = self._number(frames.READ_PARAMETER, value.parameter)
        else:
            number = self._number(frames.READ_STATUS, value.status or 0)
        line, scaled = self._line, number * value.scale + value.offset
        return Reading(line.answered_at, scaled, value.unit, abs(value.scale), duration=line.duration)

    def _number(self, function: int, index: int) -> int:
        return int.from_bytes(self._ask(function, bytes([index, 0, 0]))[1:])

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        count = output.count(value)
        self._ask(frames.SET_FREQUENCY, count.to_bytes(2))
        return count * output.scale

    def _send_command(self, name: str, command: int) -> None:
        self._ask(frames.CONTROL, bytes([command]))

    def _ask(self, function: int, data: bytes) -> bytes:
        """Sends a request, and returns the data of its reply."""
        request, fits = frames.frame(self._address, function, data), partial(_fits, function, data[0])

        def parse(reply: bytes) -> bytes:
            if not fits(reply):
                raise BadReply(
                    f"answered {shown(request[1:-2])} with {shown(reply)}. Check that it is a Huanyang HY: "
                    "other series speak Modbus."
                )
            return reply[2:]

        query = Query(request, rtu_gap(self._line.settings), partial(frames.find_frames, self._address), fits)
        return self._backlog.ask(query, parse, writes=function not in _READS)


def _fits(function: int, index: int, reply: bytes) -> bool:
    """Says whether `reply` could answer a request. A parameter of one byte has a shorter reply."""
    if function not in _READS:
        return reply[0] == function
    return reply[0] == function and reply[1] > 1 and reply[2] == index
