"""An instrument that answers a text request with text, driven by its profile."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from drivers.base.commanded import Commanded
from drivers.base.instrument import Reading
from drivers.base.patterns import fullmatch
from drivers.base.text_value import parity_fault, without_parity
from drivers.errors import BadReply, NoReply, Rejected
from drivers.modbus.profile import field_of
from drivers.text.profile import AsciiProfile, AskedValue, TextWrite, text_sum
from drivers.transport.backlog import PendingReplies, Query
from drivers.transport.line import Line, echo_fault

Parsed = TypeVar("Parsed")

_END_OF_REPLY = 0.05
"""This many seconds of silence end a reply with no end mark and no length. USB adapters pause for 16 ms."""
_MOST_TRIED = 3
"""At most this many values are tried in the search for two whose replies look different."""


class AsciiInstrument(Commanded):
    def __init__(
        self, label: str, profile: AsciiProfile, line: Line, address: int, checksum: bool = False
    ) -> None:
        super().__init__(label, line, profile.output, profile.setup, profile.heartbeat, profile.command)
        self._profile = profile
        self._address = address
        self._checksum = checksum
        self._end = profile.reply_end.encode("ascii")
        self._silence = max(2 * line.settings.character_time, profile.silence_ms / 1e3)
        self._backlog = PendingReplies(line)
        self._asked: set[str] = set()
        self._resolutions: dict[str, float | None] = {}
        """This holds the resolution of each mode that the instrument has been seen to be in."""

    def read(self, *names: str) -> dict[str, Reading]:
        self._asked.update(names)
        replies: dict[object, dict[str, AskedValue]] = {}
        for name in names:
            replies.setdefault(self._profile.value[name].exchange, {})[name] = self._profile.value[name]
        with self._named_errors():
            readings = {
                name: each for values in replies.values() for name, each in self._read(values).items()
            }
        return {name: readings[name] for name in names}

    def identify(self) -> str | None:
        if self._profile.identity is None:
            return None
        with self._named_errors():
            return self._ask(self._request(self._profile.identity), str.strip, self._is_no_reading)

    def prepare(self) -> None:
        values = self._profile.value
        others = [n for n, value in values.items() if value.reply and not value.mode and n not in self._asked]
        for name in others[:_MOST_TRIED] if self._end else ():
            if not self._backlog.can_be_cleared():
                with suppress(NoReply, BadReply, Rejected):
                    self.read(name)

    def _is_no_reading(self, text: str) -> bool:
        return not any(value.reply and value.groups(text) for value in self._profile.value.values())

    def _forget(self) -> None:
        super()._forget()
        self._resolutions.clear()

    def _request(self, template: str, **fields: float) -> bytes:
        return self._profile.request(template, self._address, self._checksum, **fields)

    def _read(self, values: Mapping[str, AskedValue]) -> dict[str, Reading]:
        """Reads values that come in one reply."""
        first, line = next(iter(values.values())), self._line
        step = self._check_mode(first.mode) if first.mode else None
        request = self._request(first.request)
        if first.mask:
            byte = self._backlog.ask(Query(request, self._silence, partial(_raw_bytes, request)), ord)
            readings = [
                Reading(0.0, field_of(byte, v.mask or 0xFF) * v.scale + v.offset, v.unit, abs(v.scale))
                for v in values.values()
            ]
        else:
            readings = self._ask(
                request,
                lambda text: [self._reading(value, text) for value in values.values()],
                first.groups,
                first.length,
            )
        return {
            name: replace(
                reading,
                time=line.answered_at,
                duration=line.duration,
                resolution=step * abs(value.scale) if step else reading.resolution,
            )
            for (name, value), reading in zip(values.items(), readings, strict=True)
        }

    def _check_mode(self, name: str) -> float | None:
        """Checks that the instrument is in this mode. Returns its resolution, if the profile gives one."""
        if name not in self._resolutions:
            mode = self._profile.mode[name]
            text = self._ask(self._request(mode.request), str, self._is_no_reading)
            known = next((reply for reply in mode.replies if fullmatch(reply.pattern, text)), None)
            if known is None:
                raise Rejected(f"is not in {name} mode: it sent {text!r}. {mode.cure}")
            self._resolutions[name] = known.resolution
        return self._resolutions[name]

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        number = output.number(value)
        self._tell(self._request(output.request, value=number), output.reply)
        return number * output.scale

    def _send_command(self, name: str, command: str) -> None:
        self._tell(self._request(command), self._profile.output[name].reply)

    def _send_writes(self, writes: Sequence[TextWrite]) -> None:
        for write in writes:
            self._tell(self._request(write.request), write.reply)

    def _tell(self, request: bytes, reply: str | None) -> None:
        if reply is None:
            self._line.send(request, self._silence)
        elif not fullmatch(reply, text := self._ask(request, str, None, writes=True)):
            raise Rejected(
                f"answered {request.decode().strip()!r} with {text!r}. Look that up in its manual."
            )

    def _ask(
        self,
        request: bytes,
        parse: Callable[[str], Parsed],
        fits: Callable[[str], object] | None,
        length: int | None = None,
        writes: bool = False,
    ) -> Parsed:
        """Sends a request and parses its reply. `fits` is used only for replies that have an end mark."""
        query = Query(
            request,
            self._silence,
            partial(self._replies, request, length),
            (lambda reply: bool(fits(reply.decode()))) if fits and self._end and not length else None,
            0.0 if self._end or length else _END_OF_REPLY * self._line.clock.speed,
        )
        try:
            return self._backlog.ask(query, lambda reply: parse(reply.decode()), writes=writes)
        except NoReply as error:
            if not self._profile.checksum:
                raise
            raise NoReply(f"{error} It is also silent when `checksum` is not as it is set.") from None

    def _replies(self, request: bytes, length: int | None, data: bytes) -> list[bytes]:
        """Returns the complete replies, without their checksums. They are ASCII text."""
        data = data.replace(b"\0", b"")  # An RS-485 driver that turns on or off can make one.
        if length and request.startswith(data) and data != request:
            return []  # It may be the start of an echo.
        if len(data) < length if length else not data or self._end not in without_parity(data):
            return []
        if length:
            replies = [data[start : start + length] for start in range(0, len(data) - length + 1, length)]
        else:
            replies = data.split(self._end)[:-1] if self._end and self._end in data else [data]
        if not replies[0].isascii():
            raise parity_fault()
        if data.startswith(request):
            raise echo_fault()
        return [self._checked(reply) for reply in replies if reply.isascii()]

    def _checked(self, reply: bytes) -> bytes:
        if not self._checksum:
            return reply
        if text_sum(reply[:-2]) != reply[-2:].upper():
            raise BadReply(f"sent {reply.decode('ascii')!r}, whose checksum is wrong. Check the wiring.")
        return reply[:-2]

    def _reading(self, value: AskedValue, text: str) -> Reading:
        groups = value.groups(text)
        if (address := groups.get("address")) is not None and not self._is_ours(address):
            raise BadReply(f"was answered for by address {address.strip() or 0}. Check the bus's addresses.")
        if reading := value.reading(groups, 0.0):
            return reading
        raise BadReply(f"sent {text!r}, which is not the reply that its profile describes. Check `profile`.")

    def _is_ours(self, address: str) -> bool:
        return address.strip().lstrip("0").upper() == self._profile.address_text(self._address).lstrip("0")


def _raw_bytes(request: bytes, data: bytes) -> list[bytes]:
    if data.startswith(request):
        raise echo_fault()
    return [bytes([byte]) for byte in data[:2]]
