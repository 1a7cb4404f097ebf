"""What every protocol's emulated instrument comes to."""

from collections.abc import Callable
from typing import NamedTuple

from sim.wire import Wire


class Twin(NamedTuple):
    wire: Wire
    check: Callable[[str, float | None], None]
    """This raises ValueError if the named value cannot show this number, or a fault for None."""
    stream: Wire | None = None
    """This is the second port of an instrument that streams on one."""
