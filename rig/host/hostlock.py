"""Named locks that every triborig on this computer finds. The system drops them when their process ends.

Each is taken in every folder that allows it, so two users share it even if one of them cannot use a folder. A
side file beside each lock holds the process id, since a locked file cannot be read on every system.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


class Taken(Exception):
    """Another process has the lock."""

    def __init__(self, pid: int | None) -> None:
        super().__init__(f"process {pid}" if pid else "another process")


def lock_folders() -> list[Path]:
    # Not the user's own temporary folder: every user and every service must meet in the same place.
    if os.name == "posix":
        shared = ["/tmp", "/dev/shm" if Path("/dev/shm").is_dir() else "/var/tmp"]
    else:
        shared = [os.environ.get(name, tempfile.gettempdir()) for name in ("PROGRAMDATA", "PUBLIC")]
    return [Path(folder) / "triborig-claims" for folder in dict.fromkeys(shared)]


def lock_paths(key: str) -> list[Path]:
    name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    return [folder / name for folder in lock_folders()]


@contextmanager
def host_lock(key: str, side_suffix: str, patience: float) -> Iterator[None]:
    """Holds the lock. Raises Taken if another process has it, and OSError if no folder allows it."""
    with ExitStack() as stack:
        paths, errors = lock_paths(key), []
        for path in paths:
            side = path.with_suffix(side_suffix)
            with suppress(OSError):
                path.parent.mkdir()
                path.parent.chmod(0o777)
            try:
                stack.enter_context(_file_lock(path, patience))
            except Timeout:
                raise Taken(_pid_in(side)) from None
            except (OSError, NotImplementedError) as error:
                reason = getattr(error, "strerror", None) or "it has no locks"
                errors.append(f"{path.parent}: {reason}")
                continue
            stack.callback(_remove, side)
            _remove(side)
            with suppress(OSError), side.open("x") as file:
                file.write(str(os.getpid()))
        if len(errors) == len(paths):
            raise OSError("; ".join(errors))
        yield


def is_taken(key: str, side_suffix: str, patience: float) -> bool:
    """Returns whether the lock is held. To save work, it tries only a lock that has a side file."""
    for path in lock_paths(key):
        side = path.with_suffix(side_suffix)
        try:
            if side.exists():
                with _file_lock(path, patience):
                    _remove(side)  # Its process was killed.
        except Timeout:
            return True
        except (OSError, NotImplementedError):
            continue
    return False


def _file_lock(path: Path, patience: float) -> FileLock:
    return FileLock(path, timeout=patience, mode=0o666, thread_local=False)


def _pid_in(side: Path) -> int | None:
    with suppress(OSError, ValueError):
        return int(side.read_text())
    return None


def _remove(side: Path) -> None:
    with suppress(OSError):
        side.unlink()
