"""What each stretch of a test is taken for, and the curves and loops that come of it."""

import csv
import json
from contextlib import suppress

import numpy as np
import pytest

from analysis import InputError, analyze, compare, export, write_report
from tests.analysis.composed import Verdict, judge, stribeck, traction
from tests.analysis.tribometer import analysed, forces, wobble, write_table

TIME = np.arange(1200) / 10
UP_AND_DOWN = np.interp(TIME, [0, 30, 60, 90, 120], [0, 1, 0, 1, 0])


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def counts(result):
    assert sum(result["row_counts"].values()) == result["rows"]
    return {kind: count for kind, count in result["row_counts"].items() if count}


def speed_sweeps(rng):
    """μ is higher by 0.02 on the way down."""
    speed = 1e-3 * 500**UP_AND_DOWN
    mu = stribeck(speed) + 0.02 * (TIME % 60 > 30) + wobble(rng, 1200, 0.001)
    return forces(TIME, mu, **{"sliding speed (m/s)": speed})


def test_composed_tests_give_no_wrong_number(tmp_path):
    verdict = Verdict()
    for seed in (*range(20), 88, 96, 124, 398, 999):
        judge(tmp_path, seed, verdict)
    assert verdict.wrong == [] and verdict.intervals.total() > 20


def test_repeats_are_averaged_and_up_and_down_kept_apart(tmp_path, rng):
    result = analysed(tmp_path, speed_sweeps(rng))
    assert (counts(result), result["points"]) == ({"sweep": 1200}, [])
    up, down = result["curves"]
    assert [(c["against"], c["direction"], c["repeats"]) for c in (up, down)] == [
        ("sliding_speed", way, 2) for way in ("up", "down")
    ]
    for curve, extra in ((up, 0), (down, 0.02)):
        assert curve["mu"][1:-1] == pytest.approx(stribeck(np.array(curve["x"][1:-1])) + extra, abs=0.0015)


def test_a_sweep_between_two_holds_that_the_file_does_not_mark(tmp_path, rng):
    speed = np.interp(TIME, [40, 80], [0.01, 0.2])
    result = analysed(
        tmp_path, forces(TIME, stribeck(speed) + wobble(rng, 1200, 0.001), **{"v (m/s)": speed})
    )
    assert [point["mu"] for point in result["points"]] == pytest.approx(
        stribeck(np.array([0.01, 0.2])), abs=3e-4
    )
    assert counts(result)["sweep"] == pytest.approx(400, abs=10)


@pytest.mark.parametrize("stated", [True, False], ids=["its own column", "from the two speeds"])
def test_a_traction_curve_keeps_its_sign_through_zero_slip(tmp_path, rng, stated):
    ratio = np.linspace(-0.2, 0.2, 41)
    speeds = {"disc speed (m/s)": 1 + ratio / 2, "ball speed (m/s)": 1 - ratio / 2}
    mu = traction(ratio) + wobble(rng, 41, 0.0003)
    result = analysed(tmp_path, forces(np.arange(41), mu, **({"SRR (%)": 100 * ratio} if stated else speeds)))
    (curve,) = result["curves"]
    assert (counts(result), curve["against"]) == ({"sweep": 41}, "slide_roll_ratio")
    assert (curve["x"], curve["mu"]) == (pytest.approx(ratio, abs=1e-7), pytest.approx(mu, abs=1e-7))


def test_a_load_ramp_is_a_curve(tmp_path, rng):
    load = 5 + TIME
    (curve,) = analysed(tmp_path, forces(TIME, 0.2 + load / 1e3 + wobble(rng, 1200, 0.001), load))["curves"]
    assert curve["against"] == "normal_force"
    assert curve["mu"] == pytest.approx(0.2 + np.array(curve["x"]) / 1e3, abs=0.002)


def test_warming_gives_a_curve_beside_the_point(tmp_path, rng):
    warm = {"Oil temperature (°C)": 30 + TIME}
    result = analysed(tmp_path, forces(TIME, 0.1 + TIME / 1e3 + wobble(rng, 1200, 0.001), **warm))
    (curve,) = result["curves"]
    assert (curve["against"], result["points"][0]["kind"]) == ("temperature", "unsettled")
    assert curve["mu"] == pytest.approx(0.1 + (np.array(curve["x"]) - 303.15) / 1e3, abs=0.001)


def test_the_film_ratio_of_a_ball_on_a_disc(tmp_path):
    """By Hamrock and Dowson's formula, the least film is 169.66 nm at 1 m/s, and λ is 6.00."""
    speed = np.geomspace(0.01, 1, 30)
    given = {"viscosity": "50 mPa*s", "pressure_viscosity": "2e-8 1/Pa", "roughness": "28.284 nm"}
    given |= {"ball_radius": "9.525 mm", "youngs_modulus": "210 GPa", "poisson_ratio": 0.3}
    columns = forces(np.arange(30), stribeck(speed), 20.0, **{"Rolling speed (m/s)": speed})
    (curve,) = analysed(tmp_path, columns, given)["curves"]
    assert (curve["film_ratio"][-1], curve["hersey_number"][-1]) == pytest.approx(
        (169.66 / 28.284, 0.05 / 20), rel=1e-4
    )


def lifted(rng):
    """Both gauges have an offset, and the true μ is 0.2 under 8 N."""
    down = (TIME > 70) & (TIME < 100)
    return {
        "t (s)": TIME,
        "Fn (N)": 8 * down - 0.3 + wobble(rng, 1200, 0.002),
        "Ft (N)": 1.6 * down + 0.5 + wobble(rng, 1200, 0.002),
    }


def test_unloaded_rows_are_offered_as_a_zero(tmp_path, rng):
    result = analysed(tmp_path, lifted(rng))
    assert counts(result) == {"unloaded": 901, "steady": 299}
    assert any("--set zero=unloaded" in message for message in result["messages"])
    (point,) = analysed(tmp_path, lifted(rng), {"zero": "unloaded"})["points"]
    assert (point["mu"], point["normal_force"]) == pytest.approx((0.2, 8), rel=1e-3)
    with pytest.raises(InputError, match="no unloaded rows"):
        analysed(tmp_path, forces(TIME, 0.2), {"zero": "unloaded"})


def test_a_slow_speed_slides_and_a_tachometers_noise_does_not(tmp_path, rng):
    speed = np.concatenate([wobble(rng, 400, 0.01), np.repeat([0.2, 900], 400)])
    mu = np.repeat([0.03, 0.5, 0.1], 400) + wobble(rng, 1200, 0.001)
    points = analysed(tmp_path, forces(TIME, mu, **{"speed (mm/s)": speed}))["points"]
    assert [point["mu"] for point in points] == pytest.approx([None, 0.5, 0.1], abs=3e-4)
    assert points[2]["distance"] == pytest.approx(0.9 * 40)


def test_a_gauge_that_dies_is_no_low_friction(tmp_path, rng):
    result = analysed(tmp_path, forces(TIME, (0.4 + wobble(rng, 1200, 0.003)) * (TIME < 30)))
    assert counts(result) == {"no_reading": 900, "steady": 300}
    assert (
        result["points"][0]["mu"] == pytest.approx(0.4, abs=1e-3)
        and "reads nothing" in result["messages"][-1]
    )


def test_hundreds_of_short_steps_are_points_with_one_warning(tmp_path):
    step = np.arange(1200) // 5
    result = analysed(tmp_path, forces(TIME, 0.1 + step / 1e3, step=step))
    assert [point["mu"] for point in result["points"]] == pytest.approx(0.1 + np.arange(240) / 1e3)
    assert sum("too few rows" in message for message in result["messages"]) == 1


def test_running_in_ends_where_mu_joins_a_slow_drift(tmp_path, rng):
    mu = 0.3 * (1 + TIME / 1500 + 0.5 * np.exp(-TIME / 2)) + wobble(rng, 1200, 0.0005)
    (point,) = analysed(tmp_path, forces(TIME, mu))["points"]
    assert 8 < point["running_in"] < 30 and "drifts by" in point["message"]


def test_running_in_that_reaches_its_limit_is_said(tmp_path, rng):
    (point,) = analysed(tmp_path, forces(TIME, 0.3 + 0.2 * np.exp(-TIME / 30) + wobble(rng, 1200, 0.0005)))[
        "points"
    ]
    assert "running-in may last longer" in point["message"]


def test_one_pull(tmp_path, rng):
    mu = np.interp(TIME, [0, 10, 11], [0, 0.45, 0.3]) + wobble(rng, 1200, 0.001)
    (point,) = analysed(tmp_path, forces(TIME, mu))["points"]
    assert (point["kind"], point["mu_static"], point["mu"]) == (
        "pull",
        pytest.approx(0.45, abs=0.003),
        pytest.approx(0.3, abs=2e-4),
    )


def test_one_pass_each_way(tmp_path, rng):
    (point,) = analysed(tmp_path, forces(TIME, np.where(TIME < 60, 0.3, -0.1) + wobble(rng, 1200, 0.002)))[
        "points"
    ]
    found = point["strokes"]["mu_forward"], point["strokes"]["mu_backward"], point["mu"]
    assert found == pytest.approx((0.3, 0.1, 0.2), abs=4e-4) and 0 < point["mu_u"] < 2e-4


def fretting(amplitude=20e-6, offset=0.0):
    """A contact of 5 N/µm that slips at 5 N, under 10 N."""
    position = amplitude * np.interp(np.arange(4200) / 400 % 1, [0, 0.5, 1], [-1, 1, -1])
    force = [-min(5.0, 5e6 * amplitude)]
    for move in np.diff(position):
        force.append(np.clip(force[-1] + 5e6 * move, -5, 5))
    return forces(np.arange(4200) / 400, (np.array(force) + offset) / 10, **{"position (m)": position})


@pytest.mark.parametrize("offset", [0.0, 0.4])
def test_the_loop_of_a_parallelogram(tmp_path, offset):
    (point,) = analysed(tmp_path, fretting(offset=offset))["points"]
    truth = {"stroke": 40e-6, "slip_amplitude": 19e-6, "cycle_energy": 380e-6, "energy": 3800e-6}
    truth |= {"mu_amplitude": 0.5, "mu_energy": 0.5, "energy_ratio": 0.95}
    assert point["loops"] == pytest.approx(truth, rel=1e-3)
    assert (point["cycles"], point["distance"], point["mu"]) == pytest.approx((10, 800e-6, 0.5))


def test_a_contact_that_hardly_slips_is_said_to(tmp_path):
    assert "may stick" in analysed(tmp_path, fretting(1.1e-6))["points"][0]["message"]


def test_a_report_opens_with_the_curve_and_an_export_holds_it(tmp_path, rng):
    result = analyze(write_table(tmp_path / "sweep.csv", speed_sweeps(rng)))
    caption, figure = result.figures()[0]
    assert caption.startswith("μ against sliding speed") and figure.axes[0].get_xscale() == "log"
    write_report(result, tmp_path / "sweep.html")
    export(result, tmp_path / "curves.csv", part="curve_values")
    rows = list(csv.reader((tmp_path / "curves.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert len(rows) == 1 + sum(len(curve["x"]) for curve in result.to_json()["curves"])


def test_a_comparison_of_sweeps_lays_their_curves_over_each_other(tmp_path, rng):
    runs = {name: write_table(tmp_path / f"{name}.csv", speed_sweeps(rng)) for name in ("base", "blend")}
    result = compare(runs)
    assert [(c["group"], c["direction"]) for c in result.to_json()["curves"]] == [
        (name, way) for name in runs for way in ("up", "down")
    ]
    (_, curves), (_, distance) = result.figures()
    assert (len(curves.axes[0].lines), distance.axes[0].get_xlabel()) == (4, "sliding distance, m")
    write_report(result, tmp_path / "both.html")
    export(result, tmp_path / "both.xlsx")


@pytest.mark.parametrize(
    ("times", "levels"),
    [
        ([30, 31], [0.12, 0.55]),
        ([115, 120], [0.12, 0.7]),
        ([60, 61, 68, 69], [0.12, 0.4, 0.4, 0.12]),
        ([60, 61], [0.12, 0.1]),
    ],
    ids=["a coating fails", "seizure at the end", "scuffing that heals", "a fall"],
)
@pytest.mark.parametrize("way", [1, np.tanh(20 * np.sin(TIME * np.pi + 0.3))], ids=["one way", "strokes"])
def test_a_settled_level_is_never_taken_for_running_in(tmp_path, rng, times, levels, way):
    mu = np.interp(TIME, times, levels) * way + wobble(rng, 1200, 0.001)
    first, *others = analysed(tmp_path, forces(TIME, mu))["points"]
    assert (first["mu"], first["end"]) == (pytest.approx(0.12, abs=5e-4), pytest.approx(times[0], abs=3))
    assert others and "μ then " in first["message"]


def test_a_dwell_at_the_ends_of_strokes_is_left_out(tmp_path, rng):
    position = np.interp(TIME % 12, [0, 2, 6, 8, 12], [0, 10, 10, 0, 0])
    mu = np.select([TIME % 12 < 2, TIME % 12 < 6, TIME % 12 < 8], [0.3, 0.1, -0.3], -0.1)
    (point,) = analysed(tmp_path, forces(TIME, mu + wobble(rng, 1200, 0.001), **{"position (mm)": position}))[
        "points"
    ]
    assert point["mu"] == pytest.approx(0.3, abs=5e-4)


def test_sweeps_without_times_share_out_their_turns(tmp_path):
    up = np.geomspace(1e-3, 1, 16)
    speed, factor = np.tile([*up, *up[::-1]], 2), np.tile(np.repeat([1, 0.8], 16), 2)
    curves = analysed(tmp_path, {"speed (m/s)": speed, "mu": factor * stribeck(speed)})["curves"]
    assert [curve["mu"] for curve in curves] == [pytest.approx(each * stribeck(up)) for each in (1, 0.8)]


def test_repeats_that_differ_are_said_to(tmp_path):
    speed = np.tile(np.geomspace(1e-3, 1, 16), 3)
    result = analysed(tmp_path, {"speed (m/s)": speed, "mu": np.repeat([1.5, 1, 1], 16) * stribeck(speed)})
    assert "repeats that were averaged differ" in result["messages"][-1]


def test_steps_of_temperature_are_points(tmp_path, rng):
    celsius = np.repeat([40, 80, 120], 400)
    columns = forces(TIME, 0.1 + celsius / 1e4 + wobble(rng, 1200, 0.001), **{"Temp (°C)": celsius})
    (curve,) = analysed(tmp_path, columns)["curves"]
    assert curve["mu"] == pytest.approx([0.104, 0.108, 0.112], abs=3e-4)


def test_friction_within_its_noise_is_not_rectified(tmp_path, rng):
    (point,) = analysed(tmp_path, forces(TIME, 0.003 + wobble(rng, 1200, 0.006)))["points"]
    assert point["mu"] == pytest.approx(0.003, abs=5e-4) and "within its noise" in point["message"]


def odd_table(rng):
    """Each column is zero, constant, a ramp, steps, a wave or noise, and may have gaps."""
    count = int(rng.choice([1, 2, 3, 5, 9, 17, 40, 130, 600]))
    rows = np.arange(count)
    names = ("load (N)", "speed (m/s)", "SRR (%)", "position (mm)", "temp (degC)", "frequency (Hz)", "step")
    names += ("disc speed (m/s)", "ball speed (m/s)", "rolling speed (m/s)")
    columns = {"time (s)": rows / 7} if rng.random() < 0.7 else {}
    for name in ("mu", *(name for name in (*names, "friction force (N)") if rng.random() < 0.4)):
        wave = np.sin(rows * rng.uniform(0.02, 1))
        shapes = (
            0 * rows,
            1 + 0 * rows,
            rows / count,
            rows * 4 // count,
            wave,
            np.sign(wave),
            rng.normal(size=count),
        )
        values = shapes[rng.integers(len(shapes))] * rng.choice([0.3, 40]) + rng.choice(
            [0, 0.002]
        ) * rng.normal(size=count)
        gaps = (rng.random(count) < rng.choice([0, 0, 0.1, 0.7])) | (rows > rng.choice([1, 1, 0.5]) * count)
        columns[name] = np.where(gaps & (rows > 0), np.nan, values)
    return columns


@pytest.mark.filterwarnings("error")
def test_any_table_gives_a_result_whose_rows_add_up(tmp_path):
    results = 0
    for seed in range(150):
        with suppress(InputError):
            result = analyze(write_table(tmp_path / "odd.csv", odd_table(np.random.default_rng(seed))))
            json.dumps(result.to_json(), allow_nan=False)
            assert counts(result.to_json()) and result.summary()
            results += 1
    assert results > 100


def test_the_jitter_of_pure_rolling_is_no_sweep(tmp_path, rng):
    ratio = 0.0015 + wobble(rng, 60, 0.002, 0.8)
    speeds = {"SRR (%)": 100 * ratio, "sliding speed (mm/s)": 50 * np.abs(ratio)}
    result = analysed(tmp_path, forces(TIME[:60], 0.012 + wobble(rng, 60, 0.0005), **speeds))
    assert (counts(result), result["curves"]) == ({"steady": 60}, [])


def test_traction_without_slip_casts_doubt_on_the_zero(tmp_path):
    result = analysed(tmp_path, forces(TIME, 0.04, **{"SRR (%)": 0}))
    assert "where nothing slips" in result["messages"][-1]


def test_a_load_that_swings_with_the_strokes_is_one_load(tmp_path, rng):
    way = np.tanh(10 * np.sin(TIME[:140] * 1.4 + 0.4))
    (point,) = analysed(tmp_path, forces(TIME[:140], 0.11 * way + wobble(rng, 140, 0.001), 19 + way))[
        "points"
    ]
    assert (point["kind"], point["mu"]) == ("strokes", pytest.approx(0.11, abs=0.001))


def test_steps_that_slide_opposite_ways_are_said_to(tmp_path):
    result = analysed(tmp_path, forces(TIME, np.where(TIME < 60, 0.75, -0.85), step=TIME // 60))
    assert "opposite ways" in result["messages"][-1]
