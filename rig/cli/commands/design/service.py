"""`triborig design life` and `finish`: how long a sliding pair lasts."""

from typing import Annotated

import typer

from rig.cli.commands.design.options import (
    AsPrinted,
    File,
    Plot,
    Text,
    calculate,
    example,
    length,
    number,
    stress,
    typed,
)
from rig.cli.commands.options import Json

app = typer.Typer()

Pressure = Annotated[Text, stress("p, in the contact.")]
Speed = Annotated[Text, typed("SPEED", "v, of sliding.", "--speed")]
ServiceLife = Annotated[Text, typed("TIME", 'T, the time to run: "5000 h".')]
RepairInterval = Annotated[Text, typed("TIME", "T₁, between planned repairs. Default: none.")]
LimitWear = Annotated[Text, length("U_max, at which the pair fails.")]
PermittedWear = Annotated[Text, length("U_perm, at a repair, in place of --limit-wear.")]
InitialWear = Annotated[Text, length("The part of the limit that is used up when new.")]
CounterWear = Annotated[Text, number("The other part's wear over this one's. Default: 0.")]
WearShare = Annotated[Text, typed("SHARE", "Of the hardened depth, and of the limit. Default: 80 %.")]
Exponent = Annotated[Text, number("n: the intensity falls as the distance to the −n.")]
RunningInPath = Annotated[Text, length("At which the intensity is the stated one.")]
OfMetalStress = Annotated[Text, stress("For wear from the surface's state.")]
OfMetalNumber = Annotated[Text, number("For wear from the surface's state.")]
Temperature = Annotated[Text, typed("TEMPERATURE", 'T_c, at which the steel hardens: "800 degC".')]


@app.command(
    epilog=example(
        "life",
        '--wear-coefficient "1e-8 mm3/N/m" --pressure "2 MPa"',
        '--speed "0.5 m/s" --service-life "5000 h" --repair-interval "1000 h"',
        '--limit-wear "0.3 mm" --greatest-depth "0.5 mm" --depth-scatter "0.06 mm"',
    )
)
def life(
    file: File = None,
    pressure: Pressure = None,
    speed: Speed = None,
    intensity: Annotated[Text, number("Wear depth over distance slid.")] = None,
    wear_coefficient: Annotated[Text, typed("VOLUME/WORK", "Or the intensity over p.")] = None,
    wear_from: Annotated[Text, typed("WEAR.json", "Or what triborig wear --json has printed.")] = None,
    cycle_rate: Annotated[Text, typed("RATE", "Load cycles, in rpm or Hz, for --wear-from.")] = None,
    ra: Annotated[Text, length("Or the surface's state, from here to --fatigue-cycles.")] = None,
    rp: Annotated[Text, length("The highest peak.")] = None,
    waviness: Annotated[Text, length("W_z.")] = None,
    form_error: Annotated[Text, length("H_max.")] = None,
    spacing: Annotated[Text, length("s_m, the mean spacing of the roughness.")] = None,
    bearing_ratio: Annotated[Text, typed("SHARE", "t_m, at the mean line. Default: 50 %.")] = None,
    residual_factor: Annotated[Text, number("λ, for residual stress. Default: 1.")] = None,
    hardening: Annotated[Text, number("k, the surface's hardness over the core's. Default: 1.")] = None,
    surface_hardness: Annotated[Text, typed("HV", "With --core-hardness, in place of k.")] = None,
    core_hardness: Annotated[Text, typed("HV")] = None,
    youngs_modulus: Annotated[Text, stress()] = None,
    poisson_ratio: Annotated[Text, number()] = None,
    yield_stress: Annotated[Text, stress("σ_T.")] = None,
    fatigue_cycles: Annotated[Text, number("n, the load cycles that break the surface layer.")] = None,
    running_in_exponent: Exponent = None,
    running_in_path: RunningInPath = None,
    service_life: ServiceLife = None,
    path: Annotated[Text, length("The distance slid, in place of --service-life.")] = None,
    repair_interval: RepairInterval = None,
    limit_wear: LimitWear = None,
    permitted_wear: PermittedWear = None,
    initial_wear: InitialWear = None,
    counter_wear: CounterWear = None,
    wear_share: WearShare = None,
    greatest_depth: Annotated[Text, length("b, of the hardened layer. Gives the best depth.")] = None,
    least_depth: Annotated[Text, length("a, to be left in the end. Default: 0.")] = None,
    depth_scatter: Annotated[Text, length("The depth's standard deviation as made.")] = None,
    depth: Annotated[Text, length("A nominal depth to judge, and to harden to.")] = None,
    defect_depth: Annotated[Text, length("Machined off after hardening. Default: 0.")] = None,
    part_radius: Annotated[Text, length("For the hardening current, as is all that follows.")] = None,
    roller_speed: Annotated[Text, typed("SPEED", "Of the part's surface under the roller.")] = None,
    spot_length: Annotated[Text, length("Of the roller's contact, in its direction.")] = None,
    spot_area: Annotated[Text, typed("AREA", "Of that contact.")] = None,
    resistance: Annotated[Text, typed("OHMS", 'Of that contact: "1 mohm".')] = None,
    heat_share: Annotated[Text, typed("SHARE", "That goes into the part.")] = None,
    duty: Annotated[Text, typed("SHARE", "Of the time, for a pulsed current. Default: 100 %.")] = None,
    conductivity: Annotated[Text, typed("W/m/K", "Thermal, of the part.")] = None,
    diffusivity: Annotated[Text, typed("AREA/TIME", "Thermal, of the part.")] = None,
    transformation_temperature: Temperature = None,
    initial_temperature: Annotated[Text, typed("TEMPERATURE", "Default: 20 degC.")] = None,
    melting_temperature: Annotated[Text, typed("TEMPERATURE", "Default: 1500 degC.")] = None,
    as_printed: AsPrinted = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Wear intensity, permitted wear, the hardened depth and its current.

    Each of these parts is worked out if its options are given.
    """
    calculate("life", locals())


@app.command(
    epilog=example(
        "finish",
        '--methods methods.csv --speed "0.5 m/s"',
        '--service-life "5000 h" --repair-interval "1000 h" --limit-wear "0.3 mm"',
    )
    + "\n\n\b\nwith an illustrative methods.csv:\n"
    "  method,output [cm2/min],energy [kJ/cm2],intensity\n"
    "  grinding,60,1.2,4e-11\n"
    "  roller burnishing,90,0.3,2e-11\n"
    "  electromechanical,25,0.9,8e-12"
)
def finish(
    file: File = None,
    methods: Annotated[Text, typed("TABLE", "CSV or xlsx: method, output, energy, and the wear.")] = None,
    rank: Annotated[Text, typed("BY", "output, energy or both. Default: both.")] = None,
    pressure: Pressure = None,
    speed: Speed = None,
    service_life: ServiceLife = None,
    repair_interval: RepairInterval = None,
    limit_wear: LimitWear = None,
    permitted_wear: PermittedWear = None,
    initial_wear: InitialWear = None,
    counter_wear: CounterWear = None,
    wear_share: WearShare = None,
    running_in_exponent: Exponent = None,
    running_in_path: RunningInPath = None,
    youngs_modulus: OfMetalStress = None,
    poisson_ratio: OfMetalNumber = None,
    yield_stress: OfMetalStress = None,
    fatigue_cycles: OfMetalNumber = None,
    as_printed: AsPrinted = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """The finishing methods of a table that give the required life, ranked.

    A method's wear is its intensity, its wear_coefficient, or its surface's state: columns named as the
    options of `design life`, with their units in the header. A column depth is how deep it hardens.
    """
    calculate("finish", locals())
