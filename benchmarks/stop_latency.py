"""From a reading that trips to the stop command on the wire, over pseudo-terminals, with a client that spins.

Run from the repository's root: python -m benchmarks.stop_latency
"""

import multiprocessing
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np

from protocols.interface import Refused, Tripped
from protocols.planning.plan import make_plan
from protocols.source import Source
from rig.controller.process.remote import RemoteController
from rig.runner.header import describe_run
from rig.stand.file import load_stand
from tests.rig.commands import served
from tests.rig.virtual import measure, steps

STOP = bytes.fromhex("01 06 20 00 00 01 43 CA")
STOP_ON_THE_WIRE = len(STOP) * 10 / 38400
RPM_30 = np.pi
CASES = (("cam", False, 100), ("cam", True, 20), ("drive", False, 100))


class Trap:
    """Makes one reading an overload, and times the stop from that reply's last byte to its own."""

    def __init__(self, machine, report):
        self._report, self._armed, self._lose_a_poll, self._tripped_at = report, False, False, None
        self._gauge = machine.gauges[1]
        self._gauges, self._inverter = machine.wires["gauges"].exchange, machine.wires["inverter"].exchange
        machine.wires["gauges"].exchange, machine.wires["inverter"].exchange = self._reading, self._command

    def arm(self, with_time_out):
        self._lose_a_poll, self._armed = with_time_out, not with_time_out

    def _reading(self, request):
        if not (self._armed and request[0] == 1):
            return self._gauges(request)
        true, self._gauge.force, self._armed = self._gauge.force, lambda: -2100.0, False
        asked, pieces = time.perf_counter(), self._gauges(request)
        self._gauge.force, self._tripped_at = true, asked + pieces[-1].delay
        return pieces

    def _command(self, request):
        if self._lose_a_poll:
            self._lose_a_poll, self._armed = False, True
            return []
        if request == STOP and self._tripped_at:
            self._report(time.perf_counter() + STOP_ON_THE_WIRE - self._tripped_at)
            self._tripped_at = None
        return self._inverter(request)


def simulate(path, rig, pipe):
    with served(path, rig, as_real=True) as machine:
        trap = Trap(machine, pipe.send)
        pipe.send("ready")
        while (with_time_out := pipe.recv()) is not None:
            trap.arm(with_time_out)


def spin_cpu(until):
    while not until():
        sum(range(2000))


def latencies(rig, with_time_out, count, folder):
    ours, theirs = multiprocessing.Pipe()
    simulator = multiprocessing.Process(target=simulate, args=(folder / "stand.toml", rig, theirs))
    simulator.start()
    ours.recv()
    path = folder / "stand.toml"
    # Only the time between trips depends on how long a shaft is taken to coast.
    text = path.read_text().replace('coast_down = "3 s"', 'coast_down = "0.5 s"')
    path.write_text(text.replace("[output.spindle_speed]\n", '[output.spindle_speed]\ncoast_down = "0 s"\n'))
    stand, random = load_stand(path), Random(1)
    plan = make_plan(Source("benchmark", steps(measure(1), rig=rig)), stand.facts())
    controller = RemoteController(stand.wiring, stand.guard(), 1.0)
    controller.start(describe_run(folder / "run.h5", stand, plan, {}), print)
    try:
        for _ in range(count):
            if rig == "drive":
                controller.set("coil_current", 1.0)
                time.sleep(0.3)
            controller.set("spindle_speed", RPM_30)
            armed_at = time.monotonic() + random.uniform(0.05, 0.25)
            spin_cpu(lambda armed_at=armed_at: time.monotonic() > armed_at)
            ours.send(with_time_out)
            spin_cpu(ours.poll)
            yield ours.recv()
            spin_cpu(lambda: is_reset(controller))
    finally:
        controller.finish("completed")
        ours.send(None)
        simulator.join()


def is_reset(controller):
    time.sleep(0.05)
    with suppress(Refused, Tripped):
        controller.reset()
        return True
    return False


if __name__ == "__main__":
    for rig, with_time_out, count in CASES:
        with tempfile.TemporaryDirectory() as name:
            times = 1e3 * np.array(list(latencies(rig, with_time_out, count, Path(name))))
        median, p99 = np.percentile(times, [50, 99])
        case = f"{rig}{', with a time-out in flight' if with_time_out else ''}, {count} trips"
        print(
            f"{case}: median {median:.1f} ms, p99 {p99:.1f} ms, worst {times.max():.1f} ms; "
            f"p99 is {p99 / 1e3 / STOP_ON_THE_WIRE:.0f} times the stop's own time on the wire"
        )
