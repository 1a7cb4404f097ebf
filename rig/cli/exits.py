"""From an error to one message and its exit code."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from analysis.errors import InputError
from analysis.files.wholefile import is_full
from drivers.errors import DeviceError
from rig.terminal.messages import ABORTED, BAD_INPUT, FAULT, say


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
    """Returns the message for an error that the user can fix, or None for one that may be a bug."""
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
