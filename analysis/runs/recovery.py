"""The log of a run that died, built from its journal, with an account of what is missing."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.runs.journal import (
    JournalReader,
    has_ended,
    holding,
    is_held,
    journal_path,
    log_path,
)
from analysis.runs.journal_reader import UNKNOWN_RIG
from analysis.runs.logreader import open_log
from analysis.runs.logwriter import check_free, finish_log, remove_leftovers, unfinished_logs
from analysis.runs.runlog import Run

_TO_NOTICE = 2.0
"""A controller gets this many seconds to notice that its client has gone."""
_TO_FINISH = 120.0
_NO_STOP = "Its machine may not have been stopped. Check it, or run: triborig safe --stand STAND"
_MOVES = ("command", "reset", "resume", "stop", "safe", "unsafe")
"""The last event of these kinds tells whether the machine was left at rest."""


@dataclass(frozen=True)
class Recovery:
    log: Path
    status: str
    rebuilt: bool
    duration: float
    samples: dict[str, int]
    missing: list[dict[str, Any]]
    messages: list[str]

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "log": str(self.log)}


def recover(named: Path, out: Path | None = None) -> Recovery:
    """Recovers a run. `named` is its log or journal. With `out`, the log goes there and the journal stays."""
    log, journal = log_path(named), journal_path(log_path(named))
    await_end(journal)
    rebuilt = journal.exists() and (out is not None or not log.exists())
    if out and not journal.exists():
        raise InputError(f"{journal}: there is no such file, so there is nothing to recover. Check the path.")
    try:
        if rebuilt:
            if out:
                check_free(out)
            finish_log(out or log, journal if out else None)
        elif journal.exists():
            _tidy(log, journal)
    except BlockingIOError:
        raise _still_live(journal) from None
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{out or log}: cannot be written ({getattr(error, 'strerror', None) or error}). The journal is "
            "kept. Free some space, or give --out on another disk."
        ) from None
    with open_log(out or log) as run:
        return _account(run, out or log, journal, rebuilt)


def warning_for(named: Path) -> str | None:
    """Returns a warning if a run is over and has no log yet. If it died, its machine may still be running."""
    journal = journal_path(log_path(named))
    if not journal.exists() or log_path(named).exists() or is_held(journal):
        return None
    if has_ended(journal):
        return f"{journal}: its run has ended, but has no log yet. To build it: triborig recover {journal}"
    return f"{journal}: its run died. {_NO_STOP}" if journal.exists() else None  # It may just have ended.


def await_end(journal: Path) -> None:
    """Waits for a controller whose client has died to stop the machine and build the log."""
    began, patience = time.monotonic(), _TO_NOTICE
    while is_held(journal):
        if time.monotonic() - began > patience:
            if patience == _TO_FINISH or not (unfinished_logs(log_path(journal)) or _is_ending(journal)):
                raise _still_live(journal)
            patience = _TO_FINISH
        time.sleep(0.05)


def _still_live(journal: Path) -> InputError:
    if has_ended(journal) or unfinished_logs(log_path(journal)):
        return InputError(f"{journal}: another triborig is building its log. Wait for that to end.")
    return InputError(
        f"{journal}: its run is still live. End it first; `triborig analyze {log_path(journal)}` "
        "gives its result so far."
    )


def _is_ending(journal: Path) -> bool:
    ending = False
    try:
        for block in JournalReader(journal):
            if isinstance(block, dict) and (kind := block.get("kind", block["type"])) in (
                "stop",
                "end",
                "reset",
                "resume",
            ):
                ending = kind in ("stop", "end")
    except FileNotFoundError:
        return True
    except PermissionError:  # On SMB, the lock of an earlier release keeps readers out.
        return False
    return ending


def _tidy(log: Path, journal: Path) -> None:
    """Removes the journal of a run that died after publishing its log, where that is safe."""
    with holding(journal) as lock:
        reader = JournalReader(journal)
        started, rows = reader.header()["started"], sum(len(b) for b in reader if not isinstance(b, dict))
        try:
            with open_log(log) as run:
                same = (run.started, sum(len(each.time) for each in run.all_channels.values())) == (
                    started,
                    rows,
                )
        except InputError:
            same = False
        if not same:
            raise InputError(
                f"{log}: exists, and is not the log of {journal}. Give --out, with another name."
            )
        remove_leftovers(log)
        if not reader.lost_bytes and os.name == "posix" and (lock.is_certain or has_ended(journal)):
            with suppress(OSError):  # The account then says that it is kept.
                journal.unlink()


def _account(run: Run, log: Path, journal: Path, rebuilt: bool) -> Recovery:
    damage = [event for event in run.events if event.kind == "gap" and "bytes" in event.data]
    said = [] if rebuilt else ["The log was already there, and has not been changed."]
    said += [event.text for event in damage]
    if run.rig == UNKNOWN_RIG:
        said.append(
            "The run's description is lost: its channels have numbers for names, in the stand file's order."
        )
    if run.status == "recovered" and has_ended(journal):
        said.append("The run came to its end, but the damage has cost the record of a step.")
    elif run.status == "recovered":
        last = run.steps[-1] if run.steps else None
        during = f', during "{last.label}"' if last and not last.complete else ""
        said.append(f"The run died at {run.duration:.2f} s{during}. Nothing after that is on record.")
        moves = [event.kind for event in run.events if event.kind in _MOVES]
        if moves[-1:] != ["safe"]:
            said.append(_NO_STOP)
    if journal.exists():
        said.append(f"{journal} is kept.")
    samples = {name: len(channel.time) for name, channel in run.channels.items()}
    return Recovery(log, run.status, rebuilt, run.duration, samples, [dict(e.data) for e in damage], said)
