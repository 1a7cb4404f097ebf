"""The runs in a folder, as a list needs them."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import h5py

from analysis.runs.journal import is_held, journal_path, log_path

INTERRUPTED, LIVE = "INTERRUPTED", "live"


@dataclass(frozen=True)
class PastRun:
    log: Path
    when: datetime
    status: str
    specimen: str = ""


def past_runs(folder: Path) -> list[PastRun]:
    """Returns the folder's runs: the interrupted ones first, and then the newest first."""
    logs = {log_path(path) for pattern in ("*.h5", "*.h5.journal") for path in folder.glob(pattern)}
    runs = filter(None, map(_past_run, logs))
    return sorted(runs, key=lambda run: (run.status == INTERRUPTED, run.when), reverse=True)


def _past_run(log: Path) -> PastRun | None:
    try:
        if not log.exists():
            journal = journal_path(log)
            return PastRun(log, _changed(journal), LIVE if is_held(journal) else INTERRUPTED)
        try:
            with h5py.File(log, "r") as file:
                specimen = file["provenance/specimen"].asstr()[()] if "provenance/specimen" in file else ""
                return PastRun(log, _changed(log), str(file.attrs["status"]), specimen)
        except (OSError, KeyError, TypeError, ValueError):
            return PastRun(log, _changed(log), "unreadable")
    except OSError:  # It has gone meanwhile.
        return None


def _changed(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime)
