"""A run that was cut short goes on, on a machine that was left as it was."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from analysis import InputError, analyze
from analysis.runs.journal import JournalWriter, journal_path
from protocols.interface import Aborted
from rig.controller import core
from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from rig.stand.file import parse_stand
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import STAND, VirtualDrive, VirtualStand, edited, load, measure, spin, steps


def interrupt(stand, protocol, label, number=1, delay=1.0, **parameters):
    """Some time into a step."""
    since = []

    def show(snapshot):
        if sum(each.startswith(label) for each in stand.labels) >= number:
            since.append(snapshot.time)
            if snapshot.time - since[0] >= delay:
                raise Aborted("Stopped by Ctrl-C.")

    stand.on_show = show
    assert stand.run(protocol, **parameters).status == "aborted"
    stand.on_show, stand.labels = lambda snapshot: None, []


def resume(stand):
    earlier = Interrupted.read(stand.log)
    _, plan = earlier.plans(stand.stand)
    stand.log = earlier.destination(None)
    with earlier.reopened(stand.log, stand.stand) as header:
        return run_plan(stand.controller(), header, plan, stand.operator, stand)


def test_a_study_goes_on_from_its_first_unfinished_point(tmp_path):
    stand = VirtualStand(tmp_path)
    interrupt(stand, "mu-stress", "Measure", 4, dwell="6 s")
    first, before = stand.log.read_bytes(), stand.result()["points"][:3]
    assert resume(stand).status == "completed"
    assert [label.split()[0] for label in stand.labels[:5]] == ["Return", "Tare", "Load", "Set", "Measure"]
    result = stand.result()
    stresses = np.array([point["stress"] for point in result["points"]])
    assert stresses / 98066.5 == pytest.approx([1350, 1750, 2500, 2850, 3500, 3850, 4500], rel=0.011)
    assert [point["mu"] for point in result["points"]] == pytest.approx(
        stand.plant.settings.law(stresses), rel=0.005
    )
    assert [point["mu"] for point in result["points"][:3]] == [point["mu"] for point in before]
    assert "was resumed at point 4" in result["messages"][0]
    assert (stand.log.name, (tmp_path / "run.h5").read_bytes()) == ("run-resumed.h5", first)
    with h5py.File(stand.log) as file:
        assert (np.diff(file["channels/normal_force/time"][:]) > 0).all()


def test_a_run_that_died_twice_goes_on_in_its_own_journal(tmp_path, monkeypatch):
    stand, add = VirtualStand(tmp_path), JournalWriter.add_record
    with monkeypatch.context() as dying:
        dying.setattr(core, "build_log", lambda log: None)
        dying.setattr(JournalWriter, "add_record", lambda self, r: r["type"] == "end" or add(self, r))
        interrupt(
            stand, "mu-wear", "Measure", 3, dwell="5 s", depths="20 um, 200 um", stresses="200 MPa, 400 MPa"
        )
        with journal_path(stand.log).open("ab") as journal:
            journal.write(b"\xf5TRBS torn")
        stand.on_show = lambda snapshot: 1 / (stand.labels.count("Measure for 5 s") < 2)
        with pytest.raises(ZeroDivisionError):
            resume(stand)
    stand.on_show = lambda snapshot: None
    assert (resume(stand).status, stand.log.name) == ("completed", "run.h5")
    points = stand.result()["points"]
    assert [point["wear_depth"] for point in points] == pytest.approx([20e-6, 20e-6, 200e-6, 200e-6])
    assert [point["stress"] for point in points] == pytest.approx([200e6, 400e6] * 2, rel=0.011)
    assert len(stand.events("resume")) == 2


def test_a_load_that_was_set_before_the_run_is_set_again(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0)
    interrupt(stand, steps(spin(), measure(5), measure(5)), "Measure", 2)
    assert resume(stand).status == "completed"
    assert [point["normal_force"] for point in stand.result()["points"]] == pytest.approx(
        [300, 300], rel=0.03
    )


def test_nothing_moves_unless_the_operator_confirms(tmp_path):
    stand = VirtualStand(tmp_path, preload=300.0)
    interrupt(stand, steps(spin(), measure(5)), "Measure")
    stand.machine.inverter.first_started, stand.operator.answer = None, lambda: "n"
    assert resume(stand).status == "aborted"
    assert stand.machine.inverter.first_started is None


def test_table_1_goes_on_with_a_new_ring_for_the_trial_that_was_cut_short(tmp_path):
    stand = VirtualDrive(tmp_path)
    interrupt(stand, "table-1", "Rough", 2, delay=3.0, rough="5 s")
    assert resume(stand).status == "completed"
    phases = stand.result()["phases"]
    assert [(phase["trial"], phase["stable"]) for phase in phases] == [
        (1, False),
        (2, True),
        (3, False),
        (4, False),
    ]
    assert not stand.plant.thrown


def test_a_force_curve_goes_on_with_its_shim_put_in_again(tmp_path):
    stand = VirtualDrive(tmp_path)
    interrupt(stand, "force-curve", "Pull", 3, delay=0.0, shims="100 um, 0 um")
    stand.plant.gap = 1e-3
    assert resume(stand).status == "completed"
    pulls = stand.result()["force_curve"]
    true = [stand.plant.settings.driving_force(pull["current"], pull["gap"]) for pull in pulls]
    assert (len(pulls), [pull["force"] for pull in pulls]) == (12, pytest.approx(true, rel=0.02))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            ('roller_radius = "25 mm"', 'roller_radius = "30 mm"'),
            r"\[geometry\] roller_radius is not as it was",
        ),
        (('unit = "rpm"', 'unit = "rad/s"'), r"\[channel.spindle_speed\] unit is not as it was"),
        (("30 rpm/Hz", "60 rpm/Hz"), r"\[output.spindle_speed\] scale is not as it was"),
        ((STAND[STAND.index("[simulator]") :], ""), "was run on a simulated cam stand"),
    ],
)
def test_another_stand_is_refused(tmp_path, change, said):
    stand = VirtualStand(tmp_path)
    interrupt(stand, steps(measure(5)), "Measure")
    earlier = Interrupted.read(stand.log)
    earlier.plans(
        parse_stand(edited(STAND, ('"2000 N"', '"2200 N"'), ('"25 mm"', '"2.5 cm"')), "stand.toml", tmp_path)
    )
    with pytest.raises(InputError, match=said):
        earlier.plans(parse_stand(edited(STAND, change), "stand.toml", tmp_path))


def test_a_finished_run_is_not_resumed(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.run(steps(measure(1)))
    with pytest.raises(InputError, match="nothing to resume"):
        resume(stand)


def test_a_start_that_fails_leaves_no_new_file(tmp_path):
    stand = VirtualStand(tmp_path)
    interrupt(stand, steps(measure(5)), "Measure")
    stand.unplug("gauges")
    with pytest.raises(Exception, match="did not answer"):
        resume(stand)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]


def test_a_journal_of_the_first_release_can_be_resumed(tmp_path):
    samples = Path(__file__).parents[1] / "formats/v1"
    whole = (samples / "run.h5.journal").read_bytes()
    journal_path(tmp_path / "run.h5").write_bytes(whole[: int(0.8 * len(whole))])
    done = sum(point["mu"] is not None for point in analyze(tmp_path / "run.h5").to_json()["points"])
    earlier = Interrupted.read(tmp_path / "run.h5")
    _, plan = earlier.plans(parse_stand(earlier.provenance["stand"], "stand.toml", samples))
    assert 0 < done < plan.points
    assert [action.point for action in plan.actions if action.point] == list(range(done + 1, plan.points + 1))


def test_every_tare_and_the_wait_for_settling_are_repeated(tmp_path):
    tares = [f'do = "tare", channels = ["{name}"]' for name in ("tape_tension", "normal_force")]
    stand = VirtualStand(tmp_path)
    protocol = steps(*tares, load(60), spin(300), 'do = "wait", duration = "10 s"', measure(1), measure(1))
    interrupt(stand, protocol, "Measure", 2, delay=0.3)
    resume(stand)
    assert [label.split()[0] for label in stand.labels] == [
        "Return",
        "Tare",
        "Tare",
        "Load",
        "Set",
        "Wait",
        "Measure",
    ]
    first, second = stand.result()["points"]
    assert second["mu"] == pytest.approx(first["mu"], rel=0.01)


def test_a_load_that_was_changed_at_a_question_is_set_as_it_was(tmp_path):
    stand = VirtualStand(tmp_path)
    ask = stand.operator.ask
    stand.operator.ask = lambda question: (
        stand.machine.act("nudge", 400 * (not question.topic)),
        ask(question),
    )
    interrupt(
        stand,
        steps(load(100), 'do = "ask", text = "Raise the load"', spin(), measure(6), measure(6)),
        "Measure",
        2,
    )
    resume(stand)
    assert [point["normal_force"] for point in stand.result()["points"]] == pytest.approx(
        [500, 500], rel=0.03
    )


def test_a_shim_that_was_being_taken_out_is_taken_out(tmp_path):
    shims = [f'do = "shim", thickness = "{microns} um"' for microns in (200, 0)]
    stand = VirtualDrive(tmp_path)
    protocol = drive_steps(
        shims[0], 'do = "pull", current = "1 A"', shims[1], 'do = "ring"', HOLD, SPIN, measure(2)
    )
    interrupt(stand, protocol, "Open the gap", 2, delay=0.0)
    assert (resume(stand).status, stand.plant.gap) == ("completed", 10e-6)


def test_a_second_resume_keeps_the_points_of_the_first(tmp_path):
    stand = VirtualDrive(tmp_path)
    interrupt(stand, "table-1", "Rough", 2, rough="2 s")
    stand.on_show = lambda snapshot: 1 / (len(stand.labels) < 3)
    with pytest.raises(ZeroDivisionError):
        resume(stand)
    assert Interrupted.read(stand.log).progress.points == 1


def test_points_that_a_broken_tape_spoilt_before_it_was_found_are_made_again(tmp_path):
    stand = VirtualStand(tmp_path, faults=["broken-tape:after=7s"])
    assert stand.run("mu-stress", dwell="5 s").status == "tripped"
    assert [point["mu"] is None for point in stand.result()["points"]] == [False, True, True, True]
    stand.plant.tape_broken = False
    stand.machine.act("rewind", 0)
    assert resume(stand).status == "completed"
    assert [point["mu"] is None for point in stand.result()["points"]] == [False] * 7
