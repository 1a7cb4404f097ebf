import math

import pytest

from protocols.preview import preview
from protocols.source import Source, find_protocol
from tests.rig.drive import SPIN, drive_steps
from tests.rig.scripts import script
from tests.rig.virtual import VirtualDrive, VirtualStand, load, measure, spin, steps


@pytest.fixture
def check(tmp_path):
    def checked(source, kind=VirtualStand, lease=10.0, **typed):
        source = Source("test.toml", source) if isinstance(source, str) else source
        return preview(source, kind(tmp_path).stand.facts(), typed, lease)

    return checked


def test_time_and_travel(check):
    """600 rpm through 3600:1 turns the arm by one degree a second, and each stroke is allowed 3 s more."""
    found = check(find_protocol("mu-stress"))
    assert (found.plan.seconds, found.plan.points, found.problems, found.unknown) == (5 + 7 * 12, 7, [], [])
    assert math.degrees(found.travel.total) == pytest.approx(7 * 15)
    assert (found.travel.returns, len(found.by_hand)) == (1, 8)


def test_every_limit_is_listed(check):
    tables = (
        load(3000),
        spin(2000),
        'do = "expect", result = "mu", below = 1',
        spin(),
        measure(90),
        load(2500),
    )
    problems = check(steps(*tables)).problems
    assert sorted(problem.split(" (")[0] for problem in problems) == [
        f"test.toml: step {n}" for n in (1, 2, 3, 4, 6)
    ]


def test_a_state_that_lasts_is_one_problem(check):
    (problem,) = check(drive_steps(SPIN, measure(1), measure(1)), VirtualDrive).problems
    assert "step 1 (set): the spindle would turn with less than" in problem


def test_a_round_that_outlasts_its_tick(check):
    inner = f'{{ do = "wait", every = "10 s" }}, {{ do = "measure", duration = "$dwell" }}'  # noqa: F541
    protocol = steps(f'do = "repeat", times = 4, step = [{inner}]') + '[parameters]\ndwell = "2 s"'
    assert check(protocol).plan.seconds == 32
    assert "take 12 s, which is more than `every` = 10 s" in check(protocol, dwell="12 s").problems[0]


def test_a_script_that_only_prints_its_data_is_checked_to_its_end(check):
    body = """
        for force in ("500 N", "5000 N"):
            stand.load(force=force)
            point = stand.measure("2 s")
            print(f"{point.mu * 100:.1f}", round(stand.read("tape_tension") / 2), stand.result().to_json())
            stand.expect(value=point.mu / 2, below=1)
        stand.set(spindle_speed="3000 rpm")
    """
    found = check(script(body))
    assert [problem[:22] for problem in found.problems] == [
        "test.py: line 3 (load)",
        "test.py: line 7 (set) ",
    ]
    assert (found.plan.points, found.unknown) == (2, [])


@pytest.mark.parametrize(
    ("use", "said"),
    [
        ("if point.mu > 0.2: stand.rewind()", "test.py: line 3: from here the script branches on data"),
        ("import json; json.dumps(point.mu)", "test.py: line 3: the script needs real data here"),
        ('stand.load(force=f"{point.mu * 1e9} N")', "test.py: line 3 (load) is worked out from data"),
    ],
)
def test_what_cannot_be_known_is_said(check, use, said):
    found = check(script(f'point = stand.measure("2 s")\n{use}'))
    assert not found.problems and len(found.plan.written) == 1
    assert found.unknown[0].startswith(said)


def test_a_scripts_own_mistake(check):
    assert "line 3: NameError" in check(script('stand.measure("2 s")\nmeasure("1 s")')).problems[0]


def test_a_script_that_never_ends(check):
    assert (
        "line 2: this makes more than 100000 steps" in check(script('while True: stand.note("")')).problems[0]
    )


def test_a_script_that_sleeps_beside_a_moving_machine(check):
    found = check(script('stand.set(spindle_speed="600 rpm")\nimport time; time.sleep(30)'), lease=0.5)
    assert "line 3: the script made no call to the stand for 0.5 s while the machine" in found.problems[0]
