"""The commands that drive or serve a stand."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from analysis.machines.registry import DEFAULT_MACHINE, machines_with
from rig.cli.commands.options import (
    Faults,
    Json,
    Limits,
    Pairs,
    Plant,
    Report,
    Seed,
    Speed,
    Stand,
    Trace,
    WiredStand,
    Yes,
)
from rig.cli.exits import exit_codes
from sim.faults import KINDS

app = typer.Typer()

Parameters = Annotated[Pairs, Option("--set", metavar="NAME=VALUE", help="Change a parameter.")]

_SIMULATED = ", ".join(machines_with("simulator"))
_BUNDLED = (f"{', '.join(each.table['protocols'])} ({name})" for name, each in machines_with("rules").items())
_PROTOCOL = f"A .toml or .py file, or a bundled protocol: {'; '.join(_BUNDLED)}."


def _simulator_names() -> str:
    lines = []
    for rig, machine in machines_with("simulator").items():
        lines += ["\b", f"--plant names for {rig} (illustrative defaults; a plain number is in SI):"]
        for field in dataclasses.fields(machine.code("simulator").settings):
            unit = field.metadata.get("unit", "1")
            default = "" if field.default is None else f"{field.default}{'' if unit == '1' else f' {unit}'}"
            lines.append(f"  {field.name:<17}{default:<10}{field.metadata['meaning']}")
        lines.append("")
    lines += ["\b", '--fault KIND[:NAME=VALUE,...], as in --fault "late:on=gauges,rate=5%,after=2s":']
    lines += [f"  {kind:<13}{about.meaning}" for kind, about in KINDS.items()]
    lines += ["  The names are on (a bus), at or after (the spindle's start), for, rate and size."]
    return "\n".join(lines)


@app.command()
def demo(
    rig: Annotated[str, Argument(help=f"Which simulated stand: {_SIMULATED}.")] = DEFAULT_MACHINE,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the log and the report.")] = Path(
        "demo-runs"
    ),
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Run a study on a simulated stand, and compare the result with the truth."""
    with exit_codes():
        from rig.cli.run import demo
        from rig.terminal import stands

        demo.demo(stands.StandChoice(f"sim:{rig}", seed, speed, plant, fault, trace), out, as_json)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Made if it does not exist.")],
    rig: Annotated[
        str, Option(help=f"The machine: {_SIMULATED}, an installed one, or a description's file.")
    ] = DEFAULT_MACHINE,
    board: Annotated[
        bool,
        Option("--board", help="Also write the sketch for an Arduino. A pin-on-disk stand is wired to it."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a commented stand file and protocols to edit."""
    with exit_codes():
        from rig.cli.bringup import setup

        setup.init(folder, rig, as_json, board=board)


@app.command()
def run(
    stand: Stand,
    protocols: Annotated[
        list[str] | None,
        Argument(metavar="PROTOCOL...", help=f"{_PROTOCOL} Several make a queue. A replay needs none."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="RUN.h5", help="The log; for a queue, the logs' folder. Default: protocol and time."),
    ] = None,
    set_: Parameters = None,
    report: Report = None,
    junit: Annotated[Path | None, Option(metavar="OUT.xml", help="Write the verdicts as JUnit XML.")] = None,
    operator: Annotated[str, Option(help="Who runs it, for the log.")] = "",
    specimen: Annotated[str, Option(help="What is tested, for the log.")] = "",
    yes: Yes = False,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
    trace: Trace = None,
    limit: Limits = None,
    as_json: Json = False,
) -> None:
    """Run a protocol on a stand, log it, and show the result."""
    with exit_codes():
        from rig.cli.run import queue
        from rig.terminal import stands

        notes = {"operator": operator, "specimen": specimen}
        order = queue.RunOrder(protocols or [], out, set_, report, junit, notes, yes, as_json)
        queue.run(stands.StandChoice(stand, seed, speed, plant, fault, trace, limit), order)


@app.command()
def check(
    protocol: Annotated[str, Argument(help=_PROTOCOL)],
    stand: Stand,
    set_: Parameters = None,
    out: Annotated[
        Path, Option(metavar="RUN.h5", help="Where the log would go, for its free space.")
    ] = Path(),
    plant: Plant = None,
    as_json: Json = False,
) -> None:
    """List a protocol's steps, its time, travel and disk space, and every limit that it would break.

    No port is opened. A script's own code does run, with stand-ins for the measurements.
    """
    with exit_codes():
        from rig.cli.run import checking
        from rig.terminal import stands

        checking.check(protocol, stands.StandChoice(stand, None, None, plant), set_, out, as_json)


@app.command()
def console(
    stand: Annotated[
        str, Option(metavar="FILE|sim:RIG", help="Or replay:RUN.h5. Default: choose a simulated stand.")
    ] = "",
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the logs and the reports.")] = Path(),
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
    trace: Trace = None,
    limit: Limits = None,
) -> None:
    """The operator's console: watch the stand, run protocols, work by hand, and look at past runs."""
    with exit_codes():
        from rig.cli.console import console as open_console
        from rig.terminal import stands

        open_console(stands.StandChoice(stand, seed, speed, plant, fault, trace, limit), out)


@app.command()
def resume(
    log: Annotated[Path, Argument(metavar="RUN.h5", help="The run that died, tripped or was aborted.")],
    stand: Annotated[str, Option(metavar="FILE|sim:RIG", help="Default: the run's own.")] = "",
    out: Annotated[
        Path | None,
        Option(metavar="NEW.h5", help="Default: RUN.h5 if it is not there yet, else RUN-resumed.h5."),
    ] = None,
    report: Report = None,
    yes: Yes = False,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Go on from a run's first unfinished point, once the operator confirms. One log holds both parts."""
    with exit_codes():
        from rig.cli.run import resuming
        from rig.terminal import stands

        resuming.resume(
            log, stands.StandChoice(stand, seed, speed, plant, fault, trace), out, report, yes, as_json
        )


@app.command()
def recover(
    log: Annotated[Path, Argument(metavar="RUN.h5", help="Its journal is RUN.h5.journal.")],
    out: Annotated[
        Path | None, Option(metavar="NEW.h5", help="Put the log here, and keep the journal.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Build the log of a run that died from its journal, and say what is missing."""
    with exit_codes():
        from rig.cli.offline import recovering

        recovering.recover_log(log, out, as_json)


@app.command()
def safe(stand: WiredStand, trace: Trace = None, as_json: Json = False) -> None:
    """Bring a stand that no program holds to its safe state, and read each stop back."""
    with exit_codes():
        from rig.cli import stopping
        from rig.terminal import stands

        stopping.safe(stands.StandChoice(stand, None, None, None, trace=trace), as_json)


@app.command(epilog=_simulator_names())
def sim(
    rig: Annotated[str, Argument(help=f"Which simulated stand: {_SIMULATED}.")],
    write_stand: Annotated[Path, Option(metavar="FILE", help="The stand file that reaches it.")],
    tcp: Annotated[bool, Option("--tcp", help="Serve on 127.0.0.1, not on pseudo-terminals.")] = False,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
) -> None:
    """Serve a simulated stand to any client, until stopped."""
    with exit_codes():
        from rig.cli.bringup import setup
        from rig.terminal import stands

        setup.serve(stands.StandChoice(f"sim:{rig}", seed, speed, plant, fault), write_stand, tcp)


@app.command()
def read(
    stand: Stand,
    count: Annotated[int, Option(min=1, help="How many readings of each channel.")] = 1,
    seed: Seed = None,
    speed: Speed = None,
    plant: Plant = None,
    fault: Faults = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Show the current, untared values of the channels. Nothing is written to any instrument."""
    with exit_codes():
        from rig.cli.bringup import reading
        from rig.terminal import stands

        reading.read(stands.StandChoice(stand, seed, speed, plant, fault, trace), count, as_json)
