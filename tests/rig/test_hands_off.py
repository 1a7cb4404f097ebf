"""A start after a load that was set by hand, and keys that come before their question could be read."""

import os
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import Mock

import pytest

from protocols.interface import Aborted, Question
from rig.terminal.keyboard import TerminalOperator
from tests.protocols.scripted import CAM, ScriptedStand
from tests.rig.scripts import run_script, script
from tests.rig.virtual import VirtualStand, load, measure, spin, steps

LOAD, SPIN = {"do": "load", "force": "300 N"}, {"do": "set", "spindle_speed": "600 rpm"}


def at_a_terminal(stand):
    """The command line's operator, with the simulator's hand on the screw."""
    guide, stand.operator = stand.operator.guide, TerminalOperator(Mock())
    stand.operator.guide = guide
    return stand


@pytest.mark.parametrize("in_python", [False, True])
def test_the_start_is_announced_three_seconds_before_it_comes(tmp_path, capsys, in_python):
    stand = at_a_terminal(VirtualStand(tmp_path))
    if in_python:
        run_script(stand, script('stand.load(force="300 N")\nstand.set(spindle_speed="600 rpm")'))
    else:
        stand.run(steps(load(300), spin(), spin(0), spin(), measure(1)))
    assert capsys.readouterr().err.count("HANDS OFF: the machine starts in 3 s. Ctrl-C stops it.") == 1
    start = next(event for event in stand.events("command") if event.data["value"])
    assert start.time - stand.events("warning")[0].time == pytest.approx(3.0, abs=0.2)


def test_a_stop_within_the_warning_keeps_the_spindle_still(tmp_path, capsys):
    def stop_when_warned(snapshot):
        if "HANDS OFF" in capsys.readouterr().err:
            raise Aborted("Stopped.")

    stand = at_a_terminal(VirtualStand(tmp_path))
    stand.on_show = stop_when_warned
    assert stand.run(steps(load(300), spin(), measure(1))).status == "aborted"
    assert stand.machine.inverter.first_started is None


def test_a_ramp_is_announced_too():
    stand = ScriptedStand(normal_force=lambda time: 300.0)
    stand.do(LOAD, {**SPIN, "do": "ramp", "duration": "2 s"})
    assert stand.commands[0][0] - stand.warned[0] == pytest.approx(3.1, abs=0.01)


def test_a_screw_that_is_turned_on_holds_the_start_back():
    stand = ScriptedStand(normal_force=lambda time: 400.0 if 2 < time < 10 else 300.0)
    stand.do(LOAD, SPIN)
    assert (len(stand.warned), stand.commands[0][0]) == (2, pytest.approx(14.0, abs=0.21))


def test_a_motorised_load_starts_at_once():
    facts = replace(CAM, outputs={**CAM.outputs, "normal_force": CAM.channels["normal_force"]})
    stand = ScriptedStand(facts, normal_force=lambda time: 300.0)
    assert (stand.do(LOAD, SPIN), stand.warned) == (pytest.approx(1.0, abs=0.11), [])


@contextmanager
def keyboard(ours, theirs):
    kept = os.dup(0)
    os.dup2(theirs, 0)
    try:
        yield lambda text: os.write(ours, text.encode())
    finally:
        os.close(ours)
        os.dup2(kept, 0)
        os.close(kept)
        os.close(theirs)


def heard(operator, seconds):
    end = time.monotonic() + seconds
    while (answer := operator.answer()) is None and time.monotonic() < end:
        time.sleep(0.005)
    return answer


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal.")
def test_a_repeated_yes_does_not_answer_the_next_question():
    operator = TerminalOperator(Mock())
    with keyboard(*os.openpty()) as type_:
        operator.ask(Question("Is the guard closed?"))
        type_("y\n")
        assert heard(operator, 10) == "y"
        operator.ask(Question("Are your hands clear?"))
        for _ in range(8):  # For longer than the quiet time, as a held key does.
            type_("y\n")
            assert heard(operator, 0.15) is None
        time.sleep(1.3)
        type_("y\n")
        assert heard(operator, 10) == "y"
        operator.ask(Question("Go on?"))
        type_("n\n")
        assert heard(operator, 10) == "n"


def test_piped_answers_count_however_fast_they_come():
    operator = TerminalOperator(Mock())
    with keyboard(*reversed(os.pipe())) as type_:
        type_("y\ny\n")
        for text in ("First?", "Second?"):
            operator.ask(Question(text))
            assert heard(operator, 10) == "y"
