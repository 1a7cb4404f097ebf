"""The installed command, on the stand file from `init --board`, with the firmware's binary in simavr."""

import json
import math
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.rig.board_stand import board_stand
from tests.rig.commands import TRIBORIG, json_of, wait_for
from tests.rig.processes import controller_of
from tests.rig.virtual import measure, spin, steps


@contextmanager
def started(folder, chip, *arguments):
    (folder / "stand.toml").write_text(board_stand(chip.port, timeout="1 s"))
    command = [TRIBORIG, "run", *arguments, "--stand", "stand.toml", "--out", "run.h5", "--yes", "--json"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as client:
        try:
            yield client
        finally:
            client.kill()


def test_a_wear_test_gives_the_modelled_friction(power_up, tmp_path):
    chip = power_up("uno")
    chip.set(mu=0.43)
    with started(tmp_path, chip, "wear-g99", "--set", "distance=0.3 m") as client:
        told = ""
        while "Load to 10 N" not in told:
            told += (line := client.stderr.readline())
            assert line, told
        chip.set(load=10)
        output, rest = client.communicate(timeout=120)
    assert client.returncode == 0, told + rest
    result = json.loads(output)
    (point,) = result["points"]
    print(f"μ is {point['mu']:.6f}")
    assert point["mu"] == pytest.approx(0.43, rel=0.01)
    slid = chip.pins().steps / 1600 * math.tau * 0.016
    assert result["distance"] == pytest.approx(slid, rel=0.03)
    assert chip.after(0.2).last_step < chip.pins().time - 0.2


def test_the_steps_end_within_the_time_out_when_all_of_triborig_is_killed(power_up, tmp_path):
    chip = power_up("mega")
    (tmp_path / "long.toml").write_text(steps(spin(60), measure(200), rig="pin-on-disk"))
    with started(tmp_path, chip, "long.toml") as client:
        wait_for(lambda: chip.pins().steps > 2400 or client.poll() is not None)  # Longer than the time-out.
        assert client.poll() is None, client.stderr.read()
        processes = (client.pid, controller_of(client))
        # Each would stop the machine if it saw the other die.
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in processes:
                os.kill(process, number)
        killed = time.monotonic()
    pins = chip.after(1.2)
    print(f"The last step came {pins.last_step - killed:.3f} s after the kill.")
    assert pins.last_step - pins.last_byte == pytest.approx(1, abs=0.01)
    assert pins.last_step - killed < 1.01
    assert chip.is_off()

    assert json_of("read", "--stand", "stand.toml", cwd=tmp_path)["spindle_speed"]["value"] == 0
    assert chip.pins().last_byte == pins.last_byte
