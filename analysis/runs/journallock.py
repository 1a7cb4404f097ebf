"""Who is working on a journal. A lock that is free, or that cannot be judged, never proves that nobody is.

There are three signs: a note beside the journal that names the process, the lock, and whether the file
still changes. docs/recovery.md gives the rules.
"""

import errno
import json
import os
import time
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path
from typing import IO, NamedTuple

from analysis.files.filesystem import Lock, is_on_network, names, try_lock, unlock_if_it_bars_readers

_QUIET = 2.0
"""A journal counts as abandoned after this many seconds unchanged. A live run changes it twice a second."""
_QUIET_ELSEWHERE = 12.0
"""This replaces `_QUIET` if the writer may be on another computer. A run allows a stalled disk 10 s."""
_CLOCK_ERROR = 600.0
"""A file server's clock may differ from ours by this many seconds."""
_LAST_LOOK = 1.0
"""This wait in s is short, as the caller has watched the journal before and may have a machine to stop."""
_GLANCE = 0.05
_BUSY = "another triborig is working on its journal"


class _State(NamedTuple):
    size: int
    changed_at: float


class _Holder(Enum):
    """Gives what the note says about the process that last took the journal."""

    LIVE = auto()
    GONE = auto()
    ELSEWHERE = auto()
    """The process is on another computer, belongs to another user, or ran before a restart."""
    UNNAMED = auto()


class JournalLock:
    """Holds a journal for one process, until the file is closed. Raises BlockingIOError if another has it."""

    def __init__(self, file: IO[bytes], journal: Path) -> None:
        holder = _holder(journal, file)
        if holder is _Holder.ELSEWHERE and _changes_within(journal, _state(journal), _LAST_LOOK):
            raise BlockingIOError(errno.EAGAIN, _BUSY)
        lock = Lock.BUSY if holder is _Holder.LIVE else _lock(file)
        if lock is Lock.BUSY or _holder(journal, file) is _Holder.LIVE:  # Someone may have been quicker.
            raise BlockingIOError(errno.EAGAIN, _BUSY)
        self.is_certain = holder is _Holder.GONE or (
            holder is _Holder.UNNAMED and lock is Lock.TAKEN and not is_on_network(journal)
        )
        """It is False if only the lack of changes shows that the journal's last writer has gone."""
        self._journal = journal
        self._note = _write_note(file, journal)
        if lock is Lock.TAKEN and unlock_if_it_bars_readers(file, journal) and self._note:
            _lock(self._note)

    def release(self, moved_to: Path | None = None) -> None:
        """Removes the note, but never that of another run which has taken the name meanwhile."""
        if (note := self._note) and not note.closed:
            paths = [_note_path(journal) for journal in {self._journal, moved_to or self._journal}]
            ours = [path for path in paths if names(path, note)]
            with suppress(OSError):
                note.close()
            for path in ours:
                with suppress(OSError):
                    path.unlink()


def is_in_use(journal: Path, *, has_ended: bool) -> bool:
    """Says whether a process holds the journal. Unless it `has_ended`, watching it may take seconds."""
    try:
        if (holder := _holder(journal)) is _Holder.LIVE:
            return journal.exists()
        with journal.open("rb") as file:
            lock = try_lock(file, shared=True)
        if lock is Lock.BUSY:
            return True
        return not (has_ended or holder is _Holder.GONE) and _still_changes(journal, holder, lock)
    except FileNotFoundError:
        return False


def _lock(file: IO[bytes]) -> Lock:
    for _ in range(5):  # Someone may only be looking whether it is held.
        if (lock := try_lock(file)) is not Lock.BUSY:
            return lock
        time.sleep(0.01)
    return Lock.BUSY


def _still_changes(journal: Path, holder: _Holder, lock: Lock) -> bool:
    network = is_on_network(journal)
    first = _state(journal)
    age = max(time.time() - first.changed_at, 0.0)
    doubtful = network or holder is _Holder.ELSEWHERE or lock is Lock.UNAVAILABLE
    quiet = _QUIET_ELSEWHERE if doubtful else _QUIET
    if network is False and lock is Lock.TAKEN:  # The file's time is by our own clock.
        watch = quiet - age
    else:
        watch = _QUIET if age > _CLOCK_ERROR else quiet
    return _changes_within(journal.absolute(), first, watch)


@lru_cache(maxsize=64)
def _changes_within(journal: Path, first: _State, seconds: float) -> bool:
    """Says whether the file changes. The answer is cached, as an unchanged file has been idle even longer."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(_GLANCE)
        if _state(journal) != first:
            return True
    return False


def _state(journal: Path) -> _State:
    with journal.open("rb") as file:  # Opening it makes NFS ask its server, and not its cache.
        found = os.fstat(file.fileno())
    return _State(found.st_size, found.st_mtime)


def _note_path(journal: Path) -> Path:
    return journal.with_name(f".{journal.name}.lock")


def _write_note(file: IO[bytes], journal: Path) -> IO[bytes] | None:
    """Gives the open note, or None where the folder takes none, as a full or a read-only one does not."""
    path, note = _note_path(journal), None
    try:
        path.unlink(missing_ok=True)
        note = path.open("xb", buffering=0)
        note.write(json.dumps({"computer": _computer(), "pid": os.getpid(), "fd": file.fileno()}).encode())
        return note
    except OSError:
        if note:
            with suppress(OSError):
                note.close()
                path.unlink()
        return None


def _holder(journal: Path, own: IO[bytes] | None = None) -> _Holder:
    """Reads the note. `own` is the caller's open journal, which may reuse a closed descriptor's number."""
    try:
        with _note_path(journal).open("rb", buffering=0) as note:
            if try_lock(note, shared=True) is Lock.BUSY:
                return _Holder.LIVE
            noted = json.loads(note.read(1000))
        computer, descriptor = noted["computer"], Path(f"/proc/{noted['pid']:d}/fd/{noted['fd']:d}")
    except (OSError, ValueError, LookupError, TypeError):
        return _Holder.UNNAMED
    if computer != _computer():
        return _Holder.ELSEWHERE
    if computer is None:
        return _Holder.UNNAMED
    if own and (noted["pid"], noted["fd"]) == (os.getpid(), own.fileno()):
        return _Holder.GONE
    try:
        return _Holder.LIVE if descriptor.samefile(journal) else _Holder.GONE
    except (FileNotFoundError, ProcessLookupError):
        return _Holder.GONE
    except OSError:
        return _Holder.UNNAMED


def _computer() -> str | None:
    """Names the processes that this one can look at: one user's, in one container, since one start.

    Only Linux has such a view.
    """
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()} {Path('/proc/self').stat().st_uid}"
    except OSError:
        return None
