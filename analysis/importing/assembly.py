"""A run from one file or several."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.importing import record as account
from analysis.importing import vocabulary as known
from analysis.importing.hints import Hints
from analysis.importing.longtables import joined_details, read_long, weights
from analysis.importing.matching import MatchedColumn
from analysis.importing.parts import Part, PartsOfFile, in_order, read_parts
from analysis.importing.standtext import StandText, read_stand_text
from analysis.importing.timeline import timeline
from analysis.remarks import ColumnNotUsed, ColumnsTaken
from analysis.runs.runlog import Channel, Floats, Quality, Run, Step
from analysis.tables.large import Progress
from analysis.tables.model import Table
from analysis.tables.roles import check_names, overview

IMPORTED = "imported"

_LARGEST = 1e100
_INTERLEAVED = 0.6
"""In a column that fills less than this share of the rows, empty cells mean a slower rate, not failures."""
_MOST_DECIMALS = 9
_STEP_TITLE = re.compile(r"\b(?:step|stage|interval|schritt|stufe|крок|шаг)\b", re.IGNORECASE)
_SPEED_NAMES = {"spindle_speed": "driving_speed", "workpiece_speed": "driven_speed"}


@dataclass(frozen=True)
class _Raw:
    """This is an array that states its unit, as a log's dataset does."""

    values: Floats
    attrs: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Any:
        return self.values[rows]


def read_run(
    paths: Sequence[Path],
    hints: Hints,
    overrides: Mapping[str, object],
    *,
    whole: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Reads the files as one test. With `whole`, the columns that no analysis needs become channels too."""
    stand = read_stand_text(Path(hints.stand)) if hints.stand else StandText()
    named = _checked(hints, stand.rig)
    condenses = stand.rig == "friction" and not whole and not hints.transpose
    read = read_long(paths, named, list(overrides), progress) if condenses else None
    files = in_order(
        read or [read_parts(path, stand.rig, named, list(overrides), whole=whole) for path in paths]
    )
    parts = [part for file in files for part in file.parts]
    _check_alike(parts, stand.rig)
    time, steps = _time_and_steps(files)
    names = dict.fromkeys(name for part in parts for name in (*part.taken, *part.others))
    channels = {name: _channel(name, parts, time) for name in names if name not in ("time", "step")}
    inputs = [*(file.input for file in files), *stand.inputs]
    taken = parts[0].taken
    told = account.ImportRecord(
        files=[each._asdict() for each in inputs],
        options=hints.to_json(),
        overrides=dict(overrides),
        columns={
            n: {"name": t.column.name, "number": t.column.number, "unit": t.unit} for n, t in taken.items()
        },
        timed="time" in taken,
        notes=_notes(files, int(weights(parts).sum())),
        overview=" ".join(
            [overview(parts[0].table), *(n for n in files[0].notes if isinstance(n, ColumnNotUsed))]
        ),
    )
    provenance = {**stand.provenance, account.KEY: told.text(), "versions": f"triborig {version('triborig')}"}
    simulated = stand.simulated or _is_simulated(parts[0].table)
    return Run(
        *(files[0].input.path, stand.rig, _started(parts[0]), simulated, IMPORTED, channels, steps, []),
        *(provenance, inputs, told.options, told.notes),
        condensed=joined_details(parts, time) if read else None,
    )


def _checked(hints: Hints, rig: str) -> Hints:
    if rig == "friction" and "workpiece_speed" in {*hints.columns, *hints.units}:  # The grinder's words.
        columns, given = (
            {_SPEED_NAMES.get(n, n): v for n, v in d.items()} for d in (hints.columns, hints.units)
        )
        hints = replace(hints, columns=columns, units=given)
    roles = [*known.MEASURED[rig], *known.CONDITIONS[rig]]
    for option, names in (("--column", hints.columns), ("--unit", hints.units), ("--gain", hints.gains)):
        for name in set(names) - {role.name for role in roles}:
            for other in (
                each for each, its in known.MEASURED.items() if name in (role.name for role in its)
            ):
                raise InputError(
                    f"{option} {name}: is a quantity of the {other} rig. Give its stand file with --stand."
                )
        check_names(option, names, roles)
    return hints


def _check_alike(parts: Sequence[Part], rig: str) -> None:
    needed = {"time", *(role.name for role in known.MEASURED[rig])}
    first = parts[0]
    for part in parts[1:]:
        if odd := sorted((part.taken.keys() ^ first.taken.keys()) & needed):
            has, lacks = (first, part) if odd[0] in first.taken else (part, first)
            raise InputError(
                f"{lacks.table.source}, {lacks.table.place}: has no {odd[0]}, which {has.table.source}, "
                f"{has.table.place} has. Analyse them apart, or name the columns alike."
            )


def _time_and_steps(files: Sequence[PartsOfFile]) -> tuple[Floats, list[Step]]:
    parts = [part for file in files for part in file.parts]
    *firsts, _ = accumulate((len(part.rows) for part in parts), initial=0)
    seams = list(accumulate(sum(len(part.rows) for part in file.parts) for file in files))
    breaks = [row for row, part in zip(firsts, parts, strict=True) if part.table.titled and row not in seams]
    if all("step" in part.taken for part in parts):
        numbers = np.concatenate([part.taken["step"].raw[part.rows] for part in parts])
        breaks += (np.flatnonzero(np.abs(np.diff(numbers)) > 0) + 1).tolist()
    first = parts[0].taken.get("time")
    stamps = (
        np.concatenate([p.taken["time"].values[p.rows] for p in parts])
        if first
        else np.cumsum(np.append(0.0, weights(parts)[:-1]))
    )
    if not (np.abs(stamps) < _LARGEST).all():
        raise InputError(
            f"{parts[0].table.source}: its times are too large. Check --column time and --unit time."
        )
    stated = all("step" in p.taken or any(map(_STEP_TITLE.search, p.table.preamble)) for p in parts)
    time, starts = timeline(stamps, breaks, seams, clock=bool(first and first.column.clock), stated=stated)
    ends = [*time[starts[1:]].tolist(), float(np.nextafter(time[-1], np.inf))]
    return time, [
        Step("measure", "", float(time[row]), end, True) for row, end in zip(starts, ends, strict=True)
    ]


def _channel(name: str, parts: Sequence[Part], time: Floats) -> Channel:
    """Joins a channel from all parts. A part without it, or with another kind of quantity, leaves a gap."""
    found = [part.taken.get(name) or part.others.get(name) for part in parts]
    first = next(filter(None, found))
    found = [each if each and each.si == first.si else None for each in found]

    def joined(raw: bool) -> Floats:
        return np.concatenate(
            [
                (each.raw if raw else each.values)[part.rows] if each else np.full(len(part.rows), np.nan)
                for each, part in zip(found, parts, strict=True)
            ]
        )

    one_unit = all(each.unit == first.unit for each in found if each)
    value, raw = joined(raw=False), joined(one_unit)
    good = np.abs(value) < _LARGEST
    if 0 < good.mean() < _INTERLEAVED:
        time, value, raw, good = time[good], value[good], raw[good], good[good]
    quality = np.where(good, Quality.GOOD, Quality.NO_REPLY).astype(np.uint8)
    as_read = _Raw(raw, {"units": (first.unit or "1") if one_unit else first.si})
    return Channel(
        time,
        np.where(good, value, np.nan),
        quality,
        first.si,
        min(map(_resolution, filter(None, found))),
        as_read,
    )


def _is_simulated(table: Table) -> bool:
    """Tells whether the table is marked as simulated, in the way that triborig's own exports mark it."""
    texts = table.texts or (lambda _: [])
    return any("true" in map(str.casefold, texts(column)) for column in table.named("simulated"))


def _resolution(taken: MatchedColumn) -> float:
    """Returns the value of the column's last digit, or 0 if it has more digits than any instrument gives."""
    values = taken.raw[np.abs(taken.raw) < 1e15][:100_000]
    for decimals in range(_MOST_DECIMALS + 1):
        if np.array_equal(values.round(decimals), values):
            return float(10.0**-decimals * abs(taken.conversion.factor))
    return 0.0


def _started(part: Part) -> str:
    """Returns the start time if the rows are dated, or else "". The file does not give the time zone."""
    time = part.taken.get("time")
    if not time or not time.column.clock or not 1e8 < (first := time.raw[part.rows[0]]) < 1e11:
        return ""
    return datetime.fromtimestamp(first, UTC).replace(tzinfo=None).isoformat(timespec="seconds")


def _label(taken: MatchedColumn) -> str:
    return f'"{taken.column.label}"' + (f" in {taken.unit}" if taken.unit not in ("", "1") else "")


def _notes(files: Sequence[PartsOfFile], rows: int) -> list[str]:
    parts = [part for file in files for part in file.parts]
    took = [", ".join(f"{name} from {_label(each)}" for name, each in part.taken.items()) for part in parts]
    notes: list[str] = [ColumnsTaken(f"Took {each}.") for each in dict.fromkeys(took) if each]
    if len(files) == 1:
        return [*notes, *files[0].notes]
    notes.append(
        f"Joined as one test of {rows} rows: {', '.join(Path(file.input.path).name for file in files)}."
    )
    if len({file.input.sha256 for file in files}) < len(files):
        notes.append("Some of these files hold the same bytes. If one is a copy, its rows count twice.")
    shared = [note for note in files[0].notes if all(note in file.notes for file in files)]
    own = (
        f"{Path(file.input.path).name}: {note}" for file in files for note in file.notes if note not in shared
    )
    return [*notes, *shared, *own]
