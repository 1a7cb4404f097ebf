"""`triborig design drive`."""

from typing import Annotated

import typer

from rig.cli.commands.design.options import (
    File,
    FrictionFrom,
    Plot,
    Text,
    calculate,
    example,
    force,
    length,
    number,
    typed,
)
from rig.cli.commands.options import Json

app = typer.Typer()

Length = Annotated[Text, length()]


@app.command(
    epilog=example(
        "drive",
        '--radial-force "230 N" --tangential-force "49 N"',
        '--shoe-friction 0.26 --set-force "39.2 N"',
    )
)
def drive(
    file: File = None,
    radial_force: Annotated[Text, force("The peak of P_y. Needed.")] = None,
    tangential_force: Annotated[Text, force("The peak of P_z.")] = None,
    k: Annotated[Text, number("P_z over P_y, in place of P_z.", "--k")] = None,
    shoe_friction: Annotated[Text, number("f. Needed without --stand.")] = None,
    friction_from: FrictionFrom = None,
    set_force: Annotated[Text, force("The driving force to judge.")] = None,
    stand: Annotated[Text, typed("FILE", "Take the geometry and the magnet from it.")] = None,
    current: Annotated[Text, typed("CURRENT", "The coil current to judge.", "--current")] = None,
    gap: Annotated[Text, length("In place of the stand's.")] = None,
    k_k: Annotated[Text, number("Of the quick estimate. Default: 0.2.", "--k-k")] = None,
    face_friction: Annotated[Text, number("Gives the axial pull.")] = None,
    bore_radius: Length = None,
    face_radius: Length = None,
    outer_radius: Length = None,
    offset_horizontal: Length = None,
    offset_vertical: Length = None,
    cone_half_angle: Annotated[Text, typed("ANGLE")] = None,
    ring_mass: Annotated[Text, typed("MASS")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """The force that the SIW-3B's magnet needs for a cut, the shoes' reactions, and the sizing rules.

    Geometry that neither an option nor --stand gives is assumed, and the result says so.
    """
    calculate("drive", locals())
