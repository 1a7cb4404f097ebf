"""A machine that is defined by TOML alone, in a folder outside the checkout."""

import json
import math
import shutil

import h5py
import pytest

from analysis import InputError, analyze, export, write_report
from analysis.runs.logreader import open_log
from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from rig.stand.file import load_stand
from rig.stand.salvage import salvage_stand
from rig.terminal.stands import StandChoice
from tests.machines.bearing import PRESSURE, RADIUS, VirtualBearing, lab_folder, served_bearing, true_mu
from tests.rig.commands import json_of, triborig
from tests.rig.console.driving import seated
from tests.rig.scripts import run_script, script
from tests.rig.virtual import edited, measure, steps

SPEEDS = (500, 1000, 2000)
TRUE_MU = [true_mu(rpm) for rpm in SPEEDS]
START = ('do = "tare"', 'do = "set", speed = "600 rpm"', 'do = "load", force = "2 kN"')


def bearing_steps(*tables):
    return steps(*tables, rig="bearing")


def seize_in_the_second_point(stand):
    def show(snapshot):
        stand.machine.seizure = 0.06 * (sum(label.startswith("Measure") for label in stand.labels) == 2)

    stand.on_show = show


def resume(stand):
    stand.on_show, stand.machine.seizure = lambda snapshot: None, 0.0
    earlier = Interrupted.read(stand.log)
    stand.log = earlier.destination(None)
    with earlier.reopened(stand.log, stand.stand) as header:
        return run_plan(stand.controller(), header, earlier.plans(stand.stand)[1], stand.operator, stand)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    stand = VirtualBearing(tmp_path_factory.mktemp("lab"))
    assert stand.run(stand.speeds).status == "completed"
    return stand


def test_its_points_hold_the_truth(finished):
    points = finished.result()["points"]
    assert [point["mu"] for point in points] == pytest.approx(TRUE_MU, rel=0.01)
    assert all(abs(point["mu"] - mu) < 4 * point["mu_u"] for point, mu in zip(points, TRUE_MU, strict=True))
    sliding = [rpm * math.tau / 60 * RADIUS for rpm in SPEEDS]
    assert [point["sliding_speed"] for point in points] == pytest.approx(sliding, rel=1e-3)
    assert [point["distance"] for point in points] == pytest.approx([5 * each for each in sliding], rel=0.01)
    assert points[0]["sliding_speed_u"] == pytest.approx(
        sliding[0] * math.hypot(0.01 / 25, 0.1 / 500 / 12**0.5), rel=0.001
    )
    assert points[0]["oil_temperature"] == pytest.approx(313.15, abs=0.1)
    assert points[0]["means"]["oil_pressure"] == pytest.approx(PRESSURE * 1e5, rel=0.005)
    assert finished.machine.is_safe


def test_its_signals_are_channels_of_the_log_and_have_no_value_without_a_load(finished):
    with h5py.File(finished.log) as file:
        mu, distance = file["channels/mu"], file["channels/distance/value"]
        assert (mu["quality"][0], math.isnan(mu["value"][0])) == (6, True)
        assert mu["value"][:][mu["quality"][:] == 0].max() < 0.05
        assert distance[-1] == pytest.approx(finished.machine.metres, rel=0.01)


def test_it_is_reanalysed_from_its_log_alone(finished, tmp_path):
    log = shutil.copy(finished.log, tmp_path)
    before, after = (analyze(log, changes).to_json() for changes in ({}, {"journal_radius": "50 mm"}))
    assert before["points"] == finished.result()["points"]
    for name, factor in (("mu", 0.5), ("distance", 2), ("torque", 1)):
        wanted = [factor * point[name] for point in before["points"]]
        assert [point[name] for point in after["points"]] == pytest.approx(wanted, rel=2e-3)
    write_report(analyze(log), tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert all(words in page for words in ("journal-bearing rig", "load, kN", "oil, °C", "oil_pressure, bar"))
    export(log, tmp_path / "points.csv", part="points")
    assert all(
        each in (tmp_path / "points.csv").read_text() for each in ("torque [N*m]", "oil_pressure [Pa]")
    )


def test_it_trips_on_a_derived_signal_and_is_resumed_in_its_own_order(tmp_path):
    stand = VirtualBearing(tmp_path)
    seize_in_the_second_point(stand)
    outcome = stand.run(stand.speeds)
    assert (outcome.status, stand.machine.is_safe) == ("tripped", True)
    assert outcome.reason.startswith("mu reached 0.06") and "limit of 0.05" in outcome.reason
    stand.machine.writes.clear()
    assert resume(stand).reason is None
    assert "at rest and unloaded" in stand.operator.asked[0]
    assert stand.machine.writes[:5] == [
        ("heater", 400),
        ("speed", 300),
        ("load", 2000),
        ("speed", 500),
        ("speed", 1000),
    ]
    result = stand.result()
    assert [point["mu"] for point in result["points"]] == pytest.approx(TRUE_MU, rel=0.01)
    assert [check["passed"] for check in result["checks"]] == [True] * 3
    with open_log(stand.log) as run:
        assert run.signals["distance"].value[-1] == pytest.approx(stand.machine.metres, rel=0.01)


def test_it_is_not_resumed_with_another_formula(tmp_path):
    stand = VirtualBearing(tmp_path)
    seize_in_the_second_point(stand)
    stand.run(stand.speeds)
    stand.stand = load_stand(lab_folder(tmp_path, description=[('of = ["torque"]', 'of = ["torque", 2]')]))
    with pytest.raises(InputError, match=r"\[signal.mu\] is not as it was"):
        resume(stand)


def test_the_stand_file_sets_a_signals_limit_and_a_step_waits_for_one(tmp_path):
    stand = VirtualBearing(tmp_path, stand=[("[output]", '[signal.distance]\nmax = "30 m"\n[output]')])
    wait = 'do = "wait", until = "distance", above = "20 m"'
    assert "distance reached 30." in stand.run(bearing_steps(*START, wait, measure(60))).reason
    (point,) = stand.result()["points"]
    assert point["end"] - point["start"] > 10 / (600 * math.tau / 60 * RADIUS) - 0.5


def test_a_channel_that_a_limited_signal_needs_must_not_go_silent(tmp_path):
    unlimited = ('max = "10 N*m", rate = "20 Hz", tare = true', 'rate = "20 Hz"')
    assert load_stand(lab_folder(tmp_path, description=[unlimited])).wiring.channels["torque"].stale_after
    free = load_stand(lab_folder(tmp_path, description=[unlimited, ("max = 0.05\n", "")]))
    assert free.wiring.channels["torque"].stale_after is None


def test_a_shaft_that_is_set_to_turn_and_reads_zero_trips(tmp_path):
    stand = VirtualBearing(tmp_path)
    stand.machine.cut_pickup = True
    assert "speed is set to turn, but speed reads zero" in stand.run(bearing_steps(*START, measure(9))).reason


def test_a_script_gets_its_values(tmp_path):
    body = """
        stand.tare()
        stand.set(speed="1000 rpm")
        stand.load(force="2 kN")
        point = stand.measure("3 s")
        stand.note(f"{point.mu:.4f} {point.oil_pressure / 1e5:.1f} {stand.read('mu'):.3f}")
        stand.expect(result="oil_pressure", above="3 bar")
    """
    stand = VirtualBearing(tmp_path)
    assert run_script(stand, script(body)).status == "failed"
    assert stand.events("note")[0].text == "0.0060 2.5 0.006"
    assert "should be above 3 bar" in stand.events("expect")[0].text


def test_a_fault_in_its_signals_does_not_keep_it_from_being_stopped(tmp_path):
    stand, lost = salvage_stand(lab_folder(tmp_path, description=[('of = ["torque"]', 'of = ["torqeu"]')]))
    assert (list(stand.wiring.outputs), stand.wiring.stops, len(lost)) == (
        ["speed", "load", "heater"],
        ("speed",),
        1,
    )


def test_a_log_that_names_code_does_not_run_it(finished, tmp_path, monkeypatch):
    (tmp_path / "named.py").write_text("raise SystemExit('it ran')")
    monkeypatch.syspath_prepend(tmp_path)
    with h5py.File(log := shutil.copy(finished.log, tmp_path), "r+") as file:
        text = file["provenance/machine"].asstr()[()]
        file["provenance/machine"][()] = text + '[code]\nresults = "named:f"\n[result.x]\nunit = ""\n'
    result = analyze(log).to_json()
    assert result["points"][0]["x"] is None and "install the package" in result["messages"][0]


def test_the_commands_check_run_replay_and_start_it(tmp_path):
    with served_bearing(tmp_path) as machine:
        assert json_of("check", "speeds.toml", "--stand", "stand.toml", cwd=tmp_path)["points"] == 3
        (tmp_path / "one.toml").write_text(bearing_steps(*START, measure(2)))
        result = json_of("run", "one.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=tmp_path)
        assert machine.is_safe
    assert result["points"][0]["mu"] == pytest.approx(true_mu(600), rel=0.02)
    (tmp_path / "bearing.toml").rename(tmp_path / "kept.toml")
    replay = triborig("run", "--stand", "replay:run.h5", "--limit", "mu=0.003", "--json", cwd=tmp_path)
    assert (replay.returncode, "limit of 0.003" in json.loads(replay.stdout)["reason"]) == (3, True)
    assert json_of("init", "new", "--rig", "kept.toml", cwd=tmp_path)["files"] == [
        "new/stand.toml",
        "new/kept.toml",
    ]
    outline = triborig("check", "one.toml", "--stand", "new/stand.toml", cwd=tmp_path)
    assert (outline.returncode, "[geometry] journal_radius" in outline.stderr) == (2, True)


async def test_the_console_shows_it_trips_and_goes_on(tmp_path):
    with served_bearing(tmp_path) as machine:
        text = edited(
            (tmp_path / "speeds.toml").read_text(), ('"500 rpm", "1000 rpm", "2000 rpm"', '"500 rpm"')
        )
        (tmp_path / "speeds.toml").write_text(edited(text, ('"1 s"', '"4 s"')))  # A busy host reads slowly.
        choice = StandChoice(str(tmp_path / "stand.toml"), None, None, None)
        async with seated(choice, tmp_path, machine, held=[1]) as seat:
            await seat.sees("IDLE", "load, kN", "oil, °C", "oil_pressure", " bar", "t Charts")
            await seat.press("t", "t", "t")
            await seat.sees("oil_pressure bar vs s")
            await seat.start("speeds.toml", dwell="2 s")
            await seat.until(lambda: seat.view.step.startswith("Measure"))
            assert seat.view.values["mu"] == pytest.approx(true_mu(500), rel=0.1)
            machine.seizure = 0.06
            await seat.sees("TRIPPED", "above its limit of 0.05", "press x")
            assert machine.is_safe
            machine.seizure = 0.0
            await seat.press("x")
            await seat.sees("PAUSED")
            await seat.go_on_from(1)
            await seat.sees("at rest and unloaded")
            await seat.press("y")
            await seat.sees("IDLE", "completed", "Points")
    assert [each["mu"] for each in analyze(seat.log).to_json()["points"]] == pytest.approx(
        TRUE_MU[:1], rel=0.02
    )


def test_one_lost_reply_does_not_bench_a_channel_of_an_instrument_that_answers(tmp_path):
    stand = VirtualBearing(tmp_path, stand=[("baud = 115200", 'baud = 115200\ntimeout = "600 ms"')])
    wire, lost = stand.machine.wires["plc"], []

    def lose_one_load(request):
        if request[1:6] == b"\x03\x00\x04\x00\x02" and stand.clock.now() > 2 and not lost:
            lost.append(stand.clock.now())
            return []
        return wire.answer(request)

    wire.interfere = lose_one_load
    assert stand.run(bearing_steps('do = "wait", duration = "10 s"')).status == "completed"
    with open_log(stand.log) as run:
        assert run.channels["load"].between(lost[0], 10).time[0] < lost[0] + 1.5
