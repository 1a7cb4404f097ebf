"""`triborig analyze`, for one test and for many."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import typer

from analysis.batch import Job, Row, files_in, row_for
from analysis.batch_result import BatchResult
from analysis.runs.recovery import warning_for
from rig.batches.workers import cores, rows_from_workers
from rig.cli.offline.combining import Outputs
from rig.terminal.messages import BAD_INPUT, say, write


def analyze_one(places: Sequence[Path], job: Job, outputs: Outputs) -> None:
    files = files_in(places)
    outputs.give(job.result(files, _show_progress))
    if warning := warning_for(files[0]):
        say(warning)


def analyze_many(
    places: Sequence[Path], job: Job, outputs: Outputs, jobs: int | None, scheduler: str | None
) -> None:
    written = {path.resolve() for path in outputs.exports}
    files = [file for file in files_in(places) if file in places or file.resolve() not in written]
    made = _rows([str(file.absolute()) for file in files], job.absolute(), jobs, scheduler)
    rows = [{**row, "file": str(file)} for file, row in zip(files, _counted(made, len(files)), strict=True)]
    outputs.give(BatchResult(rows, job), {"runs": rows})
    for warning in filter(None, map(warning_for, files)):
        say(warning)
    if len(places) > 1 and all(row["status"] == "imported" for row in rows):
        say("Each file was taken for a test of its own. If they are the parts of one, add --join.")
    if any(row["error"] for row in rows):
        raise typer.Exit(BAD_INPUT)


def _rows(files: Sequence[str], job: Job, jobs: int | None, scheduler: str | None) -> Iterator[Row]:
    if scheduler:
        from rig.batches.cluster import rows_from_cluster

        return rows_from_cluster(files, job, scheduler)
    if jobs == 1:
        return (row_for(file, job) for file in files)
    return rows_from_workers(files, job, jobs or cores())


def _show_progress(path: Path, share: float) -> None:
    _status(f"{share:4.0%} of the table read", share == 1)


def _status(text: str, is_last: bool) -> None:
    if sys.stderr.isatty():
        write(sys.stderr, f"{' ' * len(text) if is_last else text}\r")


def _counted(rows: Iterator[Row], total: int) -> list[Row]:
    done = []
    for row in rows:
        done.append(row)
        _status(f"{len(done)} of {total} files", len(done) == total)
    return done
