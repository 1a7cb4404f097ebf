"""What a step that measures gives back to a script."""

from collections.abc import Callable
from typing import Any

from analysis.errors import InputError, nearest
from protocols.findings import Entry


class Point:
    """A point has the keys of one of the result's `points` or `phases`, or of its `threshold`, as attributes
    in SI: `point.mu`, `point.mu_u`. The means of further channels are attributes too. The point is analysed
    when the first attribute is asked for."""

    def __init__(self, find: Callable[[], list[Entry]]) -> None:
        self._find = find
        self._entries: list[Entry] | None = None

    def phase(self, name: str) -> "Point":
        """Returns one phase of a grinding cycle."""
        entries = self._found()
        if not (chosen := [entry for entry in entries if entry.get("phase") == name]):
            names = dict.fromkeys(entry["phase"] for entry in entries if "phase" in entry)
            raise InputError(f"this point has no phase {name}. {nearest(name, names)}")
        return Point(lambda: chosen[:1])

    def to_json(self) -> dict[str, Any]:
        entries = self._found()
        if not entries:
            raise InputError("this step has given no result. See the run's messages.")
        if entries[1:]:
            raise InputError(f"this point has several phases. Choose one: .phase({entries[0]['phase']!r})")
        return dict(entries[0])

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        entry = self.to_json()
        entry = entry.get("means", {}) | entry
        if key not in entry:
            raise AttributeError(f"a point has no {key}. {nearest(key, entry)}")
        return entry[key]

    def __repr__(self) -> str:
        keys = ("phase", "stress", "mu", "mu_u", "slip", "slip_u", "current", "current_u")
        shown = (
            ", ".join(f"{key}={entry[key]!r}" for key in keys if key in entry) for entry in self._found()
        )
        return f"Point({'; '.join(shown)})"

    def _found(self) -> list[Entry]:
        if self._entries is None:
            self._entries = self._find()
        return self._entries
