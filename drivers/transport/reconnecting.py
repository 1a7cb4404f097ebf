"""A TCP connection to a device that closes it after each reply, or when it is idle."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drivers.clock import Clock
from drivers.errors import PortError
from drivers.transport.ports import ClosedByPeer, Port

_HABIT = 2
"""A device closes after each reply once it has done so this many times in a row."""
_TRUSTED_FOR = 2.0
"""Such a device's identity is checked again after this many seconds, and not on each connection."""


class Unheard(PortError):
    """A connection that had worked was closed before any reply to the latest request."""


class ReconnectingPort:
    """It makes a new connection in place of one that the device has closed. It does so only once a request
    has been announced with `expect`: a stream that is cut off has lost frames, which must be told."""

    def __init__(self, connect: Callable[[], Port], clock: Clock, renewed: Callable[[], None]) -> None:
        """`renewed` is called for each new connection on which the device must show who it is."""
        self._connect, self._clock, self._renewed = connect, clock, renewed
        self._port: Port | None = connect()
        self.adapter = getattr(self._port, "adapter", None)
        self.is_asked = False
        self._expects = self._awaits = False
        self._sent = self._replies = 0
        """These two count on the present connection."""
        self._short_lives = 0
        """This counts the connections in a row that were closed after one request."""
        self._told_at = -math.inf

    def __getattr__(self, name: str) -> Any:
        return getattr(self._port, name)

    @property
    def closes_each_time(self) -> bool:
        return self._short_lives > 0

    def expect(self, *, reply: bool, writes: bool) -> None:
        """Announces a request. A write is never repeated, so it gets no connection that is about to close."""
        self.is_asked |= reply
        self._expects, self._awaits = reply, False
        if writes and self._sent and self.closes_each_time:
            self.close()

    def renew(self) -> Port:
        if self._port is None:
            self._port, self._sent, self._replies = self._connect(), 0, 0
            now = self._clock.now()
            if self._short_lives < _HABIT or now - self._told_at > _TRUSTED_FOR * self._clock.speed:
                self._told_at = now
                self._renewed()
        return self._port

    def write(self, data: bytes) -> None:
        try:
            self.renew().write(data)
        except ClosedByPeer:
            if not self.is_asked:
                raise
            self._closed(self._sent)
            self.renew().write(data)
        self._sent, self._awaits = self._sent + 1, self._expects

    def read(self, wait: float) -> bytes:
        if self._port is None:
            self._clock.sleep(max(wait, 0.0) * self._clock.speed)
            return b""
        try:
            data = self._port.read(wait)
        except ClosedByPeer as error:
            if not self.is_asked or (self._awaits and self._sent == 1):
                raise
            awaited = self._awaits
            self._closed(self._sent - awaited)
            if awaited:
                raise Unheard(str(error)) from error
            return b""
        if data and self._awaits:
            self._awaits, self._replies = False, self._replies + 1
            self._short_lives *= self._replies == 1
        return data

    def give_up(self) -> None:
        """Notes that the latest request is no longer waited for."""
        self._awaits = False

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _closed(self, served: int) -> None:
        self._short_lives, self._awaits = self._short_lives + 1 if served == 1 else 0, False
        self.close()
