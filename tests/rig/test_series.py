"""Verdicts, and timing over many steps, in virtual time."""

from itertools import pairwise

import pytest

from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.scripts import steps_of
from tests.rig.virtual import VirtualDrive, VirtualStand, load, measure, spin, steps

POINT = ('do = "tare"', load(500), spin(), measure(6))
FLAT = {"a_f": 0.2, "b_f": 0.0, "c_f": 0.0}


def expect(keys):
    return f'do = "expect", {keys}'


def test_each_kind_of_check(tmp_path):
    stand = VirtualStand(tmp_path, **FLAT)
    wanted = {
        'result = "mu", above = 0.19, below = 0.21': True,
        'result = "mu", below = 0.19': False,
        'result = "normal_force", above = "0.48 kN"': True,
        'channel = "spindle_speed", above = "700 rpm"': False,
        'value = "3 mm", below = "4000 um", name = "scar"': True,
        'result = "mu", at = "300 MPa", above = 0.1': False,
    }
    outcome = stand.run(steps(*POINT, *map(expect, wanted)))
    result = stand.result()
    assert [check["passed"] for check in result["checks"]] == list(wanted.values())
    assert (outcome.status, outcome.reason, result["status"]) == ("failed", "3 of 6 checks failed.", "failed")
    assert result["checks"][0]["value"] == result["points"][0]["mu"]
    assert "too few stress levels" in result["checks"][-1]["text"]


def test_a_limit_within_the_interval_passes_only_if_it_need_not_be_sure(tmp_path):
    (tmp_path / "again").mkdir()
    first, again = VirtualStand(tmp_path, **FLAT), VirtualStand(tmp_path / "again", **FLAT)
    first.run(steps(*POINT))
    point = first.result()["points"][0]
    limit = f'result = "mu", below = {point["mu"] + point["mu_u"]}'
    again.run(steps(*POINT, expect(limit), expect(f"{limit}, sure = true")))
    checks = again.result()["checks"]
    assert [check["passed"] for check in checks] == [True, False]
    assert "within its 95 % interval" in checks[0]["text"]


def test_no_value_is_a_failure_that_can_stop_the_run(tmp_path):
    stand = VirtualStand(tmp_path)
    outcome = stand.run(
        steps(spin(), measure(3), expect('result = "mu", below = 1, on_fail = "stop"'), measure(3))
    )
    assert outcome.status == "failed" and stand.is_stopped()
    assert len(stand.result()["points"]) == 1
    assert "mu has no value: the load" in stand.result()["checks"][0]["text"]


def test_the_grinders_checks_go_by_phase(tmp_path):
    stand = VirtualDrive(tmp_path)
    cycle = (
        'do = "cycle", phases = [{ phase = "rough", feed_rate = "0.8 mm/min", duration = "6 s" }, '
        '{ phase = "spark-out", duration = "4 s" }]'
    )
    checks = ('result = "stable"', 'result = "slip", phase = "rough", below = "0.01 %"')
    stand.run(
        drive_steps(HOLD, SPIN, cycle, *map(expect, checks), expect('result = "stable", phase = "finish"'))
    )
    assert [(check["name"], check["passed"]) for check in stand.result()["checks"]] == [
        ("stable in rough", True),
        ("stable in spark-out", True),
        ("slip in rough", False),
        ("stable", False),
    ]


def test_a_failed_check_from_before_a_break_still_fails_the_run(tmp_path):
    stand = VirtualStand(tmp_path, faults=["broken-tape:after=16s"], **FLAT)
    stand.run(steps(*POINT, expect('result = "mu", below = 0.1'), measure(6), measure(9)))
    earlier, again = Interrupted.read(stand.log), VirtualStand(tmp_path, **FLAT)
    again.log = earlier.destination(None)
    with earlier.reopened(again.log, again.stand) as header:
        outcome = run_plan(again.controller(), header, earlier.plans(again.stand)[1], again.operator, again)
    assert (earlier.status, outcome.reason) == ("tripped", "1 of 1 check failed.")


class Sluggish(VirtualStand):
    """Each step costs its client 20 ms."""

    def step(self, label, progress):
        self.clock.sleep(0.02)


def starts(stand):
    return [step.start for step in steps_of(stand.log) if step.kind == "measure"]


def test_windows_in_a_row_do_not_drift(tmp_path):
    (stand := Sluggish(tmp_path)).run(steps(f'do = "repeat", times = 60, step = [{{ {measure(1)} }}]'))
    assert starts(stand)[-1] - starts(stand)[0] == pytest.approx(59, abs=0.03)


def test_ticks_keep_their_grid_whatever_a_round_takes(tmp_path):
    stand = Sluggish(tmp_path)
    rounds = ('do = "wait", every = "5 s"', measure(1), 'do = "load", force = "$force"')
    inner = ", ".join(f"{{ {each} }}" for each in rounds)
    forces = '["100 N", "101 N", "1900 N", "1890 N", "1895 N", "1900 N"]'
    stand.run(steps(load(100), f'do = "sweep", over = "force", values = {forces}, step = [{inner}]'))
    times = [start - starts(stand)[0] for start in starts(stand)]
    late = [time for time in times if min(time % 5, -time % 5) > 0.03]
    assert len(late) == len(stand.events("late")) == 1
    assert all(later - earlier > 1 for earlier, later in pairwise(times)) and times[-1] not in late
