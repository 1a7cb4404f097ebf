"""`triborig calibrate`."""

from collections.abc import Sequence
from pathlib import Path

import typer

from analysis.errors import InputError
from drivers.clock import WallClock
from drivers.transport.ports import open_port
from rig.calibrate.alone import only, reader
from rig.calibrate.guided import Guide
from rig.calibrate.keeping import keep, rescue
from rig.calibrate.order import Order, check_subject, subjects
from rig.calibrate.result import Verdict, judge, whole_pulses
from rig.calibrate.tables import Column, read_evidence
from rig.cli.run.running import ask_to_start, conduct, end
from rig.controller.core import Outcome
from rig.controller.process.claim import claim
from rig.runner.runner import run_plan
from rig.simulated.operator import SimulatedOperator, SimulatorLink
from rig.stand.file import StandFile, load_stand
from rig.terminal.display import TerminalDisplay
from rig.terminal.keyboard import TerminalOperator
from rig.terminal.messages import FAILED, say
from rig.terminal.printing import print_json, print_measured
from rig.terminal.stands import StandChoice


def guided(choice: StandChoice, order: Order, references: str | None, yes: bool, as_json: bool) -> None:
    choice.refuse_replay("calibrate")
    file = choice.file
    folder = file.parent if file else Path()
    with choice.open(wiring_only=True) as (stand, hands):
        _check_named(stand, order)
        guide = Guide(stand, order, references)
        if guide.drives:
            ask_to_start(
                f"{guide.plan.source.name} will drive {stand.source}", guide.plan, yes or bool(hands)
            )
            outcome = conduct(guide.plan, stand, hands, None)
        else:
            outcome = _watch(guide, stand, hands)
    kept = False
    try:
        if outcome.status == "completed":
            try:
                verdict = judge(order, guide.evidence_on(outcome.known), stand)
            except InputError as error:
                raise InputError(f"{order.channel}: {error}") from None
            _conclude(verdict, stand, file, folder, as_json)
            kept = True
    finally:
        if not kept and (told := rescue(order.channel, guide.evidence, folder)):
            say(told)
    end(outcome)


class _Onlooker(TerminalDisplay):
    def cut_short(self, reason: str, tripped: bool) -> None:
        """Prints nothing. Nothing is being driven, so nobody may be told that the machine is stopped."""


def _watch(guide: Guide, stand: StandFile, hands: SimulatorLink | None) -> Outcome:
    name, outcome = guide.order.channel, None
    display = _Onlooker({name: only(stand.wiring, name).channels[name].range.kind}, guides_a_person=False)
    operator = SimulatedOperator(hands, 0) if hands else TerminalOperator(display)
    try:
        with claim(stand.wiring):
            controller = reader(stand.wiring, name, WallClock(stand.speed), open_port)
            outcome = run_plan(controller, None, guide.plan, operator, display)
    finally:
        display.close(outcome)
    return outcome


def from_table(table: Path, x: Column, y: Column, order: Order, file: Path | None, as_json: bool) -> None:
    stand = _stand_for(order, file)
    evidence, messages = read_evidence(table, x, y, order, stand)
    try:
        verdict = judge(order, evidence, stand)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    _conclude(verdict, stand, file, file.parent if file else Path(), as_json, messages)


def from_pulses(pulses: float, order: Order, file: Path | None, as_json: bool) -> None:
    if not 0 < pulses <= 1e6:
        raise InputError(f"--pulses {pulses:g}: this must be above zero, and a million at most.")
    if not order.channel:
        raise InputError("--pulses: name the channel, as in triborig calibrate workpiece_speed --pulses 60.")
    stand = _stand_for(order, file)
    _conclude(whole_pulses(order, pulses), stand, file, file.parent if file else Path(), as_json)


def _stand_for(order: Order, file: Path | None) -> StandFile | None:
    if file is None:
        return None
    stand = load_stand(file, wiring_only=True)
    _check_named(stand, order)
    return stand


def _check_named(stand: StandFile, order: Order) -> None:
    if not order.channel:
        raise InputError(f"Name what to calibrate on {stand.source}: {', '.join(subjects(stand))}.")
    check_subject(stand, order.channel)


def _conclude(
    verdict: Verdict,
    stand: StandFile | None,
    file: Path | None,
    folder: Path,
    as_json: bool,
    more: Sequence[str] = (),
) -> None:
    evidence, path, messages = verdict.evidence, None, [*more, *verdict.messages]
    if verdict.flaw:
        messages.append(f"{verdict.flaw} No calibration is stored.")
    elif verdict.order.channel and evidence.kind and evidence.reading_unit:
        path = keep(verdict, stand, file, folder)
    else:
        messages.append("No calibration is stored: that takes the channel's name, --x-unit and --y-unit.")
    if as_json:
        where = {"file": path and str(path), "stand": str(file) if path and file else None}
        print_json({**verdict.to_json(), **where, "messages": messages})
    else:
        print_measured(verdict.sections(), simulated=evidence.simulated)
    for message in messages:
        say(message)
    if path:
        say(f"Calibration: {path}" + (f", which {file} now names." if file else ""))
    if verdict.flaw:
        raise typer.Exit(FAILED)
