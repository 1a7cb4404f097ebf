"""What the console costs: its CPU and memory, and the controller's ticks at 100 Hz. Linux only.

The same protocol runs from the console, in a terminal of 160 by 48, and from `triborig run`.
Run from the repository's root: python -m benchmarks.console_load [SECONDS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from analysis.runs.logreader import open_log
from tests.rig.commands import TRIBORIG, sim_command, wait_for
from tests.rig.console.terminal import END, F5, on_a_terminal
from tests.rig.virtual import edited, load, measure, spin, steps

GAUGES = ("normal_force", "tape_tension")
WINDOWS = 6


def at_100_hz(text):
    """One line cannot carry two gauges at that rate, so each gets a connection of its own."""
    port = text.partition('[bus.gauges]\nport = "')[2].partition('"')[0]
    own_bus = ('bus = "gauges"\naddress = 2', 'bus = "tape"\naddress = 2')
    return edited(text, own_bus).replace('"50 Hz"', '"100 Hz"') + f'[bus.tape]\nport = "{port}"\n'


def write_protocol(folder, seconds):
    protocol = steps('do = "tare"', load(300), spin(60), *[measure(seconds / WINDOWS)] * WINDOWS)
    (folder / "steady.toml").write_text(protocol)


def start_measuring(terminal):
    for awaited, keys in (("IDLE", "r"), ("30 steps", END), (f"{WINDOWS} points", F5), ("Measure for", "")):
        terminal.type_after(awaited, keys)


def usage(pid):
    """Seconds on the clock, seconds of CPU, and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return time.monotonic(), cpu, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def from_the_console(folder, seconds):
    with on_a_terminal("console", "--stand", "stand.toml", cwd=folder, size=(160, 48)) as terminal:
        start_measuring(terminal)
        time.sleep(5)
        samples = [usage(terminal.process.pid)]
        while time.monotonic() < samples[0][0] + seconds - 10:
            time.sleep(1)
            samples.append(usage(terminal.process.pid))
        wait_for(lambda: any(folder.glob("*.h5")))
    return np.array(samples)


def ticks(log):
    """How many were missed, of how many, while measuring."""
    with open_log(log) as run:
        windows = [step for step in run.steps if step.kind == "measure"]
    missed = due = 0
    with h5py.File(log) as file:
        for name in GAUGES:
            times = file["channels"][name]["time"][:]
            times = times[(times > windows[0].start) & (times < windows[-1].end)]
            expected = round((times[-1] - times[0]) * 100) + 1
            missed, due = missed + expected - len(times), due + expected
    return f"{missed} of {due} ticks missed"


def main(seconds):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_protocol(folder, seconds)
        for with_console in (True, False):
            with sim_command(folder / "served", "--tcp"):
                (folder / "stand.toml").write_text(at_100_hz((folder / "served").read_text()))
                (folder / "served").unlink()
                if with_console:
                    clock, cpu, memory = from_the_console(folder, seconds).T
                    early, late = (np.median(part) for part in np.array_split(memory, 3)[1:])
                    log, share = next(folder.glob("*.h5")), np.ptp(cpu) / np.ptp(clock)
                    print(f"console: {ticks(log)}; {share:.0%} of one core")
                    print(f"memory: {late:.0f} MB in the last third, {late / early:.3f} times the middle's")
                else:
                    command = [TRIBORIG, "run", "steady.toml", "--stand", "stand.toml", "--out", "plain.h5"]
                    subprocess.run(command, cwd=folder, capture_output=True, check=True)
                    print(f"triborig run: {ticks(folder / 'plain.h5')}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 240.0)
