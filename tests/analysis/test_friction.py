"""What is found in a tribometer's rows, against the truth that they were made from."""

import json

import numpy as np
import pytest

from analysis import InputError, analyze, write_report
from tests.analysis.tribometer import analysed, forces, running_in, wobble, write_table

TIME = np.arange(2000) / 10
STEEL = {"youngs_modulus": "210 GPa", "poisson_ratio": 0.3}


@pytest.fixture
def rng():
    return np.random.default_rng(8)


@pytest.mark.parametrize("excess", [0.5, -0.5, 0.1])
def test_running_in_is_left_out_of_the_steady_mu(tmp_path, rng, excess):
    mu = running_in(rng, excess=excess, sd=0.005)
    result = analysed(tmp_path, forces(TIME, mu))
    (point,) = result["points"]
    assert result["mu_mean"] == pytest.approx(mu.mean())
    assert point["mu_interval"][0] < 0.3 < point["mu_interval"][1] < 0.302
    assert 10 < point["running_in"] < 90 and point["steady"]
    assert (point["strokes"], point["stick_slip"]) == (None, None)


def test_a_steady_test_is_kept_whole(tmp_path, rng):
    (point,) = analysed(tmp_path, forces(TIME, running_in(rng, excess=0)))["points"]
    assert (point["running_in"], point["samples"], point["mu_peak"]) == (None, 2000, None)


def test_a_test_that_never_settles_says_so(tmp_path, rng):
    result = analysed(tmp_path, forces(TIME, 0.1 + TIME / 500 + wobble(rng, 2000, 0.003)))
    assert (result["points"][0]["steady"], "did not settle" in result["messages"][-1]) == (False, True)


def test_rows_before_loading_and_after_stopping_do_not_count(tmp_path, rng):
    load = np.interp(TIME, [10, 12], [0, 10]) + wobble(rng, 2000, 0.02)
    columns = forces(TIME, 0.3 * (TIME < 190), load)
    columns["friction force (N)"] += wobble(rng, 2000, 0.02)
    result = analysed(tmp_path, columns)
    (point,) = result["points"]
    assert point["mu"] == pytest.approx(0.3, abs=3e-4) and point["steady_until"] == pytest.approx(189.9)
    assert result["samples"] == pytest.approx(1900, abs=3)


@pytest.mark.parametrize("spike", [-71.6, 8388.607, 0.0])
@pytest.mark.parametrize("name", ["friction force (N)", "load (N)"])
def test_a_spike_is_left_out_and_counted(tmp_path, name, spike):
    columns = {"time (s)": range(5), "load (N)": np.full(5, 85.275), "friction force (N)": np.full(5, 85.275)}
    columns[name] = [85.2, 85.3, spike, 85.4, 85.2]
    result = analysed(tmp_path, columns)
    assert (result["samples"], result["spikes"], result["points"][0]["spikes"]) == (4, 1, 1)
    assert [result["mu_mean"], result["points"][0]["mu"]] == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("name", ["load (N)", "friction force (N)"])
def test_a_stretch_of_a_code_for_no_reading_is_left_out(tmp_path, rng, name):
    columns = forces(np.arange(1000) / 10, 0.3 + wobble(rng, 1000, 0.003), 50 + wobble(rng, 1000, 0.1))
    columns[name][400:520] = -9999
    result = analysed(tmp_path, columns)
    assert (result["spikes"], result["mu_mean"]) == (120, pytest.approx(0.3, abs=1e-3))


def test_a_high_set_load_after_a_long_rest_is_no_code(tmp_path, rng):
    load = np.where(np.arange(1000) < 700, wobble(rng, 1000, 0.1), 2000.0)
    result = analysed(tmp_path, forces(np.arange(1000) / 10, 0.3, load))
    assert (result["samples"], result["mu_mean"]) == (300, pytest.approx(0.3))


@pytest.mark.parametrize("spike", [0.6, 3276.7])
def test_a_spike_is_never_the_static_peak(tmp_path, rng, spike):
    mu = np.interp(TIME, [0, 2, 4], [0, 0.45, 0.3]) + wobble(rng, 2000, 0.002)
    mu[[35, 1000]] = spike
    (point,) = analysed(tmp_path, forces(TIME, mu))["points"]
    assert (point["mu_peak"], point["mu"]) == (pytest.approx(0.45, abs=0.01), pytest.approx(0.3, abs=2e-4))


def reciprocating(rng, signed=True):
    """0.5 Hz, with a static peak after each reversal."""
    time = np.arange(6000) / 100
    phase = (time + 0.3) % 1
    mu = (0.2 + 0.1 * np.exp(-time / 3) + 0.08 * np.exp(-(((phase - 0.08) / 0.03) ** 2))) * np.tanh(
        30 * np.sin(np.pi * (time + 0.3))
    )
    mu += wobble(rng, 6000, 0.003)
    position = {"X position (mm)": -5 * np.cos(np.pi * (time + 0.3))}
    return forces(time, mu + 0.01) if signed else forces(time, np.abs(mu), **position)


@pytest.mark.parametrize("signed", [True, False], ids=["by the force, with an offset", "by the position"])
def test_the_strokes_of_a_reciprocating_test(tmp_path, rng, signed):
    (point,) = analysed(tmp_path, reciprocating(rng, signed))["points"]
    strokes = point["strokes"]
    assert (strokes["count"], strokes["frequency"]) == (59, pytest.approx(0.5, rel=1e-3))
    assert point["mu"] == pytest.approx(0.2, abs=5e-4)
    assert strokes["mu_forward"] - strokes["mu_backward"] == pytest.approx(0.02 * signed, abs=0.003)
    assert np.mean(strokes["peak"][-10:]) == pytest.approx(0.28, abs=0.01)


def test_the_peak_may_come_before_the_first_reversal(tmp_path):
    mu = (0.2 + 0.1 * np.exp(-TIME)) * np.sign(np.sin(TIME + 0.05))
    (point,) = analysed(tmp_path, forces(TIME, mu))["points"]
    assert (point["mu_peak"], max(point["strokes"]["peak"])) == pytest.approx((0.3, 0.205), abs=0.002)


def test_strokes_that_are_sampled_too_slowly_are_not_spikes(tmp_path, rng):
    result = analysed(tmp_path, forces(TIME, 0.2 * np.sign(np.sin(TIME * 47.3)) + wobble(rng, 2000, 0.001)))
    assert (result["spikes"], result["points"][0]["strokes"]) == (0, None)
    assert result["points"][0]["mu"] == pytest.approx(0.2, abs=1e-3)


def test_stick_slip(tmp_path, rng):
    (point,) = analysed(tmp_path, forces(TIME, 0.2 + 0.1 * (TIME % 4) / 3.9 + wobble(rng, 2000, 0.001)))[
        "points"
    ]
    truth = {"count": 49, "frequency": 0.25, "mu_static": 0.3, "drop": 0.1}
    assert point["stick_slip"] == pytest.approx(truth, rel=0.025)
    assert (point["mu"], point["spikes"]) == (pytest.approx(0.25, abs=1e-3), 0)


def test_a_ripple_is_neither_stick_slip_nor_a_change_of_load(tmp_path, rng):
    ripple = 1 + 0.15 * np.sin(TIME)
    (point,) = analysed(tmp_path, forces(TIME, 0.3 * ripple + wobble(rng, 2000, 0.001), 10 * ripple))[
        "points"
    ]
    assert point["stick_slip"] is None


def test_slip_and_slide_roll_ratio(tmp_path):
    result = analysed(tmp_path, {"t": TIME, "Disc speed (m/s)": 0.15, "Ball speed (mm/s)": 50})
    assert (result["slip"], result["slide_roll_ratio"], result["mu_mean"]) == (
        pytest.approx(2 / 3),
        pytest.approx(1),
        None,
    )


def test_slip_between_turning_discs_of_unequal_radii(tmp_path):
    hints = {"columns": {"driving_speed": "a", "driven_speed": "b"}}
    radii = {"driving_radius": "60 mm", "driven_radius": "25 mm"}
    result = analysed(tmp_path, {"t": TIME, "a (rpm)": 100, "b (rpm)": -228}, radii, **hints)
    assert result["slip"] == pytest.approx(0.05)


def staircase(rng, loads, mu):
    load = np.convolve(np.pad(np.repeat(loads, 300), 10, "edge"), np.ones(21) / 21, "valid")
    noisy = load * (1 + wobble(rng, len(load), 0.003))
    return forces(np.arange(len(load)) / 10, mu(load) + wobble(rng, len(load), 0.002), noisy)


def test_each_load_is_a_point_going_up_and_down(tmp_path, rng):
    loads = [2, 5, 10, 20, 22, 40, 20, 10, 2]
    result = analysed(tmp_path, staircase(rng, loads, lambda load: 0.3))
    assert [point["normal_force"] for point in result["points"]] == pytest.approx(loads, rel=0.01)
    assert "the contact is not described" in result["messages"][-1]


def test_each_speed_is_a_point_and_a_pause_gives_no_mu(tmp_path, rng):
    speed = np.repeat([10, 30, 0, 100], 500)
    columns = forces(TIME, 0.1 + speed / 1e3 + wobble(rng, 2000, 0.001), **{"speed (mm/s)": speed})
    points = analysed(tmp_path, columns)["points"]
    assert [p["sliding_speed"] for p in points] == pytest.approx([0.01, 0.03, 0, 0.1])
    assert [p["mu"] for p in points] == pytest.approx([0.11, 0.13, None, 0.2], abs=3e-4)


def ball_pressure(load):
    """A steel ball of 3 mm radius on steel, by way of the contact's radius."""
    radius = (3 * load * 3e-3 * (2 * 0.91 / 210e9) / 4) ** (1 / 3)
    return 1.5 * load / (np.pi * radius**2)


def test_the_law_of_a_ball(tmp_path, rng):
    loads = np.array([2, 5, 10, 20, 40.0])
    columns = staircase(rng, loads, lambda load: 0.1 + 5e-11 * ball_pressure(load))
    result = analysed(tmp_path, columns, {"ball_radius": "3 mm", "degree": 1, **STEEL})
    assert [point["stress"] for point in result["points"]] == pytest.approx(ball_pressure(loads), rel=0.003)
    assert result["fit"]["coefficients"] == pytest.approx([0.1, 5e-11], rel=0.01)


def test_a_line_contact_from_a_table_of_results(tmp_path):
    (tmp_path / "stand.toml").write_text(
        'rig = "friction"\n[geometry]\nroller_radius = "25 mm"\ncounter_radius = "60 mm"\n'
        'contact_width = "10 mm"\n[material.counterbody]\nyoungs_modulus = "120 GPa"\npoisson_ratio = 0.25\n'
        '[material.body]\nyoungs_modulus = "210 GPa"\npoisson_ratio = 0.3\n'
    )
    loads = np.array([200, 400, 600, 800, 1000])
    stresses = 385.368e6 * np.sqrt(loads / 1000)  # The cam stand's check value.
    columns = {"load (N)": loads, "mu": 0.11 + 1.5e-10 * stresses + 4e-19 * stresses**2}
    result = analysed(tmp_path, columns, stand=tmp_path / "stand.toml")
    assert [point["stress"] for point in result["points"]] == pytest.approx(stresses, rel=2e-6)
    assert result["fit"]["coefficients"] == pytest.approx([0.11, 1.5e-10, 4e-19], rel=1e-3)
    assert result["points"][0]["mu_u"] is None


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"ball_radius": "3 mm"}, "needs body.youngs_modulus"),
        ({"roller_radius": "3 mm"}, "contact_width"),
        ({"ball_radus": "3 mm"}, "Did you mean ball_radius"),
        ({"normal_force": "5 mm"}, "not a unit of a force"),
        ({"exclude": 2}, "no point 2"),
    ],
)
def test_what_is_set_is_checked(tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        analysed(tmp_path, forces(TIME[:20], 0.3), overrides)


def test_a_window_and_a_stated_gain(tmp_path):
    overrides = {"window.1": "20 s to 40 s", "friction_force.gain_u": "1 %"}
    point, _ = analysed(tmp_path, forces(TIME, 0.200001 + 0.2 * (TIME > 50)), overrides)["points"]
    assert [point["mu"], point["mu_u"], point["samples"]] == pytest.approx([0.2, 0.002, 201], rel=1e-4)


def test_a_rate_gives_a_table_its_times(tmp_path, rng):
    columns = reciprocating(rng)
    del columns["time (s)"]
    assert analysed(tmp_path, columns)["points"][0]["strokes"]["frequency"] is None
    strokes = analysed(tmp_path, columns, {"rate": "100 Hz"})["points"][0]["strokes"]
    assert strokes["frequency"] == pytest.approx(0.5, rel=1e-3)


def test_the_report_keeps_a_columns_name_as_text(tmp_path, rng):
    columns = reciprocating(rng)
    columns["<script>"] = columns.pop("load (N)")
    result = analyze(write_table(tmp_path / "test.csv", columns), columns={"normal_force": "<script>"})
    json.dumps(result.to_json(), allow_nan=False)
    write_report(result, tmp_path / "test.html")
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "59 whole strokes" in page and "&lt;script&gt;" in page and "<script>" not in page
