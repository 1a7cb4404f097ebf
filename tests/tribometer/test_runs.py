"""Whole tests on the simulated tribometers, against the simulator's hidden truth and hand calculations."""

import json
import math

import pytest

from analysis import InputError, analyze, compare, write_report
from protocols.interface import Aborted
from rig.runner.resumption import Interrupted
from tests.rig.scripts import run_script, script
from tests.rig.virtual import edited, load, measure, steps
from tests.tribometer.rigs import BARE, POOREST, TARE, WEIGHT, PinOnDisk, Reciprocating, slide

QUICK = {"running_in": 0.02}
STAIRS = {"running_in": "0.1 m", "dwell": "3 s", "loads": "50 N, 60 N, 70 N, 80 N", "first_load": "50 N"}


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    stand = PinOnDisk(tmp_path_factory.mktemp("worn"), **QUICK)
    assert stand.run("wear-g99", distance="1.5 m").status == "completed"
    return stand


def test_a_wear_test_gives_the_true_friction_and_distance(worn):
    result = worn.result()
    (point,) = result["points"]
    assert (point["ended_by"], result["assumed"], result["life"]) == ("distance", [], None)
    assert point["mu"] == pytest.approx(0.6, rel=0.01)
    assert abs(point["mu"] - 0.6) < 3 * point["mu_u"]
    assert {"friction_force gain", "normal_force gain", "friction_force tare"} <= point["mu_budget"].keys()
    assert point["distance"] == pytest.approx(1.5, rel=0.01)
    assert result["distance"] == pytest.approx(worn.plant.travel, rel=0.005)
    assert point["cycles"] == pytest.approx(point["distance"] / (math.tau * 0.016), rel=1e-3)
    assert point["stress"] == pytest.approx(1010.07e6, rel=0.002)  # Hertz, for a 5 mm ball under 10 N.
    assert sum(result["row_counts"].values()) == result["rows"]
    assert worn.plant.normal_force == 0 and worn.is_stopped()
    json.dumps(result, allow_nan=False)


def test_a_corrected_radius_scales_the_distance_and_not_mu(worn):
    before, after = worn.result(), analyze(worn.log, {"track_radius": "12 mm"}).to_json()
    assert after["distance"] == pytest.approx(before["distance"] * 12 / 16, rel=1e-3)
    assert after["points"][0]["mu"] == pytest.approx(before["points"][0]["mu"], rel=1e-3)


def test_it_has_a_report_and_can_be_compared(worn, tmp_path):
    other = PinOnDisk(tmp_path, 2, dry_mu=0.4, **WEIGHT, **QUICK)
    other.run("wear-g99", distance="1 m")
    write_report(analyze(other.log), tmp_path / "report.html")
    assert "The load is assumed" in (tmp_path / "report.html").read_text()
    assert compare({"a": worn.log, "b": other.log}).figures()


def test_strokes_give_the_true_loop(tmp_path):
    stand = Reciprocating(tmp_path, **BARE, **QUICK)
    energies = stand.watch(lambda plant: plant.cycle_energy)
    assert stand.run("wear-g133", distance="0.6 m").status == "completed"
    (point,) = stand.result()["points"]
    assert (point["kind"], point["mu"]) == ("strokes", pytest.approx(0.6, rel=0.01))
    assert point["cycles"] == pytest.approx(30, abs=0.6)
    true = [energy for label, _, energy in energies if label.startswith("Measure")][-20:]
    assert point["loops"]["cycle_energy"] == pytest.approx(sum(true) / len(true), rel=0.02)
    # A parallelogram: 4 μ F δ₀, where the holder takes μF/k of the amplitude.
    assert point["loops"]["cycle_energy"] == pytest.approx(4 * 15 * (5e-3 - 15 / 2e5), rel=0.02)


def test_without_a_tachometer_the_position_counts_the_cycles_and_witnesses_the_stop(tmp_path):
    stand = Reciprocating(tmp_path, tachometer="absent", faults=["false-stop:after=3s"], **WEIGHT, **QUICK)
    outcome = stand.do(
        TARE,
        load(10),
        'do = "set", frequency = "4 Hz"',
        'do = "wait", duration = "1.5 s"',
        'do = "measure", cycles = 12',
    )
    (point,) = stand.result()["points"]
    assert point["end"] - point["start"] == pytest.approx(3, abs=0.05)
    assert "position still moves" in outcome.unconfirmed[0]


def test_the_poorest_rig_says_what_it_assumes(tmp_path):
    stand = PinOnDisk(tmp_path, **POOREST, **QUICK)
    outcome = stand.run("wear-g99", distance="1 m")
    result = stand.result()
    assert (outcome.status, outcome.has_stopped) == ("completed", True)
    assert result["assumed"] == ["normal_force", "sliding_speed"]
    assert result["points"][0]["mu"] == pytest.approx(0.6, rel=0.01)
    assert [each.text for each in stand.events("question")] == [
        "Load the contact with 10 N in all, the weight of 1.02 kg.",
        "Run the motor at 59.68 rpm.",
        "Switch the motor off, and let it stop.",
    ]


@pytest.mark.parametrize("tachometer", ["absent", "fitted"])
@pytest.mark.parametrize("newtons", [10, 90])  # The friction of a seized contact trips under the second.
def test_a_motor_that_is_switched_by_hand_is_never_said_to_have_stopped(tmp_path, tachometer, newtons):
    stand = PinOnDisk(tmp_path, faults=["seizure:at=2s"], **POOREST | {"tachometer": tachometer})
    outcome = stand.do(TARE, load(newtons), slide(), measure(4))
    assert not outcome.has_stopped and "BY HAND" in " ".join(stand.notices)
    assert (outcome.status, bool(outcome.unconfirmed)) == (
        ("tripped", True) if newtons > 50 else ("completed", False)
    )


def test_a_torque_gauge_gives_the_same_mu(tmp_path):
    stand = PinOnDisk(tmp_path, **WEIGHT, **QUICK)
    torque = '[channel.friction_torque]\nscale = "0.1569064 N*m/kg"'  # The weight of 1 kg, at 16 mm.
    stand.edit(
        lambda text: edited(
            text, ("[channel.friction_force] # or [channel.friction_torque]", torque), ('"100 N"', '"2 N*m"')
        )
    )
    stand.run("wear-g99", distance="1 m")
    (point,) = stand.result()["points"]
    assert point["mu"] == pytest.approx(0.6, rel=0.01) and "track_radius" in point["mu_budget"]


def test_a_logarithmic_ramp_gives_the_stribeck_curve(tmp_path):
    stand = PinOnDisk(tmp_path, contact="oiled", running_in=1e-3, **WEIGHT)
    ramp = 'do = "ramp", sliding_speed = "2 m/s", duration = "30 s", scale = "log", measure = true'
    stand.do(TARE, load(20), slide(0.05), 'do = "wait", duration = "1 s"', ramp)
    (curve,) = (result := stand.result())["curves"]
    true = [stand.plant.contact.steady_mu(speed, 20, 22.0) for speed in curve["x"]]
    assert (curve["against"], result["points"], len(true) > 30) == ("sliding_speed", [], True)
    assert curve["mu"] == pytest.approx(true, rel=0.03)
    assert (
        min(u / mu for u, mu in zip(curve["mu_u"], curve["mu"], strict=True)) > 0.0014
    )  # Two gains of 0.1 %.
    middle = stand.events("command")[len(stand.events("command")) // 2]
    assert middle.data["value"] * 0.016 == pytest.approx(math.sqrt(0.05 * 2), rel=0.05)


def test_the_zero_from_both_directions_removes_a_tilted_gauges_share_of_the_load(tmp_path):
    stand = PinOnDisk(tmp_path, misalignment=0.03, running_in=1e-3, **WEIGHT)
    stand.do(TARE, load(20), slide(), measure(3), 'do = "zero", duration = "1 s"', measure(3))
    assert [point["mu"] for point in stand.result()["points"]] == pytest.approx([0.63, 0.6], rel=0.008)


def test_a_new_track_radius_changes_the_speed_and_the_distance(tmp_path):
    stand = PinOnDisk(tmp_path, **WEIGHT)
    stand.do(
        'do = "set", track_radius = "8 mm"',
        TARE,
        'do = "load", pressure = "1010.07 MPa"',
        slide(),
        measure(5),
    )
    result = stand.result()
    assert result["points"][0]["spindle_speed"] == pytest.approx(0.1 / 0.008, rel=0.06)
    assert result["distance"] == pytest.approx(stand.plant.travel, rel=0.01)
    assert stand.plant.weight == pytest.approx(10, rel=1e-4)


def test_slow_sliding_sticks_and_slips(tmp_path):
    stand = PinOnDisk(tmp_path, holder=2e3, running_in=1e-4, stick_slip=0.003, **WEIGHT)
    stand.do(TARE, load(10), slide(0.002), 'do = "wait", duration = "3 s"', measure(12))
    assert stand.result()["points"][0]["stick_slip"]["mu_static"] == pytest.approx(0.75, rel=0.04)


class TestThresholds:
    def test_seizure_ends_the_staircase_as_a_result(self, tmp_path):
        stand = PinOnDisk(tmp_path, **BARE, **QUICK)
        outcome = stand.run("load-staircase", **STAIRS)
        result = stand.result()
        assert (outcome.status, stand.events("trip"), stand.plant.heaviest < 75) == ("completed", [], True)
        assert [point["ended_by"] for point in result["points"]] == ["duration", "duration", "until"]
        life = result["life"]
        assert (life["normal_force"], life["last_load_passed"], life["lower_bound"]) == (70, 60, False)
        assert life["distance"] == pytest.approx(0.1 * life["time"], rel=0.03)
        assert result["distance"] - life["distance"] == pytest.approx(0.1 * 2, abs=0.06)
        with pytest.raises(InputError, match="nothing to resume"):
            Interrupted.read(stand.log).plans(stand.stand)

    def test_a_contact_that_never_seizes_gives_a_lower_bound(self, tmp_path):
        stand = PinOnDisk(tmp_path, seizure_load=1e3, **WEIGHT, **QUICK)
        stand.run("load-staircase", **STAIRS)
        life = stand.result()["life"]
        assert (life["normal_force"], life["last_load_passed"], life["lower_bound"]) == (None, 80, True)

    def test_a_rise_at_a_steps_end_is_blamed_on_that_load(self, tmp_path):
        stand = PinOnDisk(tmp_path, contact="oiled", faults=["seizure:after=4s"], **WEIGHT, **QUICK)
        stair = 'do = "measure", duration = "5 s", until = "mu", rise = 0.2, lasting = "2 s"'
        stand.do(TARE, load(10), slide(), stair, load(20), stair)
        result = stand.result()
        assert (len(result["points"]), result["life"]["normal_force"], stand.plant.weight) == (1, 10, 10)
        assert result["points"][0]["mu"] < 0.06

    def test_a_wear_depth_can_end_only_its_step(self, tmp_path):
        stand = PinOnDisk(tmp_path, wear_rate=1e-11, run_out=0.0, **WEIGHT | {"dial": "fitted"})
        deep = 'do = "measure", duration = "1 h", until = "wear_depth", above = "50 um", then = "continue"'
        stand.do(TARE, load(10), slide(), deep, 'do = "measure", cycles = 2')
        first, second = (result := stand.result())["points"]
        assert (first["ended_by"], second["ended_by"], result["life"]) == ("until", "cycles", None)
        # Archard: a cap of 51 µm on a 5 mm ball is π r h², and that is k F s.
        assert first["distance"] == pytest.approx(math.pi * 5e-3 * 51e-6**2 / 1e-10, rel=0.15)

    def test_a_script_cannot_load_a_seized_contact_further(self, tmp_path):
        stand = PinOnDisk(tmp_path, contact="oiled", **WEIGHT, **QUICK)
        lines = [
            'stand.set(sliding_speed="0.1 m/s")',
            "for newtons in (70, 80):",
            '    stand.load(force=f"{newtons} N")',
            '    stand.measure("9 s", until="mu", above=0.4)',
        ]
        outcome = run_script(stand, script("\n".join(lines)))
        assert "a threshold has ended the test" in outcome.reason and stand.plant.weight == 70


@pytest.mark.parametrize("plant", [WEIGHT, POOREST, BARE])
def test_a_resumed_test_slides_only_what_was_left(tmp_path, plant):
    stand = PinOnDisk(tmp_path, **plant, **QUICK)

    def interrupt(snapshot):
        if (snapshot.samples["distance"].value or 0.0) > 0.8:
            raise Aborted("Stopped by Ctrl-C.")

    stand.on_show = interrupt
    far = 'do = "measure", distance = "1.4 m"'
    assert (
        stand.do('do = "set", track_radius = "10 mm"', TARE, load(10), slide(), far, slide(0)).status
        != "completed"
    )
    assert stand.resume().status == "completed"
    points = stand.result()["points"]
    assert [each["ended_by"] for each in points] == [None, "distance"]
    assert sum(each["distance"] for each in points) == pytest.approx(1.4, rel=0.025)
    assert [each["mu"] for each in points] == pytest.approx([0.6, 0.6], rel=0.015)
    assert points[1]["sliding_speed"] == pytest.approx(0.1, rel=0.06)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (['do = "measure", distance = "1 m"'], "would never end"),
        (['do = "measure", until = "mu", above = 0.5'], "duration: this is missing"),
        ([measure(1) + ", above = 0.5"], "this goes with a channel to watch"),
        (
            [measure(1) + ', until = "friction_force", above = "200 N"'],
            "trips at 100 N, before it gets there",
        ),
        ([slide(9)], "spindle_speed = 5371.5 rpm is beyond"),
        ([slide(), 'do = "set", track_radius = "5 mm"'], "stop the machine first"),
        (['do = "set", track_radius = "1 mm"', slide(0.2)], "is beyond the stand's limit"),
        (
            ['do = "ramp", sliding_speed = "1 m/s", duration = "5 s", scale = "log"'],
            "cannot begin or end at zero",
        ),
        (['do = "set", sliding_sped = "1 m/s"'], "Did you mean sliding_speed"),
        (['do = "set", screw = "1 mm/s"'], "no output screw"),
        ([slide() + ', spindle_speed = "5 rpm"'], "sets spindle_speed twice"),
        (['do = "zero"'], "Set a load and a speed first"),
        (['do = "load", pressure = "9 GPa"'], "beyond the stand's limit"),
    ],
)
def test_a_wrong_step_is_refused_before_anything_moves(tmp_path, tables, said):
    with pytest.raises(InputError, match=said):
        PinOnDisk(tmp_path).plan(steps(*tables, rig="pin-on-disk"))


@pytest.mark.parametrize(
    ("kind", "protocol", "seconds"), [(PinOnDisk, "wear-g99", 1e4), (Reciprocating, "wear-g133", 1e3)]
)
def test_the_dry_run_knows_how_long_a_distance_takes(tmp_path, kind, protocol, seconds):
    assert kind(tmp_path).plan(protocol).seconds == pytest.approx(seconds + 2)


@pytest.mark.parametrize(
    ("kind", "plant", "said"),
    [
        (Reciprocating, {"tachometer": "absent"}, "position stands"),
        (PinOnDisk, {"inverter": "manual"}, "reads zero"),
    ],
)
def test_a_rig_that_stands_although_it_is_driven_trips(tmp_path, kind, plant, said):
    stand = kind(tmp_path, faults=["jam:after=1s"], **WEIGHT | plant)
    assert said in stand.do(slide(), measure(10)).reason


def test_one_radius_cannot_replace_two(tmp_path):
    stand = PinOnDisk(tmp_path, **WEIGHT)
    stand.do(
        load(10), slide(), measure(1), slide(0), 'do = "set", track_radius = "8 mm"', slide(), measure(1)
    )
    with pytest.raises(InputError, match="not all made with one"):
        analyze(stand.log, {"track_radius": "20 mm"})
