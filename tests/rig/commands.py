"""The installed command, run as users run it, and a simulator that the test can look into."""

import gc
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from drivers.clock import WallClock
from rig.simulated.options import simulator_of
from rig.stand.starters import simulated_stand
from rig.stand.tables import SimulatorTable
from sim.server import Server
from tests.rig import warm

TRIBORIG = str(Path(sys.executable).with_name("triborig"))


def triborig(*arguments, cwd, typed="", cold=False):
    """With `cold`, the interpreter starts afresh, as it must where the test is about its import path."""
    command = [TRIBORIG, *map(str, arguments)]
    if not cold:
        return warm.run(command, cwd, typed)
    return subprocess.run(command, cwd=cwd, input=typed, capture_output=True, text=True, check=False)


def json_of(*arguments, cwd, cold=False):
    done = triborig(*arguments, "--json", cwd=cwd, cold=cold)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@contextmanager
def served(path, rig="cam", *, tcp=False, as_real=False, speed=1.0, **plant):
    """With `as_real`, nothing in the stand file says that it is simulated."""
    clock = WallClock(speed)
    machine = simulator_of(rig).build(simulator_of(rig).settings(**plant), 1, clock, tcp=tcp)
    server = Server(machine, clock, tcp=tcp)
    text = simulated_stand(
        rig, server.ports, SimulatorTable(hands=server.hands, identity=server.identity, speed=speed), plant
    )
    path.write_text(text.partition("[simulator]")[0] if as_real else text)
    gc.freeze()  # A full collection of this process's large heap would silence the instruments for a second.
    try:
        yield machine
    finally:
        gc.unfreeze()
        server.close()


@contextmanager
def sim_command(path, *options, rig="cam"):
    process = subprocess.Popen(
        [TRIBORIG, "sim", rig, "--write-stand", path, *options], stderr=subprocess.DEVNULL
    )
    try:
        wait_for(path.exists)
        yield process
    finally:
        process.terminate()
        process.wait()
