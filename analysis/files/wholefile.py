"""Writing a file so that it is either whole or as it was, even if the disk fills or the power fails."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from analysis.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_file(path: Path, content: bytes, *, replace: bool = True) -> None:
    """Writes the whole file, or raises an InputError that says why it cannot."""
    try:
        with whole_file(path, replace=replace) as file:
            file.write(content)
    except OSError as error:
        raise cannot_write(path, error) from None


def encoded(text: str) -> bytes:
    """Gives a text as UTF-8, with this system's line ends."""
    return text.replace("\n", os.linesep).encode(errors="replace")


def cannot_write(path: Path, error: OSError) -> InputError:
    cure = "Free some space, or choose" if is_full(error) else "Choose"
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {cure} another place.")


def is_full(error: OSError) -> bool:
    return error.errno in _NO_ROOM


@contextmanager
def whole_file(path: Path, *, replace: bool = True) -> Iterator[IO[bytes]]:
    """Yields a temporary file, which takes the name only once all of it is on the disk.

    A file that is replaced keeps its permissions, and a link to it stays a link. An OSError names `path`.
    """
    try:
        if replace and path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            with path.open("wb") as stream:
                yield stream
        else:
            with _under_a_temporary_name(Path(os.path.realpath(path)) if replace else path, replace) as file:
                yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def _under_a_temporary_name(path: Path, replace: bool) -> Iterator[IO[bytes]]:
    if replace and path.exists():
        path.open("ab").close()  # A file that its owner has made read-only is not replaced.
    temporary = path.with_name(f".triborig-{secrets.token_hex(4)}.part")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # A network folder may tell of a full disk only now.
        if replace:
            with suppress(OSError):  # It may be new, and not every file system has permissions.
                shutil.copymode(path, temporary)
            temporary.replace(path)
            sync_folder(path.parent)
        else:
            publish(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def publish(temporary: Path, path: Path) -> None:
    """Gives a finished file its name, unless another file has it. The caller removes `temporary`."""
    try:
        os.link(temporary, path)  # Unlike a rename, a link fails if the name has been taken meanwhile.
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, "another file has taken its name") from None
        temporary.rename(path)  # FAT and some network drives have no links.
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Makes a new name in the folder survive a power cut, on the systems that can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
