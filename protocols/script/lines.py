"""Which line of a user's script is running, or has failed."""

import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from analysis.errors import InputError

_HOME = Path(__file__).parents[2]
_OURS = tuple(_HOME / name for name in ("analysis", "drivers", "protocols", "rig", "sim"))
_LIBRARIES = tuple({Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")})
_MOST_CALLERS = 3


class ScriptLine(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{self.file}: line {self.number}"

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.number).strip()


@cache
def is_ours(file: str) -> bool:
    return any(Path(file).is_relative_to(folder) for folder in _OURS)


@cache
def _is_users(file: str) -> bool:
    borrowed = file.startswith("<frozen") or any(Path(file).is_relative_to(each) for each in _LIBRARIES)
    return not (borrowed or is_ours(file))


def stack(frame: FrameType | None) -> Iterator[FrameType]:
    """Yields the frames of the stack, from the innermost."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def users_frame(frame: FrameType | None = None) -> FrameType:
    """Returns the user's innermost frame or, for a program installed as a library, the one that called us."""
    frames = list(stack(frame or sys._getframe()))
    scripts = (each for each in frames if _is_users(each.f_code.co_filename))
    callers = (each for each in frames if not is_ours(each.f_code.co_filename))
    return next(scripts, None) or next(callers, frames[-1])


def running_line(frame: FrameType | None = None) -> ScriptLine:
    found = users_frame(frame)
    return ScriptLine(found.f_code.co_filename, found.f_lineno)


def failed_lines(error: BaseException) -> list[ScriptLine]:
    """Returns the user's lines in the error's traceback, from the innermost."""
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
        return [ScriptLine(error.filename, error.lineno or 1)]
    frames = traceback.walk_tb(error.__traceback__)
    lines = [ScriptLine(frame.f_code.co_filename, number) for frame, number in frames]
    return list(dict.fromkeys(line for line in lines[::-1] if _is_users(line.file)))


def placed(line: ScriptLine | None, text: str) -> str:
    return text if line is None or text.startswith(f"{line.file}: line ") else f"{line}: {text}"


def describe(error: BaseException) -> str:
    """Says what a script's own exception was, and where. This takes the place of a traceback."""
    lines = failed_lines(error)
    first = lines[0] if lines else None
    if isinstance(error, InputError):
        return placed(first, str(error))
    detail = error.msg if isinstance(error, SyntaxError) else str(error)
    said = [placed(first, f"{type(error).__name__}{f': {detail}' * bool(detail)}")]
    said += [f"    {line.text}" for line in lines[:1] if line.text]
    said += [f"    called from {line}" for line in lines[1 : 1 + _MOST_CALLERS]]
    return "\n".join(said)
