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
Gains = Annotated[
    Pairs,
    Option(
        "--gain", metavar="QUANTITY=GAIN", help='For a column of raw signals, like friction_force="4 N/V".'
    ),
]
Transpose = Annotated[bool, Option("--transpose", help="The table has a row for each channel.")]
Decimal = Annotated[
    str | None,
    Option("--decimal", metavar="point|comma", help="The decimal mark, if a table leaves it open."),
]


def hints_from(
    column: Pairs,
    unit: Pairs,
    stand: Path | None,
    table: str | None,
    gain: Pairs,
    transpose: bool,
    decimal: str | None,
) -> Hints:
    columns, units = named_values("--column", column), named_values("--unit", unit)
    return Hints(columns, units, stand, table, named_values("--gain", gain), transpose, decimal)
