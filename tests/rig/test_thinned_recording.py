"""A [recording] table keeps a summary of each cycle, and raw cycles at intervals and around events."""

import numpy as np
import pytest

from analysis.errors import InputError
from rig.stand.file import parse_stand
from tests.rig.commands import triborig
from tests.rig.fast_machine import LOAD, MU, SHARPNESS, STROKE, FastStand, rows_lost
from tests.rig.virtual import STAND, stand_text

RATE = 1000
RECORDING = '[recording]\nraw_every = "6 s"\nraw_cycles = 2\naround_events = "0.5 s"\n'


def thinned(folder, rig="reciprocating"):
    return FastStand(folder, "gsv", RATE, rig, lambda text: text + RECORDING)


def cycle_energy(mu):
    angle = np.linspace(0, 2 * np.pi, 10_000, endpoint=False)
    return 2 * np.pi * np.mean(mu * LOAD * np.tanh(SHARPNESS * np.cos(angle)) * STROKE / 2 * np.cos(angle))


@pytest.fixture(scope="module")
def long_test(tmp_path_factory):
    stand = thinned(tmp_path_factory.mktemp("thinned"))
    stand.machine.change = lambda volts, rows, times: np.put(volts[3], np.flatnonzero(rows == 11_500), 5.5)
    assert stand.slide(20).status == "completed"
    return stand


def test_each_stroke_has_its_summary(long_test):
    starts, durations, _ = long_test.logged("summary_duration")
    assert len(starts) == pytest.approx(200, abs=2)
    assert np.allclose(starts[1:], (starts + durations)[:-1]) and np.allclose(durations, 0.1, atol=0.004)
    assert np.allclose(np.abs(long_test.logged("summary_travel")[1]), STROKE, rtol=0.005)
    assert np.allclose(2 * long_test.logged("summary_work")[1], cycle_energy(MU), rtol=0.01)
    peaks = long_test.logged("summary_a_max")[1]
    assert (peaks > 5).sum() == 1 and long_test.logged("a")[1].max() < 2


def test_raw_rows_come_in_bursts(long_test):
    times, ramp, _ = long_test.logged("ramp")
    bursts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > 0.1) + 1)
    assert len(times) < 0.35 * RATE * times[-1] and (np.diff(times) > 0).all()
    assert [round(times[each[0]] - times[bursts[1][0]]) for each in bursts[1:4]] == [0, 6, 12]
    assert all(rows_lost(ramp[each[1:]]) == 0 and len(each) > 2 * 200 for each in bursts)


def test_the_result_is_that_of_all_cycles(long_test):
    result = long_test.result()
    (point,) = result["points"]
    assert point["mu"] == pytest.approx(MU, rel=0.002) and point["cycles"] == pytest.approx(100, abs=1)
    assert point["loops"]["energy"] == pytest.approx(100 * cycle_energy(MU), rel=0.025)
    assert point["means"]["b"] == pytest.approx(2.0, abs=1e-3)
    assert any("thinned" in each for each in result["messages"])


@pytest.mark.parametrize("rig", ["reciprocating", "pin-on-disk"])
def test_friction_between_the_bursts_counts(tmp_path, rig):
    results = []
    for folder, make in (
        (tmp_path / "thin", thinned),
        (tmp_path / "whole", lambda f, r: FastStand(f, "gsv", RATE, r)),
    ):
        folder.mkdir()
        stand = make(folder, rig)
        stand.machine.mu = lambda times: MU * (1 + 0.02 * np.sin(2 * np.pi * times / 2))
        stand.slide(14)
        results.append(stand.result()["points"][0]["mu"])
    assert results == pytest.approx([MU, MU], rel=0.004)


def test_the_rows_before_a_trip_are_kept(tmp_path):
    stand = thinned(tmp_path)
    stand.machine.change = lambda volts, rows, times: np.put(volts[3], np.flatnonzero(rows == 6000), 7.0)
    assert stand.slide(20).status == "tripped"
    times, values, _ = stand.logged("a")
    since = times > times[values.argmax()] - 0.45
    assert values.max() > 6 and rows_lost(stand.logged("ramp")[1][since]) == 0
    assert times[since][0] < times[values.argmax()] - 0.44 and np.diff(times).max() > 1


def test_a_thinned_log_is_reported_and_exported_but_not_replayed(long_test):
    folder = long_test.log.parent
    assert triborig("analyze", "run.h5", "--report", "run.html", cwd=folder).returncode == 0
    assert triborig("export", "run.h5", "--part", "summaries", "--out", "run.csv", cwd=folder).returncode == 0
    assert "summary_work" in (folder / "run.csv").read_text(encoding="utf-8")
    assert "thinned" in triborig("run", "--stand", "replay:run.h5", cwd=folder).stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (STAND, "is analysed from all its samples"),
        (stand_text("reciprocating").replace("channel.position", "channel.x"), "position does not come"),
    ],
    ids=["cam", "no position"],
)
def test_a_stand_that_cannot_be_thinned_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=rf"stand.toml.*\[recording\].*{said}"):
        parse_stand(text + RECORDING, "stand.toml", tmp_path)


def test_the_energy_is_that_of_every_stroke(tmp_path):
    stand = thinned(tmp_path)
    stand.machine.mu = lambda times: np.where((times > 3) & (times < 6), 0.6, MU)
    stand.slide(10)
    loops = stand.result()["points"][0]["loops"]
    assert loops["energy"] == pytest.approx(35 * cycle_energy(MU) + 15 * cycle_energy(0.6), rel=0.03)


def test_an_odd_revolution_is_no_spike(tmp_path):
    stand = thinned(tmp_path, "pin-on-disk")
    stand.machine.mu = lambda times: np.where((times > 9) & (times < 9.2), 2 * MU, MU)
    stand.slide(10)
    point = stand.result()["points"][0]
    assert not point["spikes"] and point["mu"] == pytest.approx(1.02 * MU, rel=0.005)
