"""What a check has found."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["ok", "note", "warning", "fault"]
"""A note needs no action, and a warning needs one before a run. A fault makes a part unusable."""
STATUSES: tuple[Status, ...] = ("ok", "note", "warning", "fault")


@dataclass(frozen=True)
class Finding:
    check: str
    subject: str
    status: Status
    text: str
    cure: str | None = None
    figures: Mapping[str, float] = field(default_factory=dict)
    """The figures are in SI."""

    @classmethod
    def of_error(
        cls, check: str, subject: str, status: Status, error: Exception, more: str = ""
    ) -> "Finding":
        """Builds a finding from an error: its first sentence is the problem, and the rest is the fix."""
        text, *cure = re.split(r"(?<=\.) (?=[A-Z])", str(error), maxsplit=1)
        return cls(check, subject, status, text, " ".join([*cure, more]).strip() or "Correct it.")


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.{1 if seconds < 0.01 else 0}f} ms"
