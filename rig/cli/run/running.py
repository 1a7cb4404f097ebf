"""The start and the end that every run has at a terminal."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from analysis.analyzing import analyze
from analysis.errors import InputError
from analysis.reports.report import check_report_path, write_report
from analysis.results.result import Section
from protocols.planning.plan import Plan
from rig.cli.run.summary import QueuedRun, checks_section
from rig.controller.core import Outcome
from rig.controller.recording.recorder import RunHeader
from rig.controller.recording.rescue import LogElsewhere
from rig.simulated.operator import SimulatorLink
from rig.stand.calibrations import keep_calibration
from rig.stand.file import StandFile
from rig.terminal.keyboard import read_line
from rig.terminal.messages import ABORTED, code_for, say
from rig.terminal.printing import print_result
from rig.terminal.run import TerminalRun


def check_report(report: Path | None, log: Path) -> None:
    if report:
        check_report_path(report)
        if report.resolve() == log.resolve():
            raise InputError(f"{log}: is named as both the log and the report. Give the report its own name.")


def ask_to_start(what: str, plan: Plan, agreed: bool, *, tell: bool = False) -> None:
    asks = not agreed and os.isatty(0)
    if asks or tell:
        long = "as long as its script says" if plan.source.is_python else f"{plan.seconds / 60:.1f} min"
        say(f"{what} for {long}, plus the operator's time.")
    if asks:
        _await_yes()


def confirm_start(text: str, agreed: bool) -> None:
    say(text)
    if not agreed and os.isatty(0):
        _await_yes()


def _await_yes() -> None:
    say("Type y to start:")
    if (read_line() or "").strip().lower() not in ("y", "yes"):
        say("Not started.")
        raise typer.Exit(ABORTED)


def conduct(plan: Plan, stand: StandFile, hands: SimulatorLink | None, header: RunHeader | None) -> Outcome:
    return TerminalRun(stand, hands).conduct(plan, header)


def evaluate(turn: QueuedRun, stand: Path | None) -> bool:
    """Analyses a finished run, and stores any calibration that it made. Returns False after a Ctrl-C, or if
    its log cannot be analysed."""
    _find_log(turn)
    if not (turn.log and turn.log.exists() and turn.outcome and not turn.outcome.log_error):
        return True
    try:
        with turn.giving_output():
            turn.result = analyze(turn.log)
        if turn.result is None:
            say(f"Log: {turn.log}")
            return False
        if "replay_of" in turn.result.origin.provenance:
            return True
        try:
            turn.calibration = keep_calibration(turn.result, stand)
        except InputError as error:
            turn.outcome = replace(turn.outcome, status="failed", reason=str(error))
            say(str(error))
    except KeyboardInterrupt:  # This is a late Ctrl-C: the stop is already over.
        say(f"Log: {turn.log}")
        return False
    if turn.calibration:
        say(f"Calibration: {turn.calibration}" + (f", which {stand} now names." if stand else ""))
    return True


def _find_log(turn: QueuedRun) -> None:
    """Follows a log that was moved or rescued, and reports one that is missing with no known cause."""
    outcome = turn.outcome
    if not (turn.log and outcome):
        return
    if isinstance(moved := outcome.log_error, LogElsewhere):
        if turn.report and turn.report.parent == turn.log.parent and not turn.report.parent.is_dir():
            turn.report = moved.log.with_name(turn.report.name)
        turn.log, turn.outcome = moved.log, replace(outcome, log_error=None)
    elif outcome.status in ("completed", "recovered") and not (outcome.log_error or turn.log.exists()):
        missing = (
            f"{turn.log}: there is no such log. If its folder was moved, look for it there, and give "
            "`triborig recover` its new path."
        )
        turn.outcome = replace(outcome, log_error=missing)
        say(missing)


def present(
    turn: QueuedRun, as_json: bool, more_json: Mapping[str, Any] | None = None, more: Sequence[Section] = ()
) -> None:
    if turn.result:
        try:
            if as_json:  # The document names the report only if there is one.
                keep_report(turn)
            more = [*checks_section(turn.checks), *more]
            with turn.giving_output():
                print_result(turn.result, as_json, {**turn.more_json(), **(more_json or {})}, more)
            if not as_json:
                keep_report(turn)
        except KeyboardInterrupt:
            say(f"Log: {turn.log}")


def keep_report(turn: QueuedRun) -> None:
    if turn.result:
        say(f"Log: {turn.log}")
        if report := turn.report:
            turn.report = None
            with turn.giving_output():
                write_report(turn.result, report)
                turn.report = report
                say(f"Report: {report}")


def repeat_alarms(outcome: Outcome) -> None:
    """Repeats a trip's cause, which may have scrolled away, and warns of an unconfirmed stop."""
    if outcome.status == "tripped" and outcome.reason and outcome.touched and sys.stderr.isatty():
        say(f"TRIPPED. {outcome.reason}")
    if outcome.unconfirmed:
        say("THE STOP WAS NOT CONFIRMED. Check the machine now.")


def end(outcome: Outcome) -> None:
    repeat_alarms(outcome)
    raise typer.Exit(code_for(outcome.status, bool(outcome.log_error)))
