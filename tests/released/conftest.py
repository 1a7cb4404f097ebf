import shlex
import shutil
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli import app
from rig.testing import simulated_stand  # noqa: F401
from tests.docs.lab import Lab
from tests.released import HERE


def _invoke(lab, line):
    words = [lab.local(word) for word in shlex.split(line)]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    if words[0] == "init":
        lab.wire_up(lab.folder / words[1] / "stand.toml")
    return done


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """The format samples in v1/, the files of inputs/, a damaged journal, two runs and two long tables."""
    folder = tmp_path_factory.mktemp("released")
    shutil.copytree(HERE.parent / "formats/v1", folder / "v1")
    shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
    journal = (folder / "v1/run.h5.journal").read_bytes()
    (folder / "damaged.h5.journal").write_bytes(journal[:30000] + bytes(100) + journal[30100:])
    with pytest.MonkeyPatch.context() as patch:
        lab = Lab(folder, patch)
        for seed, name in enumerate(("a.h5", "b.h5"), 2):
            done = _invoke(lab, f"run study.toml --stand sim:cam --seed {seed} --out {name}")
            assert done.exit_code == 0, done.output
    time = np.arange(2000) / 100
    ripple = 0.01 * np.sin(time**2 * 1000)
    forces = {"strokes.csv": 4 * np.tanh(20 * np.sin(2 * np.pi * time)), "stick-slip.csv": 3 + time % 1}
    for name, force in forces.items():
        rows = np.column_stack([time, 20 + ripple, force + ripple])
        np.savetxt(folder / name, rows, delimiter=",", header="t [s],Fn [N],Ft [N]", comments="")
    return folder


@pytest.fixture
def lab(inputs, tmp_path, monkeypatch):
    """The working folder, with a copy of the inputs. Its stands run in virtual time, and open no port."""
    return Lab(shutil.copytree(inputs, tmp_path / "lab"), monkeypatch)


@pytest.fixture
def triborig(lab):
    """Runs a command line. After `init`, the ports of its stand file lead to a simulated machine."""
    return partial(_invoke, lab)
