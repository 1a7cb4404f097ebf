"""A board that a lab may add to the cam stand. Its lines are invented: no real instrument has them."""

from collections.abc import Callable

from drivers.clock import Clock


class Board:
    """It prints a force in newtons and its own temperature, and tares itself when it restarts."""

    period = 0.05  # s

    _BOOT = 0.5  # s

    def __init__(self, force: Callable[[], float], clock: Clock) -> None:
        self.loses_a_column = False
        self._force, self._clock = force, clock
        self._zero = 0.0
        self._ready_at: float | None = None

    def restart(self) -> None:
        self._ready_at = self._clock.now() + self._BOOT

    def line(self) -> bytes:
        force = self._force()
        if self._ready_at is None:
            columns = [force - self._zero, 25.24][self.loses_a_column :]
            return " ".join(f"{each:.3f}" for each in columns).encode() + b"\r\n"
        if self._clock.now() < self._ready_at:
            return b""
        self._zero, self._ready_at = force, None
        return b"HX711 ready\r\n"

    def is_whole(self, received: bytes) -> bool:
        return True

    def respond(self, received: bytes) -> tuple[bytes, float]:
        return b"", 0.0
