"""A load that is stated above a table, as in `Normal load: 10,00 [N]` or `Load (kg);5`."""

import re

import numpy as np

from analysis.importing.matching import MatchedColumn
from analysis.importing.vocabulary import NORMAL_FORCE
from analysis.tables.cells import numbers
from analysis.tables.headings import split_heading, symbol
from analysis.tables.model import Column, Table

_STATEMENT = re.compile(
    r"(?P<name>[^\W\d][^\d\t;:=|]{0,40}?)[\s;:=,|]+(?P<number>[-+]?\d[\d.,]*?)"
    r"(?:[\s;,]*[(\[]?(?P<unit>[^\W\d]{1,8})[)\]]?)?(?=$|[\t;|]|,\D|,$|\s\s)"
)
_LONGEST = 300


def stated_load(table: Table) -> MatchedColumn | None:
    """Returns the preamble's load, if it names only one and gives its unit. A specimen's mass is ignored."""
    found: dict[float, MatchedColumn] = {}
    for line in table.preamble:
        for match in _STATEMENT.finditer(line[:_LONGEST].replace('"', "").strip()):
            name, in_name = split_heading(match["name"].strip(" ,"))
            unit = symbol(in_name or match["unit"] or "")
            column = Column(0, name)
            if not unit or NORMAL_FORCE.rank(column) is None or name.casefold() in ("mass", "weight"):
                continue
            try:
                conversion, kind = NORMAL_FORCE.conversion(unit)
                (value,), _ = numbers([match["number"]], table.evidence())
            except ValueError:
                continue
            stated = Column(0, f"{name} {match['number']}, above the table")
            found[conversion(value)] = MatchedColumn(
                stated, unit, conversion, kind.si, np.full(len(table.lines), value)
            )
    return found.popitem()[1] if len(found) == 1 else None
