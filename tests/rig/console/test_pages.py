"""The form, the load gauge, work by hand, and what the console does when something else fails."""

import shutil
import signal
import time

import pytest

from analysis import analyze
from analysis.runs.journal import journal_path
from protocols.interface import Aborted
from rig.console.history import COLUMNS, History
from rig.controller import core
from rig.terminal.stands import StandChoice
from sim.cam.plant import CamSettings
from tests.rig.console.driving import console, seated
from tests.rig.virtual import VirtualStand, measure, spin, steps


async def test_the_form_refuses_what_run_would_refuse(tmp_path):
    (tmp_path / "mine.toml").write_text(steps(measure(90)))
    (tmp_path / "broken.toml").write_text("[[step]\n")
    async with console(tmp_path) as seat:
        await seat.start("mu-stress", speed="6000 rpm")
        await seat.sees("✗", "limit of 1500 rpm")
        assert seat.view.run is None
        await seat.fill(speed="600 rpm")
        await seat.sees("✓ 30 steps, 7 points: 1.5 min", "Load to 118.0 N")
        for name, said in (("broken.toml", "not valid TOML"), ("mine.toml", "1 point: 1.5 min")):
            await seat.press("f2")
            await seat.choose("r", name)
            await seat.sees(said)
        assert seat.machine.inverter.first_started is None


async def test_the_operator_turns_the_screw_by_the_gauge_and_confirms_by_key(tmp_path):
    async with console(tmp_path, speed=2.0) as seat:
        await seat.press("m")
        await seat.start("mu-stress", stresses="150 MPa")
        await seat.sees("WAITING FOR YOU", "Back off the load screw", "y Done")
        await seat.press("y")
        await seat.sees("T I G H T E N", "wanted 151.5 N")
        await seat.press("pageup", "pageup")
        await seat.sees("L O O S E N")
        await seat.press("u")
        await seat.sees("wanted 15.45 kgf", "kgf/cm²")
        assert not seat.turning
        await seat.press("left", "left", *["down"] * 4)
        await seat.until(lambda: seat.turning)
        assert seat.machine.plant.normal_force == pytest.approx(151.5, abs=3.1)


async def test_work_by_hand_is_held_to_the_limits_and_can_be_recorded(tmp_path):
    async with console(tmp_path) as seat:
        await seat.by_hand("Jog", speed="1600 rpm")
        await seat.sees("limit of 1500 rpm")
        await seat.press("f2")
        await seat.by_hand("Tare")
        await seat.until(lambda: seat.view.events and not seat.view.busy)
        await seat.by_hand("Record without a protocol", specimen="A")
        await seat.sees("Recording")
        await seat.by_hand("Load", stress="200 MPa")
        await seat.until(lambda: seat.machine.plant.normal_force > 200 and not seat.view.busy)
        await seat.by_hand("Set speed", speed="200 rpm")
        await seat.until(lambda: seat.turning and not seat.view.busy)
        await seat.by_hand("Measure", time="12 s")
        await seat.sees("● μ vs σ", "h By hand")
        assert seat.turning
        await seat.pilot.click("#stop")
        await seat.until(lambda: not seat.turning and not seat.view.stopping)
        await seat.by_hand("Rewind")
        await seat.until(lambda: seat.machine.plant.angle == 0 and not seat.view.busy)
        await seat.press("a")
        await seat.sees("completed", "by-hand")
    result = analyze(seat.log).to_json()
    assert result["points"][0]["mu"] == pytest.approx(CamSettings().law(200e6), rel=0.01)
    assert "Not tared" not in " ".join(result["messages"])


async def test_the_grinders_floor_holds_by_hand(tmp_path):
    async with console(tmp_path, "drive", speed=3.0) as seat:
        await seat.by_hand("Jog")
        await seat.sees("Hold the ring")
        assert seat.machine.inverter.first_started is None
        await seat.by_hand("Coil current", current="0.8 A")
        await seat.until(lambda: seat.machine.supply.amperes == 0.8 and not seat.view.busy)
        await seat.by_hand("Set speed")
        await seat.until(lambda: seat.turning and not seat.view.busy)
        await seat.by_hand("Coil current", current="0.1 A")
        await seat.sees("must stay at 0.3 A")
        assert (seat.machine.supply.amperes, seat.turning) == (0.8, True)


async def test_a_silent_instrument_looks_stale_and_a_dead_controller_is_replaced(tmp_path):
    async with console(tmp_path, speed=1.0) as seat:
        devices = seat.machine.wires["gauges"].responder.devices
        tape_cell = devices.pop(2)
        await seat.sees("✗ tape_cell FAULT", "tape, N  STALE", "✓ load_cell")
        devices[2] = tape_cell
        await seat.sees("✓ tape_cell")
        await seat.by_hand("Record without a protocol")
        await seat.sees("Recording")
        await seat.by_hand("Set speed")
        await seat.until(lambda: seat.turning and not seat.view.busy)
        seat.app.worker.connection.controller._process.kill()
        await seat.sees("TRIPPED", "The controller died", "press x")
        assert not seat.turning
        await seat.press("x")
        await seat.sees("IDLE", "✓ inverter")
    assert analyze(seat.log).to_json()["status"] == "recovered"


async def test_a_screen_that_hangs_loses_the_lease(tmp_path):
    async with console(tmp_path, speed=1.0, edit=lambda text: 'lease = "2 s"\n' + text) as seat:
        await seat.by_hand("Set speed")
        await seat.until(lambda: seat.turning)
        deadline = time.monotonic() + 60
        while seat.turning and time.monotonic() < deadline:
            time.sleep(0.1)  # This is the screen's own thread.
        assert not seat.turning
        await seat.sees("TRIPPED", "screen was silent")


async def test_an_interrupted_run_is_offered_at_the_start_and_can_go_on(tmp_path, monkeypatch):
    def interrupt(snapshot):
        if snapshot.time > 7:
            raise Aborted("Stopped by Ctrl-C.")

    earlier = VirtualStand(tmp_path, preload=300.0)
    earlier.on_show = interrupt
    with monkeypatch.context() as dying:
        dying.setattr(core, "build_log", lambda log: None)
        earlier.run(steps(spin(), measure(5), measure(5)))
    shutil.copy(journal_path(earlier.log), tmp_path / "older.h5.journal")
    async with console(tmp_path) as seat:
        await seat.sees("A run was interrupted", "INTERRUPTED older", "c Recover")
        await seat.press("c")
        await seat.sees("older.h5 is built")
        await seat.press("home")
        await seat.sees("c Recover")
        await seat.press("g")
        await seat.sees("completed   run", "was resumed at point 2")
    assert [point["normal_force"] for point in analyze(earlier.log).to_json()["points"]] == pytest.approx(
        [300] * 2, rel=0.03
    )


async def test_a_replay_is_marked_and_offers_nothing_that_drives_or_records(tmp_path, monkeypatch):
    recorded = VirtualStand(tmp_path, preload=300.0, faults=["spike:at=1s,size=1900N,rate=100%"])
    monkeypatch.setattr(core, "build_log", lambda log: None)
    recorded.run(steps(measure(3)))
    choice = StandChoice(f"replay:{recorded.log}", None, None, None, limits=["normal_force=3 kN"])
    async with seated(choice, tmp_path) as seat:
        await seat.sees("SIMULATED REPLAY", "A run was interrupted", "c Recover")
        assert "g Go on" not in seat.screen
        await seat.press("f2")
        await seat.sees("played to its end", "o Past runs")
        assert not [offer for offer in ("r Run", "h By hand", "c Calibrate") if offer in seat.screen]


async def test_a_check_that_stops_the_run_fails_it_and_is_no_trip(tmp_path):
    check = 'do = "expect", channel = "normal_force", above = "1 kN", on_fail = "stop"'
    (tmp_path / "mine.toml").write_text(steps(spin(), check, measure(60)))
    async with console(tmp_path) as seat:
        await seat.choose("r", "mine.toml")
        await seat.sees("3 steps")
        await seat.press("f5")
        await seat.sees("IDLE", "failed mine")
        assert not (seat.turning or seat.view.trip)
    assert [check["passed"] for check in analyze(seat.log).to_json()["checks"]] == [False]


def test_the_history_keeps_a_spike_and_a_gap_in_flat_memory():
    history = History(30.0)
    for tick in range(100_000):
        history.add("force", tick / 100, None if 99_000 < tick < 99_300 else 900.0 if tick == 99_500 else 1.0)
    before, after = history.stretches("force", 1000.0)
    assert (max(before[1]), max(after[1])) == (1.0, 900.0)
    assert len(before[0]) + len(after[0]) <= 2 * COLUMNS + 2


async def test_values_from_a_controller_that_hangs_look_stale(tmp_path):
    async with console(tmp_path, speed=1.0) as seat:
        await seat.sees("✓ inverter")
        seat.app.worker.connection.controller._process.send_signal(signal.SIGSTOP)
        await seat.sees("load, N  STALE", "? inverter")
        await seat.sees("TRIPPED", "stopped answering")
