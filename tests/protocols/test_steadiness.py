import math
from random import Random

import pytest

from analysis.errors import InputError
from protocols.interface import Aborted, Refused
from tests.protocols.scripted import ScriptedStand

OIL = {"do": "wait", "steady": "oil"}
TAPE = {"do": "wait", "steady": "tape_tension", "timeout": "20 s"}
TARE = {"do": "tare", "channels": ["normal_force"]}


def noise(time, size):
    return Random(round(time * 1000)).gauss(0, size)


@pytest.mark.parametrize("rate", [1.0, 0.02])
def test_a_temperature_is_steady_only_once_its_ramp_has_ended(rate):
    stand = ScriptedStand(period=1.0, oil=lambda time: 293.15 + rate * min(time, 100))
    assert 105 < stand.do(OIL) < 122


def test_a_share_of_a_temperature_is_refused():
    with pytest.raises(InputError, match=r'within = "1 %": a temperature has no shares.*"0\.2 K"'):
        ScriptedStand(oil=lambda time: 300.0).do({**OIL, "within": "1 %"})


@pytest.mark.parametrize(("within", "steady"), [("1 K", True), ("1 degC", True), ("1 degF", False)])
def test_a_tolerance_is_a_difference(within, steady):
    stand = ScriptedStand(oil=lambda time: 300 + 0.07 * min(time, 50))  # The halves differ by 0.7 K.
    assert (stand.do({**OIL, "within": within}) < 21) == steady


def test_a_channel_near_zero_takes_an_amount():
    stand = ScriptedStand(tape_tension=lambda time: noise(time, 0.05))
    assert stand.do({**TAPE, "within": "0.2 N"}) == pytest.approx(2.0, abs=0.11)


def test_two_readings_about_a_gap_are_not_steady():
    stand = ScriptedStand(tape_tension=lambda time: None if 0.25 < time < 5 else 100.0)
    assert stand.do(TAPE) == pytest.approx(7.0, abs=0.21)


def test_a_slow_channel_needs_more_than_two_readings():
    stand = ScriptedStand(period=2.0, tape_tension=lambda time: 100.0 if time < 3 else 20 * time + 60)
    with pytest.raises(Aborted, match="did not become steady"):
        stand.do(TAPE)


def test_the_top_of_an_overshoot_is_not_steady():
    stand = ScriptedStand(tape_tension=lambda time: 100 + 50 * math.sin(min(time, 4) * math.pi / 4))
    assert stand.do(TAPE) > 5


def test_a_window_longer_than_the_time_out_is_refused():
    with pytest.raises(InputError, match="cannot be steady over 30 s within 20 s"):
        ScriptedStand().do({**TAPE, "over": "30 s"})


def test_a_stale_reading_does_not_hold_a_load():
    stand = ScriptedStand(normal_force=lambda time: None if 0.15 < time < 4 else 300.0)
    assert stand.do({"do": "load", "force": "300 N"}) == pytest.approx(5.0, abs=0.21)


def test_no_load_does_not_pass_for_a_small_one():
    with pytest.raises(Aborted, match=r"did not stay at 0\.8 N ± 0\.4 N"):
        ScriptedStand(normal_force=lambda time: 0.0).do({"do": "load", "force": "0.8 N", "timeout": "5 s"})


def test_a_drifting_reading_is_not_tared():
    stand = ScriptedStand(normal_force=lambda time: 3 * time + noise(time, 0.3))
    with pytest.raises(Refused, match=r"normal_force was not tared: its reading moved by 4\.\d N"):
        stand.do(TARE)
    assert not stand.tares


def test_a_tare_begins_again_after_a_touch():
    stand = ScriptedStand(normal_force=lambda time: 20.0 * (time < 1.5) + noise(time, 0.3))
    stand.do(TARE)
    assert stand.tares == [pytest.approx(6.0)]


def test_noise_alone_seldom_repeats_a_tare_and_does_not_refuse_it():
    stand = ScriptedStand(normal_force=lambda time: noise(time, 8))
    assert stand.do(*[TARE] * 200) <= 3.0 * 202
    assert len(stand.tares) == 200
