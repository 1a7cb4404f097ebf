"""A line that is one JSON object, as a row of named cells."""

import json
import re
from collections.abc import Iterator

_UNPRINTABLE_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*+")|(?<![\w.])(-?(?:nan|inf|ovf))\b')
"""An Arduino prints these without quotes, which is no JSON. The first group skips the strings."""


def json_cells(text: str) -> list[tuple[str, str]] | None:
    """Returns each value's key and text, in the line's order, or None if the line is no JSON object."""
    quoted = _UNPRINTABLE_NUMBER.sub(lambda match: match[1] or f'"{match[2]}"', text)
    try:
        pairs = json.loads(
            quoted, object_pairs_hook=tuple, parse_float=str, parse_int=str, parse_constant=str
        )
        return list(_flattened("", pairs)) if isinstance(pairs, tuple) else None
    except (ValueError, RecursionError):
        return None


def _flattened(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, tuple | list):
        for name, member in value if isinstance(value, tuple) else enumerate(value):
            yield from _flattened(f"{key}.{name}" if key else str(name), member)
    else:
        yield key, "null" if value is None else str(int(value) if isinstance(value, bool) else value).strip()
