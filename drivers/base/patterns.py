"""A user's regular expression, matched within a bounded time.

Patterns are written for Python's `re`, which cannot be interrupted and holds the GIL. So `re` only checks
them, and the `regex` package matches them.
"""

import re
import time
from contextlib import suppress
from functools import lru_cache

import regex

from drivers.errors import BadReply

_LIMIT = 0.02
"""A match may use this many seconds of its thread's processor time. A usual line takes 0.1 % of that."""
_FIRST_TRY = 0.0005  # s
_LARGEST = 20_000
"""A pattern may have this many parts with its counted repeats written out, as `regex` compiles them."""
_SHOWN = 60

_SET = r"\[\^?+\]?+(?:\\.|[^\]\\])*+\]"
_TOKEN = rf"\\N\{{[^}}]*\}}|\\.|\(\?\#[^)]*\)|{_SET}|\{{(?:\d+|\d*,\d*)\}}|."
# To `re`, the ASCII separators FS, GS, RS and US are blanks.
_IN_A_SET = {"[": r"\[", r"\s": r"\x1c-\x1f\s", r"\S": r"\x00-\x08\x0e-\x1b!-\U0010ffff\d"}
_ALONE = {"{": r"\{", r"\s": r"[\s\x1c-\x1f]", r"\S": r"[^\s\x1c-\x1f]"}


class SlowPattern(BadReply):
    """A pattern took too long to match a text."""


def fullmatch(pattern: str, text: str, *, hurried: bool = False) -> regex.Match[str] | None:
    """Matches as `re.fullmatch` does, or raises SlowPattern. `hurried` allows one short try only, and is
    for a pattern that has just proved slow."""
    match = compiled(pattern).fullmatch
    # The first try keeps the GIL, since getting it back from a busy thread would cost each good line 5 ms.
    try:
        return match(text, timeout=_FIRST_TRY, concurrent=hurried)
    except TimeoutError:
        allowed, spent = _LIMIT, 0.0
    while not hurried and spent < _LIMIT:
        # The time-out also counts other threads' work, and on Windows any pause. Neither is the pattern's.
        start = time.thread_time()
        with suppress(TimeoutError):
            return match(text, timeout=1.1 * allowed, concurrent=True)
        allowed, spent = 2 * allowed, time.thread_time() - start
    raise SlowPattern(
        f"sent {text[:_SHOWN]!r}, on which the pattern '{pattern}' takes too long. Rewrite it in the profile "
        r"with no repeat inside a repeat: [\w ]+ in place of (\w+ ?)+, for example."
    )


@lru_cache(maxsize=512)
def compiled(pattern: str) -> regex.Pattern[str]:
    """Raises ValueError, with the reason, if the pattern cannot be used."""
    try:
        flags = re.compile(pattern).flags
        tokens = re.findall((r"\#[^\n]*|" if flags & re.VERBOSE else "") + _TOKEN, pattern, re.DOTALL)
        if _written_out(tokens) > _LARGEST:
            raise ValueError("its counted repeats are far longer than any line. Use + in their place.")
        return regex.compile("".join(_as_re_reads(token, flags) for token in tokens), regex.VERSION0)
    except (re.error, regex.error, OverflowError, RecursionError) as error:
        raise ValueError(f"this is no regular expression: {error}.") from error


def _as_re_reads(token: str, flags: int) -> str:
    """Escapes syntax that only `regex` has, such as [[:alpha:]] and x{e<=1}. To `re` it is plain text."""

    def replaced(part: str, table: dict[str, str]) -> str:
        return part if flags & re.ASCII and part.startswith("\\") else table.get(part, part)

    if not token.startswith("["):
        return replaced(token, _ALONE)
    return "[" + "".join(replaced(part, _IN_A_SET) for part in re.findall(r"(?s)\\.|.", token[1:]))


def _written_out(tokens: list[str]) -> int:
    """Counts the parts that a pattern has once each repeat is written out its least number of times."""
    sizes, last = [0], 0
    for token in tokens:
        if token == "(":
            sizes.append(0)
        elif count := re.match(r"\{(\d+)", token):
            sizes[-1] += last * max(int(count[1]) - 1, 0)
        else:
            last = sizes.pop() if token == ")" and len(sizes) > 1 else 1
            sizes[-1] += last
    return sum(sizes)
