"""Messages on the terminal, and the codes that a command exits with."""

import errno
import os
import shutil
import sys
import textwrap
from typing import TextIO

from analysis.errors import InputError

FAILED, BAD_INPUT, FAULT, ABORTED = 1, 2, 3, 4


def code_for(status: str, log_lost: bool) -> int:
    """Returns the exit code for a run that ended with this status."""
    return FAULT if log_lost else {"completed": 0, "failed": BAD_INPUT, "aborted": ABORTED}.get(status, FAULT)


def printable(text: str) -> str:
    """Returns the text with a space for each control character that a terminal would obey."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def write(stream: TextIO, text: str) -> None:
    """Writes and flushes the text. A reader that has gone does not change how a command ends."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python would try the rest again as it exits, and then replace the exit code with its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EIO):
            raise InputError(f"The result cannot be written ({error.strerror}). Send it elsewhere.") from None


def say(text: str) -> None:
    """Prints a message on stderr."""
    lines = printable(text).split("\n")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        lines = [textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False) for line in lines]
    write(sys.stderr, "\n".join(lines) + "\n")
