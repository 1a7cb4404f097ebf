"""One request and its reply on a shared line: silent gaps, time-outs and echo."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from drivers.clock import Clock
from drivers.errors import BadReply, Echoed, NoReply, PortError
from drivers.transport.gateway import GatewayQueue
from drivers.transport.ports import Port, PortOpener, PortSettings, network_address, open_port
from drivers.transport.reconnecting import ReconnectingPort, Unheard
from drivers.transport.trace import Trace

Reply = TypeVar("Reply")

_LONGEST_FRAME = 520  # of Modbus ASCII
_LONGEST_LOOK = 1 << 20
_SHOWN_BYTES = 24
_REOPEN_AFTER = 0.1  # s
_DEAD_SOCKET = 3
"""After this many unanswered requests, a connection may have been dropped silently."""
_WARY_FOR = 30.0  # s
_GLANCE = 0.02
"""The port is polled for a gateway's answer at this interval, in seconds."""
_UNATTENDED = 1.0
"""Bytes found this many seconds past the time-out came at an unknown time, while this program did not run."""


@dataclass
class Tally:
    """It counts what has crossed a line so far."""

    requests: int = 0
    unanswered: int = 0
    spoilt: int = 0
    """This counts the replies that were not valid."""
    sent: int = 0
    received: int = 0
    """This is a count of bytes, like `sent` and `discarded`."""
    discarded: int = 0
    """This counts the bytes that came while no request was in flight."""


class Line:
    """A line is a bus on which one request is in flight at a time. It is used by one thread.

    A write is never sent twice: whether to repeat it is the caller's decision.
    """

    def __init__(
        self, settings: PortSettings, clock: Clock, opener: PortOpener = open_port, trace: Trace | None = None
    ) -> None:
        self.settings = settings
        self.tally = Tally()
        self.answered_at = 0.0
        """This is the middle of the latest exchange, the best estimate of when its reading was taken."""
        self.asked_at = self.duration = 0.0
        self.connections = 0
        """This counts how often the port has been opened."""
        self.renewals = 0
        """This counts the TCP connections made in place of one that the device had closed. A device that
        closes after each reply has only some of them counted."""
        self.sessions = 0
        """This counts the connections, renewed ones too, before which the device may have restarted."""
        self.booted_at = float("-inf")
        """A board that restarted when the port was first opened is ready by this time."""
        self.quiet_until = float("-inf")
        """No request goes out before this time, except a write within `hurrying`."""
        self.other_work: Callable[[], None] = lambda: None
        """The line's owner sets this. It does what must not wait, such as a stop or a heartbeat."""
        self._clock, self._opener, self._trace = clock, opener, trace
        self._port: Port | None = None
        self._last_byte = float("-inf")
        self._silence_owed = 0.0
        self._hurry = False
        self._unanswered = 0
        self._exchanges = 0
        self._failed_at = float("-inf")
        self._gateway = GatewayQueue(settings.gateway_timeout * clock.speed)
        self._other_users: list[str] | None = None

    @property
    def clock(self) -> Clock:
        return self._clock

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> Port:
        if self._port is None:
            self.settings = self.settings.pinned()
            connect, clock = partial(self._opener, self.settings), self._clock
            over_tcp = "://" in self.settings.name
            self._port = ReconnectingPort(connect, clock, self._renewed) if over_tcp else connect()
            if not self.connections and not getattr(self._port, "was_open", False):
                self.booted_at = clock.now() + self.settings.longest_boot * clock.speed
            self._other_users = None
            self.connections += 1
            self.sessions += 1
        return self._port

    def renew(self) -> None:
        """Connects again now if the device has closed the connection, so that `renewals` is up to date."""
        if isinstance(port := self._port, ReconnectingPort) and port.is_asked:
            with self._using_port():
                self._discard(port)
                port.renew()

    def _renewed(self) -> None:
        self.renewals += 1
        self.sessions += not getattr(self._port, "closes_each_time", False)

    def sibling(self, name: str) -> "Line":
        """Returns a line to another port of the same device."""
        return Line(
            replace(self.settings, name=name, first_seen=None), self._clock, self._opener, self._trace
        )

    def adapter(self) -> str | None:
        """Opens the port, and returns a text that identifies its adapter, or None if it has none."""
        with self._using_port() as port:
            return getattr(port, "adapter", None)

    def shared_with(self) -> str | None:
        """Returns a warning if other programs also have this port open."""
        if self._other_users is None:
            self._other_users = getattr(self._port, "other_users", list)()
        who = " and ".join(self._other_users)
        return (
            f"Port {self.settings.name} is also open in {who}, which may take its bytes. Close that."
            if who
            else None
        )

    def has_failed_lately(self) -> bool:
        return self._clock.now() - self._failed_at < _WARY_FOR * self._clock.speed

    def ready_in(self) -> float:
        """Returns the seconds to wait before asking again, or at most 0 if a request may go out now."""
        now = self._clock.now()
        if self._port and self._gateway.held_until(now) > now:
            with contextlib.suppress(PortError), self._using_port() as port:
                self._discard(port)
            if self._gateway.held_until(now) > now:
                return _GLANCE * self._clock.speed
        return self.quiet_until - now

    def close(self) -> None:
        self.hang_up()
        if self._trace:
            self._trace.flush()

    def hang_up(self) -> None:
        """Closes the port. The next use opens it again."""
        port, self._port = self._port, None
        self._gateway.release()
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()

    @contextlib.contextmanager
    def hurrying(self) -> Iterator[None]:
        """Lets writes, such as a stop, go without waiting for a late reply, which cannot pass for theirs."""
        self._hurry = True
        try:
            yield
        finally:
            self._hurry = False

    def give_way(self) -> None:
        """Lets the owner use the line during a wait. No request may be in flight."""
        if not self._hurry:
            self.other_work()

    def next_serial_number(self) -> int:
        """Returns a 16-bit number, never zero, for framings that label each request."""
        self._exchanges += 1
        return self._exchanges % 0xFFFF or 0xFFFF

    def exchange(
        self, request: bytes, find: Callable[[bytes], Reply | None], silence: float, *, writes: bool = False
    ) -> Reply:
        """Sends `request` with `silence` seconds of quiet before and after it, and returns what `find` makes
        of the bytes that come back. `find` returns None while they hold no complete reply."""
        with self._using_port() as port:
            try:
                reply = self._ask(port, request, find, silence, writes)
            except Unheard as error:
                if writes:
                    raise PortError(f"{error} The last command may or may not have arrived.") from None
                self._note("!", "The connection was closed, so the request is sent again.")
                reply = self._ask(port, request, find, silence, writes)
                if not (self.settings.is_modbus_tcp or getattr(port, "closes_each_time", False)):
                    # A serial server may have passed both on, and the second reply is still to come.
                    self._failed_at = self._clock.now()
                    self._keep_quiet(self.settings.timeout)
        sent, self._unanswered = self.asked_at, 0
        self._gateway.release()
        self.answered_at, self.duration = (sent + self._last_byte) / 2, self._last_byte - sent
        return reply

    def _ask(
        self, port: Port, request: bytes, find: Callable[[bytes], Reply | None], silence: float, writes: bool
    ) -> Reply:
        self.asked_at = self._transmit(port, request, silence, writes, answered=True)
        self.tally.requests += 1
        try:
            return self._receive(port, request, find)
        except (NoReply, BadReply) as error:
            if isinstance(port, ReconnectingPort):
                port.give_up()
            if isinstance(error, NoReply) and self.settings.is_modbus_tcp:
                self._gateway.timed_out(request, self.asked_at)
            self.failed(error)
            raise

    def send(self, request: bytes, silence: float | None) -> None:
        """Sends a command that gets no reply. If `silence` is None, received bytes are left to be read."""
        with self._using_port() as port:
            sent = self._transmit(port, request, silence, writes=True, answered=False)
        self._last_byte = sent + len(request) * self.settings.character_time

    def listen(self, wait: float = 0.0) -> bytes:
        """Returns all bytes that came unasked. It waits up to about `wait` clock seconds for the first."""
        received = bytearray()
        with self._using_port() as port:
            received += port.read(wait / self._clock.speed)
            # A port that fails now does so again at the next look, and what came before is not lost.
            with contextlib.suppress(PortError):
                while 0 < len(received) < _LONGEST_LOOK and (more := port.read(0)):
                    received += more
        if received:
            self._last_byte = self._clock.now()
            self.tally.received += len(received)
            self._note("<", bytes(received))
        return bytes(received)

    def rest_of_reply(self, silence: float) -> bytes:
        """Reads the rest of a reply that has no end mark, until the line has been silent for so long."""
        rest = b""
        while self._clock.now() < self._last_byte + silence and len(rest) < _LONGEST_FRAME:
            rest += self.listen(self._last_byte + silence - self._clock.now())
        return rest

    @contextlib.contextmanager
    def _using_port(self) -> Iterator[Port]:
        try:
            yield self.open()
        except PortError as error:
            self._note("!", str(error))
            self.hang_up()
            self._keep_quiet(_REOPEN_AFTER)
            raise

    def _note(self, direction: str, what: bytes | str) -> None:
        if self._trace and what:
            self._trace.add(self.settings.name, direction, what)

    def _transmit(
        self, port: Port, request: bytes, silence: float | None, writes: bool, *, answered: bool
    ) -> float:
        """Sends the request, and returns the time at which it went out."""
        if isinstance(port, ReconnectingPort):
            port.expect(reply=answered, writes=writes)
        if silence is not None:
            hurried = writes and self._hurry
            while self.settings.is_modbus_tcp and not hurried and (wait := self.ready_in()) > 0:
                self._clock.sleep(wait)
            not_before = float("-inf") if hurried else self.quiet_until
            self._await_silence(port, max(silence, self._silence_owed), not_before)
            self._silence_owed = silence
        if isinstance(port, ReconnectingPort):
            port.renew()  # The time that this takes is no part of the exchange.
        self._note(">", request)
        sent = self._clock.now()
        port.write(request)
        self.tally.sent += len(request)
        return sent

    def failed(self, error: NoReply | BadReply) -> None:
        """Records a failure. It is also called for a reply that proves bad after its exchange."""
        self._failed_at = self._clock.now()
        self._note("!", f"The instrument {error}")
        silent = isinstance(error, NoReply)
        self.tally.unanswered += silent
        self.tally.spoilt += not silent
        self._unanswered = self._unanswered + 1 if silent else 0
        if self._unanswered >= _DEAD_SOCKET and network_address(self.settings.name):
            self._unanswered = 0
            self.hang_up()
        # On a half-duplex line, a reply that is still on its way would collide with the next request.
        if not self.settings.is_modbus_tcp:
            self._keep_quiet(self.settings.timeout)

    def _keep_quiet(self, seconds: float) -> None:
        self.quiet_until = max(self.quiet_until, self._clock.now() + seconds * self._clock.speed)

    def _await_silence(self, port: Port, silence: float, not_before: float) -> None:
        clock = self._clock
        give_up = max(not_before, clock.now()) + silence + self.settings.timeout * clock.speed
        while True:
            clock.sleep_until(max(self._last_byte + silence, not_before))
            if not self._discard(port):
                return
            if self._last_byte > give_up:
                return  # A line that never falls silent must not hold back a stop command.

    def _discard(self, port: Port) -> bool:
        """Discards the bytes that have come, and says whether there were any."""
        if stray := port.read(0):
            self.tally.discarded += len(stray)
            self._note("~", stray)
            self._last_byte = self._clock.now()
            if self._gateway.hear(stray, self._last_byte):
                self._unanswered = 0
        return bool(stray)

    def _receive(self, port: Port, request: bytes, find: Callable[[bytes], Reply | None]) -> Reply:
        clock, settings = self._clock, self.settings
        start = max(clock.now(), self._gateway.held_until(clock.now()))  # A stop may have joined the queue.
        received, behind = b"", False
        try:
            while True:
                on_the_wire = (len(request) + min(len(received), _LONGEST_FRAME)) * settings.character_time
                left = start + on_the_wire + settings.timeout * clock.speed - clock.now()
                if data := port.read(left / clock.speed):
                    self._last_byte = clock.now()
                    self.tally.received += len(data)
                    if self._last_byte - start - on_the_wire > (settings.timeout + _UNATTENDED) * clock.speed:
                        raise NoReply("answered while this program was held up, so the reading has no time.")
                    if settings.is_modbus_tcp and self._gateway.hear(data, self._last_byte):
                        start, behind = self._last_byte, True
                    received = (received + data)[-2 * _LONGEST_FRAME :]
                    answer = received.partition(request)[2] if settings.echo else received
                    if answer and (reply := find(answer)) is not None:
                        return reply
                if left <= 0:
                    # A gateway that has only answered an earlier request still has this one.
                    raise self._failure(request, b"" if behind else received)
        finally:
            self._note("<", received)

    def _failure(self, request: bytes, received: bytes) -> NoReply | BadReply:
        echoed = request in received
        if self.settings.echo and received and not echoed:
            return BadReply(
                "answered, but the adapter did not echo the request. Remove `echo = true` from the bus."
            )
        if echoed and not self.settings.echo:
            return echo_fault()
        if rest := received.replace(request, b"", 1).strip(b"\0"):
            return BadReply(
                f"sent bytes that are no valid reply ({shown(rest)}). Check `baud`, `framing` and the wiring."
            )
        return NoReply(
            f"did not answer in {self.settings.timeout * 1e3:g} ms. "
            + (
                (not self._hurry and self.shared_with())
                or "Check its power and cable, and `address`, `baud` and `framing` in the stand file."
            )
        )


def shown(data: bytes) -> str:
    """Formats the first bytes in hex, for a message."""
    return data[:_SHOWN_BYTES].hex(" ") + (" ..." if len(data) > _SHOWN_BYTES else "")


def echo_fault() -> Echoed:
    return Echoed("is behind an adapter that echoes each request. Set `echo = true` on its bus.")
