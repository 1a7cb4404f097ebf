"""From a run's journal to its log, wherever the journal is by now, and what to tell if that goes wrong."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from analysis.errors import InputError
from analysis.runs.journal import JournalWriter, Record, Rescued, is_held, journal_path

_HELD = {
    Rescued.WHOLE: "The whole run",
    Rescued.DAMAGED: "What could be read back of the run",
    Rescued.TAIL: "The run's last seconds",
}


class LogElsewhere(str):
    """This is the message about a log that was built whole, although its journal was moved or removed."""

    log: Path

    @classmethod
    def at(cls, log: Path, text: str) -> Self:
        message = cls(text)
        message.log = log
        return message


def build_log(log: Path) -> str | None:
    """Builds the log from its journal. Returns what went wrong, if anything did."""
    from analysis.runs.logwriter import finish_log  # h5py stays out of the process while the machine moves.

    try:
        lost = finish_log(log)
    except (OSError, RuntimeError, InputError) as error:
        if isinstance(error, BlockingIOError | FileNotFoundError):  # A waiting `recover` got there first.
            with suppress(OSError):
                while is_held(journal_path(log)):
                    time.sleep(0.05)
                if log.exists():
                    return None
        return not_written(log, getattr(error, "strerror", None) or str(error))
    if lost:
        return (
            f"{log} is not whole: {lost} bytes of its journal were torn or damaged. Check its disk. To see "
            f"which times are missing: triborig recover {log}"
        )
    return None


def not_written(log: Path, reason: str | None) -> str:
    if not os.path.lexists(journal := journal_path(log)):
        return (
            f"{log} could not be written ({reason}), and its journal is no longer there. If the folder was "
            "moved, run `triborig recover` in its new place."
        )
    return _keep_the_journal(log, journal, reason)


def build_moved_log(log: Path, named: Path) -> str:
    """Builds the log beside a journal that was moved during the run, and says where it is."""
    return build_log(log) or LogElsewhere.at(log, f"{named} was moved during the run. The log is {log}")


def rescue_from_bad_disk(
    journal: JournalWriter, header: Record, log: Path, reason: str | None, *, stalled: bool = False
) -> str:
    """Saves the run in the temporary folder, which is often on another disk. A stalled disk is not read."""
    said = _keep_the_journal(log, journal_path(log), reason)
    for spare in _temporary(log):
        with suppress(OSError):
            if held := journal.rescue(journal_path(spare), header, read_back=not stalled):
                command = f"triborig recover {journal_path(spare)}"
                return f"{said} That journal may lack its end. {_HELD[held]}: {command}"
        shutil.rmtree(spare.parent, ignore_errors=True)
    return said


def rescue_removed(journal: JournalWriter, header: Record, log: Path) -> str:
    """Copies a removed or renamed journal out of the open file, and builds the log from the copy."""
    said, reason = f"The journal of {log} was removed or renamed during the run.", None
    for spare in _places(log):
        try:
            held = journal.rescue(journal_path(spare), header, read_back=True)
        except OSError as error:
            reason = error.strerror
            continue
        if held is None:
            break
        if problem := build_log(spare):
            return f"{said} {problem}"
        text = f"{said} {_HELD[held]} {'are' if held is Rescued.TAIL else 'is'} in {spare}"
        return LogElsewhere.at(spare, text) if held is Rescued.WHOLE else text
    return f"{said} It could not be rescued ({reason or 'it can no longer be read'}), so there is no log."


def _keep_the_journal(log: Path, journal: Path, reason: str | None) -> str:
    return (
        f"{log} could not be written ({reason}). Keep {journal}, from which `triborig recover` builds "
        "the log."
    )


def _places(log: Path) -> Iterator[Path]:
    """Yields the log's own name if it is free, then one in the temporary folder, then in those above."""
    if not os.path.lexists(log):
        yield log
    yield from _temporary(log)
    above = (folder / f"rescued-{log.name}" for folder in log.parents)
    yield from (path for path in above if not os.path.lexists(path))


def _temporary(log: Path) -> list[Path]:
    """Gives the log's name in a new temporary folder, or nothing if none can be made."""
    try:
        return [Path(tempfile.mkdtemp(prefix="triborig-")) / log.name]
    except OSError:
        return []
