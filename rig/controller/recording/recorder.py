"""What a run writes into its journal, and the threads that get it onto the disk."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files.wholefile import is_full
from analysis.runs.journal import JournalWriter, Record, journal_path, log_path
from analysis.runs.journal_blocks import RowLayout
from analysis.runs.runlog import Floats, Setpoint, Status
from drivers.clock import Clock, Signal
from rig.controller.hardware.channel import Logged, Row
from rig.controller.recording.rescue import build_log, build_moved_log, rescue_from_bad_disk, rescue_removed

__all__ = ["Continuation", "Recorder", "RunHeader", "Unrecorded", "build_log"]

_FLUSH_PERIOD = 0.1
_SYNC_PERIOD = 0.4
_WRITE_PATIENCE = 2.0
_SYNC_PATIENCE = 10.0
_SLOW_SYNC = 0.6
"""A sync slower than this, in seconds, puts over a second of data at risk, counting `_SYNC_PERIOD`."""
_HEADER_COPIES = (1, 20)
"""The header is written again after these syncs, so that one damaged block cannot lose the whole run."""
_STALLED = "The disk has stalled, so the journal cannot be written. Check it, or choose another --out."


@dataclass(frozen=True)
class Continuation:
    """This describes how a resumed run continues the journal of the run before it."""

    header: Record
    elapsed: float
    """This is the log's time when the controller starts."""
    steps: int
    event: Record
    totals: Mapping[str, float]
    """These are the values that the integrals had reached."""


@dataclass(frozen=True)
class RunHeader:
    log: Path
    rig: str
    simulated: bool
    provenance: Mapping[str, str]
    continuation: Continuation | None = None


class Unrecorded:
    """This replaces the recorder while a stand is watched and operated by hand, with no log open."""

    def elapsed(self, time: float | None = None) -> float:
        return 0.0

    def sample(self, channel: str, row: Row) -> None:
        pass

    def rows(self, times: Floats, columns: Mapping[str, Logged]) -> None:
        pass

    def event(self, kind: str, text: str, **data: object) -> None:
        pass

    def begin_step(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        pass

    def end_step(self, setpoints: Mapping[str, Setpoint]) -> None:
        pass

    def flush(self) -> None:
        pass

    def danger(self) -> str | None:
        return None


class Recorder(Unrecorded):
    """Writes the journal, with times counted from the run's `start`. After `__init__`, only its own threads
    use the disk, so a hung disk delays neither a bus nor a stop. Its waits are in real seconds."""

    def __init__(
        self,
        header: RunHeader,
        channels: Sequence[Record],
        clock: Clock,
        start: float,
        failed: Callable[[str], None],
    ) -> None:
        earlier = header.continuation
        self.log, self._clock, self._failed = header.log, clock, failed
        self._named_log = header.log
        self._gone: str | None = None
        self._start = start - (earlier.elapsed if earlier else 0.0)
        self._header = (
            earlier.header
            if earlier
            else _first_record(header, channels, (clock.now() - start) / clock.speed)
        )
        self._index = {channel["name"]: index for index, channel in enumerate(self._header["channels"])}
        self._step: Record = {"index": (earlier.steps if earlier else 0) - 1}
        try:
            self._journal = JournalWriter(journal_path(header.log), append=earlier is not None)
            self._journal.add_record({"type": "resume"} if earlier else self._header)
            self._journal.flush()
        except OSError as error:
            if hasattr(self, "_journal"):
                self._journal.abandon()
                if not earlier:
                    journal_path(header.log).unlink(missing_ok=True)
            raise InputError(
                f"{header.log}: cannot be written ({error.strerror}). Choose another --out."
            ) from None
        if earlier:
            self._journal.add_record({"type": "event", "time": earlier.elapsed, **earlier.event})
        self._waiting: deque[Signal] = deque()
        self._wake, self._closing = clock.signal(), clock.signal()
        self._written_at = self._synced_at = clock.now()
        self._error: OSError | None = None
        self._threads = [clock.spawn("recorder", self._keep_writing), clock.spawn("sync", self._keep_syncing)]

    def elapsed(self, time: float | None = None) -> float:
        return (self._clock.now() if time is None else time) - self._start

    def sample(self, channel: str, row: Row) -> None:
        """Records a sample, unless a resumed log was begun before the machine had that derived signal."""
        if (index := self._index.get(channel)) is not None:
            self._journal.add_sample(index, row.quality, self.elapsed(row.time), row.value, row.raw)

    def rows(self, times: Floats, columns: Mapping[str, Logged]) -> None:
        if known := [(self._index[name], each) for name, each in columns.items() if name in self._index]:
            numbers = [
                times - self._start,
                *(each.values for _, each in known),
                *(each.raw for _, each in known),
            ]
            layout = RowLayout([(index, each.quality) for index, each in known])
            self._journal.add_rows(layout, np.concatenate(numbers, dtype="<f8").tobytes())

    def event(self, kind: str, text: str, **data: object) -> None:
        self._journal.add_record(
            {"type": "event", "time": self.elapsed(), "kind": kind, "text": text, "data": data}
        )

    def begin_step(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        self._step = {"type": "step", "index": self._step["index"] + 1, "kind": kind, "label": label}
        self._step |= {"start": self.elapsed(), "end": None, "complete": False, "setpoints": dict(setpoints)}
        self._journal.add_record(self._step)

    def end_step(self, setpoints: Mapping[str, Setpoint]) -> None:
        self._journal.add_record(
            self._step | {"end": self.elapsed(), "complete": True, "setpoints": dict(setpoints)}
        )

    def flush(self) -> None:
        """Waits until the operating system has all that was recorded. If the disk stalls, the stand trips."""
        written = self._clock.signal()
        self._waiting.append(written)
        self._wake.set()
        if not written.wait(self._written_at + _WRITE_PATIENCE * self._clock.speed - self._clock.now()):
            self._failed(_STALLED)

    def danger(self) -> str | None:
        now, speed = self._clock.now(), self._clock.speed
        if self._gone:
            return self._gone
        if self._error:
            return _cannot_write(self._error)
        stalled = (
            now - self._written_at > _WRITE_PATIENCE * speed or now - self._synced_at > _SYNC_PATIENCE * speed
        )
        return _STALLED if stalled else None

    def close(self, status: Status) -> str | None:
        """Ends the journal. Returns None if `build_log` is to follow, and otherwise what must be told."""
        journal = self._journal
        journal.add_record({"type": "end", "status": status})
        self._closing.set()
        self._wake.set()
        stalled = not all(thread.wait(_SYNC_PATIENCE * self._clock.speed) for thread in self._threads)
        if stalled:
            return rescue_from_bad_disk(journal, self._header, self.log, "its disk has stalled", stalled=True)
        try:
            failure = self._finish_writing()
            if (found := journal.locate()) is None:
                return rescue_removed(journal, self._header, self.log)
            self.log = log_path(found)
            if failure:
                return rescue_from_bad_disk(journal, self._header, self.log, failure.strerror)
        finally:
            journal.abandon()
        return None if self.log == self._named_log else build_moved_log(self.log, self._named_log)

    def _finish_writing(self) -> OSError | None:
        try:
            self._journal.flush()
            self._journal.sync()
        except OSError as error:
            return error
        return None

    def _follow(self) -> None:
        """Follows a moved journal. A removed journal trips the stand, since it would not survive a crash."""
        found = self._journal.locate()
        self._gone = None if found else f"The journal of {self.log} has been removed or renamed."
        if self._gone:
            self._failed(self._gone)
        elif found and log_path(found) != self.log:
            self.log = log_path(found)
            self.event("disk", f"The journal was moved, so the log will be {self.log}.")

    def _keep_writing(self) -> None:
        while True:
            self._wake.clear()
            last = self._closing.is_set()
            waiting = [self._waiting.popleft() for _ in range(len(self._waiting))]
            self._on_disk(self._journal.flush)
            if self._journal.may_have_moved():  # Whoever waits may be about to read it.
                self._follow()
            self._written_at = self._clock.now()
            for written in waiting:
                written.set()
            if last:
                return
            if not self._waiting and not self._closing.is_set():
                self._wake.wait(_FLUSH_PERIOD * self._clock.speed)

    def _keep_syncing(self) -> None:
        clock, syncs, warned = self._clock, 0, False
        while not self._closing.wait(_SYNC_PERIOD * clock.speed):
            began, syncs = clock.now(), syncs + 1
            self.flush()
            self._follow()
            self._on_disk(self._journal.sync)
            self._synced_at = clock.now()
            if (took := (self._synced_at - began) / clock.speed) > _SLOW_SYNC and not warned:
                warned = True
                self.event(
                    "disk",
                    f"The disk took {took:.1f} s to sync. A power cut then would have cost that much more.",
                )
            if syncs in _HEADER_COPIES:
                self._journal.add_record(self._header)

    def _on_disk(self, work: Callable[[], None]) -> None:
        try:
            work()
            self._error = None
        except OSError as error:
            self._error = error
            self._failed(_cannot_write(error))


def _first_record(header: RunHeader, channels: Sequence[Record], age: float) -> Record:
    started = (datetime.now(UTC) - timedelta(seconds=age)).isoformat(timespec="milliseconds")
    run = {"type": "run", "rig": header.rig, "started": started, "simulated": header.simulated}
    return run | {"provenance": dict(header.provenance), "channels": channels}


def _cannot_write(error: OSError) -> str:
    cure = "Free some space on its disk." if is_full(error) else "Check its disk."
    return f"The journal cannot be written ({error.strerror}). {cure}"
