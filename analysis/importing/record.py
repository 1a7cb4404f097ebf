"""The record of how a run was imported. It is kept in the log as JSON."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from analysis.errors import InputError
from analysis.remarks import ColumnsTaken
from analysis.runs.runlog import Run

KEY = "import"


@dataclass(frozen=True)
class ImportRecord:
    files: list[dict[str, str]] = field(default_factory=list)
    """These are the path and the hash of each imported file."""
    options: dict[str, Any] = field(default_factory=dict)
    overrides: dict[str, Any] = field(default_factory=dict)
    """These overrides were given with the import, and apply to each later analysis."""
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each quantity, this holds the `name`, `number` and `unit` of its column."""
    timed: bool = True
    """It is False if the table has no times. A row's number then serves as its time."""
    notes: list[str] = field(default_factory=list)
    overview: str = ""

    def text(self) -> str:
        taken = [index for index, note in enumerate(self.notes) if isinstance(note, ColumnsTaken)]
        return json.dumps({**asdict(self), "notes_of_columns": taken}, ensure_ascii=False, default=str)

    @classmethod
    def of(cls, run: Run) -> "ImportRecord":
        try:
            kept = json.loads(run.provenance.get(KEY, "{}"))
            blank = cls()
            known = {each.name: kept[each.name] for each in fields(cls) if each.name in kept}
            if any(type(value) is not type(getattr(blank, name)) for name, value in known.items()):
                raise TypeError("a value is of the wrong type")
            taken, notes = kept.get("notes_of_columns", ()), enumerate(known.get("notes", ()))
            return cls(**known | {"notes": [ColumnsTaken(note) if n in taken else note for n, note in notes]})
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(
                f"{run.source}: its record of the import is damaged ({error}). Import it again."
            ) from None
