"""A record of every frame on every line, as text. docs/instruments.md describes it."""

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from queue import SimpleQueue

HEADING = "# triborig trace 1: time, port, direction (> sent, < received, ~ discarded, ! error), hex, text\n"

_LONGEST_BACKLOG = 100_000
_LAST_WAIT = 1.0  # s
_AS_TEXT = bytes(byte if 0x20 <= byte < 0x7F else ord(".") for byte in range(256))

_Entry = tuple[float, str, str, bytes | str]


def begin_trace(path: Path) -> None:
    """Makes the file, or accepts one that is a trace already. Raises ValueError for any other file."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(16) != HEADING[:16].encode():
                raise ValueError("this file exists, and is not a trace. Choose another name.")
        path.open("ab").close()
    else:
        with path.open("wb", buffering=0) as file:
            try:
                file.write(HEADING.encode())
            except OSError as error:
                if path.is_file():
                    path.unlink()
                raise ValueError(
                    f"this cannot be written ({error.strerror}). Choose another place."
                ) from None


class Trace:
    """Appends to a file. Only its own thread touches the disk, so a disk that hangs or is full costs lines
    of the trace, and never holds up a bus."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._waiting: SimpleQueue[_Entry | threading.Event] = SimpleQueue()
        self._dropped = 0
        threading.Thread(target=self._keep_writing, name="trace", daemon=True).start()

    def add(self, port: str, direction: str, what: bytes | str) -> None:
        if self._waiting.qsize() < _LONGEST_BACKLOG:
            self._waiting.put((time.time(), port, direction, what))
        else:
            self._dropped += 1

    def flush(self) -> None:
        written = threading.Event()
        self._waiting.put(written)
        written.wait(_LAST_WAIT)

    def _keep_writing(self) -> None:
        while True:
            batch = [self._waiting.get(), *(self._waiting.get() for _ in range(self._waiting.qsize()))]
            lines = [_line(*entry) for entry in batch if isinstance(entry, tuple)]
            dropped, self._dropped = self._dropped, 0
            note = [f"# {dropped} lines are missing here: the disk did not take them.\n"] if dropped else []
            unwritten = dropped + len(lines)
            with suppress(OSError):
                with self._path.open("ab") as file:
                    file.write("".join(note + lines).encode(errors="replace"))
                unwritten = 0
            self._dropped += unwritten
            for entry in batch:
                if isinstance(entry, threading.Event):
                    entry.set()


def as_text(data: bytes) -> str:
    """Returns the bytes as text, with a dot for each byte that is not printable ASCII."""
    return data.translate(_AS_TEXT).decode("ascii")


def _line(moment: float, port: str, direction: str, what: bytes | str) -> str:
    stamp = datetime.fromtimestamp(moment, UTC).isoformat(timespec="microseconds")
    shown = (what.hex(" "), as_text(what)) if isinstance(what, bytes) else ("", " ".join(what.split()))
    return "\t".join((stamp, port, direction, *shown)) + "\n"
