"""From a journal to the HDF5 log. docs/formats.md gives the layout."""

import errno
import glob
import json
import os
import shutil
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.files.full_disk import FullDiskSafeFile
from analysis.files.wholefile import publish
from analysis.runs.history import RunHistory
from analysis.runs.journal import SAMPLE, JournalReader, Record, has_ended, holding, journal_path
from analysis.runs.runlog import Event, Quality, Step

FORMAT = "triborig-run"
FORMAT_VERSION = 1

_CHUNK = 4096
_FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "fletcher32": True}
_BATCH = 1 << 16
_SPARE = 2e6  # bytes
COLUMNS = ("time", "value", "raw", "quality")


def check_free(log: Path) -> None:
    """Refuses, before a run, a name that its log or journal could not take."""
    if os.path.lexists(log):
        raise InputError(f"{log}: already exists, and a log is never overwritten. Choose another --out.")
    if os.path.lexists(journal := journal_path(log)):
        raise InputError(
            f"{journal}: holds a run that is live or did not finish. Choose another --out, or see "
            "`triborig recover` and `triborig resume`."
        )
    if not log.parent.is_dir():
        raise InputError(
            f"{log}: the folder {log.parent} does not exist. Create it, or choose another --out."
        )


def space_for(samples: float) -> float:
    """Returns the bytes that a run needs. At the end, the journal and the log are on the disk together."""
    return _SPARE + 2 * SAMPLE.itemsize * samples


def check_space(log: Path, samples: float) -> None:
    need, free = space_for(samples), shutil.disk_usage(log.parent).free
    if free < need:
        raise InputError(
            f"{log}: the run needs about {need / 1e6:.0f} MB, and its disk has {free / 1e6:.0f} MB free. "
            "Free some space, or choose another --out."
        )


def finish_log(log: Path, elsewhere: Path | None = None) -> int:
    """Builds `log` from its journal under a temporary name, and removes the journal only once the log is
    on the disk. A journal that lacks its end gives the status "recovered". A journal `elsewhere` is kept.

    Returns how many bytes were damaged since the run last started, or 0 if the run died before its end.
    """
    journal = elsewhere or journal_path(log)
    temporary = log.with_name(f".{log.name}.{os.getpid()}.part")
    with holding(journal) as lock:
        remove_leftovers(log)
        size, ended = journal.stat().st_size, has_ended(journal)
        try:
            reader = convert(journal, temporary)
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if journal.stat().st_size != size:
                raise BlockingIOError(errno.EAGAIN, "its run is still live")
            publish(temporary, log)
        finally:
            temporary.unlink(missing_ok=True)
        # A run that was only suspended would go on writing to a journal that had been removed.
        spent = not (reader.lost_bytes or elsewhere) and (ended or lock.is_certain)
        if spent and os.name == "posix":
            with suppress(OSError):  # SMB may refuse to remove a file that is open.
                journal.unlink()  # Under the lock, so that nobody else takes it up.
                spent = False
    if spent:
        with suppress(OSError):  # The log is whole, even if the journal has to stay.
            journal.unlink()
    return reader.damaged_bytes if ended else 0


def unfinished_logs(log: Path) -> list[Path]:
    """Lists the temporary files of conversions that are at work, or that were killed."""
    return list(log.parent.glob(f".{glob.escape(log.name)}.[0-9]*.part"))


def remove_leftovers(log: Path) -> None:
    for leftover in unfinished_logs(log):
        leftover.unlink(missing_ok=True)


def convert(journal: Path, target: Path, *, live: bool = False) -> JournalReader:
    """Converts a journal, and returns the reader with its damage counts. A `live` one may end mid-block."""
    reader, header = JournalReader(journal), JournalReader(journal).header()
    with FullDiskSafeFile(target) as stream:
        with h5py.File(stream, "w") as file:
            _fill(file, header, reader, live, stream.check)
        stream.check()
    return reader


def _fill(
    file: h5py.File, header: Record, reader: JournalReader, live: bool, check: Callable[[], None]
) -> None:
    channels = _Channels(file.create_group("channels"), header["channels"])
    history = RunHistory(live=live)

    def keep(samples: NDArray[np.void]) -> None:
        check()
        channels.add(samples)

    history.read(reader, keep)
    channels.write()
    if not live:
        history.conclude(reader)
    for event in (event for event in history.events if event.kind == "frozen"):
        group = file["channels"][event.data["channel"]]
        flag_frozen(group["time"], group["quality"], event)
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, status=history.status)
    file.attrs.update({key: header[key] for key in ("rig", "started", "simulated")})
    _write_steps(file.create_group("steps"), history.steps)
    _write_events(file.create_group("events"), history.events)
    provenance = file.create_group("provenance")
    for name, text in header["provenance"].items():
        provenance.create_dataset(name, data=_storable(text), dtype=h5py.string_dtype())


def flag_frozen(time: Any, quality: Any, frozen: Event) -> None:
    """Marks the repeats of a frozen value, which were journalled as good before the fault was known."""
    rows = slice(bisect_right(time, frozen.data["start"]), bisect_left(time, frozen.data["end"]))
    if len(flags := quality[rows]):
        quality[rows] = np.where(flags == Quality.GOOD, Quality.FROZEN, flags)


class _Channels:
    """Writes samples to the file in batches, so that a long run is never held in memory."""

    def __init__(self, parent: h5py.Group, described: Sequence[Record]) -> None:
        self._pending: list[NDArray[np.void]] = []
        self._rows = 0
        self._groups = [self._create(parent, channel) for channel in described]

    @staticmethod
    def _create(parent: h5py.Group, channel: Record) -> h5py.Group:
        group = parent.create_group(channel["name"])
        group.attrs.update(NX_class="NXdata", signal="value", axes="time", time_indices=0)
        for column, units in zip(COLUMNS, ("s", channel["units"], channel["raw_units"], "1"), strict=True):
            dataset = group.create_dataset(
                column, (0,), SAMPLE[column], maxshape=(None,), chunks=(_CHUNK,), **_FILTERS
            )
            dataset.attrs["units"] = units
        group["value"].attrs.update(long_name=channel["name"], resolution=channel["resolution"])
        group["value"].attrs.update(
            {key: channel[key] for key in ("shown", "derived_at") if channel.get(key)}
        )
        group["raw"].attrs.update(channel.get("counter") or {})
        group["quality"].attrs["codes"] = ", ".join(f"{code.value} = {code.name.lower()}" for code in Quality)
        return group

    def add(self, samples: NDArray[np.void]) -> None:
        self._pending.append(samples)
        self._rows += len(samples)
        if self._rows >= _BATCH:
            self.write()

    def write(self) -> None:
        if not self._rows:
            return
        samples = np.concatenate(self._pending)
        self._pending, self._rows = [], 0
        for index, group in enumerate(self._groups):
            rows = samples[samples["channel"] == index]
            for column in COLUMNS:
                dataset = group[column]
                start = len(dataset)
                dataset.resize((start + len(rows),))
                dataset[start:] = rows[column]


def _write_steps(group: h5py.Group, steps: Sequence[Step]) -> None:
    _numbers(group, "start", (step.start for step in steps), "s")
    _numbers(group, "end", (step.end for step in steps), "s")
    _numbers(group, "complete", (step.complete for step in steps), "1", bool)
    _texts(group, "kind", (step.kind for step in steps))
    _texts(group, "label", (step.label for step in steps))
    setpoints = group.create_group("setpoints")
    for name, units in {name: p.units for step in steps for name, p in step.setpoints.items()}.items():
        values = (step.setpoints[name].value if name in step.setpoints else np.nan for step in steps)
        _numbers(setpoints, name, values, units)


def _write_events(group: h5py.Group, events: Sequence[Event]) -> None:
    _numbers(group, "time", (event.time for event in events), "s")
    _texts(group, "kind", (event.kind for event in events))
    _texts(group, "text", (event.text for event in events))
    _texts(group, "data", (json.dumps(event.data) for event in events))


def _numbers(group: h5py.Group, name: str, values: Iterable[float], units: str, dtype: Any = float) -> None:
    group.create_dataset(name, data=np.fromiter(values, dtype)).attrs["units"] = units


def _texts(group: h5py.Group, name: str, texts: Iterable[str]) -> None:
    data = np.array([_storable(text) for text in texts], dtype=object)
    group.create_dataset(name, data=data, dtype=h5py.string_dtype())


def _storable(text: str) -> str:
    """Replaces NUL and lone surrogates, which HDF5 refuses, so that one character cannot lose the log."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
