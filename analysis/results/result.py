"""What every rig's result offers: JSON for programs, and one wording for the terminal and the report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from analysis.documents.schema import Measured
from analysis.files.textfile import Input
from analysis.quantities.units import Kind
from analysis.results.checks import checks_in, verdict
from analysis.results.choices import LABELS
from analysis.runs.runlog import LIVE, Event, Run
from analysis.statistics.uncertainty import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_VALUE = "–"

_MOST_GAPS = 12
_TOLD = (
    "gap",
    "rate",
    "resume",
    "redo",
    "frozen",
    "adaptive",
    "late",
    "replay",
    "speed",
    "alarm",
    "port",
    "calibration",
)
"""A result repeats these kinds of event among its messages."""


@dataclass(frozen=True)
class Section:
    """Holds plain text under a title: a table, lines, or both. It may hold a user's words, never markup."""

    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: Sequence[str] = ()
    numeric: bool = True

    @classmethod
    def of_columns(cls, title: str, cells: Mapping[str, Sequence[str]], *lines: str) -> "Section":
        """Builds a table from its columns, and leaves out any column that has no value."""
        shown = {name: column for name, column in cells.items() if set(column) != {NO_VALUE}}
        return cls(title, list(shown), list(zip(*shown.values(), strict=True)), lines)


@dataclass(frozen=True)
class Origin:
    """Records which run a result comes from, and what was changed for this analysis."""

    log: str
    rig: str
    started: str
    status: str
    simulated: bool
    provenance: Mapping[str, str]
    events: Sequence[Event]
    overrides: Mapping[str, object] = field(default_factory=dict)
    as_printed: bool = False
    inputs: Sequence[Input] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    """These are the options with which a table was read."""
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, run: Run, overrides: Mapping[str, object], as_printed: bool) -> "Origin":
        described = (run.source, run.rig, run.started, run.status, run.simulated, run.provenance, run.events)
        return cls(*described, dict(overrides), as_printed, run.inputs, run.options, run.notes)

    @property
    def labels(self) -> dict[str, str]:
        """Returns the specimen, the operator and other labels, as logged or as given for this analysis."""
        return labels_in({**self.provenance, **self.overrides})

    def to_json(self) -> dict[str, Any]:
        keys = ("log", "rig", "started", "status", "simulated", "overrides", "as_printed")
        return {
            **{key: getattr(self, key) for key in keys},
            "inputs": [each._asdict() for each in self.inputs],
            "options": dict(self.options),
            "labels": self.labels,
            "checks": [check.to_json() for check in checks_in(self.events)],
        }

    def messages(self) -> list[str]:
        said = [event.text for event in self.events if event.kind in _TOLD]
        if len(said) > _MOST_GAPS:
            said[_MOST_GAPS:] = [
                f"And {len(said) - _MOST_GAPS} more of these, which are among the log's events."
            ]
        return [*self.notes, *self._outcome(), *said, *recomputed(self.overrides)]

    def _outcome(self) -> list[str]:
        if self.status == LIVE:
            return ["The run is still going on. This is its result so far."]
        if self.status in ("completed", "imported"):
            return []
        checks = checks_in(self.events)
        if any(event.kind == "failed" and event.text == verdict(checks) for event in self.events):
            return [str(verdict(checks)), *(check.text for check in checks if not check.passed)]
        return [f"The protocol did not finish: the run's status is {self.status}."]


@dataclass(frozen=True)
class Sources:
    """Records the inputs of a result that is not one run's: a pooled law, a comparison, a wear forecast."""

    kind: str
    title: str
    runs: Sequence[Origin]
    overrides: Mapping[str, object]
    as_printed: bool
    options: Mapping[str, object] = field(default_factory=dict)
    tables: Sequence[Input] = ()
    """These are the input files that do not belong to `runs`."""
    simulated_tables: bool = False

    @property
    def simulated(self) -> bool:
        return self.simulated_tables or any(run.simulated for run in self.runs)

    @property
    def inputs(self) -> Sequence[Input]:
        return list(dict.fromkeys([*(each for run in self.runs for each in run.inputs), *self.tables]))

    @property
    def labels(self) -> dict[str, str]:
        return labels_in(self.overrides)

    def to_json(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("kind", "simulated", "overrides", "as_printed", "labels")},
            "inputs": [each._asdict() for each in self.inputs],
            "options": dict(self.options),
        }


def labels_in(given: Mapping[str, object]) -> dict[str, str]:
    return {name: str(given[name]) for name in LABELS if given.get(name)}


def recomputed(overrides: Mapping[str, object]) -> list[str]:
    """Returns a message that lists the overrides, except labels and exclusions, which appear elsewhere."""
    changed = ", ".join(
        f"{name} = {value}"
        for name, value in overrides.items()
        if name not in LABELS and "exclude" not in name
    )
    return [f"Recomputed with {changed}."] if changed else []


class Reportable(Protocol):
    """This is any result that can be printed, reported and exported."""

    @property
    def origin(self) -> Origin | Sources: ...

    @property
    def messages(self) -> Sequence[str]:
        """Returns what a reader must know before trusting the numbers."""

    def to_json(self) -> dict[str, Any]:
        """Returns the result in SI, with None for a value that does not exist."""

    def summary(self) -> list[Section]: ...

    def details(self) -> list[Section]:
        """Returns the sections that the report adds to the summary."""

    def figures(self) -> list[tuple[str, "Figure"]]:
        """Returns each figure with its caption."""


class Result(Reportable, Protocol):
    """This is the result of one run."""

    @property
    def origin(self) -> Origin: ...

    def spoilt_from(self) -> float | None:
        """Returns when the last finished points began, if a fault found later has invalidated them."""


def with_interval(estimate: Estimate, scale: float = 1.0) -> str:
    """Formats like 0.1372 ± 0.0014, with the 95 % interval to two digits and the value to match."""
    half_width = estimate.half_width * scale
    decimals = min(max(1 - math.floor(math.log10(half_width)), 0), 9) if half_width > 0 else 6
    return f"{estimate.value * scale:.{decimals}f} ± {half_width:.{decimals}f}"


def fixed(value: float | None, per: float, decimals: int) -> str:
    return NO_VALUE if value is None else f"{round(value / per, decimals) + 0.0:.{decimals}f}"


def value_and_u(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    return {name: estimate.value if estimate else None, f"{name}_u": estimate.u if estimate else None}


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def stated_row(name: str, given: Measured | str, kind: Kind) -> list[str]:
    if isinstance(given, str):
        return [name, given, NO_VALUE]
    return [name, kind.show(given.value, 7), kind.difference.show(given.u, 3) if given.u else "not stated"]
