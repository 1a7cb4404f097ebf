"""Guided calibrations in virtual time, judged by the errors that were hidden in the simulator."""

import json
import math
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from analysis.calibration.recalibration import recalibrated
from analysis.errors import InputError
from analysis.runs.logreader import open_log
from rig.calibrate.guided import Guide
from rig.calibrate.keeping import keep, rescue
from rig.calibrate.order import Order
from rig.calibrate.result import judge, whole_pulses
from rig.cli import app
from rig.stand.file import load_stand
from tests.rig.calibrating import WRONG_GAUGE, calibrate, guided, mu_errors, reanalysed, study
from tests.rig.commands import served
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import DRIVE_STAND, STAND, VirtualDrive, VirtualStand, edited, load, measure, steps

ONE_GAUGE = """\
rig = "cam"
bus.gauges = { port = "gauges", baud = 115200 }
instrument.amplifier = { profile = "bridge.toml", bus = "gauges" }

[channel.normal_force]
from = "amplifier.counts"
unit = "counts"
"""
BRIDGE = """\
protocol = "modbus"
value.counts = { register = 7, type = "uint32", negative = { register = 6, mask = 0x80 } }
"""


@pytest.fixture(scope="module")
def before_and_after(tmp_path_factory):
    """A run with a gauge that is 3 % off and curved, its calibration, and the same run again."""
    stand = VirtualStand(tmp_path_factory.mktemp("lab"), **WRONG_GAUGE)
    assert stand.run(study(150, 1300)).status == "completed"
    old, stand.log = stand.log, stand.log.with_name("after.h5")
    verdict, file = calibrate(stand, "normal_force", reference_u="0.02 %")
    assert stand.run(study(150, 1300)).status == "completed"
    return stand, old, verdict, file


def test_the_weights_find_the_gain_the_curvature_and_the_hysteresis(before_and_after):
    found = before_and_after[2].to_json()
    _, slope, bend = found["coefficients"]
    assert slope * 9.80665 == pytest.approx(1.03, rel=0.002)
    assert bend / slope == pytest.approx(0.01 / 1000, rel=0.05)
    # A parabola lies an eighth of its rise from its chord, and about 2/15 from this least-squares line.
    assert 0.01 * 1.471 / 8 < found["non_linearity"] < 0.01 * 1.471 / 5
    assert found["hysteresis"] * 1471 * 1.045 == pytest.approx(0.5, abs=0.15)
    assert found["error_before"] == pytest.approx(1.03 * 1.0147 - 1, abs=0.002)
    assert [point["falling"] for point in found["points"]] == [False] * 6 + [True] * 5


def test_calibrating_removes_the_bias_of_mu_live_and_on_the_old_log(before_and_after):
    stand, old, _, file = before_and_after
    logged = old.read_bytes()
    assert (mu_errors(stand, reanalysed(old))[0] < -0.03).all()
    for result in (stand.result(), reanalysed(old, file)):
        shares, in_us = mu_errors(stand, result)
        assert np.abs(shares).max() < 0.004
        assert np.abs(in_us).max() < 3
        budget = result["points"][0]["mu_budget"]
        assert budget["normal_force calibration reference"] == pytest.approx(2e-4 * 0.14, rel=0.1)
        assert budget["normal_force calibration slope"] > 0
    assert old.read_bytes() == logged


def test_a_log_holds_its_calibration_and_the_same_one_changes_nothing(before_and_after):
    stand, _, _, file = before_and_after
    with open_log(stand.log) as run:
        assert json.loads(run.provenance["calibrations"]) == {file.name: file.read_text(encoding="utf-8")}
        again = recalibrated(run, [file])
        assert again.channels["normal_force"].value[:] == pytest.approx(run.channels["normal_force"].value[:])
        tares = [[e.data["offset"] for e in each.events if e.kind == "tare"] for each in (run, again)]
        assert tares[1] == pytest.approx(tares[0])


def test_the_interlock_sees_the_calibrated_force(tmp_path):
    stand = VirtualStand(tmp_path, stand=edited(STAND, ('max = "2000 N"', 'max = "500 N"')), load_gain=0.8)
    calibrate(stand, "normal_force", "20 kg; 40 kg")
    stand.at(stand.clock.now() + 1, lambda: stand.machine.act("weight", {"on": "normal_force", "force": 520}))
    outcome = stand.run(steps(measure(3)))
    assert outcome.status == "tripped"
    assert float(outcome.reason.split()[2]) == pytest.approx(520, abs=1)


def test_a_raw_bridge_becomes_a_force_on_a_stand_that_has_nothing_else(tmp_path):
    (tmp_path / "bridge.toml").write_text(BRIDGE)
    stand = VirtualStand(tmp_path, stand=ONE_GAUGE)
    verdict, _ = calibrate(stand, "normal_force", "50 kg, 100 kg", gravity="9.82 m/s^2")
    assert verdict.to_json()["range"] == pytest.approx([0, 982])
    curve = stand.stand.wiring.channels["normal_force"].to_si[None]
    assert curve(70_000) - curve(20_000) == pytest.approx(50 * 9.80665, rel=0.002)  # The counts are grams.


def test_a_run_refuses_a_raw_channel_until_it_is_calibrated(tmp_path):
    (tmp_path / "bridge.toml").write_text(BRIDGE)
    raw = (('"laumas-tlb"', '"bridge.toml"'), ('"load_cell.gross"', '"load_cell.counts"\nunit = "counts"'))
    stand = VirtualStand(tmp_path, stand=edited(STAND, *raw))
    with pytest.raises(InputError, match="triborig calibrate normal_force"):
        stand.stand.facts()
    calibrate(stand, "normal_force", "20 kg; 60 kg")
    assert stand.run(steps(load(300))).status == "completed"
    assert stand.plant.normal_force == pytest.approx(300, rel=0.021)


def test_the_tachometers_scale_and_the_bearings_drag(tmp_path):
    stand = VirtualStand(tmp_path, tachometer_gain=1.04, bearing_friction=0.03, errors=0.0)
    assert stand.run(study(300)).status == "completed"
    assert (mu_errors(stand, stand.result())[0] > 0.02).all()
    _, speed = calibrate(stand, "spindle_speed", "300 rpm; 700 rpm", reference_u="0.1 %")
    verdict, drag = calibrate(stand, "bearing_drag", "20 kg; 50 kg; 100 kg")
    assert verdict.bearing_friction.value == pytest.approx(0.03, rel=0.01)
    assert stand.stand.physical().geometry.bearing_friction == verdict.bearing_friction
    assert stand.is_stopped()
    result = reanalysed(stand.log, speed, drag)
    assert np.abs(mu_errors(stand, result)[0]).max() < 0.004
    point = result["points"][0]
    assert point["sliding_speed"] == pytest.approx(math.pi / 3e3, rel=1e-3)
    assert point["sliding_speed_u"] == pytest.approx(1e-3 * math.pi / 3e3, rel=0.2)


@pytest.mark.parametrize("mode", ["counter", "frequency"])
def test_a_wrong_pulse_count_is_cured_in_an_old_log(tmp_path, mode):
    ring = 'from = "tachometer.count_1"' if mode == "counter" else 'from = "tachometer.frequency_1"'
    stand = VirtualDrive(tmp_path, tachometer=mode)
    head, _, tail = stand.stand.text.partition(ring)
    wrong = head + ring + edited(tail, ("pulses_per_revolution = 600", "pulses_per_revolution = 660"))
    stand = VirtualDrive(tmp_path, stand=wrong, tachometer=mode)
    idle = drive_steps(HOLD, SPIN, 'do = "wait", duration = "2 s"', measure(2))
    assert stand.run(idle).status == "completed"
    assert stand.result()["phases"][0]["slip"] == pytest.approx(1 - 600 / 660, abs=0.005)
    file = keep(whole_pulses(Order("workpiece_speed"), 600), None, None, tmp_path)
    result = reanalysed(stand.log, file)
    assert result["phases"][0]["slip"] == pytest.approx(0, abs=0.005)
    assert f"Recomputed with the calibration {file} for workpiece_speed." in result["messages"]


def test_a_hand_tachometer_finds_a_wheels_pulses(tmp_path):
    wrong = DRIVE_STAND.replace("pulses_per_revolution = 600", "pulses_per_revolution = 500")
    stand = VirtualDrive(tmp_path, stand=wrong)
    verdict, _ = calibrate(stand, "spindle_speed", "150 rpm; 300 rpm")
    assert verdict.pulses.value == pytest.approx(600, abs=0.5)
    assert stand.stand.wiring.channels["spindle_speed"].counter.pulse_angle == pytest.approx(
        math.tau / 600, rel=1e-3
    )
    assert stand.is_stopped()
    assert not stand.machine.supply.amperes


def test_the_command_guides_a_simulated_operator_and_edits_the_stand_file(tmp_path):
    path = tmp_path / "stand.toml"
    with served(path, speed=8.0, tape_gain=0.9):
        done = CliRunner().invoke(
            app, ["calibrate", "tape_tension", "--stand", str(path), "--at", "9 kg; 30 kg", "--json"]
        )
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert (found["error_before"], found["simulated"]) == (pytest.approx(-0.1, abs=0.003), True)
    assert [found["file"]] == [str(tmp_path / name) for name in load_stand(path).calibrations()]


class Careless:
    """Confirms each question at once, and does what it asks unless it is told to do otherwise."""

    def __init__(self, stand, instead):
        self.asked, self._stand, self._instead = [], stand, instead

    def ask(self, question):
        self.asked.append(question.text)
        self._reply = "y"
        if (action := self._instead.get(len(self.asked), question.details["force"])) == "n":
            self._reply = "n"
        elif callable(action):
            action()
        elif action is not None:
            self._stand.machine.act("weight", {"on": "normal_force", "force": action})

    def answer(self):
        return self._reply


def test_a_weight_that_was_not_put_on_or_still_moves_is_asked_for_again(tmp_path):
    stand = VirtualStand(tmp_path)

    def lower_slowly():
        for tick in range(51):
            weight = {"on": "normal_force", "force": 4.0 * tick}
            stand.at(stand.clock.now() + tick / 10, partial(stand.machine.act, "weight", weight))

    stand.operator = operator = Careless(stand, {2: None, 3: lower_slowly, 4: None})
    guide, outcome = guided(stand, "normal_force", "200 N; 400 N")
    assert outcome.status == "completed"
    assert "reads as it did before" in operator.asked[2]
    assert "does not settle" in operator.asked[3]
    assert judge(guide.order, guide.evidence, None).fit.non_linearity < 1e-3


def test_a_load_that_was_left_on_does_not_become_the_zero(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0)
    stand.operator = operator = Careless(stand, {1: None, 3: "n"})
    guide, outcome = guided(stand, "normal_force", "200 N; 400 N")
    assert outcome.status == "aborted"
    assert "Take that load off" in operator.asked[1]
    assert [point.reading for point in guide.evidence.points] == pytest.approx([0], abs=0.4)


def test_a_wrong_weight_makes_no_calibration_and_its_points_are_kept(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.operator = Careless(stand, {2: 150.0})
    guide, _ = guided(stand, "normal_force", "200 N; 400 N; 600 N")
    assert "Point 2, at 200 N" in judge(guide.order, guide.evidence, stand.stand).flaw
    assert "--x-unit N --y-unit kg" in rescue("normal_force", guide.evidence, tmp_path)
    (table,) = tmp_path.glob("*.csv")
    assert len(table.read_text().splitlines()) == 8


@pytest.mark.parametrize(
    ("channel", "at", "said"),
    [
        ("normal_forse", "1 kg; 2 kg", "Did you mean normal_force"),
        ("normal_force", "10; 20", "needs its unit"),
        ("normal_force", "1,500 kg; 3 kg", "ambiguous"),
        ("normal_force", "10 kg; 10000 g; 0 kg", "2 different values"),
        ("normal_force", "10 kg; 300 kg", "beyond the limit of normal_force, 2000 N"),
        ("normal_force", "10 kg; 3 rpm", "not a unit of a force"),
        ("spindle_speed", "-300 rpm; 600 rpm", "above zero"),
        ("spindle_speed", "300 rpm; 1600 rpm", "limit of 1500 rpm"),
    ],
)
def test_references_are_checked_before_anything_is_touched(tmp_path, channel, at, said):
    with pytest.raises(InputError, match=said):
        Guide(VirtualStand(tmp_path).stand, Order(channel), at)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (None, "there is no file"),
        (('channel = "normal_force"', 'channel = "tape_tension"'), "a calibration of tape_tension"),
        (('reading_unit = "kg"', 'reading_unit = "mV/V"'), "made for readings in mV/V"),
        (('unit = "N"', 'unit = "kN"'), 'write "N"'),
        (("coefficients = [", "coefficients = [1, 0] # "), "does not change"),
        (("covariance = [\n    [", "covariance = [\n    [-"), "`covariance` is not"),
    ],
)
def test_a_bad_calibration_stops_a_run_but_not_a_stop(before_and_after, tmp_path, change, said):
    stand, _, _, file = before_and_after
    (tmp_path / "stand.toml").write_text(stand.stand.text, encoding="utf-8")
    if change:
        (tmp_path / file.name).write_text(edited(file.read_text(encoding="utf-8"), change), encoding="utf-8")
    with pytest.raises(InputError, match=said):
        load_stand(tmp_path / "stand.toml")
    for_a_stop = load_stand(tmp_path / "stand.toml", wiring_only=True)
    assert for_a_stop.wiring.stops == ("spindle_speed",)
    with pytest.raises(InputError, match=said):
        for_a_stop.guard()


def test_a_simulated_calibration_is_refused_on_a_real_stand(before_and_after):
    stand, _, _, file = before_and_after
    (real := file.with_name("real.toml")).write_text(stand.stand.text.partition("[simulator]")[0], "utf-8")
    with pytest.raises(InputError, match="simulated, and the stand is real"):
        load_stand(real)
