"""The options with which a user says how to read a table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Hints:
    columns: Mapping[str, str] = field(default_factory=dict)
    """For each quantity, this gives the name or number of its column."""
    units: Mapping[str, str] = field(default_factory=dict)
    stand: File | None = None
    table: str | None = None
    """This is a table's number in its file, or the name of a sheet or group."""
    gains: Mapping[str, str] = field(default_factory=dict)
    """For each quantity whose column holds a raw signal, this gives a gain such as "4 N/V"."""
    transpose: bool = False
    """It is True if each of the table's rows is a channel."""
    decimal: str | None = None
    """This names the table's decimal mark: either "point" or "comma"."""

    @classmethod
    def of(
        cls,
        columns: Mapping[str, str | int] | None = None,
        units: Mapping[str, str] | None = None,
        stand: File | None = None,
        table: str | int | None = None,
        gains: Mapping[str, str] | None = None,
        transpose: bool = False,
        decimal: str | None = None,
    ) -> "Hints":
        """Builds the hints from the keywords of `analyze`."""
        named = {quantity: str(column) for quantity, column in (columns or {}).items()}
        which = None if table is None else str(table)
        written = {quantity: str(gain) for quantity, gain in (gains or {}).items()}
        return cls(named, dict(units or {}), stand, which, written, bool(transpose), decimal)

    def to_json(self) -> dict[str, object]:
        """Returns only the hints that were given."""
        given = {
            "columns": dict(self.columns),
            "units": dict(self.units),
            "stand": self.stand and str(self.stand),
            "table": self.table,
            "gains": dict(self.gains),
            "transpose": self.transpose,
            "decimal": self.decimal,
        }
        return {name: value for name, value in given.items() if value}
