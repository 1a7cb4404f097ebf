"""Whole shifts on both rigs, with the simulator's state checked at each turn."""

import h5py
import pytest

from analysis import analyze
from analysis.runs.logreader import open_log
from sim.cam.plant import CamSettings
from tests.rig.console.driving import console

SPECIMEN = "[bold]Втулка №3[/]"
STRESSES = "150 MPa; 250 MPa; 350 MPa; 420 MPa"


def measuring(seat, point):
    run = seat.view.run
    return (
        run and run.cursor.points_done == point - 1 and seat.view.step.startswith("Measure") and seat.turning
    )


def kinds_of_events(log):
    with open_log(log) as run:
        return [event.kind for event in run.events]


async def test_the_cam_stand_through_a_pause_a_trip_and_stops_from_a_dialog_and_a_text_field(tmp_path):
    async with console(tmp_path, held=(1, 2, 3, 4)) as seat:
        await seat.sees("IDLE", "SIMULATED", "STOP: Esc", "✓ inverter")
        await seat.start("mu-stress", specimen=SPECIMEN, stresses=STRESSES, dwell="8 s")
        await seat.until(lambda: measuring(seat, 1))
        await seat.sees("RUNNING", SPECIMEN, "point 1 of 4", "travel left")

        seat.machine.inverter._RAMP = 0.0  # So that all three keys come while it is stopping.
        await seat.press("p", "p", "g")
        del seat.machine.inverter._RAMP
        await seat.sees("PAUSED", "g Go on")
        assert (seat.turning, seat.machine.plant.spindle_speed) == (False, 0)
        await seat.go_on_from(1)

        for point, (key, page) in enumerate((("a", "Abort the run?"), ("n", "A note for the log")), 2):
            await seat.until(lambda point=point: measuring(seat, point))
            await seat.press(key, *("hot" if key == "n" else ""))
            await seat.sees(page, "STOP: Esc", "SIMULATED", "✓ inverter")
            assert seat.turning
            await seat.press("escape")
            await seat.sees("PAUSED")
            assert not seat.turning
            await seat.go_on_from(point)

        await seat.until(lambda: measuring(seat, 4))
        await seat.sees("● μ vs σ, MPa")
        true, seat.machine.load_cell.force = seat.machine.load_cell.force, lambda: 2100.0
        await seat.sees("TRIPPED", "reached 2100 N, above its limit of 2000 N", "press x")
        assert not seat.turning
        await seat.press("g", "x")
        await seat.sees("cannot be reset yet")
        seat.machine.load_cell.force = true
        await seat.until(lambda: seat.view.values["normal_force"] < 2000)
        await seat.press("x")
        await seat.sees("PAUSED")
        assert not seat.turning
        await seat.go_on_from(4)

        await seat.sees("IDLE", "completed", f"specimen: {SPECIMEN}", "Points")
        await seat.press("w")
        await seat.sees("Report:")
        assert (seat.turning, seat.machine.plant.spindle_speed) == (False, 0)
    points = analyze(seat.log).to_json()["points"]
    assert [point["stress"] for point in points] == pytest.approx([150e6, 250e6, 350e6, 420e6], rel=0.011)
    true_mu = [CamSettings().law(point["stress"]) for point in points]
    assert [point["mu"] for point in points] == pytest.approx(true_mu, rel=0.01)
    assert [kinds_of_events(seat.log).count(kind) for kind in ("trip", "reset", "redo")] == [1, 1, 4]
    with h5py.File(seat.log) as file:
        assert file["provenance/specimen"].asstr()[()] == SPECIMEN
    assert SPECIMEN in seat.log.with_suffix(".html").read_text()


async def test_the_grinder_through_a_pause_a_trip_and_stops_from_a_dialog_and_a_text_field(tmp_path):
    async with console(tmp_path, "drive", speed=4.0, size=(160, 48), held=[1]) as seat:
        machine = seat.machine

        def is_safe():
            return not (seat.turning or machine.feed or machine.supply.amperes or machine.plant.thrown)

        await seat.start("grinding-cycle", rough="8 s", spark_out="2 s", dressing="2 s", finish="4 s")
        for keys, page in ((["p"], "Paused"), (["q", "ctrl+c"], "Quit?"), (["n", "x", "escape"], "A note")):
            await seat.until(lambda: machine.plant.radial_force > 100)
            await seat.press(*keys[:-1])
            await seat.sees(*[page] * (len(keys) > 1), "STOP: Esc")
            assert seat.turning
            await seat.press(keys[-1])
            await seat.sees("PAUSED", "--band")
            assert is_safe()
            await seat.press("g")

        await seat.until(lambda: machine.plant.radial_force > 100)
        machine.tachometer.cut[1] = True
        await seat.sees("TRIPPED", "Stall or sensor fault", "press x")
        assert is_safe()
        machine.tachometer.cut[1] = False
        await seat.press("x")
        await seat.sees("PAUSED")
        assert is_safe()
        await seat.go_on_from(1)
        await seat.sees("IDLE", "completed", "Phases")
        assert is_safe()
    phases = analyze(seat.log).to_json()["phases"]
    assert [(phase["trial"], phase["phase"]) for phase in phases] == [
        (1, name) for name in ("rough", "spark-out", "dressing", "finish")
    ]
    assert phases[0]["slip"] == pytest.approx(0.0126, abs=0.002)


async def test_a_point_is_skipped_another_repeated_and_the_run_aborted(tmp_path):
    async with console(tmp_path, held=(1, 3)) as seat:
        await seat.start("mu-stress", stresses=STRESSES, dwell="8 s")
        await seat.until(lambda: measuring(seat, 1))
        await seat.press("s", "y")
        await seat.until(lambda: measuring(seat, 3))
        await seat.sees("e Repeat")
        seat.held.add(2)
        await seat.press("e", "y")
        await seat.until(lambda: measuring(seat, 2))
        await seat.press("n", *"[red]squeals", "enter")
        seat.held.remove(2)
        await seat.until(lambda: measuring(seat, 3))
        await seat.press("a", "y")
        await seat.sees("aborted", "The operator skipped point 1", "had point 2 made again")
        assert not seat.turning
    made = [point["stress"] for point in analyze(seat.log).to_json()["points"] if point["mu"]]
    assert made == pytest.approx([250e6], rel=0.011)
    with open_log(seat.log) as run:
        (note,) = (event for event in run.events if event.kind == "note")
        assert (note.text, 0 < note.time < run.duration) == ("[red]squeals", True)


async def test_quitting_asks_first_and_then_stops_safely(tmp_path):
    async with console(tmp_path, "drive", speed=4.0) as seat:
        await seat.start("grinding-cycle", rough="200 s")
        await seat.until(lambda: seat.machine.plant.radial_force > 100)
        await seat.press("q", "n")
        await seat.sees("RUNNING", "p Pause")
        assert seat.turning
        await seat.press("q", "y")
        await seat.until(lambda: seat.view.closed)
        assert (seat.turning, seat.machine.supply.amperes, seat.machine.plant.thrown) == (False, 0, False)
    assert analyze(seat.log).to_json()["status"] == "aborted"


async def test_a_repeat_asks_again_for_the_specimen_that_the_point_was_made_on(tmp_path):
    async with console(tmp_path, speed=10.0, held=[3]) as seat:
        await seat.start("mu-wear", depths="20 um; 200 um", stresses="200 MPa; 400 MPa", dwell="6 s")
        await seat.until(lambda: measuring(seat, 3))
        seat.held.add(2)
        await seat.press("e", "y")
        await seat.until(lambda: measuring(seat, 2))
        assert seat.machine.plant.wear_depth == pytest.approx(20e-6)
        seat.held.clear()
        await seat.until(lambda: seat.view.run is None)
    depths = [point["wear_depth"] for point in analyze(seat.log).to_json()["points"]]
    assert depths == pytest.approx([20e-6, 20e-6, 200e-6, 200e-6])


async def test_a_note_that_is_being_typed_at_a_trip_stays_a_note(tmp_path):
    async with console(tmp_path, held=[1]) as seat:
        await seat.start("mu-stress")
        await seat.until(lambda: measuring(seat, 1))
        # A drive that has not yet been seen to run cannot be seen to stop.
        await seat.until(lambda: seat.view.values["spindle_speed"] > 60)
        await seat.press("n")
        seat.machine.inverter.running = False
        await seat.sees("TRIPPED", "has stopped by itself", "F2 shows more")
        await seat.until(lambda: not seat.view.stopping)
        await seat.press(*"xgy")
        await seat.sees("xgy", "TRIPPED")
        assert not seat.turning
