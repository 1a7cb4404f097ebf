"""Analysing a log or a table with the analysis that its machine names."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.calibration.recalibration import recalibrated
from analysis.errors import InputError
from analysis.general.result import analyze_general
from analysis.importing.assembly import IMPORTED, read_run
from analysis.importing.hints import File, Hints
from analysis.importing.preparation import prepared
from analysis.machines.reading import machine_of_log
from analysis.results.result import Result
from analysis.runs.journal_reader import UNKNOWN_RIG
from analysis.runs.logreader import is_log, open_log
from analysis.runs.runlog import Run
from analysis.tables.large import Progress


def analyze(
    log: File | Sequence[File],
    overrides: Mapping[str, object] | None = None,
    *,
    as_printed: bool = False,
    calibrations: Iterable[File] = (),
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    stand: File | None = None,
    table: str | int | None = None,
    gains: Mapping[str, str] | None = None,
    transpose: bool = False,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Analyses a run from its log, its journal or another instrument's table. The file is only read.
    Several tables are joined as one test.

    `overrides` replace values of the stand file, as in `{"contact_width": "12 mm"}`, or give what a table
    leaves out, as in `{"normal_force": "50 N"}`. `as_printed` uses a paper's formula as it stands, where
    triborig otherwise corrects it. `calibrations` are files to apply to a log's raw readings.
    For a table, `columns` and `units` are by quantity, as in `{"normal_force": "Fz"}`; `stand` is the stand
    file of its rig, and `table` is a sheet's name or a table's number. `gains` convert raw signals, as in
    `{"friction_force": "4 N/V"}`. `transpose` reads a table that has a row for each channel. `decimal` is
    "point" or "comma", for a table that does not show its decimal mark.
    `progress` is called with a very long table's path and the share of it that has been read.
    """
    hints = Hints.of(columns, units, stand, table, gains, transpose, decimal)
    with open_run(log, hints, overrides, progress=progress) as run:
        return analyze_run(recalibrated(run, calibrations), overrides, as_printed=as_printed)


@contextmanager
def open_run(
    files: File | Sequence[File],
    hints: Hints | None = None,
    overrides: Mapping[str, object] | None = None,
    *,
    whole: bool = False,
    progress: Progress | None = None,
) -> Iterator[Run]:
    """Opens a log or a table. With `whole`, table columns that no analysis needs become channels too."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    hints = hints or Hints()
    if not paths:
        raise InputError("No file was given. Give a log or a table.")
    if not (logs := list(filter(is_log, paths))):
        yield read_run(paths, hints, overrides or {}, whole=whole, progress=progress)
        return
    with open_log(logs[0]) as run:
        if len(paths) > 1:
            raise InputError(f"{logs[0]}: is a log, and only tables are joined. See `triborig pool`.")
        if hints.to_json():
            raise InputError(
                f"{logs[0]}: is a log, which holds its own stand file, channels and units. Leave out "
                "--stand, --column, --unit and --table, and also --gain, --transpose and --decimal; change a "
                "value with --set."
            )
        yield run


def analyze_run(
    run: Run, overrides: Mapping[str, object] | None = None, *, as_printed: bool = False
) -> Result:
    if run.rig == UNKNOWN_RIG:
        raise InputError(f"{run.source}: has lost the description of its run. Read its channels with h5py.")
    machine = machine_of_log(run.rig, run.provenance, run.source)
    if run.status == IMPORTED:
        run, overrides = prepared(run, overrides or {})
    else:
        run = replace(run, further=[name for name in run.channels if name not in machine.channels])
    analysis: Callable[..., Result] = machine.code("analysis") or partial(analyze_general, machine)
    return analysis(run, overrides or {}, as_printed)
