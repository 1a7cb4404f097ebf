"""`triborig resume`."""

from pathlib import Path

import typer

from analysis.runs.recovery import warning_for
from rig.cli.run.running import ask_to_start, check_report, evaluate, present, repeat_alarms
from rig.cli.run.summary import QueuedRun
from rig.runner.header import check_room
from rig.runner.resumption import Interrupted
from rig.terminal.messages import say
from rig.terminal.run import TerminalRun
from rig.terminal.stands import StandChoice


def resume(
    named: Path, choice: StandChoice, out: Path | None, report: Path | None, yes: bool, as_json: bool
) -> None:
    """Resumes the run. If `choice` names no stand, the run's own stand is used."""
    choice.refuse_replay("resume")
    if warning := warning_for(named):
        say(warning)
    earlier = Interrupted.read(named)
    if successors := earlier.successors():
        say(f"This run has been resumed before. To go on from there: triborig resume {successors[-1]}")
    choice, log = choice.as_in(earlier.provenance, str(earlier.log)), earlier.destination(out)
    check_report(report, log)
    with choice.open() as (stand, hands):
        whole, plan = earlier.plans(stand)
        check_room(log, stand, plan)
        point = f"point {earlier.progress.points + 1} of {plan.points}"
        going_on = f"{plan.source.name} will go on at {point}, and drive {stand.source}"
        ask_to_start(going_on, plan, yes or bool(hands), tell=True)
        with earlier.reopened(log, stand) as header:
            outcome = TerminalRun(stand, hands).conduct(whole, header, earlier=earlier.progress)
    turn = QueuedRun(plan.source.name, stand.simulated, log, outcome, report=report)
    evaluate(turn, choice.file)
    present(turn, as_json)
    repeat_alarms(outcome)
    raise typer.Exit(turn.exit_code)
