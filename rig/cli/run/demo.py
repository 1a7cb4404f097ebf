"""`triborig demo`."""

from dataclasses import replace
from pathlib import Path

import typer

from analysis.machines.reading import find_machine
from protocols.planning.plan import make_plan
from protocols.source import find_protocol
from rig.cli.run.running import conduct, evaluate, present, repeat_alarms
from rig.cli.run.summary import QueuedRun
from rig.runner.header import check_room, describe_run, fresh_name
from rig.terminal.stands import StandChoice


def demo(choice: StandChoice, folder: Path, as_json: bool) -> None:
    if choice.speed is None and choice.simulated_rig:
        choice = replace(choice, speed=find_machine(choice.simulated_rig).demo_speed)
    with choice.open() as (stand, hands):
        assert hands is not None
        plan = make_plan(
            find_protocol(stand.machine.protocols[0]), stand.facts(), stand.machine.demo_parameters
        )
        folder.mkdir(parents=True, exist_ok=True)
        log = fresh_name(folder, plan.source.stem)
        check_room(log, stand, plan)
        header = describe_run(log, stand, plan, {"specimen": "simulated", **choice.notes()})
        outcome = conduct(plan, stand, hands, header)
        turn = QueuedRun(plan.source.name, True, log, outcome, report=log.with_suffix(".html"))
        evaluate(turn, None)
        if turn.result:
            # The truth meets the result only here, once the analysis has had nothing but the log.
            compared, sections = stand.machine.code("truth")(turn.result, hands)
            present(turn, as_json, {"truth": compared}, sections)
    repeat_alarms(outcome)
    raise typer.Exit(turn.exit_code)
