"""A log's folder, or its journal, that is moved or removed during the run."""

import errno
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from rig.runner.header import describe_run
from rig.runner.runner import run_plan
from tests.campaign.world import BadDisk
from tests.rig.commands import TRIBORIG, wait_for
from tests.rig.virtual import VirtualStand, load, measure, spin, steps

PROTOCOL = steps(spin(), measure(6), 'do = "expect", result = "mu", above = 0.01')


def run_with(tmp_path, happen):
    """Gives the outcome, and whether the spindle was driven half a second after it happened."""
    (folder := tmp_path / "day").mkdir()
    stand, running = VirtualStand(tmp_path, preload=300.0), []
    controller, plan = stand.controller(), stand.plan(PROTOCOL)
    stand.at(3.0, lambda: happen(folder, controller._recorder._journal))
    stand.at(3.5, lambda: running.append(stand.machine.inverter.running))
    header = describe_run(folder / "run.h5", stand.stand, plan, {})
    return run_plan(controller, header, plan, stand.operator, stand), running == [True]


def named_log(outcome):
    return Path(outcome.log_error.split()[-1])


def assert_whole(log, status, until):
    with h5py.File(log) as file:
        time = file["channels/tape_tension/time"][:]
        assert file.attrs["status"] == status
    assert (time[0] < 0.2, time[-1] > until, np.diff(time[1:]).max() < 0.03) == (True, True, True)


@pytest.mark.parametrize("made_again", [False, True])
def test_the_log_follows_a_folder_that_is_renamed(tmp_path, made_again):
    def rename(folder, journal):
        folder.rename(tmp_path / "monday")
        if made_again:
            folder.mkdir()
            (folder / "run.h5.journal").write_text("another run's")

    outcome, ran_on = run_with(tmp_path, rename)
    assert (outcome.status, ran_on, named_log(outcome)) == ("completed", True, tmp_path / "monday/run.h5")
    assert_whole(named_log(outcome), "completed", 6)
    assert [path.name for path in (tmp_path / "monday").iterdir()] == ["run.h5"]
    assert [path.read_text() for path in tmp_path.glob("day/*")] == ["another run's"] * made_again


def removed(folder, journal):
    shutil.rmtree(folder)


def removed_and_made_again(folder, journal):
    shutil.rmtree(folder)
    folder.mkdir()


def put_in_the_trash(folder, journal):
    (trash := folder.parent / "Trash" / "files").mkdir(parents=True)
    folder.rename(trash / "day")


def journal_removed(folder, journal):
    (folder / "run.h5.journal").unlink()


def journal_renamed(folder, journal):
    (folder / "run.h5.journal").rename(folder / "old")


def journal_replaced_by_a_copy(folder, journal):
    shutil.copy(folder / "run.h5.journal", folder / "copy").replace(folder / "run.h5.journal")


@pytest.mark.parametrize(
    ("happen", "in_its_place"),
    [
        *((each, False) for each in (removed, put_in_the_trash, journal_replaced_by_a_copy)),
        *((each, True) for each in (removed_and_made_again, journal_removed, journal_renamed)),
    ],
)
def test_a_journal_that_loses_its_name_trips_and_every_sample_is_rescued(tmp_path, happen, in_its_place):
    outcome, ran_on = run_with(tmp_path, happen)
    assert (outcome.status, ran_on) == ("tripped", False)
    assert "removed or renamed" in outcome.reason
    assert "The whole run is in" in outcome.log_error
    assert (named_log(outcome) == tmp_path / "day/run.h5") == in_its_place
    assert_whole(named_log(outcome), "tripped", 3.4)


def test_without_a_temporary_folder_the_rescue_goes_to_the_folder_above(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    outcome, _ = run_with(tmp_path, removed)
    assert named_log(outcome) == tmp_path / "rescued-run.h5"
    assert_whole(named_log(outcome), "tripped", 3.4)


def test_a_file_that_the_server_no_longer_gives_is_not_called_the_whole_run(tmp_path):
    class Stale(BadDisk):
        def read(self, size):
            raise OSError(errno.ESTALE, "Stale file handle")

    def remove(folder, journal):
        shutil.rmtree(folder)
        journal._file = Stale(journal._file, None, full=True)

    outcome, _ = run_with(tmp_path, remove)
    assert "The run's last seconds are in" in outcome.log_error
    with h5py.File(named_log(outcome)) as file:
        assert "Samples before its last ones are missing" in " ".join(file["events/text"].asstr())


def test_a_journal_that_is_cut_short_in_a_run_does_not_pass_for_whole(tmp_path):
    def cut(folder, journal):
        path = folder / "run.h5.journal"
        os.truncate(path, path.stat().st_size - 1000)

    outcome, _ = run_with(tmp_path, cut)
    assert f"{tmp_path}/day/run.h5 is not whole" in outcome.log_error


@pytest.mark.parametrize(("remove", "code"), [(False, 0), (True, 3)])
def test_the_command_names_the_log_after_its_working_folder_has_gone(tmp_path, remove, code):
    (folder := tmp_path / "day").mkdir()
    (tmp_path / "p.toml").write_text(steps(load(300), spin(), measure(15)))
    command = [TRIBORIG, "run", tmp_path / "p.toml", "--stand", "sim:cam", "--speed", "5", "--json"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--out", "run.h5"], cwd=folder, text=True, **pipes) as run:
        journal = folder / "run.h5.journal"
        wait_for(lambda: journal.exists() and b"Measure for" in journal.read_bytes())
        shutil.rmtree(folder) if remove else folder.rename(tmp_path / "monday")
        printed, said = run.communicate()
    assert run.returncode == code, said
    log = Path(json.loads(printed)["log"])
    assert (log.is_file(), f"Log: {log}\n" in said, log.parent.name == "monday") == (True, True, not remove)
