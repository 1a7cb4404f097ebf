import pint
import pytest

from analysis.errors import InputError
from protocols.interface import Refused
from protocols.planning.plan import make_plan
from protocols.planning.resuming import restart_plan
from protocols.script.verbs import as_toml
from protocols.source import Source
from protocols.steps.outputs import in_force
from tests.protocols.scripted import ScriptedStand, with_heater
from tests.rig.virtual import VirtualDrive, measure, steps

RAMP = {"do": "ramp", "heater": "80 degC", "duration": "6 s"}


def test_a_ramp_begins_at_the_safe_value():
    stand = ScriptedStand(with_heater(293.15))
    stand.do(RAMP)
    assert stand.labels == ["Ramp heater to 80 °C in 6 s"]
    assert [value for _, _, value in stand.commands] == pytest.approx(
        [293.15 + 10 * time for time, _, _ in stand.commands]
    )


def test_a_ramp_never_begins_at_absolute_zero():
    stand = ScriptedStand(with_heater(0.0))
    with pytest.raises(Refused, match="Set it first"):
        stand.do(RAMP)
    assert not stand.commands


def test_a_heater_is_set_again_after_a_break_unless_it_was_at_its_safe_value():
    heat, cool = (f'do = "set", heater = "{degrees} degC"' for degrees in (80, 20))
    plan = make_plan(Source("p.toml", steps(heat, 'do = "rewind"', measure(1), cool)), with_heater(293.15))
    assert in_force(plan.written, plan.facts) == {}
    for readings in (None, {}):
        assert "Set heater to 80 °C" in [action.label for action in restart_plan(plan, 2, readings).actions]


def test_the_grinder_sets_a_further_output(tmp_path):
    stand = ScriptedStand(with_heater(293.15, VirtualDrive(tmp_path).stand.facts()))
    stand.do({"do": "set", "heater": "176 degF"})
    assert stand.commands == [(0.0, "heater", pytest.approx(353.15))]


def test_a_typed_temperature_is_questioned():
    stand = ScriptedStand()
    stand.answers = ["80 K", "800 degC", "82 C"]
    stand.do({"do": "ask", "text": "Oil?", "record": "bath", "about": "80 degC"})
    assert 'Did you mean "80 degC"?' in stand.asked[1]
    assert stand.asked[2].startswith("800 °C is unexpected")
    assert stand.bench.setpoints["bath"] == (pytest.approx(355.15), "K")


def test_a_verdict_on_a_temperature_reads_in_celsius():
    stand = ScriptedStand(oil=lambda time: 353.15)
    stand.do({"do": "expect", "channel": "oil", "below": "194 degF"})
    assert stand.labels == ["Passed: oil is 80 °C, and should be below 90 °C."]


def test_a_script_may_give_pint_temperatures():
    quantity, stand = pint.UnitRegistry().Quantity, ScriptedStand(with_heater(293.15))
    stand.do({"do": "set", "heater": as_toml(quantity(80, "degC"))})
    assert stand.commands[0][2] == pytest.approx(353.15)
    with pytest.raises(InputError, match="not a unit of a temperature"):
        stand.do({"do": "set", "heater": as_toml(quantity(400, "degC") - quantity(20, "degC"))})
