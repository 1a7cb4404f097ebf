"""An imported run as a log."""

from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.errors import InputError
from analysis.runs.journal import JournalWriter
from analysis.runs.logwriter import check_free, finish_log
from analysis.runs.reopening import write_journal
from analysis.runs.runlog import Run


def save_log(run: Run, log: Path) -> None:
    """Saves the run through a journal, so that its log is built exactly as a live run's log is."""
    check_free(log)
    try:
        with TemporaryDirectory(prefix="triborig-") as folder:
            journal = Path(folder) / "journal"
            write_journal(run, journal)
            writer = JournalWriter(journal, append=True)
            writer.add_record({"type": "end", "status": run.status})
            writer.close()
            finish_log(log, journal)
    except OSError as error:
        raise InputError(f"{log}: cannot be written ({error.strerror}). Choose another --out.") from None
