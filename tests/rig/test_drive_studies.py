"""The grinder's protocols through the real drivers and controller, judged by the simulator's truth."""

from functools import cache

import h5py
import pytest

from analysis import InputError, analyze, write_report
from rig.stand.calibrations import keep_calibration
from rig.stand.file import load_stand
from sim.drive.plant import TRIAL_FEED, DriveSettings, true_threshold
from tests.rig.drive import CUT, HOLD, PLANTS, SPIN, drive_steps, slip_errors
from tests.rig.virtual import DRIVE_STAND, VirtualDrive, edited, measure, stand_text

CYCLE = ["rough", "spark-out", "dressing", "finish"]


@cache
def threshold_of(**plant):
    return true_threshold(DriveSettings(**plant))


def column(result, key):
    return [phase[key] for phase in result["phases"]]


@pytest.mark.parametrize("plant", [{}, {"feed": "manual"}, {"tachometer": "frequency", "pulses": 1000}])
def test_a_cycle_gives_each_phase_its_true_slip(tmp_path, plant):
    stand = VirtualDrive(tmp_path, **plant)
    assert stand.run("grinding-cycle").status == "completed"
    result = stand.result()
    assert column(result, "phase") == CYCLE
    assert max(map(abs, slip_errors(stand, result))) < 0.002
    assert column(result, "stable") == [True] * 4
    rough = result["phases"][0]
    assert (rough["leader"], rough["radial_force"]) == ("drive", pytest.approx(230, rel=0.02))
    assert rough["set_force"] == pytest.approx(stand.plant.settings.driving_force(1.0, 10e-6), rel=0.01)
    assert result["messages"] == []
    assert not stand.plant.thrown


def test_the_counters_wrap_within_the_rough_phase_of_that_cycle(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.run("grinding-cycle", rough="6 s", spark_out="1 s", dressing="1 s", finish="1 s")
    rough = stand.result()["phases"][0]
    with h5py.File(stand.log) as file:
        ring = file["channels/workpiece_speed"]
        steady = (ring["time"][:] > rough["steady_from"]) & (ring["time"][:] < rough["steady_until"])
        counts = ring["raw"][:][steady]
        assert counts[-1] < counts[0]
        assert ring["value"][:][steady] == pytest.approx(37.7, abs=0.6)


@pytest.mark.parametrize("feed", ["plc", "manual"])
def test_table_1(tmp_path, feed):
    stand = VirtualDrive(tmp_path, feed=feed)
    plant, advance, felt = stand.plant, stand.plant.advance, []

    def recorded(*arguments):
        advance(*arguments)
        felt.append((plant.time, plant.radial_force, plant.peak_per_feed * TRIAL_FEED))

    plant.advance = recorded
    assert stand.run("table-1").status == "completed"
    result = stand.result()
    assert column(result, "trial") == [1, 2, 3, 4]
    assert column(result, "stable") == [False, True, False, False]
    assert column(result, "stalled") == [False, False, True, False]
    assert result["phases"][2]["slip"] == 1
    assert column(result, "set_force") == pytest.approx([39.2, 39.2, 19.6, 19.6], rel=0.01)
    # Row 3 stalls while its cut still builds up, so it needs only that share of the force which it reached.
    row = result["phases"][2]
    share = max(force / full for time, force, full in felt if row["start"] < time < row["steady_until"])
    assert 0.8 < share <= 1
    assert column(result, "required_force") == pytest.approx([66.6, 34.6, 35.0 * share, 26.3], rel=0.06)
    assert "70 % or less" in result["phases"][0]["message"]
    assert not stand.plant.thrown
    write_report(analyze(stand.log), tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("the two speeds through the cycle") == 2 * 4


def test_with_low_shoe_friction_and_a_high_k_the_wheel_leads(tmp_path):
    stand = VirtualDrive(tmp_path, shoe_friction=0.2, k=0.3)
    stand.run("grinding-cycle", finish="1 s")
    rough, _, dressing, _ = stand.result()["phases"]
    assert (rough["leader"], dressing["leader"]) == ("wheel", "drive")
    assert rough["slip"] < 0
    assert rough["required_force"] < 0


@pytest.mark.parametrize("plant", [*PLANTS, {"feed": "manual", "k": 0.13}])
def test_the_threshold_is_within_5_percent_of_the_truth(tmp_path, plant):
    stand = VirtualDrive(tmp_path, **plant)
    assert stand.run("holding-threshold").status == "completed"
    found = stand.result()["threshold"]
    assert found["current"] == pytest.approx(threshold_of(**plant), rel=0.05)
    assert found["recommended_current"] == pytest.approx(1.2 * found["current"])
    currents = [
        event.data["value"] for event in stand.events("command") if event.data["output"] == "coil_current"
    ]
    slipped = next(level["coil_current"] for level in found["levels"] if not level["stable"])
    after = next(index for index, current in enumerate(currents) if abs(current - slipped) < 0.002) + 1
    assert currents[after] > found["current"]
    assert not stand.plant.thrown


@pytest.mark.parametrize(
    ("plant", "said"),
    [({"nominal_force": 20}, "No current up to 2 A"), ({"radial_force": 20}, "stable down to 0.3 A")],
)
def test_a_threshold_outside_the_currents_allowed_is_no_number(tmp_path, plant, said):
    stand = VirtualDrive(tmp_path, **plant)
    assert stand.run("holding-threshold").status == "completed"
    result = stand.result()
    assert result["threshold"]["current"] is None
    assert said in " ".join(result["messages"])


@pytest.mark.parametrize("gauge", ["absent", "fitted"])
def test_a_force_curve_becomes_the_stands_calibration(tmp_path, gauge):
    """The stand file has the curve of a magnet that has since lost a third of its force."""
    path, plant = tmp_path / "stand.toml", {"nominal_force": 80, "force_gauge": gauge}
    text = stand_text("drive", force_gauge=gauge)
    path.write_bytes(text.replace("\n", "\r\n").encode())
    stand = VirtualDrive(tmp_path, stand=text, **plant)
    assert stand.run("force-curve").status == "completed"
    kept = keep_calibration(analyze(stand.log), path)
    assert path.read_bytes().decode().replace(f'calibration = "{kept.name}"\r\n', "") == text.replace(
        "\n", "\r\n"
    )
    curve, true = load_stand(path).physical().magnet.curve(), stand.plant.settings.driving_force
    for current, gap in ((0.6, 10e-6), (1.0, 150e-6), (1.9, 200e-6)):
        assert curve.force(current, gap) == pytest.approx(true(current, gap), rel=0.02)

    later = VirtualDrive(tmp_path, stand=path.read_text(), **plant)
    later.log = tmp_path / "later.h5"
    later.run(drive_steps(HOLD, SPIN, measure(2)))
    kept.unlink()
    assert column(later.result(), "set_force") == [pytest.approx(true(1.0, 10e-6), rel=0.02)]


def test_a_simulated_curve_is_refused_on_a_real_stand(tmp_path):
    path = tmp_path / "stand.toml"
    path.write_text(DRIVE_STAND.partition("[simulator]")[0])
    stand = VirtualDrive(tmp_path)
    stand.run("force-curve", shims="0 um")
    keep_calibration(analyze(stand.log), path)
    with pytest.raises(InputError, match="this curve is simulated"):
        load_stand(path).facts()


def test_without_a_force_curve_the_set_force_is_unknown(tmp_path):
    start = DRIVE_STAND.index("force_curve = [")
    stand = VirtualDrive(
        tmp_path, stand=DRIVE_STAND[:start] + DRIVE_STAND[DRIVE_STAND.index("]\n", start) + 1 :]
    )
    with pytest.raises(InputError, match=r"step 1.3 \(hold\) force.*Run the protocol force-curve"):
        stand.plan("table-1")
    stand.run("grinding-cycle", rough="3 s", finish="1 s")
    result = stand.result()
    assert column(result, "set_force") == [None] * 4
    assert result["phases"][0]["required_force"] == pytest.approx(35, abs=2)
    assert "no force curve" in " ".join(result["messages"])


def test_a_coarse_tachometer_gets_a_warning_and_no_verdict(tmp_path):
    stand = VirtualDrive(tmp_path, tachometer="frequency", pulses=60)
    stand.run("grinding-cycle", spark_out="1 s", dressing="1 s", finish="1 s")
    result = stand.result()
    rough = result["phases"][0]
    assert (rough["stable"], rough["leader"]) == (None, None)
    assert rough["slip_u"] == pytest.approx(10 / 365 / 6**0.5, rel=0.05)  # Steps of 10 rpm on each channel.
    assert "too coarse for the stable band" in " ".join(result["messages"])


def test_a_spindle_that_speeds_up_shows_no_false_slip(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.machine.inverter._RAMP = 8.0
    stand.run(drive_steps(HOLD, 'do = "set", spindle_speed = "550 rpm"', measure(5)))
    result = stand.result()
    assert column(result, "phase") == ["idle"]
    assert abs(slip_errors(stand, result)[0]) < 3e-4


def test_a_stopped_spindle_gives_no_slip(tmp_path):
    stand = VirtualDrive(tmp_path)
    assert stand.run(drive_steps(measure(2))).status == "completed"
    (phase,) = stand.result()["phases"]
    assert [phase[key] for key in ("slip", "slip_u", "leader", "stable", "stalled")] == [*[None] * 4, False]
    assert "not turning" in phase["message"]
    write_report(analyze(stand.log), tmp_path / "report.html")


def test_plain_steps_make_phases_too(tmp_path):
    stand = VirtualDrive(tmp_path)
    finish, rest = 'do = "set", feed_rate = "0.2 mm/min"', 'do = "set", feed_rate = "0 mm/min"'
    stand.run(drive_steps(HOLD, SPIN, measure(2), CUT, measure(4), rest, measure(3), finish, measure(4)))
    assert column(stand.result(), "phase") == ["idle", "rough", "spark-out", "finish"]


def test_a_log_is_reanalysed_with_another_geometry(tmp_path):
    stand = VirtualDrive(tmp_path, stand=edited(DRIVE_STAND, ("value = 0.26", "value = 0.2")))
    stand.run("grinding-cycle", spark_out="1 s", dressing="1 s", finish="1 s")
    changed = {"shoe_friction": "0.26", "offset_horizontal": "0.2 mm", "offset_vertical": "0.2 mm"}
    rough = analyze(stand.log, changed).to_json()["phases"][0]
    assert (rough["stable"], rough["required_force"]) == (False, pytest.approx(35, abs=1))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"faults": ["cut-pickup:after=11s"]}, "did not finish"),
        ({"tachometer": "frequency", "pulses": 60}, "could not be judged"),
    ],
)
def test_a_search_that_could_not_see_gives_no_threshold(tmp_path, options, said):
    stand = VirtualDrive(tmp_path, **options)
    stand.run("holding-threshold")
    result = stand.result()
    assert (result["threshold"]["current"], result["threshold"]["recommended_current"]) == (None, None)
    assert said in " ".join(result["messages"])


def test_late_readings_are_not_taken_for_the_onset_of_slip(tmp_path):
    stand = VirtualDrive(tmp_path, faults=["late:on=tachometer,rate=8%,size=0.12s"])
    stand.run("holding-threshold")
    assert stand.result()["threshold"]["current"] == pytest.approx(threshold_of(), rel=0.05)


def test_a_spindle_pickup_that_drops_out_for_a_moment_gives_no_slip(tmp_path):
    stand = VirtualDrive(tmp_path)
    for time, cut in ((6.0, True), (6.3, False)):
        stand.at(time, lambda cut=cut: setattr(stand.machine.tachometer, "cut", [cut, False]))
    assert stand.run(drive_steps(HOLD, SPIN, CUT, measure(9))).status == "completed"
    assert column(stand.result(), "slip") == [None]


def test_a_wrong_number_of_pulses_is_pointed_out(tmp_path):
    stand = VirtualDrive(tmp_path, stand=edited(DRIVE_STAND, ("revolution = 600", "revolution = 750")))
    stand.run(drive_steps(HOLD, SPIN, measure(4)))
    (message,) = column(stand.result(), "message")
    assert "wrong `pulses_per_revolution`" in message
    assert "when set to 365 rpm" in message


@pytest.mark.parametrize(("typed", "kept"), [([17, 54, 12, 98, 120], 4), ([17, 540, 98, 98, 120], 2)])
def test_one_mistyped_pull_does_not_cost_the_curve(tmp_path, typed, kept):
    stand = VirtualDrive(tmp_path)
    answers = iter(["y", *(f"{force} N" for force in typed)])
    stand.operator.answer = lambda: next(answers)
    stand.run("force-curve", shims="0 um", currents="0.5 A, 1 A, 1.6 A, 2 A")
    assert len(analyze(stand.log).curve.points) == kept
