import asyncio

from textual.events import Key

from tests.rig.console.driving import console
from tests.rig.virtual import load, measure, spin, steps


async def test_a_held_y_answers_one_question(tmp_path):
    asks = (f'do = "ask", text = "{text}"' for text in ("Is the guard closed?", "Are your hands clear?"))
    (tmp_path / "two.toml").write_text(steps(*asks, spin(), measure(5)))
    async with console(tmp_path, speed=2.0) as seat:
        await seat.press("m")
        await seat.start("two.toml")
        await seat.sees("Is the guard closed?", "y Done")
        first = Key("y", "y")
        seat.app.post_message(first)
        await seat.sees("Are your hands clear?", "y Done")
        for repeat in range(1, 8):
            key = Key("y", "y")
            key.time = first.time + 0.2 * repeat  # As the keyboard sent it, however busy the host is.
            seat.app.post_message(key)
        await asyncio.sleep(2.6)
        assert seat.view.question.text == "Are your hands clear?"
        assert seat.machine.inverter.first_started is None
        await seat.press("y")
        await seat.until(lambda: seat.turning)


async def test_the_start_after_a_load_by_hand_is_announced_and_can_be_stopped(tmp_path):
    (tmp_path / "one.toml").write_text(steps(load(500), spin(), measure(5)))
    async with console(tmp_path, speed=1.0, preload=500.0) as seat:
        await seat.press("m")
        await seat.start("one.toml")
        await seat.until(lambda: seat.turning or "HANDS OFF" in seat.screen)
        assert "HANDS OFF: the machine starts in 3 s. Esc stops it." in seat.screen
        await seat.press("escape")
        await seat.until(lambda: seat.view.state == "paused")
        assert seat.machine.inverter.first_started is None
