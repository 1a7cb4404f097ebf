"""`triborig demo`."""

from dataclasses import replace
from pathlib import Path

import typer

from protocols.plan import make_plan
from protocols.source import find_protocol
from rig.cli.run.running import conduct, evaluate, last_words, present
from rig.cli.run.summary import Turn
from rig.cli.run.truth import COMPARISONS
from rig.cli.stands import StandChoice
from rig.kinds.rigs import RIGS
from rig.runs import check_room, describe_run, fresh_name


def demo(choice: StandChoice, folder: Path, as_json: bool) -> None:
    if choice.speed is None and choice.simulated_rig:
        choice = replace(choice, speed=RIGS[choice.simulated_rig].demo_speed)
    with choice.open() as (stand, hands):
        assert hands is not None
        plan = make_plan(find_protocol(stand.type.protocols[0]), stand.facts())
        folder.mkdir(parents=True, exist_ok=True)
        log = fresh_name(folder, plan.source.stem)
        check_room(log, stand, plan)
        header = describe_run(log, stand, plan, {"specimen": "simulated", **choice.notes()})
        outcome = conduct(plan, stand, hands, header)
        turn = Turn(plan.source.name, True, log, outcome, report=log.with_suffix(".html"))
        evaluate(turn, None)
        if turn.result:
            # The truth meets the result only here, once the analysis has had nothing but the log.
            compared, sections = COMPARISONS[stand.rig](turn.result, hands)
            present(turn, as_json, {"truth": compared}, sections)
    last_words(outcome)
    raise typer.Exit(turn.exit_code)
