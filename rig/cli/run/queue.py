"""`triborig run`: one protocol or several, all checked before the first begins."""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path

import typer

from analysis.errors import InputError, nearest
from analysis.runs.logwriter import check_space
from drivers.errors import DeviceError
from protocols.preview import Preview
from protocols.source import Source, find_protocol
from rig.cli.run import replaying, running
from rig.cli.run.checking import outline
from rig.cli.run.junit import check_junit_path, write_junit
from rig.cli.run.summary import QueuedRun, summary
from rig.controller.core import Outcome
from rig.replay.stand import ReplayedStand
from rig.runner.header import check_new_log, check_room, describe_run, fresh_name, samples_in
from rig.runner.protocol import LoadedProtocol
from rig.simulated.operator import SimulatorLink
from rig.stand.file import StandFile, load_stand
from rig.stand.pairs import named_values
from rig.terminal.messages import say
from rig.terminal.printing import print_json, print_sections
from rig.terminal.run import TerminalRun
from rig.terminal.stands import StandChoice


@dataclass(frozen=True)
class RunOrder:
    protocols: Sequence[str]
    out: Path | None
    parameters: list[str] | None
    report: Path | None
    junit: Path | None
    notes: Mapping[str, str]
    yes: bool
    as_json: bool


def run(choice: StandChoice, order: RunOrder) -> None:
    if choice.replayed and (turn := _replay(choice, order)):
        conclude([turn], order)
    if not order.protocols:
        raise InputError("Name a protocol: a .toml or .py file, or a bundled one. See triborig run --help.")
    # With --json, nothing that a script prints may get into the document.
    with redirect_stdout(sys.stderr) if order.as_json else nullcontext():
        jobs = _jobs(
            [find_protocol(name) for name in order.protocols], named_values("--set", order.parameters)
        )
        first = _check_paths(order, jobs[0].source.stem)
        with choice.open() as (stand, hands):
            plans = [job.plan(stand.facts()) for job in jobs]
            check_space(first, sum(samples_in(stand, plan.seconds) for plan in plans))
            for plan in (plan for plan in plans if plan.written and sys.stderr.isatty()):
                say(f"{plan.source.name}: {' '.join(outline(Preview(plan), stand))}")
            names = " and ".join(plan.source.name for plan in plans)
            whole = next((plan for plan in plans if plan.source.is_python), None) or replace(
                plans[0], actions=[action for plan in plans for action in plan.actions]
            )
            running.ask_to_start(
                f"{names} will drive {stand.source}", whole, order.yes or bool(hands or choice.replayed)
            )
            turns = _work_through(jobs, first, stand, hands, choice, order)
    conclude(turns, order)


def conclude(turns: Sequence[QueuedRun], order: RunOrder) -> None:
    try:
        if len(turns) == 1:
            running.present(turns[0], order.as_json)
        else:
            with turns[0].giving_output():
                if order.as_json:
                    print_json({"runs": [turn.to_json() for turn in turns]})
                else:
                    print_sections([summary(turns)])
    finally:
        if order.junit:
            write_junit(turns, order.junit)
    last = [turn for turn in turns if turn.outcome][-1]
    assert last.outcome is not None
    running.repeat_alarms(last.outcome)
    raise typer.Exit(max(turn.exit_code for turn in turns))


def _replay(choice: StandChoice, order: RunOrder) -> QueuedRun | None:
    """Replays the log's own steps. Returns None if another protocol is to run on the replay instead."""
    with replace(choice, speed=replaying.PACE if choice.speed is None else choice.speed).offline() as stand:
        assert isinstance(stand, ReplayedStand)
        typed = named_values("--set", order.parameters)
        if typed and not order.protocols:
            raise InputError('--set is for a protocol. For a new limit, write --limit normal_force="900 N".')
        if order.protocols[1:]:
            raise InputError(
                f"{choice.stand}: is played once, so it takes no queue. Name one protocol, or none."
            )
        if order.protocols and not replaying.is_the_logs_own(find_protocol(order.protocols[0]), stand, typed):
            return None
        log = _check_paths(order, f"{stand.log.stem}-replay")
        outcome = replaying.reenact(stand, log, {**order.notes, **choice.notes()})
    turn = QueuedRun(choice.stand, stand.simulated, log, outcome, report=order.report)
    running.evaluate(turn, None)
    return turn


def _jobs(sources: Sequence[Source], typed: Mapping[str, str]) -> list[LoadedProtocol]:
    """Loads the protocols. In a queue, a `--set` goes to each protocol that has the parameter."""
    jobs = [LoadedProtocol.of(source) for source in sources]
    if len(jobs) == 1:
        return [replace(jobs[0], typed=typed)]
    own = [job.defaults for job in jobs]
    known = [name for each in own for name in each]
    for name in (name for name in typed if name not in known):
        raise InputError(f"--set {name}: no protocol in the queue has this parameter. {nearest(name, known)}")
    return [
        replace(job, typed={name: text for name, text in typed.items() if name in names})
        for job, names in zip(jobs, own, strict=True)
    ]


def _check_paths(order: RunOrder, stem: str) -> Path:
    """Checks the paths, and returns that of the first log. A queue's `--out` and `--report` are folders."""
    if order.junit:
        check_junit_path(order.junit)
        if order.junit.resolve() in (path.resolve() for path in (order.out, order.report) if path):
            raise InputError(f"{order.junit}: is named for two things. Give --junit a name of its own.")
    if len(order.protocols) <= 1:
        log = order.out or fresh_name(Path(), stem)
        check_new_log(log)
        running.check_report(order.report, log)
        return log
    for option, folder in (("--out", order.out), ("--report", order.report)):
        if folder and not folder.is_dir():
            if folder.suffix in (".h5", ".html") or folder.exists():
                raise InputError(f"{option} {folder}: each run of a queue has its own file. Name a folder.")
            folder.mkdir(parents=True)
    return fresh_name(order.out or Path(), stem)


def _work_through(
    jobs: Sequence[LoadedProtocol],
    first: Path,
    stand: StandFile,
    hands: SimulatorLink | None,
    choice: StandChoice,
    order: RunOrder,
) -> list[QueuedRun]:
    """Runs the jobs in turn. One that is cut short ends the queue, so no machine restarts after a fault."""
    turns = [QueuedRun(job.source.name, stand.simulated) for job in jobs]
    queued, before = len(jobs) > 1, None
    for number, (job, turn) in enumerate(zip(jobs, turns, strict=True), 1):
        log = turn.log = fresh_name(first.parent, job.source.stem) if before else first
        turn.report = order.report and (order.report / f"{log.stem}.html" if queued else order.report)
        began = time.monotonic()
        try:
            if queued:
                say(f"Run {number} of {len(jobs)}: {turn.name}")
            if before and before.calibration and choice.file:
                stand = replace(load_stand(choice.file), wiring=stand.wiring)
            turn.outcome = _conduct(job, log, stand, hands, {**order.notes, **choice.notes()}, before)
        except (InputError, DeviceError, KeyboardInterrupt) as error:
            if not (before or order.junit):
                raise
            turn.outcome = _never_started(error)
            say(turn.outcome.reason or "")
        turn.seconds = time.monotonic() - began
        heard = running.evaluate(turn, choice.file)
        if queued:
            running.present(turn, as_json=False) if not order.as_json else running.keep_report(turn)
        if not (heard and turn.ran_its_course):
            break
        before = turn
    return turns


def _never_started(error: BaseException) -> Outcome:
    if isinstance(error, KeyboardInterrupt):
        return Outcome("aborted", "Stopped by Ctrl-C.", touched=False)
    return Outcome("failed" if isinstance(error, InputError) else "tripped", str(error), touched=False)


def _conduct(
    job: LoadedProtocol,
    log: Path,
    stand: StandFile,
    hands: SimulatorLink | None,
    notes: Mapping[str, str],
    before: QueuedRun | None,
) -> Outcome:
    plan = job.plan(stand.facts())
    check_room(log, stand, plan)
    header = describe_run(log.absolute(), stand, plan, {**notes, **job.notes})
    terminal = TerminalRun(
        stand, hands, knows_the_end=not job.script, before=before.outcome if before else None
    )
    return terminal.conduct(plan, header, job.function(plan))
