"""From an error to one message and its exit code."""

import errno
import os
import shutil
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import typer

from analysis.errors import InputError
from analysis.wholefile import is_full
from drivers.errors import DeviceError

FAILED, BAD_INPUT, FAULT, ABORTED = 1, 2, 3, 4


def code_for(status: str, log_lost: bool) -> int:
    """For a run that ended like that."""
    return FAULT if log_lost else {"completed": 0, "failed": BAD_INPUT, "aborted": ABORTED}.get(status, FAULT)


def printable(text: str) -> str:
    """A user's text, with no control character left that a terminal would obey."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def write(stream: TextIO, text: str) -> None:
    """The reader may be gone by now; that must not change how a command ends."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python would try the rest again as it exits, and then replace the exit code with its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EIO):
            raise InputError(f"The result cannot be written ({error.strerror}). Send it elsewhere.") from None


def say(text: str) -> None:
    """A message, on stderr."""
    lines = printable(text).split("\n")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        lines = [textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False) for line in lines]
    write(sys.stderr, "\n".join(lines) + "\n")


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        say(str(error))
        raise typer.Exit(BAD_INPUT) from None
    except DeviceError as error:
        say(str(error))
        raise typer.Exit(FAULT) from None
    except KeyboardInterrupt:
        say("Stopped by Ctrl-C.")
        raise typer.Exit(ABORTED) from None
    except OSError as error:
        if (message := _explained(error)) is None:
            raise
        say(message)
        raise typer.Exit(BAD_INPUT) from None


def _explained(error: OSError) -> str | None:
    """Gives the message for an error that the user can mend, or None for one that may be a bug."""
    if is_full(error):
        return f"{error.filename or 'A file'}: cannot be written ({error.strerror}). Free some space."
    if error.filename is not None:
        return f"{error.filename}: {error.strerror}. Check the path, and the right to use it."
    try:
        Path.cwd()
    except FileNotFoundError:
        return "The working folder has been removed. Change to another."
    if isinstance(error, FileNotFoundError) and error.strerror:
        try:
            tempfile.gettempdir()
        except FileNotFoundError:
            return "No temporary folder can be written. Free some space, or set TMPDIR to another folder."
    return None
