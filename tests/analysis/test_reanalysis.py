import dataclasses
import hashlib
from pathlib import Path

import numpy as np
import pytest

from analysis import InputError, analyze
from analysis.laws.fit import fit_law
from analysis.laws.law import LawPoint
from analysis.statistics.uncertainty import Estimate, Term
from tests.analysis.synthetic import STRESSES, law, make_run
from tests.analysis.test_cam_result import QUIET, result_of

SAMPLES = Path(__file__).parents[1] / "formats" / "v1"


def test_a_result_records_its_inputs_and_options_and_leaves_the_log_alone():
    log = SAMPLES / "run.h5"
    before = log.read_bytes()
    overrides = {
        "degree": "1",
        "exclude.2": "a chip on the track",
        "contact_width": "12 mm",
        "customer": "A & B",
    }
    result = analyze(log, overrides).to_json()
    assert result["inputs"] == [{"path": str(log), "sha256": hashlib.sha256(before).hexdigest()}]
    assert (result["overrides"], result["labels"]["customer"]) == (overrides, "A & B")
    assert log.read_bytes() == before


def test_a_point_that_is_left_out_keeps_its_value_and_its_reason_but_not_its_pull():
    run, truths = make_run(1, QUIET)
    run.channels["tape_tension"].value[1800:2400] *= 1.2
    spoilt, mended = result_of(run), result_of(run, **{"exclude.3": "the tape rubbed"})
    assert spoilt["fit"]["scatter"] > 0 == mended["fit"]["scatter"]
    assert mended["points"][2]["mu"] == pytest.approx(1.2 * truths[2], rel=0.01)
    assert [point["excluded"] for point in mended["points"]][1:4] == [None, "the tape rubbed", None]
    assert [each["point"] for each in mended["fit"]["residuals"]] == [0, 1, 3, 4, 5, 6]
    assert all(p["mu"] == pytest.approx(law(p["stress"]), rel=2e-3) for p in mended["fit"]["band"])
    assert "Point 3 is left out: the tape rubbed." in mended["messages"]


@pytest.mark.parametrize("typed", ["1,3-4", "1, 3, 4", [1, 3, 4]])
def test_ways_to_list_points(typed):
    points = result_of(make_run(1, QUIET)[0], exclude=typed)["points"]
    assert [number for number, point in enumerate(points, 1) if point["excluded"]] == [1, 3, 4]


def test_a_window_that_is_moved_or_trimmed_leaves_out_a_disturbance():
    run, truths = make_run(1, QUIET)
    run.channels["tape_tension"].value[1050:1200] *= 1.5  # the last 3 s of the first window, 12 to 24 s
    assert result_of(run)["points"][0]["mu"] is None
    for change, span in (
        ({"window.1": "15 s to 20 s"}, (15, 20)),
        ({"trim_start": "3 s", "trim_end": "4 s"}, (15, 20)),
    ):
        point = result_of(run, **change)["points"][0]
        assert (point["start"], point["end"]) == pytest.approx(span)
        assert point["mu"] == pytest.approx(truths[0], rel=2e-3)


def test_the_grinders_phases_can_be_trimmed_and_left_out():
    log = SAMPLES / "drive" / "run.h5"
    (whole,), (trimmed,) = (analyze(log, given).to_json()["phases"] for given in ({}, {"trim_end": "1 s"}))
    assert trimmed["end"] == pytest.approx(whole["end"] - 1)
    assert analyze(log, {"exclude": "1"}).to_json()["phases"] == []


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_the_degree(degree):
    result = result_of(make_run(1, QUIET)[0], degree=str(degree))
    assert len(result["fit"]["coefficients"]) == len(result["fit"]["covariance"]) == degree + 1
    assert result["fit"]["advice"]["degree"] == 2
    assert any("--set degree=2" in message for message in result["messages"]) == (degree < 2)


@pytest.mark.parametrize("true", [[0.15], [0.1, 2e-10], [0.1, 1e-10, 4e-19], [0.1, 9e-10, -3e-18, 4e-27]])
def test_the_advice_finds_the_true_degree(true):
    advised = []
    for seed in range(25):
        mu = np.polynomial.Polynomial(true)(STRESSES) + np.random.default_rng(seed).normal(0, 3e-4, 7)
        readings = [
            LawPoint(1, Estimate(m, (Term("noise", 3e-4),)), Estimate(s))
            for m, s in zip(mu, STRESSES, strict=True)
        ]
        advised.append(fit_law(readings).advice.degree)
    assert advised.count(len(true) - 1) >= (18 if len(true) < 3 else 24)  # Each spare term stays once in 20.


def test_a_table_without_a_tachometer_still_gives_the_law():
    run, truths = make_run(1, QUIET)
    del run.channels["spindle_speed"]
    points = result_of(run)["points"]
    assert [point["mu"] for point in points] == pytest.approx(truths, rel=2e-3)
    assert {point["sliding_speed"] for point in points} == {None}


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("degree", "2.5", "whole number from 0 to 6"),
        ("degre", "2", "Did you mean degree?"),
        ("exclude", "0", "numbers from 1"),
        ("exclude", "3", "there is no point 3. Its points are numbered 1 to 2"),
        ("window", "1 s to 2 s", "name one point"),
        ("window.1", "1 s to 2 s", "measured from 12.00 s to 24.00 s"),
        ("window.1", "15 s to 30 s", "reaches into point 2"),
        ("window.1", "20 s to 15 s", "must end after"),
        ("window.1", "14,500 s to 20 s", "ambiguous"),
        ("trim_start", "2", "needs a unit"),
    ],
)
def test_bad_choices(name, value, message):
    with pytest.raises(InputError, match=message):
        result_of(make_run(1, dataclasses.replace(QUIET, stresses=STRESSES[:2]))[0], **{name: value})
