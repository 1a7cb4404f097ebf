"""A pseudo-terminal as the far end of a serial line. Nothing else in the simulator needs POSIX."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

_AT_ANOTHER_RATE = b"\xf8"
"""Each byte turns into this if the two ends do not agree on the baud rate."""


@dataclass(frozen=True)
class Terminal:
    name: str
    baud: int | None
    """This is the baud rate that the client must be set to, or None if it does not matter."""
    handle: int
    _theirs: int
    """The client's end stays open here too, or our end would fail whenever no client holds it."""
    _agreed: Callable[[], bool]

    def read(self, size: int) -> bytes:
        return self._heard(os.read(self.handle, size))

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # What nobody reads is lost, as on a wire.
            os.write(self.handle, self._heard(data))

    def close(self) -> None:
        os.close(self.handle)
        os.close(self._theirs)

    def _heard(self, data: bytes) -> bytes:
        return data if self._agreed() else _AT_ANOTHER_RATE * len(data)


def open_terminal(baud: int | None) -> Terminal | None:
    """Opens a pseudo-terminal. Returns None if the system cannot give one."""
    if sys.platform == "win32":
        return None
    import termios
    import tty

    try:
        ours, theirs = os.openpty()
    except OSError:
        return None
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    code = getattr(termios, f"B{baud}", None)
    return Terminal(
        os.ttyname(theirs), baud, ours, theirs, lambda: code is None or termios.tcgetattr(theirs)[5] == code
    )
