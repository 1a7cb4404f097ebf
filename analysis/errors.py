"""The one error for input that cannot be used."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or a value cannot be used. The text names the file, the place and the fix."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """Returns the sentence that follows "unknown": the likely meaning, or else all the choices."""
    names = list(choices)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {close[0]}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
