"""`triborig design groove`, `ring` and `bearing`: the shape of a sliding pair."""

from typing import Annotated

import typer

from rig.cli.commands.design.options import (
    AsPrinted,
    BoundaryFriction,
    CounterRoughness,
    File,
    FrictionFrom,
    Plot,
    Roughness,
    Text,
    calculate,
    example,
    force,
    length,
    number,
    stress,
    typed,
)
from rig.cli.commands.options import Json

app = typer.Typer()

Viscosity = Annotated[Text, typed("VISCOSITY", 'Dynamic, as the oil runs: "30 mPa s".', "--viscosity")]


@app.command(
    epilog=example(
        "groove",
        '--tool sprung-ball --path-radius "100 mm"',
        '--tool-radius "1.5 mm" --half-length "25 mm" --spring "50 N/mm"',
        '--yield-stress "650 MPa" --wanted-share "6 %"',
    )
)
def groove(
    file: File = None,
    tool: Annotated[Text, typed("NAME", "rigid-ball, rigid-cone or sprung-ball.")] = None,
    path_radius: Annotated[Text, length("R, of the tool's arc.")] = None,
    depth: Annotated[Text, length("h₀, the setting: how far that arc dips below the surface.")] = None,
    half_length: Annotated[Text, length("l, in place of --depth.")] = None,
    tool_radius: Annotated[Text, length("r, of a ball.")] = None,
    half_angle: Annotated[Text, typed("ANGLE", "α, of a cone.")] = None,
    spring: Annotated[Text, typed("STIFFNESS", "k, behind a sprung ball.")] = None,
    yield_stress: Annotated[Text, stress("Of the guideway, for a sprung ball.")] = None,
    pitch: Annotated[Text, length("From groove to groove.")] = None,
    width: Annotated[Text, length("Of the guideway. Default: the groove's length.")] = None,
    viscosity: Viscosity = None,
    speed: Annotated[Text, typed("SPEED", "Of sliding.", "--speed")] = None,
    pressure: Annotated[Text, stress("The mean on the guideway.")] = None,
    film: Annotated[Text, length("h_min, the least oil film.")] = None,
    roughness: Roughness = None,
    counter_roughness: CounterRoughness = None,
    boundary_friction: BoundaryFriction = None,
    friction_from: FrictionFrom = None,
    wanted_volume: Annotated[Text, typed("VOLUME", 'Of one groove: "1 mm3".')] = None,
    wanted_share: Annotated[Text, typed("SHARE", 'Of the area: "6 %".')] = None,
    wanted_capacity: Annotated[Text, typed("VOLUME/AREA", 'Oil per area: "0.2 mm3/cm2".')] = None,
    as_printed: AsPrinted = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """An oil groove's depth, area and volume, and the guideway's friction.

    With a --wanted option, leave out one of --depth, --path-radius, --spring and --pitch, and it is found.
    """
    calculate("groove", locals())


@app.command(
    epilog=example(
        "ring",
        '--inner-diameter "50 mm" --outer-diameter "56 mm"',
        '--width "20 mm" --youngs-modulus "110 GPa" --poisson-ratio 0.34',
        '--journal-diameter "49.9 mm" --journal-bore "44 mm" --load "2000 N"',
        '--journal-youngs-modulus "210 GPa" --journal-poisson-ratio 0.3',
    )
)
def ring(
    file: File = None,
    inner_diameter: Annotated[Text, length("Of the ring.")] = None,
    outer_diameter: Annotated[Text, length("Of the ring.")] = None,
    width: Annotated[Text, length("Of the ring, and of the contact.")] = None,
    youngs_modulus: Annotated[Text, stress("Of the ring.")] = None,
    scheme: Annotated[
        Text, typed("NAME", "one-sided, thin, two-sided, split, squeezed or hollow-journal. Default: all.")
    ] = None,
    force: Annotated[Text, force("That bends the ring.", "--force")] = None,
    deflection: Annotated[Text, length("In place of --force.")] = None,
    journal_diameter: Annotated[Text, length("Gives the closing force.")] = None,
    clearance: Annotated[Text, length("On the diameter, in place of --journal-diameter.")] = None,
    journal_bore: Annotated[Text, length("Of a hollow journal.")] = None,
    load: Annotated[Text, force("On the bearing. Gives the contact.")] = None,
    poisson_ratio: Annotated[Text, number("Of the ring.")] = None,
    journal_youngs_modulus: Annotated[Text, stress()] = None,
    journal_poisson_ratio: Annotated[Text, number()] = None,
    as_printed: AsPrinted = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """A bearing ring bent onto its journal: force, cut and contact by each scheme.

    With neither --force nor --deflection, each scheme is bent until both radii meet under the load.
    """
    calculate("ring", locals())


@app.command(
    epilog=example(
        "bearing",
        '--diameter "20 mm" --length "20 mm" --load "2 kN"',
        '--speed "1500 rpm" --viscosity "30 mPa s" --roughness "0.4 um"',
        '--pump-pressure "10 MPa" --leakage "1 cm3/s"',
    )
)
def bearing(
    file: File = None,
    diameter: Annotated[Text, length("d.")] = None,
    length: Annotated[Text, length("l.", "--length")] = None,
    viscosity: Viscosity = None,
    arc: Annotated[Text, typed("ANGLE", "Bisected by the load. Default: 360 deg.")] = None,
    load: Annotated[Text, force("Radial, and steady.")] = None,
    pressure: Annotated[Text, stress("The load over l·d, in place of --load.")] = None,
    speed: Annotated[Text, typed("RPM", "Of the journal.")] = None,
    clearance: Annotated[Text, length("On the diameter: the one to judge. Default: the best.")] = None,
    allowed_film: Annotated[Text, length("The least. Default: 3 times the joint roughness.")] = None,
    roughness: Roughness = None,
    counter_roughness: CounterRoughness = None,
    boundary_friction: BoundaryFriction = None,
    friction_from: FrictionFrom = None,
    pump_pressure: Annotated[Text, stress("Across a gear pump's bearing.")] = None,
    leakage: Annotated[Text, typed("FLOW", "The most that this bearing may leak.")] = None,
    theoretical_flow: Annotated[Text, typed("FLOW", "The pump's, without leaks.")] = None,
    required_flow: Annotated[Text, typed("FLOW", "With --theoretical-flow, in place of --leakage.")] = None,
    runs: Annotated[
        list[str] | None,
        typed("RUN.h5", "Lay this run over the Stribeck curve. Repeatable.", "--run", "--runs"),
    ] = None,
    run_width: Annotated[Text, length("Of the runs' contact. Default: a cam run's own, or l.")] = None,
    run_viscosity: Annotated[Text, typed("VISCOSITY", "Of the runs' oil. Default: the bearing's.")] = None,
    run_speed: Annotated[Text, typed("SPEED", "Of sliding, for points that have none.")] = None,
    as_printed: AsPrinted = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """A plain bearing's clearances, film, regime, Stribeck curve and leakage.

    The leakage limit alone needs no load and no speed.
    """
    calculate("bearing", locals())
