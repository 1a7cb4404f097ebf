"""Each output's safe action: in a trip, at the end, from cold and after a pause."""

import math

import pytest

from analysis import InputError
from protocols.interface import Refused, Tripped
from protocols.planning.resuming import restart_plan
from rig.controller.stopping.safe import stop_from_cold
from rig.stand.file import parse_stand
from sim.modbus import ModbusBus
from sim.parts.oven import Oven
from sim.wire import Wire
from tests.rig.virtual import VirtualStand, edited, load, measure, spin, stand_text, steps

RPM = math.tau / 60
HEAT = 'do = "set", heater = "80 degC"'
SCREW_IN = (
    'do = "set", screw = "1 mm/s"',
    'do = "wait", until = "normal_force", above = "600 N"',
    'do = "set", screw = "0 mm/s"',
)
RELAY = """
protocol = "modbus"
value.state = { register = 0 }
output.state = { register = 0, read_back = "state" }
"""


def with_relay(folder, table):
    """The cam stand, with one more output on an invented register."""
    (folder / "relay.toml").write_text(RELAY)
    text = stand_text("cam") + '[bus.relay]\nport = "relay"\n[instrument.relay]\nprofile = "relay.toml"\n'
    stand = VirtualStand(folder, stand=f'{text}bus = "relay"\n[output.extra]\nto = "relay.state"\n{table}')
    relay, written = Oven(stand.clock), []
    write = relay.write
    relay.write = lambda register, words: (
        stand.machine.update(),
        written.append((words[0], stand.plant.spindle_speed)),
        write(register, words),
    )
    relay.set_point = 0.0
    stand.machine.wires["relay"] = Wire(ModbusBus({1: relay}), 9600, True)
    return stand, written


def from_cold(stand):
    return stop_from_cold(stand.stand.wiring, stand.stand.guard(), stand.clock, stand.ports, print)


def test_a_motorised_load_that_overshoots_is_released(tmp_path):
    stand, loads = VirtualStand(tmp_path, faults=["overshoot:after=1s"], screw="force"), []
    for tenth in range(150):
        stand.at(tenth / 10, lambda: loads.append(stand.plant.normal_force))
    outcome = stand.run(steps(load(1500), spin(), measure(20)))
    assert "normal_force reached 200" in outcome.reason
    assert (outcome.alarms, stand.plant.normal_force < 40, max(loads) < 2030) == ([], True, True)


def test_a_safe_action_is_allowed_during_a_trip_and_nothing_else_is(tmp_path):
    stand = VirtualStand(tmp_path, screw="force")
    controller = stand.started()
    controller.set("normal_force", 300.0)
    controller.trip("A test.")
    stand.clock.sleep(2)
    stand.machine.motor.words[0] = 1
    controller.set("normal_force", 0.0)
    assert stand.machine.motor.words == [0, 0]
    with pytest.raises(Tripped):
        controller.set("normal_force", 10.0)
    stand.clock.sleep(1)
    controller.reset()
    assert controller.finish("completed").alarms == []


def test_a_load_that_does_not_come_off_is_told(tmp_path):
    stand = VirtualStand(tmp_path, faults=["stuck-screw:after=1s"], screw="force")
    outcome = stand.run(steps(load(300), spin(), measure(3)))
    assert (outcome.status, outcome.has_stopped) == ("tripped", False)
    assert outcome.alarms[0].startswith(
        "THE LOAD STAYS ON: normal_force was released, but normal_force reads"
    )


def test_a_heater_is_written_in_celsius_and_left_at_its_safe_set_point(tmp_path):
    stand, seen = VirtualStand(tmp_path, heater="fitted"), set()
    stand.on_show = lambda snapshot: seen.add(stand.machine.oven.set_point)
    assert stand.run(steps(HEAT, measure(1))).status == "completed"
    assert (seen, stand.machine.oven.set_point) == ({80.0}, 20.0)


def test_the_heater_and_the_load_are_made_safe_at_once_although_the_spindles_stop_fails(tmp_path):
    stand, then = VirtualStand(tmp_path, heater="fitted", screw="force", link_timeout=0), []
    stand.at(4.0, lambda: stand.unplug("inverter"))
    stand.at(5.7, lambda: then.extend([stand.machine.oven.set_point, *stand.machine.motor.words]))
    assert stand.run(steps(HEAT, load(300), spin(), measure(20))).unconfirmed
    assert then == [20.0, 0, 0]


def test_a_stop_from_cold_covers_every_output(tmp_path):
    stand = VirtualStand(tmp_path, heater="fitted", screw="speed")
    stand.machine.oven.write(0, [800])
    stand.machine.motor.write(1, [1000])
    stand.clock.sleep(3)
    assert from_cold(stand).alarms == []
    assert (stand.machine.oven.set_point, stand.machine.motor.words) == (20.0, [0, 0])
    assert stand.plant.normal_force < 40


def test_a_heater_is_not_left_to_a_client_that_hangs(tmp_path):
    stand = VirtualStand(tmp_path, heater="fitted")
    controller = stand.started()
    controller.set("heater", 353.15)
    stand.clock.sleep(10.3)
    assert stand.machine.oven.set_point == 20.0
    assert "silent for 10 s" in controller.finish("completed").reason


def test_a_heater_that_loses_its_set_point_trips(tmp_path):
    stand = VirtualStand(tmp_path, faults=["restart:on=heater,at=2s"], heater="fitted")
    assert "has lost its set point" in stand.run(steps(HEAT, measure(10))).reason


def test_a_screw_halts_and_backs_off_until_its_gauge_shows_no_load(tmp_path):
    stand = VirtualStand(tmp_path, screw="speed")
    outcome = stand.run(steps(*SCREW_IN, measure(1)))
    assert (outcome.status, outcome.alarms, stand.machine.motor.words) == ("completed", [], [0, 0])
    assert 0 <= stand.plant.normal_force < 40


def reversed_motor(stand):
    write = stand.machine.motor.write
    stand.machine.motor.write = lambda register, words: write(register, [-words[0] & 0xFFFF])
    stand.machine.motor.read = lambda register, count: [-stand.machine.motor.words[1] & 0xFFFF] * count


@pytest.mark.parametrize(
    ("bound", "happen", "why", "left"),
    [
        ("", lambda stand: stand.unplug("gauges"), "cannot be trusted", (600, 660)),
        ("", reversed_motor, "rose as it backed off", (600, 720)),
        ("", lambda stand: setattr(stand.machine.motor, "stuck", True), "did not fall", (600, 660)),
        ('back_off = "1 mm"\n', lambda stand: None, "all of its `back_off`", (380, 460)),
    ],
)
def test_a_screw_that_cannot_be_backed_off_is_left_halted_and_that_is_told(
    tmp_path, bound, happen, why, left
):
    text = edited(stand_text("cam", screw="speed"), ('role = "load"\n', f'role = "load"\n{bound}'))
    stand = VirtualStand(tmp_path, stand=text, screw="speed")
    stand.at(5.0, lambda: happen(stand))
    outcome = stand.run(steps(*SCREW_IN, measure(4)))
    (alarm,) = outcome.alarms
    assert alarm.startswith("THE LOAD STAYS ON") and why in alarm
    assert stand.machine.motor.words == [0, 0] and left[0] < stand.plant.normal_force < left[1]


@pytest.mark.parametrize(("table", "safe"), [('role = "hold"', 0), ('role = "other"\nsafe = 3', 3)])
def test_what_holds_and_the_rest_are_made_safe_only_at_a_standstill(tmp_path, table, safe):
    stand, written = with_relay(tmp_path, table)
    assert stand.run(steps('do = "set", extra = 1', spin(), measure(2))).status == "completed"
    assert written == [(1, 0.0), (safe, 0.0)]


def test_what_holds_is_not_let_go_while_the_spindle_turns(tmp_path):
    stand, written = with_relay(tmp_path, 'role = "hold"')
    controller = stand.started()
    controller.set("extra", 1)
    controller.set("spindle_speed", 600 * RPM)
    with pytest.raises(Refused, match="must hold until everything is at rest"):
        controller.set("extra", 0)
    stand.clock.sleep(2)
    stand.machine.inverter.stuck_at = 20.0
    assert "extra STAYS ON, since spindle_speed reads 600 rpm" in controller.finish("completed").held[0]
    assert written == [(1, 0.0)]


def test_going_on_sets_the_further_outputs_again_with_their_waits(tmp_path):
    stand = VirtualStand(tmp_path, heater="fitted", screw="speed")
    warm = 'do = "wait", until = "temperature", above = "70 degC"'
    plan = stand.plan(steps(HEAT, warm, 'do = "rewind"', *SCREW_IN, spin(), measure(1), measure(1)))
    labels = [
        action.label for action in restart_plan(plan, len(plan.written) - 1, None).actions if action.label
    ]
    assert labels == [action.label for action in plan.written if action.kind != "rewind"][:-1]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (('role = "heat"\n', ""), r"\[output.heater\].*with a `role`"),
        (('safe = "20 degC"\n', ""), r"\[output.heater\] safe.*cannot switch it off"),
        (('safe = "20 degC"', 'safe = "200 degC"'), "not be above `max`"),
        (('max = "150 degC"\n', ""), r"\[output.heater\] max.*missing"),
        (('role = "load"', 'role = "load"\nsafe = "1 mm/s"'), "sets this output to zero"),
        (('role = "load"', 'role = "load"\nwitness = "normal_forse"'), "Did you mean normal_force"),
        (('role = "heat"', 'role = "heat"\nback_off = "1 mm"'), "screw that is driven by speed"),
        (("[output.spindle_speed]", '[output.spindle_speed]\nrole = "other"'), 'its role is "motion"'),
        (("[output.spindle_speed]", '[output.spindel_speed]\nrole = "motion"'), "Did you mean spindle_speed"),
        (('"oven.set_point"', '"motor.speed"'), "sets this too"),
    ],
)
def test_an_output_without_a_sound_safe_action_is_refused(tmp_path, change, said):
    text = stand_text("cam", heater="fitted", screw="speed")
    with pytest.raises(InputError, match=said):
        parse_stand(edited(text, change), "stand.toml", tmp_path)
