"""Journals on file systems whose locks are refused, missing, local to each computer, or mandatory."""

import errno
import fcntl
import io
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

from analysis import InputError, analyze
from analysis.runs.journal import JournalWriter, is_held, journal_path
from analysis.runs.logreader import open_log
from analysis.runs.recovery import recover, warning_for
from protocols.interface import Aborted
from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from tests.analysis.test_journal import HEADER, write
from tests.rig.virtual import VirtualStand, load, measure, spin, steps

REAL_FLOCK = fcntl.flock
TWO_POINTS = steps(load(300), spin(), measure(2), 'do = "expect", result = "mu", above = 0.01', measure(2))


def nfs(monkeypatch):
    def flock(handle, operation):
        if operation & fcntl.LOCK_EX and fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        REAL_FLOCK(handle, operation)

    monkeypatch.setattr(fcntl, "flock", flock)


def no_locks(monkeypatch):
    def flock(handle, operation):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)


def local_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda handle, operation: None)


def smb(monkeypatch):
    """A locked file can be read and written only through the descriptor that locked it."""
    owners, real_open = {}, Path.open

    def flock(handle, operation):
        REAL_FLOCK(handle, operation)
        owners.pop(handle, None)
        if not operation & fcntl.LOCK_UN:
            owners[handle] = os.fstat(handle).st_ino

    def barred(method):
        def call(self, *arguments):
            if self.fileno() not in owners and os.fstat(self.fileno()).st_ino in owners.values():
                raise PermissionError(errno.EACCES, "Permission denied")
            return getattr(io.FileIO, method)(self, *arguments)

        return call

    class Shared(io.FileIO):
        read, readall, readinto, write = map(barred, ("read", "readall", "readinto", "write"))

        def close(self):
            if not self.closed:
                owners.pop(self.fileno(), None)
            super().close()

    def opened(path, mode="r", buffering=-1, *more, **named):
        if ".journal" not in path.name:
            return real_open(path, mode, buffering, *more, **named)
        raw = Shared(path, mode.replace("b", ""))
        return io.BufferedReader(raw) if buffering and mode == "rb" else raw

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(Path, "open", opened)


@pytest.fixture(params=[nfs, no_locks, local_locks, smb])
def folder(request, tmp_path, monkeypatch):
    request.param(monkeypatch)
    monkeypatch.setattr("analysis.runs.recovery._TO_NOTICE", 0.1)
    return tmp_path


@pytest.fixture
def short_watch(monkeypatch):
    for name in ("_QUIET", "_QUIET_ELSEWHERE", "_LAST_LOOK"):
        if module := sys.modules.get("analysis.runs.journallock"):
            monkeypatch.setattr(module, name, 0.5)


@contextmanager
def written_from_elsewhere(log, *, locked=False):
    """The journal grows, as under another computer or an earlier release, which leaves no note."""
    write(log, 1)
    block, done = journal_path(log).read_bytes()[-67:], threading.Event()

    def grow():
        while not done.wait(0.05):
            file.write(block)

    with journal_path(log).open("ab", buffering=0) as file:
        if locked:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX)
        writer = threading.Thread(target=grow)
        writer.start()
        try:
            yield
        finally:
            done.set()
            writer.join()


def assert_is_taken_for_live(log):
    assert warning_for(log) is None
    for take in (recover, Interrupted.read):
        with pytest.raises(InputError, match="still live"):
            take(log)
    assert (journal_path(log).exists(), log.exists()) == (True, False)


def test_a_live_run_is_never_called_dead_and_ends_with_its_log(folder):
    stand, statuses = VirtualStand(folder), []

    def look(snapshot):
        if not statuses and sum(label.startswith("Measure") for label in stand.labels) == 2:
            statuses.append(analyze(stand.log).origin.status)
            assert_is_taken_for_live(stand.log)

    stand.on_show = look
    outcome, result = stand.run(TWO_POINTS), stand.result()
    assert (outcome.status, outcome.log_error, statuses) == ("completed", None, ["running"])
    assert ([check["passed"] for check in result["checks"]], len(result["points"])) == ([True], 2)
    assert [path.name for path in folder.glob("*run*")] == ["run.h5"]


def test_a_run_that_died_is_recovered_at_once(folder):
    log = folder / "run.h5"
    journal = JournalWriter(journal_path(log))
    journal.add_record(HEADER)
    journal.add_sample(0, 0, 1.0, 2.0, 3.0)
    journal.flush()
    journal._file.close()
    del journal
    began = time.monotonic()
    assert "its run died" in warning_for(log)
    assert time.monotonic() - began < 1
    assert recover(log).samples == {"a": 1, "b": 0}
    assert [path.name for path in folder.iterdir()] == ["run.h5"]


def test_a_run_that_died_is_resumed_in_its_journal(folder, short_watch):
    stand, died, looks = VirtualStand(folder), folder / "died.h5", count()

    def copy(snapshot):
        if sum(label.startswith("Measure") for label in stand.labels) == 2 and next(looks) == 5:
            shutil.copy(journal_path(stand.log), journal_path(died))
            raise Aborted("Copied.")

    stand.on_show = copy
    stand.run(TWO_POINTS)
    stand.on_show = lambda snapshot: None
    earlier = Interrupted.read(died)
    with earlier.reopened(died, stand.stand) as header:
        outcome = run_plan(stand.controller(), header, earlier.plans(stand.stand)[1], stand.operator, stand)
    assert (outcome.status, outcome.reason, outcome.log_error) == ("completed", None, None)
    assert len(analyze(died).to_json()["points"]) == 2


def test_a_journal_that_grows_is_live_whatever_its_lock_says(folder, short_watch):
    log = folder / "run.h5"
    with written_from_elsewhere(log):
        assert_is_taken_for_live(log)
        with open_log(log) as run:
            assert run.status == "running"
    assert recover(log).status == "recovered"


def test_a_journal_is_kept_if_only_silence_shows_that_its_run_died(tmp_path, monkeypatch, short_watch):
    no_locks(monkeypatch)
    write(log := tmp_path / "run.h5", 2)
    assert recover(log).messages[-1] == f"{log}.journal is kept."
    assert recover(log).messages[-1] == f"{log}.journal is kept."


def test_a_run_on_another_computer_is_live_even_if_it_takes_no_samples(tmp_path, monkeypatch, short_watch):
    no_locks(monkeypatch)
    path, done = tmp_path / "run.h5.journal", threading.Event()
    journal = JournalWriter(path)
    monkeypatch.setattr("analysis.runs.journallock._computer", lambda: "another")

    def keep_syncing():
        while not done.wait(0.05):
            journal.sync()

    (syncer := threading.Thread(target=keep_syncing)).start()
    try:
        assert is_held(path)
        with pytest.raises(BlockingIOError):
            JournalWriter(path, append=True)
    finally:
        done.set()
        syncer.join()
    assert not is_held(path)


def test_on_smb_the_lock_of_an_earlier_release_shows_a_live_run(tmp_path, monkeypatch):
    smb(monkeypatch)
    monkeypatch.setattr("analysis.runs.recovery._TO_NOTICE", 0.1)
    with written_from_elsewhere(log := tmp_path / "run.h5", locked=True):
        assert_is_taken_for_live(log)
        with pytest.raises(InputError, match="still live, and in this folder its lock keeps readers out"):
            analyze(log)


def test_without_locks_a_silent_process_is_live_until_it_is_killed(tmp_path, monkeypatch):
    no_locks(monkeypatch)
    script = (
        "import pathlib, sys, analysis.runs.journal as j; w = j.JournalWriter(pathlib.Path(sys.argv[1])); "
        "print(flush=True); input()"
    )
    path, pipes = tmp_path / "run.h5.journal", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as writer:
        writer.stdout.readline()
        held = is_held(path)
        writer.kill()
    assert (held, is_held(path)) == (True, False)
