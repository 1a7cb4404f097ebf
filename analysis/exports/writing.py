"""From a run or a result to files, in the format that each file's name asks for."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from analysis.errors import InputError, nearest
from analysis.exports import formats
from analysis.exports.results import result_sheets
from analysis.exports.samples import run_sheets
from analysis.exports.sheet import Sheet
from analysis.files.wholefile import cannot_write, whole_file
from analysis.importing.hints import File, Hints
from analysis.results.result import Origin, Reportable, Sources, recomputed

TABLES = (".csv", ".xlsx", ".parquet")
FIGURES = (".svg", ".pdf", ".png")

Job = tuple[Path, Sequence[str], Callable[[IO[bytes]], None]]
"""A job is a file's path, the names of its contents, and the function that writes it."""


@dataclass(frozen=True)
class Exported:
    files: Mapping[Path, Sequence[str]]
    """This lists what each file holds: the names of tables, or the captions of figures."""
    tables: Sequence[str]
    """These are the names of all the tables that could have been exported."""
    messages: Sequence[str]

    def to_json(self) -> dict[str, Any]:
        files = [{"path": str(path), "holds": list(holds)} for path, holds in self.files.items()]
        return {"files": files, "tables": list(self.tables), "messages": list(self.messages)}


def export(
    source: File | Reportable,
    out: File | Iterable[File],
    overrides: Mapping[str, object] | None = None,
    *,
    part: str | None = None,
    replace: bool = False,
    **how: Any,
) -> Exported:
    """Writes tables as .csv, .xlsx or .parquet, and figures as .svg, .pdf or .png.

    `source` is any result, or a run's file, which also has the samples. A file is analysed with `overrides`
    and the further keywords of `analyze`. A workbook gets every table but `aligned`, and the other two
    formats get the first, unless `part` names one. An existing file is refused without `replace`.
    """
    paths = [Path(out)] if isinstance(out, str | os.PathLike) else [Path(each) for each in out]
    check_export_paths(paths, replace)
    if not isinstance(source, str | os.PathLike):
        if overrides or how:
            raise InputError("Overrides cannot change a finished result. Give them to the call that made it.")
        return _export(_Contents(source.origin, result_sheets(source), source), paths, part, replace)
    with _contents(Path(source), overrides or {}, **how) as contents:
        return _export(contents, paths, part, replace)


@dataclass(frozen=True)
class _Contents:
    origin: Origin | Sources
    sheets: Mapping[str, Sheet]
    result: Reportable | InputError
    """This is the result, or the error that says why there is none."""


@contextmanager
def _contents(
    path: Path,
    overrides: Mapping[str, object],
    *,
    as_printed: bool = False,
    calibrations: Iterable[File] = (),
    **hints: Any,
) -> Iterator[_Contents]:
    from analysis.analyzing import analyze_run, open_run
    from analysis.calibration.recalibration import recalibrated
    from analysis.importing.record import ImportRecord

    with open_run(path, Hints.of(**hints), overrides, whole=True) as logged:
        run = recalibrated(logged, calibrations)
        timed = ImportRecord.of(run).timed
        # The logged signals know nothing of a value that is changed now.
        sheets = run_sheets(replace(run, signals={}) if recomputed(overrides or {}) else run, timed)
        try:
            result = analyze_run(run, overrides, as_printed=as_printed)
        except InputError as error:
            if overrides:
                raise
            # The samples are worth most when the analysis fails.
            contents = _Contents(Origin.of(run, overrides, as_printed), sheets, error)
        else:
            contents = _Contents(
                result.origin, sheets | result_sheets(result, timed or "rate" in overrides), result
            )
        yield contents


def _export(contents: _Contents, paths: Sequence[Path], part: str | None, replace: bool) -> Exported:
    result, sheets = contents.result, contents.sheets
    if part is not None and part not in sheets:
        unknown = InputError(f"--part {part}: there is no such table here. {nearest(part, sheets)}")
        raise result if isinstance(result, InputError) else unknown
    jobs = [
        job
        for path in paths
        for job in (
            _figure_jobs(path, result) if _form(path) in FIGURES else [_table_job(path, contents, part)]
        )
    ]
    _write(jobs, contents.origin, replace)
    messages = (
        [f"There is no result, only the run itself. {result}"]
        if isinstance(result, InputError)
        else result.messages
    )
    return Exported({path: holds for path, holds, _ in jobs}, list(sheets), messages)


def check_export_paths(paths: Iterable[Path], replace: bool) -> None:
    for path in paths:
        if _form(path) not in (*TABLES, *FIGURES):
            raise InputError(
                f"{path}: the name's ending gives the format. For tables use {', '.join(TABLES)}; for "
                f"figures {', '.join(FIGURES)}."
            )
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
        if os.path.lexists(path) and not (replace and path.is_file()):
            cure = "" if replace else ", or add --replace"
            raise InputError(f"{path}: already exists. Choose another name{cure}.")


def _form(path: Path) -> str:
    return path.suffix.lower()


def _table_job(path: Path, contents: _Contents, part: str | None) -> Job:
    origin = contents.origin
    sheets = {name: s.marked_simulated() if origin.simulated else s for name, s in contents.sheets.items()}
    if not sheets:
        raise InputError(f"{path}: there is nothing to put in it, for the run has no sample.")
    name = part or next(iter(sheets))
    if _form(path) == ".csv":
        return path, [name], partial(formats.write_csv, sheets[name])
    if _form(path) == ".parquet":
        return path, [name], partial(formats.write_parquet, sheets[name], about=origin.to_json())
    # A workbook opens on its first sheet, so the long ones go last. `aligned` would only repeat the samples.
    last = [name for name in ("steps", "events", "samples") if name in sheets]
    names = [part] if part else [*(name for name in sheets if name not in (*last, "aligned")), *last]
    return path, names, partial(formats.write_xlsx, {name: sheets[name] for name in names})


def _figure_jobs(path: Path, result: Reportable | InputError) -> Iterator[Job]:
    """Yields one PDF with a page per figure, or else one file per figure: NAME, NAME-2, and so on."""
    from analysis.reports.drawing import mark_simulated, save

    if isinstance(result, InputError):
        raise result
    if not (figures := result.figures()):
        raise InputError(f"{path}: this result has no figure. Export its tables instead.")
    for _, figure in figures if result.origin.simulated else ():
        mark_simulated(figure)
    form = _form(path)[1:]
    for number, pages in enumerate([figures] if form == "pdf" else [[each] for each in figures], 1):
        captions, drawn = zip(*pages, strict=True)
        numbered = path.with_stem(f"{path.stem}-{number}") if number > 1 else path
        yield numbered, captions, partial(save, drawn, form=form)


def _write(jobs: Sequence[Job], origin: Origin | Sources, replace: bool) -> None:
    """Writes each file under a temporary name first, so that a file that exists is complete."""
    paths = [path for path, _, _ in jobs]
    check_export_paths(paths, replace)
    inputs = [Path(each.path) for each in origin.inputs if Path(each.path).exists()]
    for path in paths:
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(
                f"{path}: is an input of this result, and is never changed. Choose another name."
            )
    for path, _, write in jobs:
        try:
            with whole_file(path) as file:
                write(file)
        except OSError as error:
            raise cannot_write(path, error) from None
