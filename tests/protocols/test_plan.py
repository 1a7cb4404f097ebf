import re

import pytest

from analysis import InputError
from protocols.planning.plan import as_typed, make_plan
from protocols.source import Source, find_protocol
from tests.rig.virtual import VirtualStand, measure, spin, steps


@pytest.fixture
def plan(tmp_path):
    return VirtualStand(tmp_path).plan


def labels(plan):
    return [action.label for action in plan.actions if action.logged]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('do = "mesure"', 'do = "mesure": there is no such step. Did you mean measure?'),
        ('duration = "1 s"', "do: this is missing"),
        ('do = "measure", duraton = "1 s"', "step 1 (measure) duraton: unknown key. Did you mean duration?"),
        ('do = "measure", duration = "5 mm"', 'duration = "5 mm": mm is not a unit of a time'),
        ('do = "measure", duration = "$dwel"', "there is no parameter dwel"),
        ('do = "measure", duration = "-1 s"', "above zero"),
        ('do = "set", spindel_speed = "600 rpm"', "Did you mean spindle_speed?"),
        ('do = "set", spindle_speed = "10 Hz"', "Hz is not a unit of a speed of rotation"),
        ('do = "set", spindle_speed = "2000 rpm"', "beyond the stand's limit of 1500 rpm"),
        ('do = "set"', "name an output"),
        ('do = "load", stress = "900 MPa"', "beyond the stand's limit of 2000 N"),
        ('do = "load", stress = "1350 kg/cm"', "kg/cm is not a unit of a stress"),
        ('do = "load"', "either `stress` or `force`"),
        ('do = "tare", channels = ["spindle_speed"]', "not a channel that can be tared"),
        ('do = "wait", duration = "1 s", timeout = "2 s"', "does not go with `duration`"),
        ('do = "wait", until = "tape_tensio", above = "1 N"', "Did you mean tape_tension?"),
        ('do = "wait", until = "tape_tension"', "give `above`, `below`"),
        ('do = "ask", text = "?", record = "wear_depth", about = "3 N"', "N is not a unit of a depth"),
        ('do = "sweep", over = "x", values = [1]', "step: this is missing"),
        ('do = "repeat", times = 2, step = [{ do = "wait" }]', "step 1.1 (wait): give one of"),
        ('do = "repeat", times = 1000000000, step = [{ do = "rewind" }]', "more than 100000 steps"),
    ],
)
def test_a_mistake_is_named_before_anything_moves(plan, table, message):
    with pytest.raises(InputError, match=f"^test.toml: .*{re.escape(message)}"):
        plan(steps(table))


def test_a_stroke_longer_than_the_travel_is_refused(plan):
    plan(steps(spin(600), measure(75)))
    with pytest.raises(InputError, match=r"step 1 \(set\): .* would turn 93 deg, and it has 81 deg"):
        plan(steps(spin(600), measure(45), measure(45)))


def test_loops_nest_and_parameters_fill_in(plan):
    protocol = """
        rig = "cam"
        parameters = { speeds = ["100 rpm", "200 rpm"], times = 2, seconds = 1 }
        [[step]]
        do = "repeat"
        times = "$times"
        [[step.step]]
        do = "sweep"
        over = "speed"
        values = "$speeds"
        step = [{ do = "set", spindle_speed = "$speed" }, { do = "wait", duration = "$seconds s" }]
    """
    once = ["Set spindle_speed to 100 rpm", "Wait 1 s", "Set spindle_speed to 200 rpm", "Wait 1 s"]
    assert labels(plan(protocol)) == once * 2
    changed = plan(protocol, speeds="300 rpm", times="1", seconds="2.5")
    assert labels(changed) == ["Set spindle_speed to 300 rpm", "Wait 2.5 s"]


@pytest.mark.parametrize("typed", ["150 MPa, 300 MPa", "150 MPa,300 MPa", '["150 MPa", "300 MPa"]'])
def test_a_list_on_the_command_line(plan, typed):
    assert plan("mu-stress", stresses=typed).parameters["stresses"] == ["150 MPa", "300 MPa"]


def test_a_decimal_comma_in_a_list_is_never_two_values(plan):
    assert plan("mu-stress", stresses="150,5 MPa").parameters["stresses"] == ["150,5 MPa"]
    with pytest.raises(InputError, match=r'--set stresses=.*"150; 300 MPa" or "150\.300 MPa"'):
        plan("mu-stress", stresses="150,300 MPa")


def test_parameters_as_people_type_them(plan):
    typed = plan("mu-stress", stresses="150, 300,5, 400 МПа", speed="600 1/min", dwell="00:00:12,5")
    plain = plan("mu-stress", stresses="150 MPa; 300.5 MPa; 400 MPa", speed="600 rpm", dwell="12.5 s")
    assert (labels(typed), typed.seconds) == (labels(plain), plain.seconds)


def test_a_typed_value_takes_the_form_of_its_default():
    defaults = {"share": 0.1, "count": 3, "names": ["a"], "loads": ["1 N"]}
    typed = {"share": "0,5", "count": "1 000", "names": "1, 2 A", "loads": "1, 2 kg"}
    found = as_typed(Source("a.py", ""), defaults, typed)
    assert found == {"share": 0.5, "count": 1000, "names": ["1", "2 A"], "loads": ["1 kg", "2 kg"]}


def test_a_protocol_in_windows_1251(tmp_path):
    text = """rig = "cam"  # Навантаження
    [[step]]
    do = "sweep"
    over = "load"
    values = "{}"
    step = [{{ do = "load", force = "$load" }}]
    """
    (path := tmp_path / "a.toml").write_bytes(text.format("20, 30,5 кгс").encode("cp1251"))
    facts = VirtualStand(tmp_path).stand.facts()
    plain = make_plan(Source("b.toml", text.format("196.133 N; 299.102825 N")), facts)
    assert labels(make_plan(find_protocol(str(path)), facts)) == labels(plain)


def test_an_unknown_parameter(plan):
    with pytest.raises(InputError, match=r"--set dwel: .* Did you mean dwell\?"):
        plan("mu-stress", dwel="1 s")


def test_the_paper_s_stresses_become_its_loads(plan):
    loads = [label for label in labels(plan("mu-stress")) if label.startswith("Load")]
    assert (loads[0], loads[-1]) == ("Load to 118.0 N (132.4 MPa)", "Load to 1311.3 N (441.3 MPa)")
