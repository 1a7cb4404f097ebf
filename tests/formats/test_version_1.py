"""Files of format version 1 must open, whole, for ever. Never regenerate or edit those in v1/.

The run in them is simulated, with the hidden law μ = 0.11 + 1.5e-10·σ + 4e-19·σ².
"""

import shutil
from itertools import product
from pathlib import Path
from random import Random

import h5py
import numpy as np
import pytest

from analysis import analyze
from analysis.runs.logwriter import finish_log
from protocols.planning.plan import make_plan
from protocols.preview import preview
from protocols.source import find_protocol
from rig.stand.file import load_stand

SAMPLES = Path(__file__).parent / "v1"


def test_the_log():
    result = analyze(SAMPLES / "run.h5").to_json()
    stresses = np.array([point["stress"] for point in result["points"]])
    assert stresses == pytest.approx([150e6, 250e6, 350e6], rel=0.011)
    truth = 0.11 + 1.5e-10 * stresses + 4e-19 * stresses**2
    assert [point["mu"] for point in result["points"]] == pytest.approx(truth, rel=0.005)
    assert result["fit"] is not None


def test_the_journal_gives_all_that_its_log_holds(tmp_path):
    shutil.copy(SAMPLES / "run.h5.journal", tmp_path)
    finish_log(tmp_path / "run.h5")
    with h5py.File(SAMPLES / "run.h5") as stored, h5py.File(tmp_path / "run.h5") as rebuilt:
        names = []
        stored.visit(names.append)
        datasets = [name for name in names if isinstance(stored[name], h5py.Dataset)]
        assert len(datasets) > 30
        for name in datasets:
            np.testing.assert_array_equal(rebuilt[name][()], stored[name][()])
        assert rebuilt.attrs["status"] == "completed"


def test_the_stand_file_its_profiles_and_the_protocol():
    stand = load_stand(SAMPLES / "stand.toml")
    plan = make_plan(find_protocol(str(SAMPLES / "protocol.toml")), stand.facts())
    assert stand.wiring.channels["normal_force"].range.high == 2000
    assert stand.wiring.outputs["spindle_speed"].register.motion.stop.value == 1
    assert sum(action.kind == "measure" for action in plan.actions) == 18


def test_a_series_in_toml_and_in_python_keeps_its_steps_and_their_random_order():
    facts = load_stand(SAMPLES / "stand.toml").facts()
    toml, python = (
        preview(find_protocol(str(SAMPLES / f"series-protocol.{kind}")), facts, {}, lease=60)
        for kind in ("toml", "py")
    )
    labels = [action.label for action in toml.plan.written]
    assert [action.label for action in python.plan.written] == labels
    assert (toml.problems, python.problems, toml.plan.points) == ([], [], 2 * 6 + 8)
    assert labels[-1] == "Expect the law below 0.001"
    draw = Random(7).random
    order = [
        each for _ in range(2) for each in sorted(product((150, 250, 350), (300, 900)), key=lambda _: draw())
    ]
    for (stress, rpm), load, start in zip(order, labels[1:61:5], labels[2:61:5], strict=True):
        assert load.endswith(f"({stress}.0 MPa)") and start == f"Set spindle_speed to {rpm} rpm"


def test_the_grinders_log():
    """Its true slip in rough feed was 0.0126, under a driving force of 54.5 N."""
    (phase,) = analyze(SAMPLES / "drive/run.h5").to_json()["phases"]
    assert (phase["phase"], phase["slip"]) == ("rough", pytest.approx(0.0126, abs=3e-4))
    assert phase["set_force"] == pytest.approx(54.5, rel=0.02)


def test_the_grinders_stand_file_its_calibration_its_profiles_and_the_protocol():
    stand = load_stand(SAMPLES / "drive/stand.toml")
    plan = make_plan(find_protocol(str(SAMPLES / "drive/protocol.toml")), stand.facts())
    assert list(stand.calibrations()) == ["force-curve.toml"]
    assert len(stand.physical().magnet.force_curve) == 6
    assert stand.wiring.channels["workpiece_speed"].counter.wraps_at == 2**32
    assert sum(action.kind == "cycle" for action in plan.actions) == 4


def test_a_described_machines_log():
    """Its true μ was 0.0044, at 600 rpm under 2 kN."""
    (point,) = analyze(SAMPLES / "machine/run.h5").to_json()["points"]
    assert (point["mu"], point["load"]) == (pytest.approx(0.0044, rel=0.01), pytest.approx(2000, rel=0.01))


def test_a_description_with_its_stand_file_its_profile_and_the_protocol():
    stand = load_stand(SAMPLES / "machine/stand.toml")
    plan = make_plan(find_protocol(str(SAMPLES / "machine/speeds.toml")), stand.facts())
    assert set(stand.wiring.signals) == {"mu", "sliding_speed", "distance"}
    assert set(stand.wiring.outputs) == {"speed", "load", "heater"}
    assert sum(action.kind == "measure" for action in plan.actions) == 3
