"""A stand for a script or a notebook."""

import linecache
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.errors import InputError
from protocols.interface import Tripped
from protocols.planning.plan import Plan
from protocols.script.lines import running_line
from protocols.script.stand import Stand
from protocols.source import Source
from rig.controller.core import Outcome
from rig.controller.recording.recorder import RunHeader
from rig.runner.header import check_new_log, check_room, describe_run, fresh_name
from rig.runner.scripting import ScriptedRun
from rig.stand.file import StandFile
from rig.terminal.run import TerminalRun
from rig.terminal.stands import StandChoice


@contextmanager
def open_stand(
    stand: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    operator: str = "",
    specimen: str = "",
    seed: int | None = None,
    speed: float | None = None,
    plant: Mapping[str, object] | None = None,
    faults: Sequence[str] = (),
) -> Iterator[Stand]:
    """Opens a run on a stand file, `sim:cam` or `sim:drive`, logged to `out`, with `triborig run`'s options.

    However the block is left, the stand is brought to its safe state and the log is written. A stop that
    cannot be confirmed raises `Tripped`.

    >>> with rig.open_stand("sim:cam", speed=10) as stand:
    ...     stand.run("mu-stress")
    >>> stand.result().to_json()["fit"]["coefficients"]
    """
    planted = [f"{name}={value}" for name, value in (plant or {}).items()]
    choice = StandChoice(os.fspath(stand), seed, speed, planted, list(faults))
    source = calling_script()
    log = (Path(out) if out else fresh_name(Path(), source.stem)).absolute()  # The script may change folder.
    check_new_log(log)
    with choice.open() as (file, hands):
        notes = {"operator": operator, "specimen": specimen, **choice.notes()}
        plan, header = plan_script(log, file, source, notes)
        terminal = TerminalRun(file, hands, knows_the_end=False)
        with terminal.runner(plan, header) as runner:
            try:
                with ScriptedRun(runner, between_verbs=terminal.display.rest) as driven:
                    yield driven
            finally:
                raise_alarms(outcome := terminal.close(runner.outcome))
        raise_ending(outcome)


def calling_script() -> Source:
    """Returns the source of the file, or of the notebook's cell, that opens the stand."""
    file = running_line().file
    name = Path(file).name if Path(file).suffix == ".py" and Path(file).is_file() else "script.py"
    text = ""
    with suppress(OSError, SyntaxError, UnicodeError):
        text = "".join(linecache.getlines(file))
    return Source(name, text)


def plan_script(
    log: Path, stand: StandFile, source: Source, notes: Mapping[str, str]
) -> tuple[Plan, RunHeader]:
    plan = Plan(source, stand.facts(), {}, [], [])
    check_room(log, stand, plan)
    return plan, describe_run(log, stand, plan, notes)


def raise_alarms(outcome: Outcome | None) -> None:
    """Raises for an unsafe stand or a lost log. This takes priority over any error of the script."""
    if outcome and (outcome.unconfirmed or outcome.held):
        raise Tripped(" ".join(outcome.alarms))
    if outcome and outcome.log_error:
        raise InputError(outcome.log_error)


def raise_ending(outcome: Outcome | None) -> None:
    """Raises `Tripped` after a block that ended normally, so that the script cannot hide a trip."""
    if outcome and outcome.status in ("tripped", "recovered"):
        raise Tripped(outcome.reason)
