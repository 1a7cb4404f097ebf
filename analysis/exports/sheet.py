"""A table to be exported, in SI."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Batch = Sequence[Sequence[Any]]
"""A batch holds some rows, as one list for each column. None is an empty cell."""


class Field(NamedTuple):
    name: str
    unit: str | None = None
    """It is "1" for a plain number, and None for text, a count, or a number whose unit is in its row."""
    holds: type = float

    @property
    def heading(self) -> str:
        return self.name if self.unit in (None, "", "1") else f"{self.name} [{self.unit}]"


@dataclass(frozen=True)
class Sheet:
    fields: Sequence[Field]
    batches: Callable[[], Iterable[Batch]]
    """It gives the rows in batches, so that a long log's samples are never all in memory."""

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]], unit_of: Callable[[str], str | None]) -> "Sheet":
        names = list(dict.fromkeys(name for row in rows for name in row))
        columns = [[row.get(name) for row in rows] for name in names]
        fields = [
            Field(name, unit_of(name), _type_of(column, unit_of(name)))
            for name, column in zip(names, columns, strict=True)
        ]
        typed = [
            [None if cell is None else field.holds(cell) for cell in column]
            for field, column in zip(fields, columns, strict=True)
        ]
        return cls(fields, lambda: [typed])

    def marked_simulated(self) -> "Sheet":
        """Adds a column `simulated` if there is none, since a CSV file has no other place for that mark."""
        if any(field.name == "simulated" for field in self.fields):
            return self
        return Sheet(
            [*self.fields, Field("simulated", None, bool)],
            lambda: ([*batch, [True] * len(batch[0])] for batch in self.batches()),
        )


def _type_of(column: Sequence[Any], unit: str | None) -> type:
    cells = [cell for cell in column if cell is not None]
    if not cells:
        return float if unit else str
    if all(isinstance(cell, bool) for cell in cells):
        return bool
    if not all(isinstance(cell, int | float) for cell in cells):
        return str
    return int if unit is None and all(isinstance(cell, int) for cell in cells) else float
