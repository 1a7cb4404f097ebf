"""Which ports `triborig emulate` is serving, since a stand file does not say.

A mark is a lock, so it ends with its process, and a port that is used again does not inherit it.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from drivers.transport.ports import PortSettings
from rig.controller.process.claim import port_keys
from rig.host.hostlock import Taken, host_lock, is_taken

_SIDE_SUFFIX = ".emulated"
_PATIENCE = 0.2
"""A lock is awaited for this many seconds, since a process that checks a mark holds it briefly too."""


@contextmanager
def marked_as_emulated(port: str) -> Iterator[None]:
    """Marks the port as emulated within the block. Raises OSError if the mark cannot be made."""
    with ExitStack() as stack:
        for key in _keys(PortSettings(port)):
            try:
                stack.enter_context(host_lock(key, _SIDE_SUFFIX, 10 * _PATIENCE))
            except Taken as holder:
                raise OSError(f"{holder} holds its mark") from None
        yield


def any_emulated(ports: Iterable[PortSettings]) -> bool:
    return any(is_taken(key, _SIDE_SUFFIX, _PATIENCE) for port in ports for key in _keys(port))


def _keys(port: PortSettings) -> list[str]:
    return [f"emulated {key}" for key in port_keys(port, 0)]
