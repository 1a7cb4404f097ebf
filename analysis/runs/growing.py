"""A run that is still being recorded. Each read takes only what was added to its journal since the last."""

import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.runs.history import RunHistory
from analysis.runs.journal import SAMPLE, JournalReader, Record, journal_path
from analysis.runs.logreader import unreadable_journal
from analysis.runs.logwriter import COLUMNS, flag_frozen
from analysis.runs.runlog import Channel, Counter, Run, by_origin

_BATCH = 1 << 16
_CHANGES_POINTS = ("tare", "frozen", "resume")
"""After these kinds of event, a finished point may have a different result."""


class GrowingRun:
    def __init__(self) -> None:
        self._reader: JournalReader | None = None

    def read(self, log: Path) -> Run:
        """Returns the run so far. The log's folder may have been moved since the last call."""
        try:
            return self._read(log)
        except OSError as error:
            self._reader = None  # Some of its samples may not have been kept.
            raise unreadable_journal(journal_path(log), tempfile.gettempdir(), error) from None

    def _read(self, log: Path) -> Run:
        if self._reader is None:
            self._header = JournalReader(journal_path(log)).header()
            self._reader, self._history = JournalReader(journal_path(log)), RunHistory(live=True)
            self._spools = {each["name"]: _Spool(each) for each in self._header["channels"]}
            self._pending: list[NDArray[np.void]] = []
            self._rows = 0
            self._finished: dict[Any, Any] = {}
        history, header, known = self._history, self._header, len(self._history.events)
        self._reader.path = journal_path(log)
        history.read(self._reader, self._keep)
        self._spool()
        channels = {name: spool.channel() for name, spool in self._spools.items()}
        for event in (each for each in history.events[known:] if each.kind in _CHANGES_POINTS):
            self._finished.clear()
            if event.kind == "frozen":
                flag_frozen(
                    channels[event.data["channel"]].time, channels[event.data["channel"]].quality, event
                )
        measured, signals = by_origin(dict(sorted(channels.items())))
        return Run(
            *(str(log), header["rig"], header["started"], header["simulated"], history.status),
            *(measured, history.steps, history.events[:], header["provenance"]),
            signals=signals,
            finished=self._finished,
        )

    def _keep(self, samples: NDArray[np.void]) -> None:
        self._pending.append(samples)
        self._rows += len(samples)
        if self._rows >= _BATCH:
            self._spool()

    def _spool(self) -> None:
        if self._pending:
            samples, self._pending, self._rows = np.concatenate(self._pending), [], 0
            for index, spool in enumerate(self._spools.values()):
                spool.add(samples[samples["channel"] == index])


class _Spool:
    """Keeps a channel's samples in a temporary file, so that a long run is never held in memory."""

    def __init__(self, described: Record) -> None:
        self._described, self._rows = described, 0
        self._file = tempfile.TemporaryFile(prefix="triborig-")  # noqa: SIM115 (it lives as long as this)
        weakref.finalize(self, self._file.close)

    def add(self, samples: NDArray[np.void]) -> None:
        self._file.seek(self._rows * SAMPLE.itemsize)
        self._file.write(samples.tobytes())
        self._file.flush()
        self._rows += len(samples)

    def channel(self) -> Channel:
        about = self._described
        rows = np.asarray(
            np.memmap(self._file, SAMPLE, shape=self._rows) if self._rows else np.zeros(0, SAMPLE)
        )
        time, value, raw, quality = (rows[column] for column in COLUMNS)
        counter = Counter(**about["counter"]) if about.get("counter") else None
        return Channel(
            *(time, value, quality, about["units"], about["resolution"], raw, counter),
            shown=about.get("shown", ""),
            derived_at=about.get("derived_at", ""),
        )
