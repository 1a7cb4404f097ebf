import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis import InputError
from analysis.cam.result import analyze_cam
from analysis.combined.comparison import compare
from analysis.combined.pooling import pool
from analysis.laws.law import LawPoint
from analysis.statistics.uncertainty import Estimate, Term
from tests.analysis.replicates import Lab, compared_coverage, made, oiled, pooled_coverage, replicates
from tests.analysis.synthetic import STRESSES, Recipe, law, make_run
from tests.analysis.test_reanalysis import SAMPLES


def runs(lab, truth=law, calibration="one", seed=0):
    return replicates(np.random.default_rng(seed), lab, truth, 1.0, calibration)


def plain(values):
    """Runs of one point each, without a stress, as from a pin on a disc."""
    return [made(f"{mu}.csv", [LawPoint(1, Estimate(mu, (Term("noise", 1e-5),)), None)]) for mu in values]


def test_for_runs_at_the_same_stresses_it_is_students_interval_on_their_own_laws():
    repeats = runs(Lab(designs=(STRESSES,) * 5, noise=1e-7, offset=0.003))
    own = [
        np.polynomial.Polynomial.fit(STRESSES, [r.mu.value for r in run.readings()], 2)(300e6)
        for run in repeats
    ]
    pooled = pool(repeats)
    assert pooled.group.law.at(300e6).interval == pytest.approx(
        stats.ttest_1samp(own, 0).confidence_interval(), rel=1e-4
    )
    assert pooled.to_json()["run_scatter"] == pytest.approx(np.std(own, ddof=1), rel=2e-3)


def test_without_stresses_a_difference_is_welchs():
    dry, wet = [0.41, 0.45, 0.39, 0.44], [0.11, 0.12, 0.105]
    result = compare({"dry": plain(dry), "wet": plain(wet)}).to_json()
    expected = stats.ttest_ind(wet, dry, equal_var=False).confidence_interval()
    assert result["differences"][0]["difference_interval"] == pytest.approx(expected, rel=1e-5)
    assert (result["groups"][0]["fit"], result["groups"][0]["mu"]) == (None, pytest.approx(np.mean(dry)))


def test_one_calibration_does_not_average_away_but_one_for_each_run_does():
    lab = Lab(designs=(STRESSES,), noise=1e-5, gain=0.02)
    for calibrations, share in ((["one"] * 16, 0.02), (list("abcdefghijklmnop"), 0.005)):
        repeats = [runs(lab, calibration=name, seed=seed)[0] for seed, name in enumerate(calibrations)]
        mu = pool(repeats).group.law.at(300e6)
        assert mu.u / mu.value == pytest.approx(share, rel=0.02)


def test_a_shared_gain_cancels_in_a_ratio_and_scales_a_difference_unless_it_is_not_shared():
    lab = Lab(noise=1e-6, gain=0.02)
    groups = {"dry": runs(lab), "oiled": runs(lab, oiled)}
    (shared,), (apart,) = (compare(groups, unshared=flag).differences for flag in (False, True))
    assert shared.at(300e6).u == pytest.approx(0.02 * (law(300e6) - oiled(300e6)), rel=1e-3)
    assert shared.ratio(300e6).u < 1e-4
    assert apart.at(300e6).u == pytest.approx(0.02 * np.hypot(law(300e6), oiled(300e6)), rel=1e-3)


def test_cam_runs_share_their_stands_errors_and_not_their_tares():
    recipe = Recipe(normal_noise=0.1, tape_noise=0.02, dwell=4.0, start_up=False)
    results = [
        analyze_cam(make_run(seed, recipe)[0], {"tape_tension.gain_u": "2 %"}, False) for seed in range(3)
    ]
    mu = pool(results).group.law.at(300e6)
    assert set(mu.budget) == {"tape_tension gain", "scatter between runs"}
    assert mu.budget["tape_tension gain"] == pytest.approx(0.02 * law(300e6), rel=0.02)
    assert mu.value == pytest.approx(law(300e6), rel=1e-3)


def test_the_intervals_cover_the_truth():
    """The bounds are three standard deviations of a count at 95 %."""
    lab = Lab(designs=(STRESSES, STRESSES[:4], STRESSES[3:], STRESSES[::2]), offset=0.003, gain=0.005)
    assert all(share >= 88.4 for share in pooled_coverage(lab, 100))
    assert all(share >= 84.7 for share in compared_coverage(Lab(offset=0.003, tilt=0.002, gain=0.03), 40))


def test_groups_of_one_truth_show_no_difference_and_crossing_laws_show_where():
    def crossing(stress):
        return law(stress) + (stress - 290e6) * 2e-10

    lab = Lab(offset=0.002)
    result = compare({"a": runs(lab), "b": runs(lab, seed=1), "c": runs(lab, crossing, seed=2)})
    same, crossed = (section.lines[0] for section in result.summary()[1:])
    assert same.startswith("No difference is shown")
    assert "lower from 132 to" in crossed
    assert "to 441 MPa. Elsewhere" in crossed


def test_one_run_a_group_is_compared_with_a_warning():
    lab = Lab(designs=(STRESSES,))
    result = compare({"dry": runs(lab), "oiled": runs(lab, oiled)})
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))["groups"][0]["run_scatter"] is None
    assert sum("cannot show the scatter between runs" in message for message in result.messages) == 2


def test_other_conditions_and_simulated_runs_among_real_ones_are_named():
    slow, fast = (
        made(f"{speed}.h5", [replace(r, sliding_speed=speed) for r in run.readings()], simulated=speed > 1e-3)
        for run, speed in zip(runs(Lab()), (1e-3, 2e-3), strict=False)
    )
    messages = " ".join(pool([slow, fast]).messages)
    assert "sliding speed varies from 1 mm/s to 2 mm/s" in messages
    assert "Simulated runs are mixed with measured ones: 0.002.h5" in messages
    assert "also differ in sliding speed" in " ".join(compare({"slow": slow, "fast": fast}).messages)


def test_an_override_for_one_file(tmp_path):
    for name, mu in (("a", 0.2), ("b", 0.22)):
        rows = (f"{t / 10},{mu * 10 + 0.01 * np.sin(t * t * mu):.4f}\n" for t in range(100))
        (tmp_path / f"{name}.csv").write_text("time [s],friction force [N]\n" + "".join(rows))
    result = pool(tmp_path, {"normal_force": "10 N", "b.csv:normal_force": "11 N"}).to_json()
    assert [point["mu"] for point in result["points"]] == pytest.approx([0.2, 0.2], abs=5e-4)
    assert [run["options"]["constants"]["normal_force"] for run in result["runs"]] == ["10 N", "11 N"]
    assert len({each["sha256"] for each in result["inputs"]}) == 2


def test_what_is_refused(tmp_path):
    log = SAMPLES / "run.h5"
    shutil.copy(log, tmp_path / "copy.h5")
    low, high = runs(Lab(designs=(STRESSES[:3],))), runs(Lab(designs=(STRESSES[4:],)), oiled)
    for attempt, message in (
        (lambda: pool([log, tmp_path / "copy.h5"]), "are the same run"),
        (lambda: pool([log, SAMPLES / "drive" / "run.h5"]), "has no μ to combine"),
        (lambda: pool(log, {"rum.h5:exclude": "1"}), "Did you mean run.h5?"),
        (lambda: pool(low, {"degree": 3}), "needs 4 stress levels"),
        (lambda: pool(low, {"contact_width": "12 mm"}), "cannot change a finished result"),
        (lambda: pool([*low, *plain([0.2])]), "has no contact stress"),
        (lambda: pool([]), "nothing to pool"),
        (lambda: compare({"low": low}), "two groups or more"),
        (lambda: compare({"low": low, "high": high}), "no stress in common"),
    ):
        with pytest.raises(InputError, match=message):
            attempt()
