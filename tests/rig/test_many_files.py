"""`analyze` for a folder, `import` and `columns`, as they are typed."""

import csv
import json
import shutil
import socket
import sys
from contextlib import chdir
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from analysis import InputError
from analysis.batch import Job
from rig.batches import workers
from rig.batches.cluster import rows_from_cluster
from rig.cli import app
from tests.analysis.test_older_loggers import SAMPLES, as_table
from tests.analysis.tribometer import forces, running_in, write_table


def triborig(*words, code=0):
    done = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return json.loads(done.stdout) if "--json" in words else done


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs/march").mkdir(parents=True)
    for number in (1, 2, 10):
        write_table(Path(f"runs/test{number}.csv"), forces(np.arange(20), number / 20))
    shutil.copy(SAMPLES / "run.h5", "runs/march")
    Path("runs/cut.h5").write_bytes((SAMPLES / "run.h5").read_bytes()[:5000])
    for other in ("report.html", ".hidden.csv", "stand.toml"):
        Path("runs", other).write_text("x")
    return Path("runs")


def test_a_folder_gives_one_table_despite_a_bad_file(folder):
    rows = triborig("analyze", folder, "--jobs", 1, "--json", code=2)["runs"]
    assert [Path(row["file"]).name for row in rows] == [
        "cut.h5",
        "run.h5",
        "test1.csv",
        "test2.csv",
        "test10.csv",
    ]
    assert "not a whole HDF5 file" in rows[0]["error"]
    assert (rows[1]["points"], len(rows[1]["coefficients"])) == (3, 3)
    assert [row["mu"] for row in rows[2:]] == pytest.approx([0.05, 0.1, 0.5])
    shown = triborig("analyze", folder, "--jobs", 1, code=2)
    assert "FAILED" in shown.stdout and "SIMULATED" in shown.stdout and "1 of 5 files" in shown.stderr


def test_the_table_is_exported_and_reported(folder):
    shutil.copy(folder / "test1.csv", folder / "=1+1.csv")
    words = ("analyze", ".", "--jobs", 1, "--export", "all.csv", "--replace", "--report", "all.html")
    with chdir(folder):
        for _ in range(2):
            triborig(*words, code=2)
    with (folder / "all.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["file"], float(rows[0]["mu"])) == (6, "'=1+1.csv", pytest.approx(0.05))
    assert "not a whole HDF5 file" in (folder / "all.html").read_text(encoding="utf-8")


def test_workers_give_the_same_and_ignore_the_users_own_modules(folder):
    for name in ("analysis", "pickle", "numpy"):
        Path(f"{name}.py").write_text("raise SystemExit('the user`s own module was imported')")
    alone = triborig("analyze", folder, "--jobs", 1, "--json", code=2)
    assert triborig("analyze", folder, "--jobs", 2, "--json", code=2) == alone


def test_a_worker_that_dies_costs_one_file(monkeypatch):
    script = (
        "import pickle, sys\n"
        "while (file := pickle.load(sys.stdin.buffer)[0]) != 'fatal':\n"
        "    pickle.dump({'file': file, 'error': None}, sys.stdout.buffer); sys.stdout.flush()"
    )
    pipes = {"stdin": workers.subprocess.PIPE, "stdout": workers.subprocess.PIPE}
    monkeypatch.setattr(
        workers, "start_module", lambda _: workers.subprocess.Popen([sys.executable, "-c", script], **pipes)
    )
    rows = list(workers.rows_from_workers(["a", "fatal", "b"], None, 1))
    assert [(row["file"], "died" in str(row["error"])) for row in rows] == [
        ("a", False),
        ("fatal", True),
        ("b", False),
    ]


def test_a_dask_cluster_gives_the_same(folder):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": None}
    no_pages = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, processes=False, scheduler_kwargs=no_pages, **local
    ) as cluster:
        servers = (each.http_server for each in (cluster.scheduler, cluster.workers[0]))
        assert {s.getsockname()[0] for server in servers for s in server._sockets.values()} == {"127.0.0.1"}
        there = triborig("analyze", folder, "--scheduler", cluster.scheduler_address, "--json", code=2)
        assert cluster.workers[0].state.executed_count == 5
    assert there == triborig("analyze", folder, "--jobs", 1, "--json", code=2)


def test_a_scheduler_that_is_not_there():
    pytest.importorskip("distributed")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(rows_from_cluster(["a"], Job(), f"tcp://127.0.0.1:{ours.getsockname()[1]}", patience=0.2))


def test_without_dask_the_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "triborig[dask]" in triborig("analyze", folder, "--scheduler", "unused", code=2).stderr


def test_join(folder):
    parts = sorted(folder.glob("test*.csv"))
    assert "add --join" in triborig("analyze", *parts, "--jobs", 1).stderr
    assert triborig("analyze", *parts, "--join", "--json")["samples"] == 60


def without_files(result):
    return {key: value for key, value in result.items() if key not in ("log", "inputs")}


@pytest.mark.parametrize("rig", ["friction", "cam", "drive"])
def test_an_imported_log_gives_the_tables_result(folder, rig):
    if rig == "friction":
        force = 5000 * running_in(np.random.default_rng(1), 300)
        force[[100, 200]] = np.nan, -1500
        table = {"t (ms)": np.arange(300) * 100, "F": force, "Oil (degC)": 40}
        options = [
            "--column",
            "friction_force=F",
            "--unit",
            "friction_force=gf",
            "--set",
            "normal_force=5 kgf",
        ]
    else:
        samples = SAMPLES if rig == "cam" else SAMPLES / "drive"
        table, options = as_table(samples / "run.h5"), ["--stand", samples / "stand.toml"]
    direct = triborig("analyze", write_table(Path("old.csv"), table), *options, "--json")
    assert triborig("import", "old.csv", *options, "--json")["log"] == "old.h5"
    Path("old.csv").unlink()
    assert without_files(triborig("analyze", "old.h5", "--json")) == without_files(direct)
    assert (direct["rig"], direct["status"]) == (rig, "imported")
    if rig == "friction":
        with h5py.File("old.h5") as log:
            stored = log["channels/friction_force"]
            assert (stored["raw"][200], stored["raw"].attrs["units"], stored["quality"][100]) == (
                -1500,
                "gf",
                1,
            )
            assert log["channels/oil/value"][0] == pytest.approx(313.15)
        heavier = triborig("analyze", "old.h5", "--set", "normal_force=10 kgf", "--json")
        assert (heavier["mu_mean"], direct["spikes"]) == (pytest.approx(direct["mu_mean"] / 2), 1)


def test_an_import_overwrites_nothing_and_keeps_no_mistake(folder):
    assert "never overwritten" in triborig("import", "runs/test1.csv", "--out", "runs/cut.h5", code=2).stderr
    assert "unknown name" in triborig("import", "runs/test1.csv", "--set", "bal=3 mm", code=2).stderr
    assert not list(Path().glob("*.h5"))


def test_a_table_without_friction_is_listed_and_imported(folder):
    write_table(Path("other.csv"), {"Time (s)": [0, 1, 2], "Strain (V)": [-1, -2, -6]})
    (table,) = triborig("columns", "other.csv", "--json")["tables"]
    time, strain = table["columns"]
    assert (table["rows"], time["known_as"], strain["unit"], strain["mean"]) == (3, ["time"], "V", -3)
    assert "Strain (V)" in triborig("columns", "other.csv").stdout
    assert "gives no result as it is" in triborig("import", "other.csv").stderr
