"""Which ports `triborig emulate` is serving, since a stand file does not say.

A mark is a lock, so it ends with its process, and a port that is used again does not inherit it.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.ports import PortSettings
from rig.controller.claim import lock_path, port_keys

_PATIENCE = 0.2
"""Seconds. Someone who only looks at a mark holds it for a moment too."""


@contextmanager
def marked_as_emulated(port: str) -> Iterator[None]:
    """OSError where the mark cannot be made."""
    with ExitStack() as stack:
        for lock, sign in _marks(PortSettings(port)):
            stack.enter_context(FileLock(lock, timeout=10 * _PATIENCE, mode=0o666))
            sign.unlink(missing_ok=True)
            sign.touch()
            stack.callback(sign.unlink, missing_ok=True)
        yield


def any_emulated(ports: Iterable[PortSettings]) -> bool:
    for port in ports:
        for lock, sign in _marks(port):
            with suppress(OSError):
                if sign.exists() and _is_held(lock, sign):
                    return True
    return False


def _marks(port: PortSettings) -> Iterator[tuple[Path, Path]]:
    """The sign beside each lock spares every other port the look."""
    for key in port_keys(port, 0):
        lock = lock_path(f"emulated {key}")
        yield lock, lock.with_suffix(".emulated")


def _is_held(lock: Path, sign: Path) -> bool:
    try:
        with FileLock(lock, timeout=_PATIENCE, mode=0o666):
            sign.unlink(missing_ok=True)  # Its emulator was killed.
    except Timeout:
        return True
    return False
