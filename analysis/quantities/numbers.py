"""The one grammar of a number, for tables, options, forms and TOML alike."""

import re

NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
"""A number's decimal mark is a point or a comma. A table shows which it has. In a single value a comma could
also separate thousands, so it is refused there."""

_SEPARATOR = re.compile(r";|,(?!\d)|(?<!\d),")


def split_list(typed: str) -> list[str]:
    """Splits "1 N; 2 N" or "1 N, 2 N". A comma between two digits stays, to be refused as ambiguous."""
    return [part.strip() for part in _SEPARATOR.split(typed) if part.strip()]
