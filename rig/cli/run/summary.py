"""What became of each run in a queue, and the one summary of them all."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.quantities import units
from analysis.results.checks import Check, checks_in, verdict
from analysis.results.result import NO_VALUE, Result, Section
from protocols.causes import CauseKind, kind_of
from rig.controller.core import Outcome
from rig.terminal.messages import BAD_INPUT, FAILED, code_for, say


@dataclass
class QueuedRun:
    name: str
    simulated: bool
    log: Path | None = None
    outcome: Outcome | None = None
    """It is None for a run that was not made."""
    result: Result | None = None
    report: Path | None = None
    calibration: Path | None = None
    seconds: float = 0.0
    output_failed: bool = False
    """It is True if the run's result, report or JUnit file could not be made."""

    @property
    def checks(self) -> list[Check]:
        return checks_in(self.result.origin.events) if self.result else []

    @property
    def ran_its_course(self) -> bool:
        """Returns whether the run reached its end with no fault, apart from any failed checks."""
        outcome = self.outcome
        if outcome is None or outcome.alarms:
            return False
        only_checks = outcome.status == "failed" and kind_of(outcome.reason) is CauseKind.CHECKS_FAILED
        return outcome.status == "completed" or only_checks

    @property
    def exit_code(self) -> int:
        """Returns the exit code. An unwritten file never hides a trip or an abort, whose codes are higher."""
        return max(self._own_code, BAD_INPUT if self.output_failed else 0)

    @property
    def _own_code(self) -> int:
        if self.outcome is None:
            return 0
        if self.ran_its_course and self.outcome.status == "failed":
            return FAILED
        return code_for(self.outcome.status, bool(self.outcome.log_error))

    @property
    def status(self) -> str:
        return self.outcome.status if self.outcome else "not run"

    @contextmanager
    def giving_output(self) -> Iterator[None]:
        """Reports an output that fails, and goes on, so that the run's own alarms are still given."""
        try:
            yield
        except InputError as error:
            self.output_failed = True
            say(str(error))

    def more_json(self) -> dict[str, Any]:
        kept = {"calibration": str(self.calibration)} if self.calibration else {}
        return {
            **kept,
            "report": str(self.report) if self.report and self.result else None,
            "reason": self.outcome and self.outcome.reason,
        }

    def to_json(self) -> dict[str, Any]:
        found = self.result.to_json() if self.result else {"log": None, "status": self.status}
        return {"protocol": self.name, **found, **self.more_json()}


def checks_section(checks: Sequence[Check]) -> list[Section]:
    """Returns the summary of the checks. The failed checks are listed in the result's messages."""
    return [Section("Checks", lines=[verdict(checks) or f"All {len(checks)} passed."])] if checks else []


def _span(entries: Sequence[Mapping[str, Any]]) -> str:
    for key, word, kind in (("mu", "μ", units.NUMBER), ("slip", "slip", units.FRACTION)):
        if values := [entry[key] for entry in entries if entry.get(key) is not None]:
            return f"{word} {' to '.join(dict.fromkeys(kind.show(end(values), 3) for end in (min, max)))}"
    return NO_VALUE


def summary(turns: Sequence[QueuedRun]) -> Section:
    def row(number: int, turn: QueuedRun) -> list[str]:
        found = turn.result.to_json() if turn.result else {}
        entries = found.get("points", found.get("phases", ()))
        checks = f"{sum(check.passed for check in turn.checks)} of {len(turn.checks)}"
        made = (
            [str(len(entries)), _span(entries), checks if turn.checks else NO_VALUE, str(turn.log)]
            if found
            else [NO_VALUE] * 4
        )
        return [str(number), turn.name, turn.status, *made]

    columns = ["run", "protocol", "status", "points", "result", "checks passed", "log"]
    return Section("The queue", columns, [row(*each) for each in enumerate(turns, 1)], numeric=False)
