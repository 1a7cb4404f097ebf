"""`triborig run --stand replay:RUN.h5`, where the log's own steps are played again."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.runs.logwriter import check_space
from protocols.bench import Bench
from protocols.planning.plan import Plan, as_typed, make_plan
from protocols.source import Source
from protocols.steps.base import Action
from rig.controller.core import Outcome
from rig.replay import ENDED
from rig.replay.readings import ReplayWiring
from rig.replay.stand import ReplayedStand
from rig.runner.header import describe_run, samples_in
from rig.terminal.run import TerminalRun

PACE = 100.0
"""A replay runs at this speed when nobody watches, and no protocol has to keep up."""

_KEPT = ("protocol", "protocol_name", "protocol_language", "parameters", "operator", "specimen")


def is_the_logs_own(source: Source, stand: ReplayedStand, typed: Mapping[str, str]) -> bool:
    """Returns whether this is the log's own protocol. Any other is refused if it would drive the stand."""
    then = json.loads(stand.provenance.get("parameters") or "{}")
    if (
        source.text == stand.provenance.get("protocol")
        and as_typed(source, then, typed).items() <= then.items()
    ):
        return True
    for action in () if source.is_python else make_plan(source, stand.facts(), typed).written:
        if action.sets or action.kind == "tare":
            raise InputError(
                f"{action.place}: a replay cannot be driven, so any protocol but the log's own can only "
                "wait, measure and expect. Leave the protocol out to play the log's own steps."
            )
    return False


def reenact(stand: ReplayedStand, log: Path, notes: Mapping[str, str]) -> Outcome:
    assert isinstance(stand.wiring, ReplayWiring)
    stand = replace(stand, wiring=replace(stand.wiring, reenacts=True))

    def follow(bench: Bench) -> None:
        bench.display.step(f"Playing {stand.log}: {stand.duration:.1f} s", 0.0)
        next(snapshot for snapshot in bench.watch() if snapshot.derived[ENDED])

    actions = [Action("expect", "", follow, logged=False)]  # The log's checks are the replay's verdict too.
    plan = Plan(Source("replay", ""), stand.facts(), {}, actions, actions)
    check_space(log, samples_in(stand, stand.duration))
    kept = {key: stand.provenance[key] for key in _KEPT if key in stand.provenance}
    header = describe_run(log, stand, plan, {**kept, **{key: text for key, text in notes.items() if text}})
    return TerminalRun(stand, None, knows_the_end=False).conduct(plan, header)
