"""The runner goes on after a pause or a trip, for a script as for a protocol in TOML."""

import signal

import pytest

from analysis import analyze
from protocols.causes import is_pause
from protocols.interface import Aborted
from protocols.planning.cursor import PlanCursor
from rig.runner.header import describe_run
from rig.runner.runner import Decision, Runner
from sim.cam.plant import CamSettings
from tests.rig.commands import served, wait_for
from tests.rig.console.terminal import on_a_terminal
from tests.rig.scripts import run_script, script
from tests.rig.virtual import VirtualDrive, VirtualStand, edited, load, measure, spin, steps


class Halting:
    """Halts the stand once, a second into a step, and then lets the run go on."""

    def __init__(self, stand, label, number=1, *, trip=False):
        self.halts, self._stand, self._controller = [], stand, stand.controller()
        stand.controller = lambda: self._controller
        since = []

        def show(snapshot):
            if not self.halts and sum(each.startswith(label) for each in stand.labels) >= number:
                since.append(snapshot.time)
                if snapshot.time - since[0] >= 1:
                    self._controller.trip("A test tripped it.") if trip else self._controller.interrupt()

        stand.on_show = show

    def __call__(self, halt):
        self.halts.append(is_pause(halt))
        while self._controller.peek().stop is None:
            self._stand.clock.sleep(0.1)
        assert self._stand.is_stopped()
        self._controller.reset()
        return Decision.GO_ON


STUDY = """
    stand.rewind()
    stand.tare()
    stand.set(heater="60 degC")
    for force in ("300 N", "900 N"):
        stand.load(force=force)
        stand.set(spindle_speed="600 rpm")
        stand.note(f"mu {stand.measure('5 s').mu}")
        stand.set(spindle_speed="0 rpm")
        stand.wait("2 s")
    stand.set(spindle_speed="600 rpm")
    stand.measure("5 s")
"""


@pytest.mark.parametrize("trip", [False, True])
@pytest.mark.parametrize(("label", "number"), [("Measure", 1), ("Measure", 2), ("Load", 2), ("Wait", 2)])
def test_a_script_goes_on_with_its_load_and_its_heater(tmp_path, label, number, trip):
    stand, heated = VirtualStand(tmp_path, screw="force", heater="fitted"), []
    halting = Halting(stand, label, number, trip=trip)
    step = stand.step
    stand.step = lambda text, progress: (step(text, progress), heated.append(stand.machine.oven.set_point))
    assert run_script(stand, script(STUDY), halting).status == "completed"
    points = stand.result()["points"]
    assert (halting.halts, heated[-1]) == ([not trip], 60)
    assert [point["normal_force"] for point in points] == pytest.approx([300, 900, 900], rel=0.02)
    assert [p["mu"] for p in points] == pytest.approx(
        [CamSettings().law(p["stress"]) for p in points], rel=0.01
    )
    assert [event.text for event in stand.events("note")] == [f"mu {point['mu']}" for point in points[:2]]


def test_a_script_that_only_reads_gets_its_machine_back(tmp_path):
    body = """
        stand.set(spindle_speed="300 rpm")
        while stand.elapsed() < 15:
            stand.read("tape_tension")
        stand.note(f"{stand.read('spindle_speed') * 9.5493:.0f}")
    """
    stand = VirtualStand(tmp_path)
    halting = Halting(stand, "Set")
    assert run_script(stand, script(body), halting).status == "completed"
    assert (halting.halts, stand.events("note")[0].text) == ([True], "300")


def test_a_script_on_the_grinder_goes_on_with_a_new_ring(tmp_path):
    body = """
        stand.ring()
        stand.tare()
        stand.hold(current="1 A")
        stand.set(spindle_speed="365 rpm")
        stand.note(stand.cycle([dict(phase="rough", feed_rate="0.8 mm/min", duration="8 s")]).slip)
    """
    stand = VirtualDrive(tmp_path)
    assert run_script(stand, script(body), Halting(stand, "Rough")).status == "completed"
    (phase,) = stand.result()["phases"]
    assert (stand.labels.count("Change the ring"), float(stand.events("note")[0].text)) == (2, phase["slip"])


def test_a_failed_check_outlasts_a_pause_before_the_next_point(tmp_path):
    stand = VirtualStand(tmp_path)
    halting = Halting(stand, "Measure", 2)
    check = 'do = "expect", result = "mu", below = 0.01'
    plan = stand.plan(steps(load(300), spin(), measure(4), check, spin(0), load(600), spin(), measure(4)))
    header = describe_run(stand.log, stand.stand, plan, {})
    outcome = Runner(stand.controller(), header, PlanCursor(plan), stand.operator, stand, halting).run()
    assert (halting.halts, outcome.status, outcome.reason) == ([True], "failed", "1 of 1 check failed.")


def test_the_operator_may_end_a_paused_script(tmp_path):
    stand = VirtualStand(tmp_path, heater="fitted")
    Halting(stand, "Measure")

    def decline(halt):
        raise Aborted("The operator aborted the run.")

    assert (run_script(stand, script(STUDY), decline).status, stand.is_stopped()) == ("aborted", True)


@pytest.mark.skipif(not hasattr(signal, "SIGTSTP"), reason="there is no Ctrl-Z")
@pytest.mark.parametrize("name", ["p.toml", "p.py"])
def test_ctrl_z_pauses_a_run_at_a_terminal(tmp_path, name):
    (tmp_path / "p.toml").write_text(steps(spin(), measure(6)))
    (tmp_path / "p.py").write_text(script('stand.set(spindle_speed="600 rpm")\nstand.measure("6 s")').text)
    with served(path := tmp_path / "stand.toml", as_real=True, preload=300.0, link_timeout=0) as machine:
        path.write_text(edited(path.read_text()).replace("\nfrom =", '\nstale_after = "20 s"\nfrom ='))
        with on_a_terminal(
            "run", name, "--stand", path, "--out", "run.h5", "--yes", cwd=tmp_path
        ) as terminal:
            wait_for(lambda: terminal.shows("Measure for"))
            terminal.process.send_signal(signal.SIGTSTP)
            wait_for(lambda: terminal.shows("Type y"))
            assert not machine.inverter.running
            terminal.type("y\n")
            assert terminal.process.wait(90) == 0
    result = analyze(tmp_path / "run.h5").to_json()
    assert (len(result["points"]), "went on after a pause" in result["messages"][0]) == (1, True)
