"""`mu-stress-adaptive` against the simulator's hidden truth, in virtual time."""

import pytest

from protocols.cam.choosing import Target, choose
from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from tests.analysis.synthetic import Recipe
from tests.rig.adaptive import Specimen
from tests.rig.scripts import run_script, script
from tests.rig.virtual import STAND, VirtualStand, edited

ROUGH = {"roughness": 0.02}


def last_word(stand):
    (event,) = stand.events("adaptive")
    assert event.text in stand.result()["messages"]
    return event.text


def test_it_goes_on_until_the_band_is_narrow_enough_and_so_does_a_script(tmp_path):
    (tmp_path / "script").mkdir()
    stand, other = VirtualStand(tmp_path, **ROUGH), VirtualStand(tmp_path / "script", **ROUGH)
    assert stand.run("mu-stress-adaptive", band="0.6 %", dwell="8 s").status == "completed"
    result = stand.result()
    assert "is reached" in last_word(stand) and 5 < len(result["points"]) < 20
    for at in result["fit"]["band"]:
        assert (at["mu_interval"][1] - at["mu"]) / at["mu"] < 0.0062
        assert at["mu"] == pytest.approx(stand.plant.settings.law(at["stress"]), abs=3 * at["mu_u"])

    body = """
        stand.rewind()
        stand.tare(duration="5 s")
        for stress in stand.adapt(lowest="1350 kgf/cm2", highest="4500 kgf/cm2", band="0.6 %"):
            stand.set(spindle_speed="600 rpm")
            stand.measure("8 s")
            stand.set(spindle_speed="0 rpm")
    """
    run_script(other, script(body))
    assert other.labels == stand.labels and other.result()["fit"] == result["fit"]


def test_a_target_that_calibration_alone_rules_out(tmp_path):
    stand = VirtualStand(tmp_path, stand=edited(STAND, ('gain_u = "0.05 %"', 'gain_u = "1 %"')))
    stand.run("mu-stress-adaptive", dwell="5 s")
    assert "is unreachable: calibration alone gives" in last_word(stand)
    assert "normal_force gain" in last_word(stand) and len(stand.result()["points"]) == 5


def test_it_gives_up_where_no_point_has_a_mu(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.run("mu-stress-adaptive", speed="0 rpm", dwell="1 s")
    assert "the spindle was not turning" in last_word(stand) and len(stand.result()["points"]) == 2


def test_it_is_resumed_where_it_tripped(tmp_path):
    stand = VirtualStand(tmp_path, faults=["jam:after=15s"])
    assert stand.run("mu-stress-adaptive", dwell="6 s").status == "tripped"
    earlier, again = Interrupted.read(stand.log), VirtualStand(tmp_path)
    again.log = earlier.destination(None)
    with earlier.reopened(again.log, again.stand) as header:
        run_plan(again.controller(), header, earlier.plans(again.stand)[1], again.operator, again)
    assert 0 < earlier.progress.points < 5
    assert "is reached" in last_word(again) and len(again.result()["points"]) == 5


def test_a_law_that_is_no_parabola_is_not_called_known():
    specimen = Specimen(1, Recipe(normal_noise=0.1, tape_noise=0.03), bump=0.004)
    assert "does not fit" in specimen.adapt(Target(132e6, 441e6, 0.005, relative=True))[1]


def test_the_last_turn_says_that_the_target_was_missed():
    target, specimen = Target(132e6, 441e6, 0.006, relative=True), Specimen(1, Recipe(tape_noise=0.3))
    study, text = specimen.adapt(target, most=6)
    assert "was not reached" in text and len(study.points) == 6
    assert choose(study, target).stress < 200e6  # The gauge's noise weighs most at the least load.
