"""The verdicts of a protocol's `expect` steps, as its log has them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from analysis.runs.runlog import Event

EXPECT = "expect"
"""The kind of event that holds one."""


@dataclass(frozen=True)
class Check:
    """In SI. A value that does not exist has failed."""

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
        """Its text without the verdict that leads it."""
        return self.text.removeprefix(lead(self.passed))

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def lead(passed: bool) -> str:
    return "Passed: " if passed else "FAILED: "


def checks_in(events: Sequence[Event]) -> list[Check]:
    """Without those of a point that was made again."""
    redone = [(e.data.get("redone_from", e.time), e.time) for e in events if e.kind in ("resume", "redo")]
    return [
        _check(event)
        for event in events
        if event.kind == EXPECT and not any(start <= event.time < end for start, end in redone)
    ]


def verdict(checks: Sequence[Check]) -> str | None:
    """In words, if any has failed."""
    failed = sum(not check.passed for check in checks)
    return f"{failed} of {len(checks)} check{'s' * (len(checks) != 1)} failed." if failed else None


def _check(event: Event) -> Check:
    known = {field.name: event.data[field.name] for field in fields(Check) if field.name in event.data}
    return Check(**{"name": "", "passed": False, **known, "text": event.text})
