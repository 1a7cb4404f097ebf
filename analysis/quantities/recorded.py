"""Text that comes from a log's own copy of a file, which must go on opening whatever it says."""

from typing import Any


class Recorded(str):
    """Marks a value that a run has used. Nobody can correct it now, so it is checked less than new input."""

    __slots__ = ()


def as_recorded(value: Any) -> Any:
    """Returns a copy of a TOML value in which all text is `Recorded`."""
    if isinstance(value, dict):
        return {key: as_recorded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [as_recorded(each) for each in value]
    return Recorded(value) if isinstance(value, str) else value
