"""The operator's answers to a run's questions on the command line."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue

from protocols.bench import YES
from protocols.interface import Aborted, Goal, Notice, Question, Snapshot
from rig.terminal.display import TerminalDisplay
from rig.terminal.keypress import RepeatFilter
from rig.terminal.messages import say

_TOO_SOON = "That came too soon after the last answer to count. Read the question, and then type y again:"


class TerminalOperator:
    """Asks a person at the keyboard. A thread reads the answers, so the stand is watched meanwhile."""

    def __init__(self, display: TerminalDisplay) -> None:
        self._display = display
        self._lines: SimpleQueue[str | None] = SimpleQueue()
        self._answers = RepeatFilter()
        self._listener: threading.Thread | None = None

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        """Does nothing, since the display's gauge guides the operator."""

    def ask(self, question: Question) -> None:
        self._display.clear()
        self._display.paused = True
        # A pause may have cut a question short, and its answer must not count for this one.
        listens = self._listener is not None and self._listener.is_alive() and self._lines.empty()
        self._lines = self._lines if listens else SimpleQueue()
        if _forget_typing():
            self._answers.press(time.monotonic())
        kind = question.kind
        how = (
            f"Type it like {kind.show(question.suggestion or kind.from_shown(12.5))}"
            if kind
            else "Type y when done"
        )
        say(f"{question.text}\n{how}, or n to abort:")
        if not listens:
            self._listener = threading.Thread(target=self._listen, daemon=True)
            self._listener.start()

    def _listen(self) -> None:
        """Reads one answer. A yes that is typed too soon is refused, but piped answers always count."""
        while (line := read_line()) and os.isatty(0):
            if self._answers.press(time.monotonic()) or line.strip().lower() not in YES:
                break
            say(_TOO_SOON)
        self._lines.put(line)

    @contextmanager
    def warning(self, text: str) -> Iterator[bool]:
        self._display.clear()
        say(f"{text} Ctrl-C stops it.")
        yield True

    def heed(self, notice: Notice) -> None:
        """Does nothing, since the display shows the notice."""

    def answer(self) -> str | None:
        try:
            line = self._lines.get_nowait()
        except Empty:
            return None
        self._listener, self._display.paused = None, False
        if line is None:
            raise Aborted(
                "This step needs the operator, and there is no keyboard to answer from. "
                "Run it in a terminal; --yes does not confirm a physical action."
            )
        return line


def read_line() -> str | None:
    """Reads a line, or None at the end. It is unbuffered: a thread stuck in sys.stdin aborts the exit."""
    if "ipykernel" in sys.modules:  # A notebook has a keyboard, but not on file descriptor 0.
        with suppress(Exception):
            return input()
        return None
    line = b""
    try:
        while (byte := os.read(0, 1)) not in (b"\n", b""):
            line += byte
    except OSError:
        return None
    return line.decode(getattr(sys.stdin, "encoding", "utf-8"), "replace") if line or byte else None


def _forget_typing() -> bool:
    """Discards what was typed before a question, and returns whether there was anything."""
    typed = False
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
            typed = True
    elif os.isatty(0):
        import select
        import termios

        typed = bool(select.select([0], [], [], 0)[0])
        termios.tcflush(0, termios.TCIFLUSH)
    return typed
