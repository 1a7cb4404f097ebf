"""The bundled studies, from bytes to result, judged by the simulator's hidden truth."""

import math

import h5py
import numpy as np
import pytest

from tests.rig.virtual import STAND, VirtualStand, edited, load, measure, spin, steps

KGF_CM2 = 98066.5


@pytest.mark.parametrize(
    ("seed", "plant", "truth"),
    [
        (1, {}, (0.11, 1.5e-10, 4e-19)),
        (2, {"contact": "oiled"}, (0.07, 0.4e-10, 1e-19)),
        (3, {"a_f": 0.55, "b_f": -9e-10, "c_f": 8e-19}, (0.55, -9e-10, 8e-19)),
        (4, {"a_f": 0.03, "b_f": 0.0, "c_f": 0.0}, (0.03, 0, 0)),
    ],
)
def test_mu_stress_finds_the_hidden_law(tmp_path, seed, plant, truth):
    stand = VirtualStand(tmp_path, seed, **plant)
    assert stand.run("mu-stress").status == "completed"
    result = stand.result()

    stresses = np.linspace(1350, 4500, 50) * KGF_CM2
    true_mu = np.polynomial.Polynomial(truth)
    assert np.polynomial.Polynomial(result["fit"]["coefficients"])(stresses) == pytest.approx(
        true_mu(stresses), rel=0.01
    )
    wanted = np.array([1350, 1750, 2500, 2850, 3500, 3850, 4500]) * KGF_CM2
    assert [point["stress"] for point in result["points"]] == pytest.approx(wanted, rel=0.011)
    for point in result["points"]:
        assert abs(point["mu"] - true_mu(point["stress"])) < 4 * point["mu_u"]
        assert point["mu_breakaway"] == pytest.approx(1.15 * true_mu(point["stress"]), rel=0.03)
        assert abs(point["mu_breakaway"] - 1.15 * true_mu(point["stress"])) < 4 * point["mu_breakaway_u"]
        assert point["sliding_speed"] == pytest.approx(600 * math.tau / 60 / 3600 * 0.06, rel=1e-3)
    assert result["slopes"] == []
    assert stand.is_stopped()
    assert not stand.plant.tape_broken
    assert "Return the arm: its travel is running out" in stand.labels


def test_mu_speed_finds_the_slope(tmp_path):
    stand = VirtualStand(tmp_path, speed_slope=-2.0)
    assert stand.run("mu-speed", stresses="150 MPa, 300 MPa, 440 MPa").status == "completed"
    (slope,) = stand.result()["slopes"]
    assert slope["factor"] == "sliding_speed"
    assert slope["interval"][0] < -2.0 < slope["interval"][1] < -1.8


def test_mu_wear_finds_the_slope(tmp_path):
    stand = VirtualStand(tmp_path, wear_slope=25.0)
    assert stand.run("mu-wear", stresses="200 MPa, 400 MPa").status == "completed"
    result = stand.result()
    (slope,) = result["slopes"]
    assert slope["factor"] == "wear_depth"
    assert 23 < slope["interval"][0] < 25.0 < slope["interval"][1]
    assert [point["wear_depth"] for point in result["points"]] == pytest.approx(
        [0, 0, 1e-4, 1e-4, 2e-4, 2e-4]
    )
    assert result["fit"] is None


def test_the_arm_is_returned_and_the_load_restored_between_strokes(tmp_path):
    stand = VirtualStand(tmp_path)
    angles = []
    stand.on_show = lambda _: angles.append(stand.plant.angle)
    stroke = (spin(1500), measure(18), spin(0))
    assert stand.run(steps('do = "tare"', load(500), *stroke * 3)).status == "completed"
    assert math.radians(40) < max(angles) < math.radians(81)
    assert stand.labels.count("Load to 500.0 N again") == 2
    assert [point["normal_force"] for point in stand.result()["points"]] == pytest.approx([500] * 3, rel=0.02)


def test_a_window_after_the_start_still_gets_its_breakaway(tmp_path):
    stand = VirtualStand(tmp_path, preload=500.0, a_f=0.2, b_f=0.0, c_f=0.0)
    stand.run(steps(spin(), 'do = "wait", duration = "3 s"', measure(3), measure(3)))
    first, second = stand.result()["points"]
    assert first["mu_breakaway"] == pytest.approx(0.23, rel=0.03)
    assert second["mu_breakaway"] is None


@pytest.mark.parametrize(
    ("protocol", "why"),
    [
        ((spin(), measure(3)), "too near zero"),
        ((load(300), measure(3)), "not turning"),
        ((load(300), spin(-600), measure(3)), "cannot push"),
        ((load(1300), spin(60), measure(5)), "did not settle"),
        ((load(300), spin(), measure(0.05)), "too few"),
    ],
)
def test_a_window_that_is_no_sliding_under_load_gets_a_message_and_no_number(tmp_path, protocol, why):
    stand = VirtualStand(tmp_path)
    assert stand.run(steps('do = "tare", duration = "1 s"', *protocol)).status == "completed"
    result = stand.result()
    assert (result["points"][0]["mu"], result["fit"]) == (None, None)
    assert why in result["points"][0]["message"]


def test_the_log_is_plain_hdf5_and_holds_no_truth(tmp_path):
    stand = VirtualStand(tmp_path, a_f=0.123456)
    stand.run(steps('do = "tare"', load(400), spin(), measure(4)), notes={"specimen": "Втулка\0 №3"})
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    assert b"123456" not in stand.log.read_bytes()
    with h5py.File(stand.log) as file:
        assert {
            key: file.attrs[key] for key in ("format", "format_version", "rig", "simulated", "status")
        } == {
            **{"format": "triborig-run", "format_version": 1, "rig": "cam"},
            **{"simulated": True, "status": "completed"},
        }
        assert file.attrs["started"].endswith("+00:00")
        force = file["channels/normal_force"]
        assert (force.attrs["NX_class"], force.attrs["signal"], force.attrs["axes"]) == (
            "NXdata",
            "value",
            "time",
        )
        assert [force[name].attrs["units"] for name in ("time", "value", "raw")] == ["s", "N", "kg"]
        assert force["value"][-1] == pytest.approx(400, rel=0.02)
        assert force["raw"][-1] == pytest.approx(400 / 9.80665, rel=0.03)
        assert np.diff(force["time"][5:]) == pytest.approx(0.02, abs=1e-6)
        assert not force["quality"][:].any()
        assert file["channels/spindle_speed/value"][:].max() == pytest.approx(20 * math.pi, rel=1e-3)
        assert list(file["steps/kind"].asstr()) == ["tare", "load", "set", "measure"]
        assert file["steps/setpoints/normal_force"][-1] == 400
        assert file["provenance/stand"].asstr()[()] == stand.stand.text
        assert file["provenance/specimen"].asstr()[()] == "Втулка\ufffd №3"


@pytest.mark.parametrize("share", [0.5, 0.85, 0.97])
def test_a_tape_that_breaks_within_the_window_gives_no_mu(tmp_path, share):
    stand = VirtualStand(tmp_path, preload=500.0)
    stand.at(0.3 + 12 * share, lambda: setattr(stand.plant, "tape_broken", True))
    stand.run(steps(spin(), measure(12)))
    assert stand.result()["points"][0]["mu"] is None


def test_a_load_changed_late_in_the_window_gives_no_mu(tmp_path):
    stand = VirtualStand(tmp_path, preload=500.0)
    stand.at(9.0, lambda: stand.machine.act("turn", 1e-3))
    stand.run(steps(spin(), measure(10)))
    assert "the load changed" in stand.result()["points"][0]["message"]


def test_a_tare_that_may_have_removed_a_real_load_is_pointed_out(tmp_path):
    stand = VirtualStand(tmp_path, preload=30.0)
    stand.run(steps('do = "tare"', load(118), spin(), measure(5)))
    assert "N off normal_force" in stand.result()["points"][0]["message"]


def test_a_spindle_far_from_its_set_point_is_pointed_out(tmp_path):
    stand = VirtualStand(
        tmp_path, stand=edited(STAND, ('30 rpm/Hz"', '15 rpm/Hz"\nspeed_band = "200 %"')), preload=500.0
    )
    stand.run(steps(spin(), measure(8)))
    assert "read 1200 rpm when set to 600 rpm" in stand.result()["points"][0]["message"]


@pytest.mark.parametrize(("dwell", "speed"), [("2 s", "200 rpm"), ("3 s", "200 rpm"), ("12 s", "50 rpm")])
def test_windows_too_short_for_the_transient_give_no_wrong_mu_without_a_word(tmp_path, dwell, speed):
    stand = VirtualStand(tmp_path)
    stand.run("mu-stress", dwell=dwell, speed=speed)
    for point in stand.result()["points"]:
        assert point["message"] or point["mu"] == pytest.approx(
            stand.plant.settings.law(point["stress"]), rel=0.01
        )
