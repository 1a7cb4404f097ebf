"""Protocols in Python, in virtual time."""

from pathlib import Path

import pint
import pytest

import rig
from analysis import InputError
from analysis.runs.logreader import open_log
from protocols.script.loading import load_script
from protocols.source import Source, find_protocol
from rig.runner.resumption import Interrupted
from rig.testing import simulated_stand  # noqa: F401 (a fixture)
from tests.rig.scripts import run_script, script, steps_of
from tests.rig.virtual import VirtualDrive, VirtualStand

EXAMPLES = Path(__file__).parents[2] / "examples"
MOVING = """
stand.load(force="300 N")
stand.set(spindle_speed="600 rpm")
stand.measure("4 s")
"""
MU_STRESS = """
stand.rewind()
stand.tare(duration="5 s")
for stress in (1350, 1750, 2500, 2850, 3500, 3850, 4500):
    stand.load(stress=f"{stress} kgf/cm2")
    stand.set(spindle_speed="600 rpm")
    stand.measure("12 s")
    stand.set(spindle_speed="0 rpm")
"""
GRINDING_CYCLE = """
stand.ring()
stand.tare(duration="2 s")
stand.hold(current="50 %")
stand.set(spindle_speed="365 rpm")
stand.wait("3 s")
cycle = stand.cycle([
    {"phase": "rough", "feed_rate": "0.8 mm/min", "duration": "10 s"},
    {"phase": "spark-out", "duration": "4 s"},
    {"phase": "dressing", "duration": "4 s"},
    {"phase": "finish", "feed_rate": "0.2 mm/min", "duration": "8 s"},
])
stand.set(spindle_speed="0 rpm", coil_current="0 A")
stand.note(repr(cycle.phase("rough").slip))
"""


def both(folder, kind, toml, python, **typed):
    stands = [kind(folder / name) for name in ("toml", "python")]
    for stand in stands:
        stand.log.parent.mkdir()
    assert stands[0].run(toml, **typed).status == "completed"
    assert run_script(stands[1], python, **typed).status == "completed"
    return stands


def course(stand):
    return [(step.kind, step.label, step.setpoints) for step in steps_of(stand.log)]


def test_the_same_study_in_toml_and_in_python(tmp_path):
    toml, python = both(tmp_path, VirtualStand, "mu-stress", script(MU_STRESS))
    assert "Return the arm: its travel is running out" in python.labels
    assert course(python) == course(toml)
    assert python.result()["points"] == toml.result()["points"]
    assert python.result()["fit"] == toml.result()["fit"]


def test_the_same_random_sweep_and_verdict(tmp_path):
    toml, python = (find_protocol(str(EXAMPLES / f"stress_sweep.{kind}")) for kind in ("toml", "py"))
    toml, python = both(tmp_path, VirtualStand, toml.text, python, replicates="1")
    assert course(python) == course(toml)
    assert python.result()["checks"] == toml.result()["checks"] != []


def test_the_same_grinding_cycle(tmp_path):
    toml, python = both(tmp_path, VirtualDrive, "grinding-cycle", script(GRINDING_CYCLE))
    assert course(python) == course(toml)
    assert python.result()["phases"] == toml.result()["phases"]
    assert float(python.events("note")[0].text) == toml.result()["phases"][0]["slip"]


def test_a_script_decides_from_its_data(tmp_path):
    stand = VirtualStand(tmp_path)
    run_script(stand, find_protocol(str(EXAMPLES / "friction_limit.py")), limit="0.18")
    low, high = (int(word) for word in stand.events("note")[0].text.split() if word.isdigit())
    law = stand.plant.settings.law
    assert high - low <= 11 and law((low - 2) * 1e6) < 0.18 < law((high + 2) * 1e6)


@pytest.mark.parametrize(
    ("last", "status", "message"),
    [
        ("1 / 0", "failed", "test.py: line 5: ZeroDivisionError: division by zero\n    1 / 0"),
        (
            'stand.load(force="5 kN")',
            "failed",
            'test.py: line 5 (load) force = "5 kN": normal_force = 5000 N is',
        ),
        ("stand.load(force=500)", "failed", "line 5 (load) force = 500: a force needs a unit"),
        ('stand.mesure("1 s")', "failed", "line 5: AttributeError: a stand has no verb mesure. Did you mean"),
        ('stand.hold(current="1 A")', "failed", "line 5 (hold): this is a step of the rig drive"),
        ('while True: stand.wait("9 s")', "failed", "line 5 (wait): from the spindle's start to the end of"),
        ('while True: stand.read("tape_tension")', "tripped", "test.py: line 5: The arm has used all"),
        ("stand.tare()", "failed", "test.py: line 5: A tare is refused while normal_force is set"),
        (
            'stand.wait(until="tape_tension", above="1 kN", timeout="1 s")',
            "aborted",
            "line 5: tape_tension did",
        ),
        ('stand.ask("Which?", record="trial", about=1)', "failed", "the stand already has this name"),
        ("raise KeyboardInterrupt", "aborted", "test.py: line 5: Stopped by Ctrl-C."),
        ("raise SystemExit(7)", "failed", "test.py: line 5: SystemExit: 7"),
        ("stand.sweep(n=range(10**9))", "failed", "line 5: so many values make more than 100000 steps"),
        (
            "stand.sweep(a=range(999), b=range(999), c=range(999))",
            "failed",
            "line 5 (sweep): this makes more",
        ),
    ],
)
def test_a_script_that_goes_wrong_leaves_the_stand_safe_and_the_log_whole(tmp_path, last, status, message):
    stand, source = VirtualStand(tmp_path), script(MOVING + last)
    outcome = run_script(stand, source)
    assert (outcome.status, stand.is_stopped()) == (status, True)
    assert message in outcome.reason
    assert stand.result()["points"][0]["mu"] is not None
    with open_log(stand.log) as run:
        assert (run.status, run.provenance["protocol"]) == (status, source.text)
        assert any(message in event.text for event in run.events)


def test_a_trip_that_is_caught_restarts_nothing(tmp_path):
    stand = VirtualStand(tmp_path, faults=["broken-tape:after=3s"])
    body = """
        stand.load(force="300 N")
        for attempt in range(3):
            try:
                stand.set(spindle_speed="600 rpm")
                stand.measure("6 s")
            except Exception:
                assert stand.status == "tripped" and stand.log.exists()
    """
    outcome = run_script(stand, script(body))
    assert outcome.status == "tripped" and "line 6: The tape seems broken" in outcome.reason
    assert len(stand.events("command")) == 1 and stand.is_stopped()


@pytest.mark.parametrize("check", ["None, below=0.3", 'float("nan"), above="5 N"', "None"])
def test_a_value_that_does_not_exist_fails_its_check(tmp_path, check):
    outcome = run_script(stand := VirtualStand(tmp_path), script(f"assert not stand.expect(value={check})"))
    assert outcome.reason == "1 of 1 check failed."
    assert stand.result()["checks"][0]["text"] == "FAILED: the value has no value."


def test_a_refused_step_can_be_caught(tmp_path):
    stand = VirtualStand(tmp_path)
    body = 'try:\n    stand.load(force="9 kN")\nexcept ValueError:\n    pass' + MOVING
    assert run_script(stand, script(body)).status == "completed"


def test_a_stroke_that_proves_longer_than_the_last_gets_the_arm_returned(tmp_path):
    stand = VirtualStand(tmp_path)
    body = """
        stand.load(force="300 N")
        for dwell in ("10 s", "10 s", "60 s"):
            stand.set(spindle_speed="600 rpm")
            stand.wait("2 s")
            stand.measure(dwell)
            stand.set(spindle_speed="0 rpm")
    """
    assert run_script(stand, script(body)).status == "completed"
    assert [step.kind for step in steps_of(stand.log)][-8:] == [
        *("set", "wait", "rewind", "load"),
        *("set", "wait", "measure", "set"),
    ]
    assert all(point["mu"] for point in stand.result()["points"])


def test_a_scripts_log_is_not_resumed(tmp_path):
    run_script(stand := VirtualStand(tmp_path), script(MOVING + "1 / 0"))
    with pytest.raises(InputError, match="was run by a script"):
        Interrupted.read(stand.log)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "test.py: has no function `protocol`"),
        ("def protocol(stand):\n    if\n", "test.py: line 2: SyntaxError"),
        ("def protocol(stand):\n    yield\n", "must be a plain function"),
        ("def protocol():\n    pass\n", "must take the stand"),
        (
            "import helpers\ndef protocol(stand): ...",
            r"line 1: ModuleNotFoundError(?s:.*)from \. import helpers",
        ),
    ],
)
def test_a_script_that_cannot_be_loaded(tmp_path, monkeypatch, text, message):
    monkeypatch.chdir(tmp_path)
    Path("helpers.py").write_text("")
    with pytest.raises(InputError, match=message):
        load_script(Source("test.py", text))


def test_the_fixture_gives_points_with_their_uncertainty(simulated_stand):  # noqa: F811
    units = pint.UnitRegistry()
    with simulated_stand("cam", plant={"a_f": 0.3, "b_f": 0, "c_f": 0}) as stand:
        stand.tare()
        stand.load(force=0.5 * units.kN)
        stand.set(spindle_speed=600 * units.rpm)
        point = stand.measure("8 s")
        assert stand.read("normal_force") == pytest.approx(500, rel=0.025)
        assert stand.ask("Depth?", record="wear_depth", about="50 um") == pytest.approx(50e-6)
        assert 11 < stand.elapsed() < 40
    assert abs(point.mu - 0.3) < 3 * point.mu_u < 0.003
    assert stand.status == "completed" and stand.result().to_json()["points"] == [point.to_json()]
    with pytest.raises(InputError, match="the run is over"):
        stand.set(spindle_speed="600 rpm")


def test_a_trip_is_not_lost_with_its_exception(simulated_stand):  # noqa: F811
    with pytest.raises(rig.Tripped, match="tape"), simulated_stand(faults=["broken-tape:after=2s"]) as stand:
        stand.load(force="300 N")
        stand.set(spindle_speed="600 rpm")
        with pytest.raises(rig.Tripped):
            stand.measure("9 s")
