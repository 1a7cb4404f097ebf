"""What the design commands share. Each option is a key of the calculation's inputs, which check it."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rig.cli.exits import exit_codes

Text = str | None


def typed(metavar: str, help: str = "", *flags: str) -> Any:
    """An option whose name is its metavar's needs its flag spelt out."""
    return Option(*flags, metavar=metavar, help=help)


length, stress, force, number = (partial(typed, name) for name in ("LENGTH", "STRESS", "FORCE", "NUMBER"))

File = Annotated[
    Path | None,
    Argument(metavar="INPUTS.toml", help="Holds any of the options, with _ for -. An option wins over it."),
]
Plot = Annotated[Path | None, Option(metavar="OUT.png", help="Write the figure, as .png, .svg or .pdf.")]
AsPrinted = Annotated[bool, Option("--as-printed", help="Use the paper's formulas with their errors.")]
FrictionFrom = Annotated[Text, typed("RUN.h5", "Take that coefficient from a run, or its saved --json.")]
Roughness = Annotated[Text, length("Ra. Gives the regime.")]
CounterRoughness = Annotated[Text, length("Ra of the other surface. Default: the same.")]
BoundaryFriction = Annotated[Text, number("Where asperities touch. Default: an illustrative 0.1.")]


def example(command: str, *lines: str) -> str:
    return f"\b\nExample:\n  triborig design {command} " + " \\\n      ".join(lines)


def calculate(name: str, arguments: Mapping[str, Any]) -> None:
    """`arguments` are a command's `locals()`."""
    inputs = {key: value for key, value in arguments.items() if value not in (None, [])}
    file, plot, as_printed, as_json = (
        inputs.pop(key, None) for key in ("file", "plot", "as_printed", "as_json")
    )
    with exit_codes():
        from rig.cli.offline import designing

        designing.show(name, file, inputs, plot, bool(as_printed), as_json)
