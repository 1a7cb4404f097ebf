"""Every file that a command writes is whole or as it was, when the disk takes only its first bytes."""

import errno
import gc
import json
import os
import resource
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
import typer
from matplotlib.figure import Figure

from analysis import InputError, analyze, export
from analysis.design.pictures import save
from analysis.reports.report import write_report
from rig.cli.bringup.setup import init
from rig.cli.exits import exit_codes
from rig.cli.run.queue import RunOrder, conclude
from rig.cli.run.summary import QueuedRun
from rig.controller.core import Outcome
from rig.stand.calibrations import point_to, write_dated
from tests.rig.commands import TRIBORIG
from tests.rig.virtual import VirtualStand, load, measure, spin, steps


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    stand = VirtualStand(tmp_path_factory.mktemp("run"))
    stand.run(steps(load(300), spin(), measure(2)))
    return stand.log


@contextmanager
def room_for(size):
    """No file of this process can grow beyond that."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


WRITERS = {
    "report.html": lambda log, path: write_report(analyze(log), path),
    "design.png": lambda log, path: save(Figure(), path),
    **dict.fromkeys(
        ("run.csv", "run.parquet", "run.xlsx", "run.pdf"), lambda log, path: export(log, path, replace=True)
    ),
}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_older_file_and_no_new_one(log, tmp_path, name):
    WRITERS[name](log, tmp_path / name)
    before = contents(tmp_path)
    for path in (tmp_path / name, tmp_path / f"new-{name}"):
        with pytest.raises(InputError, match="cannot be written"), room_for(100):
            WRITERS[name](log, path)
    gc.collect()  # A workbook that was left open would print its tracebacks only now.
    assert contents(tmp_path) == before


def test_a_replaced_report_keeps_its_permissions_and_its_link(log, tmp_path):
    (real := tmp_path / "real.html").touch(0o640)
    (link := tmp_path / "latest.html").symlink_to(real)
    write_report(analyze(log), link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777, b"</html>" in real.read_bytes()) == (
        True,
        0o640,
        True,
    )


def test_no_half_calibration_is_left_and_the_stand_file_is_as_it_was(tmp_path):
    (stand := tmp_path / "stand.toml").write_text("[magnet]\n" + "# remark\n" * 50)
    before = contents(tmp_path)
    with pytest.raises(OSError, match="force-curve"), room_for(100):
        write_dated(tmp_path, "force-curve", "x" * 200)
    with pytest.raises(OSError, match=r"stand\.toml"), room_for(100):
        point_to(stand, ("magnet",), "curve.toml")
    assert contents(tmp_path) == before


def test_init_writes_all_of_its_files_or_none(tmp_path, monkeypatch):
    def fsync(handle):
        if (tmp_path / "stand.toml").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        init(tmp_path, "cam", False)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("outcome", "code"),
    [(Outcome("completed"), 2), (Outcome("aborted"), 4), (Outcome("tripped", "Overload.", ["Silent."]), 3)],
)
def test_a_report_and_a_junit_file_that_fail_hide_no_exit_code_and_no_alarm(
    log, tmp_path, capsys, outcome, code
):
    turn = QueuedRun("test", True, log, outcome, analyze(log), tmp_path / "run.html")
    order = RunOrder(["test"], log, None, turn.report, tmp_path / "run.xml", {}, True, True)
    write_report(turn.result, tmp_path.parent / "loads-the-fonts.html")
    with pytest.raises(typer.Exit) as ended, room_for(100), exit_codes():
        conclude([replace(turn)], order)
    printed, said = capsys.readouterr()
    assert (ended.value.exit_code, contents(tmp_path), json.loads(printed)["report"]) == (code, {}, None)
    assert (said.count("cannot be written"), "NOT CONFIRMED" in said) == (2, code == 3)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
@pytest.mark.parametrize("command", [["analyze", "run.h5", "--json"], ["init", "new", "--rig", "cam"]])
def test_a_full_standard_output_gets_one_message(log, tmp_path, command, monkeypatch):
    shutil.copy(log, tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([TRIBORIG, *command], cwd=tmp_path, stdout=full, stderr=subprocess.PIPE)
    said = b"The result cannot be written (No space left on device). Send it elsewhere.\n"
    assert (done.returncode, done.stderr) == (2, said)
