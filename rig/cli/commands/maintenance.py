"""The commands that check, calibrate and tune a stand."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from analysis.errors import InputError
from rig.cli.commands.options import Faults, Json, Plant, Seed, Speed, Trace, WiredStand, Yes
from rig.cli.exits import exit_codes

app = typer.Typer()

Text = str | None


@app.command()
def calibrate(
    channel: Annotated[str, Argument(help="A channel, or bearing_drag.", show_default=False)] = "",
    stand: WiredStand = "",
    at: Annotated[Text, Option(metavar="LIST", help='The weights or speeds, like "10 kg; 20 kg".')] = None,
    dwell: Annotated[Text, Option(metavar="TIME", help='How long each is read. Default: "3 s".')] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="Take the points from this table.")] = None,
    x: Annotated[str, Option("--x", metavar="COL", help="Its column of references.")] = "reference",
    y: Annotated[str, Option("--y", metavar="COL", help="Its column of raw readings.")] = "reading",
    x_unit: Annotated[Text, Option(metavar="UNIT", help="Of the references, such as kg or N.")] = None,
    y_unit: Annotated[Text, Option(metavar="UNIT", help="Of the readings, such as mV/V or counts.")] = None,
    measured: Annotated[Text, Option(metavar="DATE", help="When the table was made. Default: now.")] = None,
    pulses: Annotated[float | None, Option(help="A tachometer's known pulses per revolution.")] = None,
    degree: Annotated[int | None, Option(min=1, max=2, help="Default: 2 if the curvature is real.")] = None,
    reference_u: Annotated[
        Text, Option(metavar="SHARE", help='Standard uncertainty of the references, like "0.05 %".')
    ] = None,
    gravity: Annotated[Text, Option(metavar="G", help='Local gravity. Default: "9.80665 m/s^2".')] = None,
    note: Annotated[str, Option(help="For the file: who, and with which weights.", show_default=False)] = "",
    yes: Yes = False,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    faults: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Calibrate a gauge, a tachometer or the arm's drag: step by step on a stand, or from a table."""
    with exit_codes():
        from rig.calibrate.order import Order
        from rig.calibrate.tables import Column
        from rig.cli.bringup import calibrating
        from rig.terminal.stands import StandChoice

        order = Order.typed(channel, degree, reference_u, gravity, dwell, note, measured)
        on_table = x_unit or y_unit or measured or (x, y) != ("reference", "reading")
        on_stand = any((at, dwell, plant, faults, trace, seed is not None, speed, stand.startswith("sim:")))
        if table is None and on_table:
            raise InputError("--x, --y, their units and --measured are for --table. Give the table.")
        if table is None and pulses is None:
            if not stand:
                raise InputError("Give --stand, to calibrate step by step; or --table; or --pulses.")
            return calibrating.guided(
                StandChoice(stand, seed, speed, plant, faults, trace), order, at, yes, as_json
            )
        if on_stand or (table and pulses is not None):
            raise InputError(
                "--table and --pulses use no instrument: each goes alone, or with a stand's file. Leave out "
                "--at, --dwell, --trace and all that is for a simulated stand."
            )
        file = Path(stand) if stand else None
        if table:
            calibrating.from_table(table, Column(x, x_unit), Column(y, y_unit), order, file, as_json)
        elif pulses is not None:
            calibrating.from_pulses(pulses, order, file, as_json)


@app.command()
def tune(
    channel: Annotated[str, Argument(help="The load or the temperature that a loop is to hold.")],
    stand: WiredStand,
    output: Annotated[
        Text, Option(metavar="NAME", help="What drives it. Default: its loop's, or the only one.")
    ] = None,
    rise: Annotated[
        Text, Option(metavar="SIZE", help="Of the channel. Default: 10 % of its limit, or 10 K.")
    ] = None,
    step: Annotated[Text, Option(metavar="SIZE", help='Of the output, like "20 %" or "0.05 mm/s".')] = None,
    yes: Yes = False,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    faults: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Find a control loop's gains from a small step, check them, draw both, and store them."""
    with exit_codes():
        from rig.cli.bringup import tuning
        from rig.terminal.stands import StandChoice

        tuning.tune(
            StandChoice(stand, seed, speed, plant, faults, trace), channel, output, step, rise, yes, as_json
        )


@app.command()
def doctor(
    stand: WiredStand,
    duration: Annotated[str, Option(metavar="TIME", help="How long each bus is read.")] = "2 s",
    max_age: Annotated[int, Option(metavar="DAYS", min=0, help="How old a calibration may be.")] = 365,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    faults: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Check a stand by reads alone, and name each cure. Exits with 1 for a warning, and 3 for a fault."""
    with exit_codes():
        from rig.cli.bringup import doctor
        from rig.terminal.stands import StandChoice

        doctor.doctor(StandChoice(stand, seed, speed, plant, faults, trace), duration, max_age, as_json)
