"""The options of every command that reads another instrument's table."""

from pathlib import Path
from typing import Annotated

from typer import Option

from analysis.importing.hints import Hints
from rig.cli.commands.options import Pairs
from rig.stand.pairs import named_values

ColumnNames = Annotated[
    Pairs, Option("--column", metavar="QUANTITY=NAME", help="A table's column, like normal_force=Fz or mu=3.")
]
Units = Annotated[
    Pairs, Option("--unit", metavar="QUANTITY=UNIT", help="The unit of a column, like normal_force=gf.")
]
TableStand = Annotated[
    Path | None, Option("--stand", metavar="FILE", help="The stand file of the rig that a table is from.")
]
Which = Annotated[
    str | None, Option("--table", metavar="NAME|N", help="A sheet, a TDMS group or a table's number.")
]


def hints_from(column: Pairs, unit: Pairs, stand: Path | None, table: str | None) -> Hints:
    return Hints(named_values("--column", column), named_values("--unit", unit), stand, table)
