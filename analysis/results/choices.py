"""What an analyst decides about a run afterwards: its windows, the points left out, the fit's degree.

These come in among the overrides, as `--set degree=3` does, so that they are on record with the rest.
"""

import difflib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from analysis.documents.schema import NOT_NEGATIVE
from analysis.errors import InputError
from analysis.quantities import units

HIGHEST_DEGREE = 6
LABELS = ("specimen", "materials", "lubricant", "environment", "customer", "laboratory", "operator", "note")
"""These are texts for the report. They change no number."""
NO_REASON = "no reason given"

_NAMES = ("degree", "exclude", "window", "trim_start", "trim_end", *LABELS)
_NUMBERS = re.compile(r"(\d{1,5})(?:[-–](\d{1,5}))?", re.ASCII)


@dataclass(frozen=True)
class Choices:
    """Holds the analyst's choices. Points are numbered from 1, as in a result's table. Times are in s."""

    degree: int | None = None
    excluded: Mapping[int, str] = field(default_factory=dict)
    """This gives the reason for each point that is left out."""
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    trim_start: float = 0.0
    trim_end: float = 0.0

    def check(self, count: int, source: str) -> None:
        """Refuses the number of a point that the run does not have."""
        for name, numbers in (("exclude", self.excluded), ("window", self.windows)):
            if beyond := [number for number in numbers if number > count]:
                have = f"Its points are numbered 1 to {count}" if count else "It has no points"
                raise InputError(f"{source}: --set {name}: there is no point {beyond[0]}. {have}.")

    def window(self, number: int, start: float, end: float) -> tuple[float, float]:
        """Returns a point's window after the choices. A window that was given explicitly is not trimmed."""
        if number not in self.windows:
            first = min(start + self.trim_start, end)
            return first, max(end - self.trim_end, first)
        first, last = self.windows[number]
        if first >= end or last <= start:
            raise InputError(
                f"--set window.{number}: point {number} was measured from {start:.2f} s to {end:.2f} s, "
                "and the new window must overlap that. Its times count from the start of the run."
            )
        return first, last

    def messages(self) -> list[str]:
        said = []
        for reason in dict.fromkeys(self.excluded.values()):
            first, *more = (str(number) for number, given in self.excluded.items() if given == reason)
            which = f"Points {', '.join([first, *more])} are" if more else f"Point {first} is"
            said.append(f"{which} left out: {reason}.")
        return said


def read_choices(overrides: Mapping[str, object]) -> tuple[Choices, dict[str, object]]:
    """Returns the choices, and the overrides that are neither choices nor labels."""
    given: dict[str, Any] = {}
    excluded: dict[int, str] = {}
    windows, rest = {}, {}
    for name, written in overrides.items():
        head, dot, points = name.partition(".")
        with _blamed(name, written):
            if name == "degree":
                given[name] = read_degree(written)
            elif name in ("trim_start", "trim_end"):
                given[name] = NOT_NEGATIVE.check(written, units.TIME).value
            elif head == "exclude" and dot:
                excluded |= dict.fromkeys(_numbers(points), str(written).strip() or NO_REASON)
            elif head == "exclude":
                excluded = dict.fromkeys(_numbers(written), NO_REASON) | excluded
            elif head == "window":
                if not (points.isascii() and points.isdecimal()):
                    raise ValueError('name one point, like window.3="12 s to 20 s".')
                windows[_numbers(points)[0]] = _span(written)
            elif name not in LABELS:
                if close := difflib.get_close_matches(head.lower(), _NAMES, n=1, cutoff=0.85):
                    raise ValueError(f"unknown name. Did you mean {close[0]}?")
                rest[name] = written
    return Choices(excluded=dict(sorted(excluded.items())), windows=windows, **given), rest


def read_degree(written: object) -> int:
    if str(written).strip() not in map(str, range(HIGHEST_DEGREE + 1)):
        raise ValueError(f"the degree is a whole number from 0 to {HIGHEST_DEGREE}.")
    return int(str(written))


@contextmanager
def _blamed(name: str, written: object) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"--set {name}={written}: {error}") from None


def _numbers(written: object) -> list[int]:
    text = ",".join(map(str, written)) if isinstance(written, list | tuple) else str(written)
    numbers: list[int] = []
    for part in re.split(r"[,;\s]+", text.strip()):
        match = _NUMBERS.fullmatch(part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise ValueError("give points by their numbers from 1, like 2,5 or 3-6.")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def _span(written: object) -> tuple[float, float]:
    ends = written if isinstance(written, list | tuple) else re.split(r"\s+to\s+|\.\.|,\s+", str(written))
    if len(ends) != 2:
        raise ValueError('give its start and end, like "12 s to 20 s".')
    start, end = (NOT_NEGATIVE.check(each, units.TIME).value for each in ends)
    if end <= start:
        raise ValueError("the window must end after it starts.")
    return start, end
