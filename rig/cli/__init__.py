"""The `triborig` command."""

import signal
import sys
from typing import Annotated

import typer
from typer import Option

from rig.cli.commands import design, inputs, live, maintenance, results, wire

app = typer.Typer(
    help="Run tribology test rigs, real or simulated, and analyse their logs.\n\n"
    "Exit codes: 0 done, 1 an expect failed, 2 bad input, 3 tripped or device fault, 4 aborted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for group in (live, wire, maintenance, inputs, results):
    app.add_typer(group.app)
app.add_typer(design.app, name="design")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"triborig {version('triborig')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Not every terminal has μ and σ.
    try:
        app(prog_name="triborig")
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # A late Ctrl-C must not take the exit code's place.
