"""A calibration made in the console holds at once."""

import pytest

from tests.rig.console.driving import console


async def test_a_gauge_is_calibrated_and_then_reads_right(tmp_path):
    async with console(tmp_path, speed=8.0, load_gain=1.2) as seat:
        await seat.sees("c Calibrate")
        await seat.press("c")
        await seat.fill(at="9 t;1 kg")
        await seat.press("f5")
        await seat.sees("✗", "beyond the limit")
        await seat.fill(at="9 kg;30 kg")
        await seat.press("f5")
        await seat.sees("Tare again", "Until now, the channel read", "high.", "off the curve")
        (file,) = tmp_path.glob("normal_force-*.toml")
        assert file.name in (tmp_path / "stand.toml").read_text()
        seat.machine.act("weight", {"on": "normal_force", "force": 250.0})
        await seat.until(lambda: seat.view.values["normal_force"] == pytest.approx(250, abs=1))
        assert not seat.view.trip
