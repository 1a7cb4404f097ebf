import json
import math

import numpy as np
import pytest

from analysis import InputError
from analysis.combined.pooling import pool
from analysis.wear.forecast import predict_wear
from tests.analysis.replicates import Lab, replicates
from tests.analysis.synthetic import STRESSES, law
from tests.analysis.test_reanalysis import SAMPLES
from tests.analysis.worn import C1, CYCLES, LAW, K, table, true_load, true_wear, wear_coverage, wear_table

GIVEN = {"c1": "2e-7 m/N"}


def forecast(*args, **options):
    return json.loads(json.dumps(predict_wear(*args, **options).to_json(), allow_nan=False))


@pytest.fixture
def measured(tmp_path):
    return wear_table(tmp_path / "wear.csv", map(true_wear, STRESSES))


def test_c1_and_the_forecast_come_back_from_exact_wear(measured):
    result = forecast(mu=LAW, measured=measured, stresses=["300 MPa"], cycles=5e4, limit="0.1 mm")
    assert result["c1"] == pytest.approx(C1, rel=1e-6)
    assert result["wear"] == pytest.approx(true_wear(300e6, cycles=5e4), rel=1e-6)
    assert result["cycles_to_limit"] == pytest.approx(1e-4 / true_wear(300e6, cycles=1), rel=1e-6)
    assert np.dot(result["b_coefficients"], 300e6 ** np.arange(4, 8)) == pytest.approx(
        result["wear_rate"], rel=1e-9, abs=0
    )
    assert not any("Extrapolated" in message for message in result["messages"])
    lowest, *_, highest = result["measured"]
    assert lowest["wear_constant_mu"] == pytest.approx(lowest["wear"])
    assert highest["wear_constant_mu"] == pytest.approx(
        highest["wear"] * law(STRESSES[0]) / law(STRESSES[-1])
    )


def test_the_band_covers_the_truth(tmp_path):
    """The bound is three standard deviations of a count at 95 %."""
    assert wear_coverage(tmp_path, 0.1, 1e-6, 100) >= 88.4


def test_the_scale_of_mu_cancels_in_a_fitted_forecast_and_not_in_one_from_a_given_c1(measured):
    pooled = pool(replicates(np.random.default_rng(0), Lab(noise=1e-6, gain=0.05), law, 1.0))
    fitted, given = (
        forecast(pooled, stresses="300 MPa", **c1) for c1 in ({"measured": measured}, {"overrides": GIVEN})
    )
    assert fitted["c1_u"] / fitted["c1"] == pytest.approx(0.05, rel=0.01)
    assert fitted["wear_u"] / fitted["wear"] < 1e-4
    assert given["wear_u"] / given["wear"] == pytest.approx(0.05, rel=0.01)


def test_the_cycles_interval_is_the_wears_turned_over():
    result = forecast(None, GIVEN | {"c1.u": "10 %"}, mu=0.2, loads="1 kN", limit="1 mm")
    assert result["cycles_to_limit_interval"] == pytest.approx(
        result["cycles_to_limit"] / np.array([1.196, 0.804]), rel=1e-4
    )
    vague = forecast(None, GIVEN | {"c1.u": "60 %"}, mu=0.2, loads="1 kN", limit="1 mm")
    assert vague["cycles_to_limit_interval"][1] is None


def test_a_saved_law_gives_the_forecast_of_its_log(tmp_path):
    log, saved = SAMPLES / "run.h5", tmp_path / "law.json"
    saved.write_text(json.dumps(pool(log).to_json()), "utf-16")
    direct, again = (
        forecast([law], GIVEN, stresses="300 MPa", stand=SAMPLES / "stand.toml") for law in (log, saved)
    )
    assert (again["wear"], again["wear_u"]) == pytest.approx((direct["wear"], direct["wear_u"]), rel=1e-6)
    assert direct["wear"] == pytest.approx(true_wear(300e6), rel=0.005)
    assert again["simulated"]


def test_a_law_that_was_saved_by_format_version_1():
    result = forecast(SAMPLES / "law.json", GIVEN, stresses="300 MPa")
    assert result["wear_interval"][0] < true_wear(300e6) < result["wear_interval"][1] < 1.01 * result["wear"]


def test_a_law_from_a_table(tmp_path):
    points = table(tmp_path / "mu.csv", "σ [kgf/cm2],μ", ((s / 98066.5, law(s)) for s in STRESSES))
    for given in ({"mu": str(points)}, {"runs": [points]}):
        result = forecast(overrides=GIVEN, stresses="300 MPa", **given)
        assert result["wear"] == pytest.approx(true_wear(300e6), rel=1e-6)


def test_it_warns_outside_each_measured_range(tmp_path):
    low = wear_table(tmp_path / "wear.csv", map(true_wear, STRESSES[:3]), STRESSES[:3])
    result = forecast(SAMPLES / "run.h5", measured=low, stresses="200 MPa, 300 MPa, 500 MPa")
    assert [place["extrapolated"] for place in result["predictions"]] == [False, True, True]
    messages = " ".join(result["messages"])
    assert "300, 500 MPa are outside" in messages
    assert "wear from 132 to 245 MPa" in messages
    assert "C₁ rests on an extrapolation" in messages
    assert "proportional to the cycles" in messages


def test_wear_that_the_model_does_not_describe_is_said(tmp_path):
    steep = wear_table(tmp_path / "wear.csv", (true_wear(s) * s / 3e8 for s in STRESSES))
    assert "grows faster than the work" in " ".join(forecast(mu=LAW, measured=steep)["messages"])


def test_stated_uncertainties_weigh_the_measurements(tmp_path):
    rows = [(300, true_wear(300e6) * share * 1e6, u) for share, u in ((1, 0.1), (2, 100))]
    result = forecast(
        mu=LAW,
        measured=table(tmp_path / "w.csv", "stress [MPa],wear [um],wear_u [um]", rows),
        measured_cycles=CYCLES,
        stresses="300 MPa",
    )
    assert (result["c1"] / C1, result["wear_u"] / 1e-7) == pytest.approx((1, 1), rel=1e-3)


@pytest.mark.parametrize("shape", ["radius [mm]", "curvature [1/m]"])
def test_around_a_profile_with_a_nose_a_hollow_and_a_lift_off(tmp_path, shape):
    places = [(0, 200e6, 0.06), (90, 400e6, 0.015), (180, 300e6, -0.1), (270, 0, 0.06)]
    rows = ((a, true_load(s, r), r * 1e3 if "radius" in shape else 1 / r) for a, s, r in places)
    result = forecast(
        None,
        GIVEN,
        mu=LAW,
        profile=table(tmp_path / "cam.csv", f"angle [deg],load [N],{shape}", rows),
        limit="1 mm",
    )
    expected = [true_wear(stress, radius) if stress else 0 for _, stress, radius in places]
    assert [place["wear"] for place in result["profile"]] == pytest.approx(expected, rel=1e-6)
    assert result["worst_angle"] == pytest.approx(math.radians(places[np.argmax(expected)][0]))
    assert result["profile"][3]["cycles_to_limit"] is None


def test_k_from_two_speeds_with_a_loggers_many_rows(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        (true_load(s), 100, -240 * (1 - 2 * K * s + rng.normal(0, 1e-4))) for s in STRESSES for _ in range(50)
    ]
    speeds = table(tmp_path / "speeds.csv", "load [N],cam speed [rpm],roller speed [rpm]", [(0, 0, 0), *rows])
    result = forecast(slip=speeds)
    assert len(result["slips"]) == 7
    assert result["k_interval"][0] < 2 * K < result["k_interval"][1] < 2.02 * K
    worn = forecast(None, GIVEN, mu=LAW, slip=speeds, stresses="300 MPa")
    assert worn["wear"] == pytest.approx(true_wear(300e6, k=2 * K), rel=0.01)
    # A radius that is off by 0.01 mm shifts every δ by 4e-4, which is a tenth of it.
    assert forecast(None, {"roller_radius.u": "0.01 mm"}, slip=speeds)["k_u"] / result["k"] > 0.08
    assert "δ/σ falls" in " ".join(forecast(None, {"roller_radius": "24.98 mm"}, slip=speeds)["messages"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a friction law"),
        ({"mu": "1,200"}, "ambiguous"),
        ({"mu": "0.11, 1.5e-4"}, "bare coefficient is for σ in Pa"),
        ({"mu": 0.2, "stresses": "400"}, "needs a unit"),
        ({"mu": 0.2, "stresses": "19 GPa"}, "too much for Hertz"),
        ({"mu": 0.2, "cycles": "1,500e5"}, "ambiguous"),
        ({"mu": 0.2, "overrides": {"contact_widht": "1 mm"}}, "Did you mean contact_width?"),
        ({"mu": 0.2, "measured": "stress [MPa],wear [um]\n200,5\n300,9"}, "Give --measured-cycles"),
        ({"mu": 0.2, "measured": "stress [MPa],wear,cycles\n200,5,9\n300,9,9"}, "--unit wear="),
        ({"mu": 0.2, "measured": "stress [MPa],wear [um],cycles\n200,-5,9\n300,-9,9"}, "shows no wear"),
        ({"mu": 0.2, "profile": "angle [deg],load [N],radius [mm]\n0,9,60\n5,9,-20"}, "line 3: the roller"),
        ({"mu": 0.2, "profile": "angle [deg],load [N]\n0,9\n5,-9"}, "line 3: the load is below zero"),
        (
            {"slip": "load [N],cam_speed [rpm],roller_speed [rpm]\n100,240,100\n200,240,99"},
            "Check the columns",
        ),
    ],
)
def test_bad_input(tmp_path, options, message):
    for name in {"measured", "profile", "slip"} & set(options):
        (tmp_path / "table.csv").write_text(options[name])
        options = {**options, name: tmp_path / "table.csv"}
    with pytest.raises(InputError, match=message):
        predict_wear(**options)
