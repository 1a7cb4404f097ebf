"""`triborig import` and `triborig columns`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.importing import vocabulary
from analysis.importing.hints import Hints
from analysis.results.result import NO_VALUE, Section
from analysis.tables.model import Column, Table
from analysis.tables.reader import read_tables
from analysis.tables.transposing import transpose_offer
from rig.terminal.messages import say
from rig.terminal.printing import print_json, print_sections

_ROLES = {
    role.name: role
    for by_rig in (vocabulary.MEASURED, vocabulary.CONDITIONS)
    for roles in by_rig.values()
    for role in roles
}


def import_tables(
    places: Sequence[Path], out: Path | None, overrides: Mapping[str, object], hints: Hints, as_json: bool
) -> None:
    from analysis.analyzing import analyze_run
    from analysis.batch import files_in
    from analysis.importing.assembly import read_run
    from analysis.importing.preparation import Lacking
    from analysis.importing.record import ImportRecord
    from analysis.importing.saving import save_log
    from analysis.runs.logwriter import check_free

    files = files_in(places)
    log = out or Path(f"{places[0].resolve().stem}.h5")
    check_free(log)
    run = read_run(files, hints, overrides, whole=True)
    messages = list(run.notes)
    try:
        analyze_run(run)  # A wrong --set would otherwise be kept in the log for good.
    except Lacking as error:
        messages.append(f"The log gives no result as it is. {error}")
    save_log(run, log)
    channels = {name: (c.units, c.between(-np.inf, np.inf).value) for name, c in run.channels.items()}
    described = {name: {"units": unit, **_statistics(values)} for name, (unit, values) in channels.items()}
    if as_json:
        print_json(
            {
                **{"log": str(log), "rig": run.rig, "status": run.status},
                "rows": max((len(channel.time) for channel in run.channels.values()), default=0),
                "inputs": [each._asdict() for each in run.inputs],
                **{"columns": ImportRecord.of(run).columns, "channels": described, "messages": messages},
            }
        )
    else:
        rows = [[name, c["units"], str(c["samples"]), _shown(c["mean"])] for name, c in described.items()]
        print_sections([Section(f"{log}: imported", ("channel", "unit", "samples", "mean"), rows)])
    for message in messages:
        say(message)


def show_columns(path: Path, as_json: bool, transpose: bool = False, decimal: str | None = None) -> None:
    file = read_tables(path, transpose=transpose, decimal=decimal)
    messages = list(file.messages)
    tables = [_described(number, table, messages) for number, table in enumerate(file.tables, 1)]
    if as_json:
        print_json({"file": str(path), "tables": tables, "messages": messages})
    else:
        print_sections(map(_section, tables))
    for message in dict.fromkeys(messages):
        say(message)


def _described(number: int, table: Table, messages: list[str]) -> dict[str, Any]:
    if table.misfit:
        messages.append(f"Table {number} {table.misfit}")
    columns = [_column(table, column, messages) for column in table.columns if column.filled or column.name]
    messages += table.notes_on(table.columns)
    if not any(column["known_as"] for column in columns) and (offer := transpose_offer(table)):
        messages.append(offer)
    return {"number": number, "place": table.place, "rows": len(table.lines), "columns": columns}


def _column(table: Table, column: Column, messages: list[str]) -> dict[str, Any]:
    values = np.zeros(0)
    try:
        values = table.values(column) if column.filled else values
    except InputError as error:
        messages.append(str(error))
    roles = [
        n
        for n, role in _ROLES.items()
        if column.filled and role.rank(column) is not None and role.fits(column)
    ]
    described = {"number": column.number, "name": column.name, "unit": column.unit or None, "known_as": roles}
    return {**described, **_statistics(values[~np.isnan(values)])}


def _statistics(values: Any) -> dict[str, Any]:
    if not len(values):
        return {"samples": 0, "mean": None, "min": None, "max": None}
    mean = float((values / len(values)).sum())
    return {"samples": len(values), "mean": mean, "min": float(values.min()), "max": float(values.max())}


def _shown(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:.6g}"


def _section(table: Mapping[str, Any]) -> Section:
    rows = [
        [
            *(str(c["number"]), c["name"] or NO_VALUE, c["unit"] or NO_VALUE, str(c["samples"])),
            *(_shown(c[key]) for key in ("mean", "min", "max")),
            " or ".join(c["known_as"]),
        ]
        for c in table["columns"]
    ]
    titles = ("#", "name", "unit", "samples", "mean", "min", "max", "known as")
    return Section(f"Table {table['number']}: {table['place']}, {table['rows']} rows", titles, rows)
