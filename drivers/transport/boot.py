"""The first contact with a board that restarts when its port is opened, as an Arduino does."""

from collections.abc import Callable
from typing import TypeVar

from drivers.errors import BadReply, Echoed, NoReply
from drivers.transport.line import Line

Answer = TypeVar("Answer")

_EARLY_TRIES = 2
"""One lost frame is no sign of a boot. More requests than these could keep a bootloader waiting."""


def after_boot(line: Line, read: Callable[[], Answer], *, streams: bool) -> Answer:
    """Calls `read`, and calls it again if it failed while the board may still have been starting. A stop, and
    the polls of a run, never come through here."""
    clock, tries, early = line.clock, 0, True
    while early:
        began, tries = clock.now(), tries + 1
        try:
            return read()
        except (NoReply, BadReply) as error:
            if began >= line.booted_at or isinstance(error, Echoed):
                raise
        early = streams or tries < _EARLY_TRIES
    clock.sleep(line.booted_at - clock.now())
    try:
        return read()
    except BadReply:  # Its banner, or the end of a request that came during the boot, may be in the way.
        return read()
