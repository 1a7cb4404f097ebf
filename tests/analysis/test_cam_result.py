import dataclasses
import json

import numpy as np
import pytest

from analysis import InputError, write_report
from analysis.cam.result import analyze_cam
from tests.analysis.synthetic import STRESSES, Recipe, law, make_run

QUIET = Recipe(normal_noise=0.1, tape_noise=0.02)


def recipe(**changes):
    return dataclasses.replace(QUIET, **changes)


def result_of(run, **overrides):
    return json.loads(json.dumps(analyze_cam(run, overrides, False).to_json(), allow_nan=False))


def test_without_noise_the_law_comes_back_exactly():
    run, truths = make_run(1, Recipe())
    result = result_of(run)
    assert [point["mu"] for point in result["points"]] == pytest.approx(truths, rel=1e-8)
    assert result["fit"]["coefficients"] == pytest.approx([0.11, 1.5e-10, 4e-19], rel=1e-6, abs=0)


def test_the_covariance_gives_the_band():
    fit = result_of(make_run(1, recipe(errors={"tape_gain": 0.1}))[0])["fit"]
    for place in fit["band"]:
        powers = place["stress"] ** np.arange(3)
        assert powers @ fit["covariance"] @ powers == pytest.approx(place["mu_u"] ** 2)
    assert [fit["band"][0]["stress"], fit["band"][-1]["stress"]] == fit["stress_range"]


def test_the_budget_has_each_source_at_its_size():
    errors = {"tape_gain": 1.0, "bearing_friction": 30.0, "contact_width": 4.0}
    point = result_of(make_run(1, recipe(errors=errors))[0])["points"][-1]
    drag = 0.005 * 20 / 60
    assert point["mu_budget"]["tape_tension gain"] == pytest.approx(0.01 * (point["mu"] + drag), rel=1e-3)
    assert point["mu_budget"]["bearing_friction"] == pytest.approx(0.3 * drag, rel=0.02)
    assert "contact_width" not in point["mu_budget"]
    assert point["stress_u"] / point["stress"] == pytest.approx(0.02, rel=1e-3)


def test_a_shared_error_does_not_shrink_with_more_points():
    fit = result_of(make_run(1, recipe(stresses=STRESSES * 4, errors={"tape_gain": 2.0}))[0])["fit"]
    assert fit["band"][10]["mu_u"] / fit["band"][10]["mu"] == pytest.approx(0.02, rel=0.02)


def test_spikes_spoil_neither_the_mean_nor_the_breakaway_nor_the_tare():
    run, truths = make_run(1, QUIET)
    tension = run.channels["tape_tension"].value
    tension[[620, 900]] = 9806.6, -71.6
    tension[100] += 300
    tension[600:] -= 300 / 600
    run.events[1].data["change"] += 300 / 600
    point = result_of(run)["points"][0]
    assert point["spikes"] == 2
    assert point["mu"] == pytest.approx(truths[0], rel=2e-3)
    assert point["mu_breakaway"] == pytest.approx(1.2 * truths[0], rel=0.01)


def test_flagged_samples_are_not_used():
    run, truths = make_run(1, QUIET)
    channel = run.channels["normal_force"]
    channel.value[800:1000], channel.quality[800:1000] = 130.0, 3
    point = result_of(run)["points"][0]
    assert point["mu"] == pytest.approx(truths[0], rel=2e-3)
    assert point["samples"] < 330


def test_channels_read_at_different_times_are_aligned():
    run, truths = make_run(1, Recipe(start_up=False, stresses=STRESSES[:1], dwell=4.0))
    for name in ("normal_force", "tape_tension"):
        channel = run.channels[name]
        channel.value[200:] *= 1 + 0.01 * (channel.time[200:] - 6)
    assert result_of(run)["points"][0]["mu"] == pytest.approx(truths[0], rel=2e-6)


@pytest.mark.parametrize("stresses", [STRESSES[:1], STRESSES[:2], STRESSES[:2] * 4])
def test_too_few_stress_levels_get_a_message_and_no_law(stresses):
    result = result_of(make_run(1, recipe(stresses=stresses))[0])
    assert result["fit"] is None
    assert any("needs 3 stress levels" in message for message in result["messages"])


def test_a_load_near_zero_gets_no_mu_and_stays_out_of_the_law():
    result = result_of(make_run(1, recipe(stresses=[15e6, *STRESSES]))[0])
    assert (result["points"][0]["mu"], result["points"][0]["stress"]) == (None, None)
    assert result["fit"]["stress_range"][0] > 125e6


def test_scatter_between_points_widens_the_band_and_is_said():
    result = result_of(make_run(1, recipe(stresses=STRESSES * 6, scatter=0.003))[0])
    assert result["fit"]["scatter"] == pytest.approx(0.003, rel=0.3)
    assert any("further from the fit" in message for message in result["messages"])
    middle = result["fit"]["band"][10]
    assert middle["mu_interval"][0] < law(middle["stress"]) < middle["mu_interval"][1]


def test_a_speed_that_only_follows_the_stress_gives_no_slope():
    run, _ = make_run(1, recipe(stresses=STRESSES[:3]))
    run.channels["spindle_speed"].value[:] *= np.repeat([1, 1, 2, 3], 600)
    result = result_of(run)
    assert result["slopes"] == []
    assert any("together with the stress" in message for message in result["messages"])


def test_what_the_intervals_leave_out_is_said():
    run = dataclasses.replace(make_run(1, QUIET)[0], events=[])
    messages = " ".join(result_of(run)["messages"])
    assert "Not tared: normal_force and tape_tension" in messages
    assert "leave out the calibration" in messages
    stated = {"normal_force.gain_u": "1 %", "tape_tension.gain_u": "1 %"}
    assert "leave out the calibration" not in " ".join(result_of(run, **stated)["messages"])


def test_a_changed_value_keeps_its_uncertainty_unless_that_is_changed_too():
    run, _ = make_run(1, Recipe(errors={"contact_width": 2.0}))
    for overrides, share in (({"contact_width": "12 mm"}, 0.01), ({"contact_width.u": "1 mm"}, 0.05)):
        point = result_of(run, **overrides)["points"][0]
        assert point["stress_u"] / point["stress"] == pytest.approx(share)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("contact_widht", "12 mm", "Did you mean contact_width?"),
        ("contact_width", "12", "contact_width=12: a length needs a unit"),
        ("contact_width", "1,200 mm", "ambiguous"),
        ("poisson_ratio", "0.3", "eccentric.poisson_ratio or roller.poisson_ratio"),
    ],
)
def test_bad_overrides(name, value, message):
    with pytest.raises(InputError, match=f"^--set.*{message}"):
        result_of(make_run(1, recipe(stresses=[]))[0], **{name: value})


@pytest.mark.parametrize(
    ("changes", "figures"),
    [
        ({}, 2),
        ({"stresses": []}, 1),
        ({"stresses": STRESSES[:2], "rpms": (300, 600), "depths": (0, 1e-4)}, 4),
    ],
)
def test_the_report_stands_alone_and_a_users_text_stays_text(tmp_path, changes, figures):
    run, _ = make_run(1, recipe(**changes))
    run.provenance["specimen"] = "<script>alert(1)</script>"
    write_report(analyze_cam(run, {}, False), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count('src="data:image/svg+xml') == page.count("src=") == figures
    assert "&lt;script&gt;alert(1)" in page
    assert not any(text in page for text in ("<script", "href=", "http"))


def test_a_gauge_that_counts_in_fives_of_its_last_digit_has_that_rounding_error():
    run, _ = make_run(1, Recipe())
    tension = run.channels["tape_tension"]
    run.channels["tape_tension"] = dataclasses.replace(
        tension, value=(tension.value / 0.5).round() * 0.5, resolution=0.1
    )
    point = result_of(run)["points"][0]
    assert point["mu_budget"]["resolution"] == pytest.approx(0.5 / 12**0.5 * 100 / 60 / point["normal_force"])


def test_a_peak_that_fell_into_a_gap_gives_no_breakaway():
    run, _ = make_run(1, QUIET)
    run.channels["tape_tension"].quality[640:665] = 1
    first, second, *_ = result_of(run)["points"]
    assert (first["mu_breakaway"] is None, second["mu_breakaway"] is None) == (True, False)
