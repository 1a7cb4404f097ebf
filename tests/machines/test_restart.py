"""After a halt, a described machine is started by the way that its protocol took."""

from protocols.planning.resuming import restart_plan
from tests.machines.bearing import VirtualBearing
from tests.rig.virtual import steps

BY_HAND = [('load = { to = "plc.load" }\n', "")]
POINT = 'do = "measure", duration = "1 s"'
WAIT, ASK = 'do = "wait", duration = "3 s"', 'do = "ask", text = "Does the oil flow?"'


def set_(name, value):
    return f'do = "set", {name} = "{value}"'


def load(newtons):
    return f'do = "load", force = "{newtons} N"'


def way_back(folder, *tables, readings=None, **changes):
    """The numbers of the steps that come before the last one is made again. A new one has 0."""
    plan = VirtualBearing(folder, **changes).plan(steps(*tables, POINT, rig="bearing"))
    return [action.number for action in restart_plan(plan, len(tables), readings).actions][:-1]


def test_ramps_are_made_again_and_no_full_load_comes_on_at_a_standstill(tmp_path):
    ramps = (
        'do = "ramp", speed = "1000 rpm", duration = "5 s"',
        'do = "ramp", load = "3 kN", duration = "5 s"',
    )
    assert way_back(tmp_path, load(200), *ramps, POINT) == [1, 2, 3]


def test_the_priming_is_made_again_with_its_wait_and_its_question(tmp_path):
    prime = (set_("heater", "90 degC"), WAIT, ASK, set_("speed", "600 rpm"), set_("heater", "40 degC"))
    assert way_back(tmp_path, ASK, 'do = "tare"', *prime, POINT) == [3, 4, 5, 6, 7]
    assert way_back(tmp_path, ASK, 'do = "tare"', *prime, POINT, readings={}) == [0, 2, 3, 4, 5, 6, 7]


def test_of_a_sweep_only_the_latest_change_follows_the_start_up(tmp_path):
    sweep = [each for rpm in (200, 300, 400) for each in (set_("speed", f"{rpm} rpm"), WAIT, POINT)]
    assert way_back(tmp_path, set_("speed", "100 rpm"), load(500), POINT, *sweep) == [1, 2, 10, 11]


def test_a_machine_that_stops_between_points_makes_only_its_latest_stroke(tmp_path):
    def stroke(newtons):
        return load(newtons), set_("speed", "600 rpm"), POINT, set_("speed", "0 rpm")

    tables = (set_("heater", "90 degC"), WAIT, *stroke(500), *stroke(900), *stroke(1300)[:3])
    assert way_back(tmp_path, *tables) == [1, 2, 7, 10, 11, 12]  # It last stood under the load of step 7.
    assert way_back(tmp_path, *tables[:-3]) == [1, 2, 3, 6, 7, 8, 10]


def test_a_load_by_hand_is_taken_off_first_even_after_a_pause(tmp_path):
    assert way_back(tmp_path, set_("speed", "600 rpm"), load(3000), POINT, stand=BY_HAND) == [0, 1, 2]


def test_a_machine_that_the_protocol_has_left_safe_stays_so(tmp_path):
    assert way_back(tmp_path, set_("speed", "600 rpm"), POINT, set_("speed", "0 rpm")) == []
