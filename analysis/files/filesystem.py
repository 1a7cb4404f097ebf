"""What the operating system can tell of an open file: its locks, its present name and its kind of disk."""

import os
import sys
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import IO

_NETWORK_TYPES = ("nfs", "cifs", "smb", "fuse.", "9p", "virtiofs", "vboxsf", "ceph", "afs", "lustre", "gpfs")
_FAR_BYTE = 1 << 40


class Lock(Enum):
    """Gives the outcome of an attempt to lock a file."""

    TAKEN = auto()
    BUSY = auto()
    UNAVAILABLE = auto()
    """The file system has no locks, or refuses this one. That says nothing about other programs."""


def try_lock(file: IO[bytes], *, shared: bool = False) -> Lock:
    """Locks the file until it is closed. On NFS, a lock that is not shared needs it open for writing."""
    handle = file.fileno()
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows locks block readers too, so this one is on a byte far beyond the end.
            os.lseek(handle, _FAR_BYTE, os.SEEK_SET)
            try:
                msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(handle, 0, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return Lock.BUSY
    except OSError:
        return Lock.UNAVAILABLE
    return Lock.TAKEN


def unlock_if_it_bars_readers(file: IO[bytes], path: Path) -> bool:
    """Gives up a lock that keeps the file from being read, as one on SMB does. Returns whether it did."""
    if sys.platform != "win32":
        import fcntl

        try:
            with path.open("rb", buffering=0) as second:
                second.read(1)
        except PermissionError:
            fcntl.flock(file.fileno(), fcntl.LOCK_UN)
            return True
    return False


def names(path: Path, file: IO[bytes]) -> bool:
    """Says whether the path leads to this very file."""
    try:
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except OSError:
        return False


def present_name(file: IO[bytes]) -> Path | None:
    """Gives the name that the kernel has for an open file, without touching the disk. It may be stale."""
    with suppress(OSError):
        if sys.platform == "linux":
            return Path(f"/proc/self/fd/{file.fileno()}").readlink()
        if sys.platform == "darwin":
            import fcntl

            return Path(os.fsdecode(fcntl.fcntl(file, fcntl.F_GETPATH, bytes(1024)).partition(b"\0")[0]))
    return None


def is_on_network(path: Path) -> bool | None:
    """Says whether the file is on another computer's disk, or gives None where that cannot be told."""
    real = Path(os.path.realpath(path))
    if sys.platform == "win32":
        return real.drive.startswith("\\\\")
    with suppress(OSError, ValueError):
        mounts = [line.split() for line in os.fsdecode(Path("/proc/self/mounts").read_bytes()).splitlines()]
        types = {Path(folder.replace("\\040", " ")): kind for _, folder, kind, *_ in mounts}
        return next((types[each].startswith(_NETWORK_TYPES) for each in real.parents if each in types), None)
    return None
