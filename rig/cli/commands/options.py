"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Option

Pairs = list[str] | None
Json = Annotated[bool, Option("--json", help="Print one JSON document, in SI units.")]
Stand = Annotated[
    str, Option(metavar="FILE|sim:RIG", help="A stand file, sim:cam, sim:drive or replay:RUN.h5.")
]
WiredStand = Annotated[str, Option(metavar="FILE|sim:RIG", help="A stand file, sim:cam or sim:drive.")]
Seed = Annotated[int | None, Option(help="Seed of the simulated stand's errors and noise. Default: 1.")]
Speed = Annotated[
    float | None, Option(help="How many times faster than real time a simulation or a replay runs.")
]
Plant = Annotated[Pairs, Option(metavar="NAME=VALUE", help="The simulated truth: see triborig sim --help.")]
Report = Annotated[Path | None, Option(metavar="OUT.html", help="Write the report to this file.")]
Faults = Annotated[
    Pairs, Option("--fault", metavar="SPEC", help="A simulated fault: see triborig sim --help.")
]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Record every frame on every line in this text file.")
]
Limits = Annotated[
    Pairs, Option("--limit", metavar="CHANNEL[.KEY]=VALUE", help='In a replay: normal_force.max="900 N".')
]
Yes = Annotated[bool, Option("--yes", "-y", help="Start without asking. Confirms no physical action.")]
