"""What the cam stand and the grinder have from being descriptions."""

import numpy as np
import pytest

from analysis.runs.logreader import open_log
from protocols.findings import Findings
from rig import Stand
from sim.cam.plant import CamSettings
from tests.rig.drive import CUT, HOLD, SPIN, drive_steps
from tests.rig.scripts import run_script, script
from tests.rig.virtual import (
    STAND,
    VirtualDrive,
    VirtualStand,
    edited,
    load,
    measure,
    spin,
    stand_text,
    steps,
)

STROKE = steps('do = "rewind"', 'do = "tare"', load(600), spin(), measure(4))


def logged(stand, name, entry):
    with open_log(stand.log) as run:
        return run.signals[name].between(entry["end"] - 2, entry["end"]).value


def test_the_cam_stand_logs_mu_stress_and_travel(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.run(STROKE)
    (point,) = stand.result()["points"]
    assert logged(stand, "mu", point).mean() == pytest.approx(CamSettings().law(point["stress"]), rel=0.01)
    assert logged(stand, "stress", point).mean() == pytest.approx(point["stress"], rel=0.005)
    left = logged(stand, "travel_left", point)
    assert np.degrees(np.diff(left)).mean() == pytest.approx(-600 / 3600 * 6 / 5, rel=0.02)  # At 5 Hz.


def test_the_grinder_logs_its_slip(tmp_path):
    stand = VirtualDrive(tmp_path)
    stand.run(drive_steps('do = "tare"', HOLD, SPIN, CUT, measure(10)))
    (phase,) = stand.result()["phases"]
    assert logged(stand, "slip", phase).mean() == pytest.approx(phase["slip"], abs=0.002)


def test_a_limit_on_mu_trips(tmp_path):
    stand = VirtualStand(tmp_path, stand=STAND + "[signal.mu]\nmax = 0.3\n", faults=["seizure"])
    outcome = stand.run(steps(load(600), spin(), measure(20)))
    assert (outcome.reason[:14], stand.is_stopped()) == ("mu reached 0.3", True)


def test_a_further_channel_has_a_mean_in_its_own_unit_and_may_have_a_signals_name(tmp_path):
    oven = ('[channel.temperature]\nfrom = "oven.temperature"', '[channel.stress]\nfrom = "oven.temperature"')
    text = edited(stand_text("cam", heater="fitted"), oven)
    text += '[channel.air]\nfrom = "inverter.current_counts"\nscale = "0.5 psi"\nrate = "5 Hz"\n'
    stand = VirtualStand(tmp_path, stand=text, heater="fitted")
    stand.run(STROKE.replace("]\n", '{ do = "expect", result = "air", below = "7 psi" },\n]\n'))
    means = stand.result()["points"][0]["means"]
    assert (means["stress"], means["air"]) == pytest.approx((293.15, 6 * 6894.757))
    assert stand.events("expect")[0].text == "Passed: air is 6 psi ± 0.28 psi, and should be below 7 psi."


def test_a_point_of_a_live_run_is_the_one_in_its_report(tmp_path):
    body = """
        stand.rewind()
        for force in ("300 N", "600 N"):
            stand.tare()
            stand.load(force=force)
            stand.set(spindle_speed="600 rpm")
            for _ in range(2):
                stand.note(repr([(p := stand.measure("4 s")).mu, p.mu_u, p.mu_breakaway, p.steady_from]))
            stand.rewind()
        stand.note(repr([point["mu"] for point in stand.result().to_json()["points"]]))
    """
    stand = VirtualStand(tmp_path)
    assert run_script(stand, script(body)).status == "completed"
    points = stand.result()["points"]
    final = [[each[key] for key in ("mu", "mu_u", "mu_breakaway", "steady_from")] for each in points]
    assert [event.text for event in stand.events("note")] == [*map(repr, final), repr([e[0] for e in final])]
    assert [each[2] is None for each in final] == [False, True, False, True]


def test_a_finished_point_is_neither_read_nor_analysed_again(tmp_path, monkeypatch):
    from analysis.cam.points import CamAnalysis

    stand, findings, analysed, counts = VirtualStand(tmp_path), Findings(), [], []
    analyse = CamAnalysis._point
    monkeypatch.setattr(CamAnalysis, "_point", lambda *each: analysed.append(each) or analyse(*each))

    def step(label, progress):
        if label.startswith("Wait"):
            for ask in (findings.entries, findings.result):
                analysed.clear()
                ask(stand.log)
                counts.append(len(analysed))

    stand.step = step
    stand.run(steps(load(600), spin(60), *[measure(20), 'do = "wait", duration = "20 s"'] * 6))
    assert (counts[::2], counts[-1]) == ([1] * 6, 2)


def test_a_verb_has_its_steps_keys_and_words():
    import inspect

    assert str(inspect.signature(Stand.ask)) == "(self, text, *, record=None, about=None, **keys)"
    assert Stand.threshold.__doc__.startswith("Grinder: searches")
