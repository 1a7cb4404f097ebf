"""The verdicts of a protocol's `expect` steps, as its log has them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from analysis.runs.runlog import Event

EXPECT = "expect"
"""This kind of event holds the verdict of one check."""


@dataclass(frozen=True)
class Check:
    """Holds the verdict of one check, in SI. A check of a value that does not exist fails."""

    name: str
    passed: bool
    text: str
    value: float | None = None
    u: float | None = None
    above: float | None = None
    below: float | None = None
    units: str = "1"

    @property
    def finding(self) -> str:
        """Returns the check's text without the verdict at its start."""
        return self.text.removeprefix(lead(self.passed))

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def lead(passed: bool) -> str:
    return "Passed: " if passed else "FAILED: "


def checks_in(events: Sequence[Event]) -> list[Check]:
    """Returns the checks among the events, except those of a point that was repeated."""
    redone = [(e.data.get("redone_from", e.time), e.time) for e in events if e.kind in ("resume", "redo")]
    return [
        _check(event)
        for event in events
        if event.kind == EXPECT and not any(start <= event.time < end for start, end in redone)
    ]


def verdict(checks: Sequence[Check]) -> str | None:
    """Returns a sentence that says how many checks failed, or None if none did."""
    failed = sum(not check.passed for check in checks)
    return f"{failed} of {len(checks)} check{'s' * (len(checks) != 1)} failed." if failed else None


def _check(event: Event) -> Check:
    known = {field.name: event.data[field.name] for field in fields(Check) if field.name in event.data}
    return Check(**{"name": "", "passed": False, **known, "text": event.text})
