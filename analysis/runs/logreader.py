"""Opening an HDF5 log, read-only."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

from analysis.errors import InputError
from analysis.files.textfile import Input, hashed
from analysis.files.wholefile import is_full
from analysis.runs.journal import is_held, journal_path, log_path
from analysis.runs.logcheck import check_attributes, check_contents, check_heaps
from analysis.runs.logwriter import FORMAT, FORMAT_VERSION, convert
from analysis.runs.runlog import Channel, Counter, Event, Run, Setpoint, Step, by_origin

_EVENT_DATA = {
    "tare": {"channel", "start", "end", "offset", "change"},
    "resume": {"redone_from"},
    "redo": {"redone_from"},
}


def is_log(path: Path) -> bool:
    """Says whether the path is a log, or is meant as one. A missing file may be a live run's log."""
    if path.suffix.lower() in (".h5", ".hdf5", ".journal") or path.is_dir() or not path.exists():
        return True
    return path.is_file() and os.access(path, os.R_OK) and bool(h5py.is_hdf5(path))


@contextmanager
def open_log(path: Path) -> Iterator[Run]:
    """Opens a log. The channels are read on demand, so use them inside the block. If there is no log yet, the
    journal is read, and left as it is."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the log or the table of one run.")
    with _as_hdf5(path) as (readable, journal), _opened(readable, path) as run:
        yield replace(run, inputs=[journal or hashed(readable)])


@contextmanager
def _as_hdf5(path: Path) -> Iterator[tuple[Path, Input | None]]:
    """Yields an HDF5 file, and the journal that it was converted from, or None."""
    log = log_path(path)
    if path == log and log.is_file():
        yield log, None
        return
    with TemporaryDirectory(prefix="triborig-") as folder:
        copy = Path(folder) / "log.h5"
        try:
            live = is_held(journal_path(log))
            journal: Input | None = hashed(journal_path(log))
            convert(journal_path(log), copy, live=live)
        except FileNotFoundError:
            if not log.is_file():  # Its run may have ended this moment.
                raise InputError(f"{path}: there is no such file. Check the path.") from None
            copy, journal = log, None
        except OSError as error:
            raise unreadable_journal(journal_path(log), folder, error) from None
        yield copy, journal


def unreadable_journal(journal: Path, folder: str, error: OSError) -> InputError:
    with suppress(OSError):
        if isinstance(error, PermissionError) and is_held(journal):
            return InputError(
                f"{journal}: its run is still live, and in this folder its lock keeps readers out. Analyse "
                "it when it has ended."
            )
    cure = " Free some space there, or set TMPDIR to another folder." if is_full(error) else ""
    return InputError(f"{journal}: cannot be read into {folder} ({error.strerror}).{cure}")


@contextmanager
def _opened(readable: Path, path: Path) -> Iterator[Run]:
    try:
        with h5py.File(readable, "r") as file:
            check_heaps(readable, path)
            try:
                check_attributes(file)
                _check_format(file, path)
                check_contents(file, path)
                run = _read(file, str(path))
            except InputError:
                raise
            except (KeyError, ValueError, TypeError, AttributeError, IndexError, RuntimeError) as error:
                raise InputError(
                    f"{path}: a part of the log is missing or damaged ({error}). Copy it again."
                ) from None
            yield run
    except OSError as error:
        raise InputError(
            f"{path}: is not a whole HDF5 file ({error}). Give a run's .h5 log; if it is one, copy it again."
        ) from None


def _check_format(file: h5py.File, path: Path) -> None:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path}: is an HDF5 file, but not a triborig log. Give the .h5 file of a run.")
    version = file.attrs.get("format_version")
    if str(version) != str(FORMAT_VERSION):
        raise InputError(f"{path}: has log format {version}, which needs a newer triborig. Upgrade it.")


def _read(file: h5py.File, source: str) -> Run:
    channels, signals = by_origin({name: _channel(group) for name, group in file["channels"].items()})
    return Run(
        source=source,
        rig=_text(file, "rig"),
        started=_text(file, "started"),
        simulated=bool(file.attrs["simulated"]),
        status=_text(file, "status"),
        channels=channels,
        signals=signals,
        steps=_steps(file["steps"]),
        events=_events(file["events"]),
        provenance=_provenance(file["provenance"]),
    )


def _provenance(group: h5py.Group) -> dict[str, str]:
    texts = {name: str(dataset.asstr()[()]) for name, dataset in group.items()}
    for name in ("parameters", "profiles", "calibrations"):
        if not isinstance(json.loads(texts.get(name) or "{}"), dict):
            raise TypeError(f"{group.name}/{name} is not a JSON object")
    return texts


def _text(holder: h5py.HLObject, attribute: str) -> str:
    if not isinstance(text := holder.attrs[attribute], str):
        raise TypeError(f"the attribute {attribute} of {holder.name} is not text")
    return text


def _channel(group: h5py.Group) -> Channel:
    value, raw = group["value"], group["raw"]
    columns = (group["time"], value, raw, group["quality"])
    if any(each.shape != (len(value),) or each.dtype.kind not in "fiu" for each in columns):
        raise ValueError(f"{group.name} is not four columns of numbers of one length")
    counted = "pulse_angle" in raw.attrs
    return Channel(
        group["time"],
        value,
        group["quality"],
        _text(value, "units"),
        float(value.attrs.get("resolution", 0.0)),
        raw,
        Counter(float(raw.attrs["pulse_angle"]), int(raw.attrs["wraps_at"])) if counted else None,
        *(_text(value, key) if key in value.attrs else "" for key in ("shown", "derived_at")),
    )


def _steps(group: h5py.Group) -> list[Step]:
    columns = [(name, data[:].tolist(), data.attrs["units"]) for name, data in group["setpoints"].items()]
    rows = zip(
        *(group[name].asstr()[:] for name in ("kind", "label")),
        *(group[name][:].tolist() for name in ("start", "end", "complete")),
        strict=True,
    )
    steps = []
    for index, (kind, label, start, end, complete) in enumerate(rows):
        held = {name: Setpoint(v[index], units) for name, v, units in columns if not math.isnan(v[index])}
        steps.append(Step(kind, label, float(start), float(end), bool(complete), held))
    return steps


def _events(group: h5py.Group) -> list[Event]:
    rows = zip(
        group["time"][:].tolist(), *(group[n].asstr()[:] for n in ("kind", "text", "data")), strict=True
    )
    events = [Event(float(time), kind, text, {**json.loads(data)}) for time, kind, text, data in rows]
    for event in events:
        if missing := _EVENT_DATA.get(event.kind, set()) - event.data.keys():
            raise ValueError(f"a {event.kind} event lacks {min(missing)}")
    return events
