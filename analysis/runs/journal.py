"""The journal: an append-only file of checksummed blocks. Unlike open HDF5, a crash cannot corrupt it.

docs/formats.md gives the layout.
"""

import errno
import json
import os
import re
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from analysis.files.filesystem import names, present_name
from analysis.files.wholefile import sync_folder, whole_file
from analysis.runs import journal_blocks as blocks
from analysis.runs.journal_blocks import (
    HEAD,
    MARKER,
    RECORD,
    SAMPLES,
    SIGNATURE,
    SIGNATURES,
    RowLayout,
    pack_sample,
)
from analysis.runs.journal_blocks import SAMPLE as SAMPLE
from analysis.runs.journal_blocks import Record as Record
from analysis.runs.journal_reader import JournalReader as JournalReader
from analysis.runs.journallock import JournalLock, is_in_use

_LONGEST_END = 200
_PIECE = 1 << 20
_DISCARDED = re.compile(r"/(\.Trash[^/]*|Trash/files)/")


class Rescued(Enum):
    """Says how much of a run a rescued journal holds."""

    WHOLE = auto()
    DAMAGED = auto()
    TAIL = auto()


def journal_path(log: Path) -> Path:
    return log.with_name(log.name + ".journal")


def log_path(either: Path) -> Path:
    """Returns the log's path, given the path of the log or of its journal."""
    return either.with_suffix("") if either.suffix == ".journal" else either


@contextmanager
def holding(journal: Path) -> Iterator[JournalLock]:
    """Locks a journal. Raises BlockingIOError if its run is known to be live, or its log is being built."""
    file: IO[bytes]
    try:
        file = journal.open("r+b")  # NFS locks only a file that is open for writing.
    except OSError:
        file = journal.open("rb")
    with file:
        lock = JournalLock(file, journal)
        try:
            yield lock
        finally:
            lock.release()


def is_held(journal: Path) -> bool:
    """Says whether the run is live or its log is being built. Watching the file for that may take seconds."""
    return is_in_use(journal, has_ended=has_ended(journal))


def has_ended(journal: Path) -> bool:
    """Says whether the journal's last block is its run's end, after which its writer adds nothing."""
    with suppress(OSError, ValueError, struct.error), journal.open("rb") as file:
        file.seek(max(os.fstat(file.fileno()).st_size - _LONGEST_END, 0))
        last = MARKER + file.read(_LONGEST_END).rpartition(MARKER)[2]
        payload = last[HEAD.size :]
        return last == blocks.block(RECORD, payload) and json.loads(payload).get("type") == "end"
    return False


class JournalWriter:
    """Writes a journal. Any thread may add to it without touching the disk; `flush` does the writing."""

    def __init__(self, path: Path, *, append: bool = False) -> None:
        self._path = path
        self._file = path.open("r+b" if append else "x+b", buffering=0)
        try:
            self._lock = JournalLock(self._file, path)
        except OSError:
            self._file.close()
            raise
        if not (path.exists() and os.fstat(self._file.fileno()).st_nlink):  # It became its log meanwhile.
            self.abandon()
            raise FileNotFoundError(errno.ENOENT, "its journal has just been recovered")
        self._has_identity = names(path, self._file)
        """It is False on file systems that give a file a different inode number each time."""
        self._kernels_name = present_name(self._file)
        if append and self._file.read(len(SIGNATURE)) in SIGNATURES[:-1]:
            self._file.seek(0)
            self._file.write(SIGNATURE)  # An older triborig must not try to read the blocks that follow.
        self._size = self._synced_size = self._file.seek(0, os.SEEK_END)
        self._adding = threading.Lock()
        self._writing = threading.Lock()
        self._samples: list[bytes] = []
        self._blocks = deque([] if append else [SIGNATURE])
        self._pending = b""
        """These are whole blocks, of which the first `_taken` bytes have been written."""
        self._taken = 0
        self._named = False
        self._end = b""

    def add_sample(self, channel: int, quality: int, time: float, value: float, raw: float) -> None:
        self._samples.append(pack_sample(channel, quality, time, value, raw))

    def add_samples(self, samples: NDArray[np.void]) -> None:
        self._samples.append(samples.tobytes())

    def add_rows(self, layout: RowLayout, numbers: bytes) -> None:
        """Adds rows that each have one time for all their channels."""
        if self._samples:
            with self._adding:
                self._seal_samples()
        self._blocks.append(layout.block(numbers))

    def add_record(self, record: Record) -> None:
        block = blocks.record_block(record)
        with self._adding:
            self._seal_samples()
            self._blocks.append(block)
            if self._end:  # A late remark on the disk must not make the run look unfinished.
                self._blocks.append(self._end)
            elif record.get("type") == "end":
                self._end = block

    def flush(self) -> None:
        """Hands all that was added to the operating system, after which it survives `kill -9`."""
        with self._writing:
            if len(self._blocks) == 1 and not (self._samples or self._pending):
                rest = self._pending = self._blocks.popleft()
            else:
                self._gather()
                rest = self._pending[self._taken :]
            while rest:
                try:
                    written = self._file.write(rest)
                except PermissionError:
                    written = self._write_patiently(rest)
                self._size += written
                if rest := rest[written:]:
                    self._taken += written
            self._pending, self._taken = b"", 0

    def sync(self) -> None:
        """Puts what was flushed on the disk itself, after which it survives a power cut."""
        if self._size == self._synced_size:
            with suppress(OSError, TypeError):  # So that even a run with slow channels is seen to be live.
                os.utime(self._file.fileno())
        self._synced_size = self._size
        os.fsync(self._file.fileno())
        if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._file, fcntl.F_FULLFSYNC)
        if not self._named:
            sync_folder(self._path.parent)
            self._named = True

    def close(self) -> None:
        try:
            self.flush()
            self.sync()
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Releases the lock and closes the file, without writing any more to it."""
        self._lock.release(self._path)
        with suppress(OSError):
            self._file.close()

    def may_have_moved(self) -> bool:
        """Says whether the file has changed its name since the last call. It does not touch the disk."""
        before, self._kernels_name = self._kernels_name, present_name(self._file)
        return before != self._kernels_name

    def locate(self) -> Path | None:
        """Gives the journal's path, in another folder if it was moved, or None if it has lost its name."""
        if names(self._path, self._file) if self._has_identity else os.path.lexists(self._path):
            return self._path
        for _ in range(2):  # It may be moved again between the two looks.
            found = present_name(self._file)
            if found and found.name == self._path.name and names(found, self._file):
                if _DISCARDED.search(found.as_posix()):
                    return None
                self._path, self._named = found, False
                return found
        return None

    def rescue(self, spare: Path, header: Record, *, read_back: bool) -> Rescued | None:
        """Writes a new journal elsewhere, and says how much it holds. None means that there was nothing.

        It has what the disk has not taken and, with `read_back`, all that the open file still gives.
        """
        self._gather()
        if not (self._pending or read_back):
            return None
        with whole_file(spare, replace=False) as file:
            copied = self._copy_to(file) if read_back else 0
            if copied and copied == self._size:
                file.write(self._pending[self._taken :])
            else:
                text = (
                    "This log was rescued from a disk that failed. Samples before its last ones are missing."
                )
                gap = {"type": "event", "time": 0.0, "kind": "gap", "text": text, "data": {}}
                file.write(b"" if copied else SIGNATURE)
                file.write(blocks.record_block(header) + blocks.record_block(gap) + self._pending)
        if copied != self._size or not copied:
            return Rescued.DAMAGED if copied else Rescued.TAIL
        reader = JournalReader(spare)
        for _ in reader:
            pass
        return Rescued.DAMAGED if reader.damaged_bytes else Rescued.WHOLE

    def _copy_to(self, file: IO[bytes]) -> int:
        """Copies as far as the open file can be read, and returns the number of bytes."""
        copied = 0
        while True:
            try:
                self._file.seek(copied)
                piece = self._file.read(min(_PIECE, self._size - copied))
            except OSError:
                return copied
            if not piece:
                return copied
            copied += file.write(piece)

    def _write_patiently(self, data: bytes) -> int:
        for _ in range(4):  # On SMB, a process that only tests the lock blocks the writer for that moment.
            time.sleep(0.01)
            with suppress(PermissionError):
                return self._file.write(data)
        return self._file.write(data)

    def _gather(self) -> None:
        if self._samples:
            with self._adding:
                self._seal_samples()
        self._pending += b"".join([self._blocks.popleft() for _ in range(len(self._blocks))])

    def _seal_samples(self) -> None:
        """Packs the samples into a block. They are appended without the lock, so only those are removed."""
        if sealed := self._samples[:]:
            self._blocks.append(blocks.block(SAMPLES, b"".join(sealed)))
            del self._samples[: len(sealed)]
