"""The commands that combine results, and hand them on."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rig.cli.commands.options import Json, Pairs, Report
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

AsPrinted = Annotated[bool, Option("--as-printed", help="Use the paper's formulas uncorrected.")]
Changes = Annotated[
    Pairs, Option("--set", metavar="NAME=VALUE", help="As for analyze. FILE:NAME=VALUE is for one run.")
]
Exports = Annotated[
    list[Path] | None,
    Option(
        "--export", metavar="FILE", help="Tables as .csv, .xlsx or .parquet; figures as .svg, .pdf or .png."
    ),
]
Calibrations = Annotated[
    list[Path] | None, Option(metavar="FILE", help="Apply this calibration to the raw readings.")
]
Replace = Annotated[bool, Option("--replace", help="Let an export replace a file, though never an input.")]
Part = Annotated[str | None, Option(metavar="TABLE", help="The table to export, such as points.")]


@app.command(
    epilog='\b\nExample:\n  triborig pool dry/ --set "dry2.h5:exclude.3=tape slipped" --report dry.html'
)
def pool(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="Logs, tables, or folders of them.")],
    set_: Changes = None,
    column: ColumnNames = None,
    unit: Units = None,
    stand: TableStand = None,
    table: Which = None,
    gain: Gains = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    calibration: Calibrations = None,
    report: Report = None,
    exports: Exports = None,
    part: Part = None,
    replace: Replace = False,
    as_printed: AsPrinted = False,
    as_json: Json = False,
) -> None:
    """Fit one friction law to several runs, with the scatter between them."""
    with exit_codes():
        from analysis.combined import pooling
        from rig.cli.offline.combining import Outputs
        from rig.stand.pairs import named_values

        outputs = Outputs(report, exports or [], part, replace, as_json)
        hints = hints_from(column, unit, stand, table, gain, transpose, decimal)
        how = {**vars(hints), "calibrations": calibration or ()}
        outputs.give(pooling.pool(runs, named_values("--set", set_), as_printed=as_printed, **how))


@app.command(
    epilog="\b\nExamples:\n  triborig compare dry/ oiled/\n"
    '  triborig compare dry=a.h5,b.h5 "oiled=oil-*.h5" --report oil.html'
)
def compare(
    groups: Annotated[
        list[str],
        Argument(metavar="[NAME=]RUNS...", help="A file, folder or pattern, or several with commas."),
    ],
    unshared: Annotated[
        bool, Option("--unshared", help="The groups share no stand or calibration, whatever their files say.")
    ] = False,
    set_: Changes = None,
    column: ColumnNames = None,
    unit: Units = None,
    stand: TableStand = None,
    table: Which = None,
    gain: Gains = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    calibration: Calibrations = None,
    report: Report = None,
    exports: Exports = None,
    part: Part = None,
    replace: Replace = False,
    as_printed: AsPrinted = False,
    as_json: Json = False,
) -> None:
    """Compare groups of runs with the first, with an interval on the difference."""
    with exit_codes():
        from analysis.combined import comparison
        from rig.cli.offline.combining import Outputs, named_groups
        from rig.stand.pairs import named_values

        outputs, changes = Outputs(report, exports or [], part, replace, as_json), named_values("--set", set_)
        hints = hints_from(column, unit, stand, table, gain, transpose, decimal)
        how = {**vars(hints), "calibrations": calibration or ()}
        outputs.give(
            comparison.compare(named_groups(groups), changes, unshared=unshared, as_printed=as_printed, **how)
        )


@app.command(
    epilog='\b\nExamples:\n  triborig wear dry/ --measured wear.csv --stress "400 MPa" --limit "0.5 mm"\n'
    '  triborig wear --mu 0.2 --c1 "2e-7 m/N" --profile cam.csv --cycles 1e6\n'
    "  triborig wear --slip speeds.csv"
)
def wear(
    runs: Annotated[
        list[Path] | None,
        Argument(metavar="[RUN...]", help="The runs that give the friction law, or a result saved as .json."),
    ] = None,
    mu: Annotated[
        str | None,
        Option(
            metavar="LAW", help='Instead of runs: 0.2, "0.11, 1.5e-4 1/MPa", or a table of stress and mu.'
        ),
    ] = None,
    measured: Annotated[
        Path | None, Option(metavar="TABLE", help="Stress or load, wear and cycles, to fit C1 to.")
    ] = None,
    measured_cycles: Annotated[str | None, Option(metavar="N", help="If that table has no cycles.")] = None,
    c1: Annotated[str | None, Option("--c1", metavar="VALUE", help='Instead of a fit: "2e-7 m/N".')] = None,
    slip: Annotated[
        Path | None, Option(metavar="TABLE", help="Stress or load, cam_speed and roller_speed, to fit k to.")
    ] = None,
    k: Annotated[str | None, Option("--k", metavar="VALUE", help='Default: "0.6e-6 cm^2/kgf".')] = None,
    stress: Annotated[Pairs, Option("--stress", metavar="STRESS", help="Forecast here. May repeat.")] = None,
    load: Annotated[Pairs, Option(metavar="FORCE", help="Forecast under this load. May repeat.")] = None,
    profile: Annotated[
        Path | None, Option(metavar="TABLE", help="Angle, load and curvature around a cam.")
    ] = None,
    cycles: Annotated[str | None, Option(metavar="N", help="Default: the most measured, or 1.2e5.")] = None,
    limit: Annotated[str | None, Option(metavar="DEPTH", help="Also give the cycles to this wear.")] = None,
    stand: Annotated[
        Path | None, Option(metavar="FILE", help="Geometry and materials. Default: the first run's.")
    ] = None,
    set_: Annotated[
        Pairs, Option("--set", metavar="NAME=VALUE", help='Such as contact_width="12 mm" or c1.u="20 %".')
    ] = None,
    column: Annotated[Pairs, Option(metavar="QUANTITY=NAME", help="Which column of a table it is.")] = None,
    unit: Annotated[Pairs, Option(metavar="QUANTITY=UNIT", help="Where a table does not say.")] = None,
    report: Report = None,
    exports: Exports = None,
    part: Part = None,
    replace: Replace = False,
    as_printed: AsPrinted = False,
    as_json: Json = False,
) -> None:
    """Forecast a cam's wear from its friction law, and fit the roller's slip."""
    with exit_codes():
        from analysis.wear.forecast import predict_wear
        from rig.cli.offline.combining import Outputs
        from rig.stand.pairs import named_values

        outputs = Outputs(report, exports or [], part, replace, as_json)
        constants = {name: value for name, value in (("c1", c1), ("k", k)) if value is not None}
        forecast = predict_wear(
            runs,
            constants | named_values("--set", set_),
            mu=mu,
            measured=measured,
            measured_cycles=measured_cycles,
            slip=slip,
            profile=profile,
            stresses=stress or (),
            loads=load or (),
            cycles=cycles,
            limit=limit,
            stand=stand,
            columns=named_values("--column", column),
            units=named_values("--unit", unit),
            as_printed=as_printed,
        )
        outputs.give(forecast)


@app.command(
    epilog="\b\nExamples:\n  triborig export run.h5 --out run.xlsx --out figures.pdf\n"
    "  triborig export run.h5 --part points --out points.csv"
)
def export(
    run: Annotated[Path, Argument(metavar="RUN.h5", help="A log, a journal or a table. It is only read.")],
    out: Annotated[
        list[Path],
        Option(metavar="FILE", help="Tables as .csv, .xlsx or .parquet; figures as .svg, .pdf or .png."),
    ],
    part: Part = None,
    set_: Annotated[Pairs, Option("--set", metavar="NAME=VALUE", help="As for analyze.")] = None,
    column: ColumnNames = None,
    unit: Units = None,
    stand: TableStand = None,
    table: Which = None,
    gain: Gains = None,
    transpose: Transpose = False,
    decimal: Decimal = None,
    calibration: Calibrations = None,
    replace: Replace = False,
    as_printed: AsPrinted = False,
    as_json: Json = False,
) -> None:
    """Write a run's samples, results and figures for other programs.

    A workbook gets every table. CSV and Parquet get the samples, or the table that --part names.
    """
    with exit_codes():
        from analysis.exports import writing
        from rig.cli.offline.combining import print_exported
        from rig.stand.pairs import named_values

        changes = named_values("--set", set_)
        hints = hints_from(column, unit, stand, table, gain, transpose, decimal)
        how = {**vars(hints), "calibrations": calibration or ()}
        print_exported(
            writing.export(run, out, changes, part=part, replace=replace, as_printed=as_printed, **how),
            as_json,
        )
