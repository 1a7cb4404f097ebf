"""What is said of a journal's run must be true of it."""

import os

import pytest

from analysis import InputError
from analysis.runs.journal import JournalWriter, holding, journal_path
from analysis.runs.recovery import recover, warning_for
from tests.analysis.test_journal import HEADER

COMPLETED = {"type": "end", "status": "completed"}


def step(index, end):
    made = {"type": "step", "index": index, "kind": "measure", "label": "Measure", "start": float(index)}
    return made | {"end": end, "complete": end is not None, "setpoints": {}}


def event(kind):
    return {"type": "event", "time": 1.0, "kind": kind, "text": kind, "data": {}}


def old_journal(folder, *blocks, damaged=None):
    """A number stands for a sample at that time."""
    path, ends = folder / "run.h5.journal", []
    for block in (HEADER, *blocks):
        journal = JournalWriter(path, append=path.exists())
        journal.add_record(block) if isinstance(block, dict) else journal.add_sample(0, 0, block, 1.0, 1.0)
        journal.close()
        ends.append(path.stat().st_size)
    if damaged is not None:
        data = bytearray(path.read_bytes())
        data[ends[damaged + 1] - 3] ^= 1
        path.write_bytes(data)
    os.utime(path, (0, 0))
    return folder / "run.h5"


def test_a_run_that_ended_without_a_log_is_not_said_to_have_died(tmp_path):
    log = old_journal(tmp_path, 0.5, COMPLETED)
    assert "its run has ended, but has no log yet" in warning_for(log)


@pytest.mark.parametrize(("damaged", "status"), [(1, "completed"), (3, "recovered")])
def test_completed_needs_every_step_on_record(tmp_path, damaged, status):
    recovery = recover(
        old_journal(tmp_path, step(0, None), 0.3, 0.6, step(0, 1.0), COMPLETED, damaged=damaged)
    )
    assert (recovery.status, len(recovery.missing)) == (status, 1)
    assert not any("died" in message for message in recovery.messages)


def test_an_earlier_end_does_not_stand_for_a_resumption_whose_record_is_damaged(tmp_path):
    log = old_journal(tmp_path, 0.5, {"type": "end", "status": "aborted"}, {"type": "resume"}, 9.0, damaged=2)
    assert recover(log).status == "recovered"


@pytest.mark.parametrize(
    ("kinds", "warned"), [(["safe", "reset", "command"], True), (["safe", "note", "note", "note"], False)]
)
def test_a_machine_that_was_started_again_after_a_confirmed_stop_may_be_running(tmp_path, kinds, warned):
    messages = recover(old_journal(tmp_path, 0.5, *map(event, kinds))).messages
    assert any("may not have been stopped" in message for message in messages) == warned


def test_a_journal_that_is_being_recovered_is_not_called_live(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.runs.recovery._TO_NOTICE", 0.05)
    monkeypatch.setattr("analysis.runs.recovery._TO_FINISH", 0.1)
    log = old_journal(tmp_path, 0.5)
    (tmp_path / ".run.h5.123.part").touch()
    with holding(journal_path(log)), pytest.raises(InputError, match="another triborig is building its log"):
        recover(log)
