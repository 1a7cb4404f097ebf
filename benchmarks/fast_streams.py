"""Eight channels with limits from a simulated stream, through the whole controller in real time. Linux only.

python -m benchmarks.fast_streams load [SAMPLES_A_SECOND [SECONDS]]    CPU, memory and lost rows
python -m benchmarks.fast_streams stop [TRIPS]                        from one sample to the stop
python -m benchmarks.fast_streams highest                             the highest rate that holds
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random

import h5py
import numpy as np

from benchmarks.stop_latency import STOP, STOP_ON_THE_WIRE, is_reset
from drivers.clock import WallClock
from protocols.planning.plan import make_plan
from protocols.source import Source
from rig.controller.process.remote import RemoteController
from rig.runner.header import describe_run
from rig.stand.file import load_stand
from sim.server import Server
from tests.rig.commands import TRIBORIG
from tests.rig.fast_machine import FastMachine, rows_lost
from tests.rig.virtual import measure, spin, steps

SOURCES, RIG = ("gsv", "labjack"), "reciprocating"
RATES = (250_000, 500_000, 1_000_000, 1_600_000)


class Over:
    """Serves some of a machine's wires."""

    def __init__(self, machine, names):
        self.wires, self.act = {name: machine.wires[name] for name in names}, machine.act


def simulate(source, rate, pipe):
    clock = WallClock()
    machine, armed, since = FastMachine(clock, source, rate // 8), [], []
    inverter = machine.wires["inverter"].exchange

    def change(volts, rows, times):
        if armed:
            volts[6, row := armed.pop() % len(rows)] = 8.0
            since.append(times[row])

    def command(request):
        if request == STOP and since:
            pipe.send(clock.now() + STOP_ON_THE_WIRE - since.pop())
        return inverter(request)

    machine.change, machine.wires["inverter"].exchange = change, command
    # On a pseudo-terminal, whose buffer is small, this GSV-8 loses rows.
    on_tcp = [name for name in machine.wires if name != "inverter"]
    ports = Server(Over(machine, on_tcp), clock, tcp=True).ports
    ports |= Server(Over(machine, machine.wires.keys() - on_tcp), clock, tcp=False).ports
    pipe.send(machine.stand(ports))
    while (row := pipe.recv()) is not None:
        armed.append(row)


@contextmanager
def served(source, rate):
    ours, theirs = multiprocessing.Pipe()
    simulator = multiprocessing.Process(target=simulate, args=(source, rate, theirs))
    simulator.start()
    try:
        with tempfile.TemporaryDirectory() as name:
            Path(name, "stand.toml").write_text(ours.recv(), encoding="utf-8")
            yield Path(name), ours
    finally:
        ours.send(None)
        simulator.join()


def used(pid):
    """The CPU seconds and the megabytes of a process and its children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    own = [
        (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
        int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
    ]
    children = [
        each
        for task in Path(f"/proc/{pid}/task").iterdir()
        for each in (task / "children").read_text().split()
    ]
    return sum(map(used, children), np.array(own))


def load(source, rate=100_000, seconds=60):
    with served(source, rate) as (folder, _):
        (folder / "slide.toml").write_text(steps(spin(300), measure(seconds + 5), rig=RIG), encoding="utf-8")
        command = [
            TRIBORIG,
            "run",
            "slide.toml",
            "--stand",
            "stand.toml",
            "--out",
            "run.h5",
            "--yes",
        ]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as run:
            while run.poll() is None and not (folder / "run.h5.journal").exists():
                time.sleep(0.1)
            looks = []
            with suppress(OSError, subprocess.TimeoutExpired):
                for wait in (4, seconds):
                    with suppress(subprocess.TimeoutExpired):
                        run.wait(wait)
                    looks.append(used(run.pid))
            said = run.communicate()[1]
        if run.returncode:
            print(f"{source}, {rate} samples a second: {said.strip().splitlines()[-3:]}")
            return False
        with h5py.File(folder / "run.h5") as file:
            ramp, flagged = (
                file["channels/ramp/value"][1:],
                int(file["channels/ramp/quality"][:].astype(bool).sum()),
            )
    (cpu, before), (later, after), lost = *looks, rows_lost(ramp[~np.isnan(ramp)])
    print(
        f"{source}, {rate} samples a second for {seconds} s: {len(ramp)} rows, {lost} lost, {flagged} "
        "flagged; "
        f"{(later - cpu) / seconds:.0%} of one core; {before:.0f} MB, and then {after / before:.3f} times "
        "that"
    )
    return not (lost or flagged)


def stop(source, trips=100):
    random, times = Random(1), []
    with served(source, 100_000) as (folder, simulator):
        stand = load_stand(folder / "stand.toml")
        plan = make_plan(Source("benchmark", steps(measure(1), rig=RIG)), stand.facts())
        controller = RemoteController(stand.wiring, stand.guard(), 1.0)
        controller.start(describe_run(folder / "run.h5", stand, plan, {}), print)
        try:
            for _ in range(trips):
                controller.set("spindle_speed", 3 * np.pi)
                time.sleep(random.uniform(0.05, 0.25))
                simulator.send(random.randrange(1000))
                times.append(1e3 * simulator.recv())
                while not is_reset(controller):
                    pass
        finally:
            controller.finish("completed")
    median, p99 = np.percentile(times, [50, 99])
    print(f"{source}, {trips} trips: median {median:.1f} ms, p99 {p99:.1f} ms, worst {max(times):.1f} ms")


def highest(source):
    all(load(source, rate, 10) for rate in RATES)


if __name__ == "__main__":
    for each in SOURCES:
        {"load": load, "stop": stop, "highest": highest}[sys.argv[1]](each, *map(int, sys.argv[2:]))
