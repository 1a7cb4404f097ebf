"""The rows of many files as one result, to print, report and export."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.batch import Job, Row
from analysis.files.textfile import Input
from analysis.results.result import NO_VALUE, Section, Sources, fixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class BatchResult:
    rows: Sequence[Row]
    job: Job

    @property
    def origin(self) -> Sources:
        job, results = self.job, [row["result"] for row in self.rows if row["result"]]
        inputs = [Input(**each) for result in results for each in result["inputs"]]
        simulated = any(result["simulated"] for result in results)
        title = f"{len(self.rows)} files"
        return Sources(
            "batch", title, [], job.overrides, job.as_printed, job.hints.to_json(), inputs, simulated
        )

    @property
    def messages(self) -> list[str]:
        errors = [row["error"] for row in self.rows if row["error"]]
        return [*errors, f"{len(errors)} of {len(self.rows)} files gave no result."] if errors else []

    def to_json(self) -> dict[str, Any]:
        """Leaves out each file's full result, so that the JSON makes one flat table."""
        return {
            **self.origin.to_json(),
            "runs": list(map(_flat, self.rows)),
            "failed": sum(bool(row["error"]) for row in self.rows),
            "messages": self.messages,
        }

    def summary(self) -> list[Section]:
        cells = {
            title: [NO_VALUE if (value := cell(row)) is None else str(value) for row in self.rows]
            for title, cell in _COLUMNS.items()
        }
        note = "A file's intervals and messages are in --json and --export, or analyse it alone."
        return [Section.of_columns(self.origin.title, cells, note)]

    def details(self) -> list[Section]:
        rows = [(row["file"], "\n".join(said)) for row in self.rows if (said := _messages(row))]
        return [Section("Each file's messages", ("file", "messages"), rows, numeric=False)] if rows else []

    def figures(self) -> list[tuple[str, "Figure"]]:
        return []


def _messages(row: Row) -> list[str]:
    return list(row["result"]["messages"]) if row["result"] else []


def _flat(row: Row) -> Row:
    kept = {key: value for key, value in row.items() if key != "result"}
    return {**kept, "coefficients": row["coefficients"] or [], "message": " ".join(_messages(row)) or None}


def _mu(row: Row) -> str:
    if row["mu"] is not None or row["mu_lowest"] is None:
        return fixed(row["mu"], 1, 4)
    return f"{row['mu_lowest']:.4f} to {row['mu_highest']:.4f}"


def _remark(row: Row) -> str | None:
    if row["error"]:
        return "FAILED"
    remarks = {
        "SIMULATED": row["simulated"],
        row["status"]: row["status"] not in ("completed", "imported"),
        "unsettled": row["steady"] is False,
        "unstable": row["stable"] is False,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds) or None


_COLUMNS: dict[str, Callable[[Row], object]] = {
    "file": lambda row: row["file"],
    "rig": lambda row: row["rig"],
    "specimen": lambda row: row["specimen"],
    "points": lambda row: row["points"],
    "steady μ": _mu,
    "mean μ": lambda row: fixed(row["mu_mean"], 1, 4),
    "slip": lambda row: fixed(row["slip"], 1, 4),
    "messages": lambda row: len(_messages(row)) or None,
    "remark": _remark,
}
