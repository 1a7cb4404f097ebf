"""Look-alikes of real files, whose answers were worked out apart from the product."""

import numpy as np
import pytest

from analysis import analyze


@pytest.fixture
def case(public_data):
    return lambda name, *set_, **options: analyze(public_data / "cases" / name, *set_, **options).to_json()


@pytest.mark.parametrize(
    ("name", "mu", "within"),
    [
        ("slow_speed_called_rest.csv", [0.52, 0.25, 0.06], 0.002),
        ("many_short_steps.txt", [0.1 + 0.0003 * k for k in range(20)], 1e-5),
        ("lifted_with_offset.csv", [0.120], 5e-4),
        ("static_step.csv", [None, 0.200], 5e-4),
        ("zeros_first_interval.csv", [None, 0.310], 5e-4),
    ],
)
def test_its_points(case, name, mu, within):
    points = case(name)["points"]
    assert [point["mu"] for point in points] == pytest.approx(mu, abs=within)
    assert max(point["mu_u"] or 0 for point in points) < 0.002


def test_sweeps_are_curves(case):
    (curve,) = case("stribeck_log_sweep.csv")["curves"]
    assert (len(curve["x"]), curve["x"][-1], curve["mu"][-1]) == (38, 0.3, 0.0998)
    result = case("traction_sweeps.txt")
    assert (result["points"], result["spikes"], len(result["curves"])) == ([], 0, 2)
    for curve in result["curves"]:
        assert curve["mu"] == pytest.approx(0.06 * np.tanh(np.array(curve["x"]) / 0.02), abs=6e-4)


def test_what_comes_before_the_steady_state(case):
    (point,) = case("running_in_at_cap.csv")["points"]
    assert point["running_in"] == 70 and "drifts" in point["message"]
    preload, point = case("preload_stage_peak.csv")["points"]
    assert (preload["rows"], point["mu_peak"], point["mu"]) == (5, None, pytest.approx(0.150, abs=5e-4))


def test_a_pass_each_way_and_a_dead_gauge(case):
    hints = {"columns": {"friction_force": 3}, "units": {"friction_force": "lb"}}
    (point,) = case("one_pass_each_way.csv", {"normal_force": "3 lb"}, **hints)["points"]
    found = point["strokes"]["mu_forward"], point["strokes"]["mu_backward"], point["mu"]
    assert found == pytest.approx((0.30, 0.167, 0.2346), abs=0.002)
    result = case("gauge_reads_zero.txt", {"normal_force": "5 N"}, columns={"friction_force": 1})
    (point,) = result["points"]
    assert (point["mu"], point["samples"]) == (pytest.approx(0.39, abs=0.005), 10)
    assert any("gauge was dead" in message for message in result["messages"])
