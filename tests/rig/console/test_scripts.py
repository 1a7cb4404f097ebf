"""A script in the console."""

import pytest

from analysis import analyze
from tests.rig.console.driving import console
from tests.rig.scripts import script

STUDY = """
    stand.tare()
    for force in forces:
        stand.load(force=force)
        stand.set(spindle_speed="600 rpm")
        stand.note(f"mu is {stand.measure('6 s').mu:.1f}")
        stand.set(spindle_speed="0 rpm")
"""


async def test_a_script_is_started_from_the_form_and_paused(tmp_path):
    (tmp_path / "study.py").write_text(script(STUDY, ', forces=("300 N",)').text)
    (tmp_path / "helper.py").write_text("raise SystemExit")
    async with console(tmp_path, held=[2]) as seat:
        await seat.choose("r", "study.py")
        await seat.sees("A script.")
        assert "helper.py" not in seat.screen
        await seat.fill(forces="300 N; 600 N")
        await seat.press("f5")
        await seat.until(
            lambda: seat.view.run and seat.view.run.cursor.points_done and "Measure" in seat.view.step
        )
        await seat.press("p")
        await seat.sees("PAUSED", "g Go on", "point 2")
        assert not seat.turning and "s Skip" not in seat.screen
        await seat.go_on_from(2)
        await seat.sees("IDLE", "completed")
    points = analyze(seat.log).to_json()["points"]
    assert [point["normal_force"] for point in points] == pytest.approx([300, 600], rel=0.02)


async def test_one_that_hangs_in_its_own_code_trips_and_can_be_aborted(tmp_path):
    body = 'import time\nstand.set(spindle_speed="60 rpm")\ntime.sleep(600)'
    (tmp_path / "hangs.py").write_text(script(body).text)
    async with console(tmp_path, edit=lambda text: f'lease = "3 s"\n{text}') as seat:
        await seat.start("hangs.py")
        await seat.sees("TRIPPED", "was silent for 3 s", "press x")
        assert not seat.turning
        await seat.press("a", "y")
        await seat.until(lambda: seat.view.run is None and not seat.view.busy)
    assert analyze(seat.log).to_json()["status"] == "tripped"


async def test_one_that_raises_stops_the_machine_and_names_its_line(tmp_path):
    (tmp_path / "raises.py").write_text(script('stand.set(spindle_speed="60 rpm")\n1 / 0').text)
    async with console(tmp_path) as seat:
        await seat.start("raises.py")
        await seat.until(lambda: "line 3: ZeroDivisionError" in seat.view.reason)
        assert not seat.turning
    assert analyze(seat.log).to_json()["status"] == "failed"


async def test_one_that_sleeps_while_its_controller_dies_does_not_hold_the_console(tmp_path):
    (tmp_path / "sleeps.py").write_text(script("import time\nstand.note('asleep')\ntime.sleep(600)").text)
    async with console(tmp_path) as seat:
        await seat.start("sleeps.py")
        await seat.until(lambda: seat.view.step == "asleep")
        seat.app.worker.connection.controller._process.kill()
        await seat.sees("TRIPPED", "press x")
        await seat.press("x")
        await seat.until(lambda: seat.view.state == "idle")


async def test_going_on_starts_the_machine_at_once_although_the_script_sleeps(tmp_path):
    (tmp_path / "sleeps.py").write_text(
        script('import time\nstand.set(spindle_speed="60 rpm")\ntime.sleep(600)').text
    )
    async with console(tmp_path, edit=lambda text: f'lease = "300 s"\n{text}') as seat:
        await seat.start("sleeps.py")
        await seat.until(lambda: seat.turning)
        await seat.press("p")
        await seat.sees("PAUSED")
        assert not seat.turning
        await seat.press("g")
        await seat.until(lambda: seat.turning)
