import math

import h5py
import numpy as np
import pytest

from tests.rig.virtual import VirtualStand, load, measure, spin, steps


class Typist:
    """Answers from a list, and never touches the machine."""

    def __init__(self, *answers):
        self.answers, self.asked = list(answers), []

    def guide(self, goal, snapshot):
        pass

    def ask(self, question):
        self.asked.append(question.text)

    def answer(self):
        return self.answers.pop(0)


def test_a_load_that_never_comes_ends_the_run(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.operator = Typist()
    outcome = stand.run(steps(load(300) + ', timeout = "5 s"', spin()))
    assert (outcome.status, stand.plant.angle) == ("aborted", 0)
    assert "did not stay at 300 N ± 6 N in 5 s" in outcome.reason


def test_the_sensor_overrules_an_operator_who_says_it_is_unloaded(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0, noise=0.0)
    stand.operator = Typist("", "y", "n")
    assert stand.run(steps('do = "rewind"')).status == "aborted"
    assert [text.startswith("The load still reads") for text in stand.operator.asked] == [False, False, True]
    assert not stand.events("home")


def test_a_mistyped_entry_is_asked_for_again(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.operator = Typist("1,500 mm", "48", "48 mm", "48 um")
    stand.run(steps('do = "ask", text = "Depth?", record = "wear_depth", about = "50 um"', measure(1)))
    assert "needs a unit" in stand.operator.asked[2]
    assert stand.result()["points"][0]["wear_depth"] == pytest.approx(48e-6)
    assert [event.text for event in stand.events("answer")] == ["1,500 mm", "48", "48 mm", "48 um"]


def test_a_ramp_rises_evenly(tmp_path):
    stand = VirtualStand(tmp_path)
    speeds = []
    for time in (3, 6, 9):
        stand.at(time + 0.4, lambda: speeds.append(stand.plant.spindle_speed * 60 / math.tau))
    stand.run(steps('do = "ramp", spindle_speed = "1000 rpm", duration = "10 s"'))
    assert speeds == pytest.approx([300, 600, 900], abs=20)


def test_waiting_for_a_level_and_for_steadiness(tmp_path):
    stand = VirtualStand(tmp_path, preload=1000.0)
    level = 'do = "wait", until = "tape_tension", above = "100 N"'
    assert stand.run(steps(spin(100), level, 'do = "wait", steady = "tape_tension"')).status == "completed"
    with h5py.File(stand.log) as file:
        tape = file["channels/tape_tension"]
        _, at_level, at_steady = np.interp(file["steps/end"][:], tape["time"][:], tape["value"][:])
    assert 100 < at_level < 104
    assert at_steady == pytest.approx(0.6 * 227.2 + 1, rel=0.04)  # μ(385 MPa) = 0.2272


def test_a_wait_that_times_out_stops_the_machine(tmp_path):
    stand = VirtualStand(tmp_path)
    outcome = stand.run(steps(spin(), 'do = "wait", until = "tape_tension", above = "99 N", timeout = "3 s"'))
    assert (outcome.status, stand.is_stopped()) == ("aborted", True)
