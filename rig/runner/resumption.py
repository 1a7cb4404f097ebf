"""Resuming a run that was cut short: on the same stand, and in one log with what it had measured."""

import glob
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from analysis.analyzing import analyze_run
from analysis.documents.physical import read_physical
from analysis.documents.schema import Document, parse_toml, table_place
from analysis.errors import InputError
from analysis.machines.description import Signal
from analysis.machines.reading import machine_of_log
from analysis.quantities.recorded import Recorded
from analysis.runs.journal import JournalReader, Record, journal_path, log_path
from analysis.runs.logreader import open_log
from analysis.runs.logwriter import check_free
from analysis.runs.recovery import await_end
from analysis.runs.reopening import steps_in, write_journal
from protocols.planning.plan import Plan, make_plan
from protocols.planning.resuming import Progress, rest_of
from protocols.source import Source
from rig.controller.recording.recorder import Continuation, RunHeader
from rig.stand.file import StandFile

_MEANING = {
    "channel": ("from", "unit", "scale", "pulses_per_revolution", "calibration"),
    "instrument": ("profile", "address"),
    "output": ("to", "unit", "scale"),
}
"""These keys of a stand file define what its numbers mean."""


@dataclass(frozen=True)
class Interrupted:
    log: Path
    rig: str
    status: str
    started: str
    simulated: bool
    duration: float
    provenance: Mapping[str, str]
    progress: Progress
    identities: Mapping[str, str]
    """This maps each instrument to the identity that it reported."""

    @classmethod
    def read(cls, named: Path) -> "Interrupted":
        log = log_path(named)
        await_end(journal_path(log))
        with open_log(log) as run:
            if not run.provenance.get("protocol"):
                raise InputError(
                    f"{log}: does not hold its protocol, so it cannot be resumed. Start a new run."
                )
            if "replay_of" in run.provenance:
                raise InputError(f"{log}: is a replay, so it cannot be resumed. Resume the run itself.")
            if run.provenance.get("protocol_language") == "python":
                raise InputError(
                    f"{log}: was run by a script, which cannot be taken up half way. Keep its points with "
                    "triborig recover, and measure the rest in a new run."
                )
            facts = (run.rig, run.status, run.started, run.simulated, run.duration, run.provenance)
            return cls(
                log,
                *facts,
                Progress.of(run, None if run.status == "completed" else analyze_run(run).spoilt_from()),
                {e.data["instrument"]: e.data["identity"] for e in run.events if e.data.get("identity")},
            )

    def plans(self, stand: StandFile) -> tuple[Plan, Plan]:
        """Returns the plan of the whole protocol, and the plan of what is left of it."""
        self._check_same(stand)
        source = Source(self.provenance.get("protocol_name", "protocol"), self.provenance["protocol"])
        whole = make_plan(
            source, stand.facts(), parameters=json.loads(self.provenance.get("parameters") or "{}")
        )
        ended_by_data = self.status == "completed" and any(action.optional for action in whole.written)
        if self.progress.points >= whole.points or ended_by_data or self.progress.has_ended:
            cure = "" if self.log.exists() else f" To build its log: triborig recover {self.log}"
            raise InputError(f"{self.log}: has no unfinished point, so there is nothing to resume.{cure}")
        return whole, rest_of(whole, self.progress)

    def successors(self) -> list[Path]:
        found = self.log.parent.glob(f"{glob.escape(self.log.stem)}-resumed*{self.log.suffix}")
        return sorted(found, key=lambda path: path.stat().st_mtime)

    def destination(self, out: Path | None) -> Path:
        """Returns the log to write. A crashed run keeps its own, but a finished log is never changed."""
        if out is None and not self.log.exists():
            return self.log
        stem = self.log.stem.split("-resumed")[0]
        names = (
            self.log.with_name(f"{stem}-resumed{f'-{n}' if n > 1 else ''}{self.log.suffix}") for n in count(1)
        )
        out = out or next(name for name in names if not name.exists() and not journal_path(name).exists())
        check_free(out)
        return out

    @contextmanager
    def reopened(self, log: Path, stand: StandFile) -> Iterator[RunHeader]:
        """Yields the resumed run's header. A journal made for it is removed if the run never starts."""
        journal, made = journal_path(log), None
        if log != self.log:
            with open_log(self.log) as run:
                write_journal(run, journal)
            made = journal.stat().st_size
        since_start = (datetime.now(UTC) - datetime.fromisoformat(self.started)).total_seconds()
        elapsed, last = max(since_start, self.duration + 1.0), self.progress.last
        ended = "died" if self.status == "recovered" else f"ended as {self.status}"
        text = (
            f"The run {ended} at {self.duration:.1f} s, and was resumed at point {self.progress.points + 1} "
            f"after a break of {elapsed - self.duration:.0f} s."
        )
        data = {"redone_from": last.end if last else 0.0, "break_from": self.duration, "status": self.status}
        event: Record = {
            "kind": "resume",
            "text": text,
            "data": {**data, "log": self.log.name, "stand": stand.text},
        }
        event["data"]["identities"] = dict(self.identities)
        continuation = Continuation(
            JournalReader(journal).header(), elapsed, steps_in(journal), event, self.progress.totals
        )
        try:
            yield RunHeader(log, self.rig, self.simulated, self.provenance, continuation)
        finally:
            with suppress(FileNotFoundError):
                if journal.stat().st_size == made:
                    journal.unlink()

    def _check_same(self, stand: StandFile) -> None:
        """Raises if anything that the analysis reads has changed. Ports, rates and limits may change."""
        if stand.rig != self.rig or stand.simulated != self.simulated:
            kind = f"{'simulated' if self.simulated else 'real'} {self.rig}"
            raise InputError(f"{stand.source}: {self.log} was run on a {kind} stand. Resume it on that one.")
        if stand.machine.registration is None or not stand.machine.registration.is_bundled:
            was = machine_of_log(self.rig, self.provenance, str(self.log)).signals
            if changed := [
                n
                for n in {**was, **stand.machine.signals}
                if _formula(was.get(n)) != _formula(stand.machine.signals.get(n))
            ]:
                raise InputError(
                    f"{stand.rig}: [signal.{changed[0]}] is not as it was in {self.log}, and one log "
                    "cannot hold both. Put it back, or start a new run."
                )
        then = _meaning(parse_toml(Recorded(self.provenance["stand"]), str(self.log)), stand)
        now = _meaning(stand.document, stand)
        if changed := sorted(name for name in {*then, *now} if then.get(name) != now.get(name)):
            raise InputError(
                f"{stand.source}: {changed[0]} is not as it was in {self.log}, and one log cannot hold "
                "both. Put it back, or start a new run."
            )


def _formula(signal: Signal | None) -> object:
    """Returns what defines a signal, without its limits and how it is shown."""
    return signal and (signal.operator, signal.operands, signal.inverse, signal.over, signal.only_above)


def _meaning(document: Document, stand: StandFile) -> dict[str, object]:
    """Returns the values that must not change, by their place in the file. Any unit compares equal."""
    meaning = dict(
        _values((), read_physical(stand.machine.physical, document, stand.source).model_dump(warnings=False))
    )
    for group, keys in _MEANING.items():
        for name, table in document.get(group, {}).items():
            meaning |= {table_place((group, name, key)): table.get(key) for key in keys}
    return meaning


def _values(place: tuple[str, ...], dumped: object) -> Iterator[tuple[str, object]]:
    if isinstance(dumped, dict) and "value" not in dumped:
        for key, inner in dumped.items():
            yield from _values((*place, key), inner)
    else:
        yield (
            table_place(place),
            json.loads(json.dumps(dumped, default=vars), parse_float=lambda text: f"{float(text):.9g}"),
        )
