"""The commands that make a result from logs and tables."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rig.cli.commands.options import Json, Pairs, Report
from rig.cli.commands.results import AsPrinted, Calibrations, Exports, Part, Replace
from rig.cli.commands.tableoptions import (
    ColumnNames,
    Decimal,
    Gains,
    TableStand,
    Transpose,
    Units,
    Which,
    hints_from,
)
from rig.cli.exits import exit_codes

app = typer.Typer()


@app.command()
def analyze(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="A log, or a table: text, xlsx, LVM or TDMS. Several, or a folder, give a row each.",
        ),
    ],
    set_: Annotated[
        Pairs,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help='Recompute with, say, contact_width="12 mm", degree=3, exclude=2,5 or trim_start="1 s"; or '
            'give what a table leaves out, like normal_force="50 N".',
        ),
    ] = None,
    column: ColumnNames = None,
    unit: Units = None,
    stand: TableStand = None,
    table: Which = None,
    gain: Gains = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    join: Annotated[bool, Option("--join", help="The tables are the parts of one test.")] = False,
    calibration: Calibrations = None,
    report: Report = None,
    exports: Exports = None,
    part: Part = None,
    replace: Replace = False,
    as_printed: AsPrinted = False,
    jobs: Annotated[
        int | None, Option(min=1, metavar="N", help="Processes for many files. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Analyse the files on this Dask cluster.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute results from logs, or from any tribometer's tables. The files are only read."""
    with exit_codes():
        from analysis.batch import Job
        from rig.cli.offline import analyzing
        from rig.cli.offline.combining import Outputs
        from rig.stand.pairs import named_values

        hints = hints_from(column, unit, stand, table, gain, transpose, decimal)
        job = Job(named_values("--set", set_), hints, as_printed, [str(each) for each in calibration or ()])
        outputs = Outputs(report, exports or [], part, replace, as_json)
        if join or (len(files) == 1 and not files[0].is_dir() and not scheduler):
            analyzing.analyze_one(files, job, outputs)
        else:
            analyzing.analyze_many(files, job, outputs, jobs, scheduler)


@app.command("import")
def import_(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A table, or the parts of one test, or their folder.")
    ],
    out: Annotated[
        Path | None, Option(metavar="RUN.h5", help="The log. Default: the table's name, in this folder.")
    ] = None,
    set_: Annotated[
        Pairs,
        Option("--set", metavar="NAME=VALUE", help='Keep for every analysis, say, normal_force="50 N".'),
    ] = None,
    column: ColumnNames = None,
    unit: Units = None,
    stand: TableStand = None,
    table: Which = None,
    gain: Gains = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Turn another instrument's table into a log."""
    with exit_codes():
        from rig.cli.offline import importing
        from rig.stand.pairs import named_values

        hints = hints_from(column, unit, stand, table, gain, transpose, decimal)
        importing.import_tables(files, out, named_values("--set", set_), hints, as_json)


@app.command()
def columns(
    file: Annotated[Path, Argument(help="A table: text, xlsx, LVM or TDMS.")],
    transpose: Transpose = False,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Show the tables in a file: their columns, units and means, and what each column may be."""
    with exit_codes():
        from rig.cli.offline import importing

        importing.show_columns(file, as_json, transpose, decimal)


@app.command()
def fit(
    table: Annotated[Path, Argument(help="A table: text, xlsx, LVM or TDMS.")],
    x: Annotated[str, Option("--x", metavar="COL", help="A column's name, or its number from 1.")],
    y: Annotated[str, Option("--y", metavar="COL", help="The column to fit.")],
    degree: Annotated[int, Option(min=0, help="Of the polynomial.")] = 1,
    u: Annotated[str | None, Option("--u", metavar="COL", help="Standard uncertainties of y.")] = None,
    origin: Annotated[float, Option(help="Give the coefficients for powers of x - ORIGIN.")] = 0.0,
    at: Annotated[list[float] | None, Option(metavar="X", help="Also give the curve's value here.")] = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Fit a polynomial to two columns of a table, in the table's own units."""
    with exit_codes():
        from rig.cli.offline import fitting

        fitting.fit_table(
            table, [x, y, *([u] if u else [])], degree, origin, at or [], as_json, transpose, decimal
        )
