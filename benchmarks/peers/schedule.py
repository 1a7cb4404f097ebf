"""A 100 Hz schedule with the console open, beside a bare sleep loop that runs at the same time.

A tick's time is when its request left the controller, by `--trace`. The grid's phase is not known from
outside, so for both, lateness is counted from the most punctual ticks.
"""

import time
from datetime import datetime

import numpy as np

from benchmarks.console_load import at_100_hz, start_measuring, write_protocol
from tests.rig.commands import sim_command, wait_for
from tests.rig.console.terminal import on_a_terminal

SECONDS, PERIOD = 60, 0.01


def bare_loop(seconds):
    moments, began = [], time.time()
    while (now := time.time()) < began + seconds:
        time.sleep(PERIOD - (now - began) % PERIOD)
        moments.append(time.time())
    return np.array(moments)


def requests(trace, start, end):
    """To the load cell: Modbus TCP, address 1, eight registers from 6."""
    rows = (line.split("\t") for line in trace.read_text().splitlines() if "01 03 00 06 00 08\t" in line)
    moments = np.array([datetime.fromisoformat(row[0]).timestamp() for row in rows if row[2] == ">"])
    return moments[(moments > start) & (moments < end)]


def lateness(moments):
    """In ms: the median and the 99th percentile, in which a missed tick is a period late."""
    moments = moments - moments[0]
    usual = np.angle(np.exp(2j * np.pi * moments / PERIOD).mean()) / (2 * np.pi) * PERIOD
    ticks, late = np.divmod(moments - usual + PERIOD / 5, PERIOD)
    missed = max(int(np.ptp(ticks)) + 1 - len(ticks), 0)
    late = np.append(late - np.quantile(late, 0.01), [PERIOD] * missed)
    return *np.quantile(late * 1e3, [0.5, 0.99]), missed, len(late)


def measure(folder):
    write_protocol(folder, SECONDS + 6)
    command = ("console", "--stand", "stand.toml", "--trace", "trace.txt")
    with sim_command(folder / "served", "--tcp"):
        (folder / "stand.toml").write_text(at_100_hz((folder / "served").read_text()))
        with on_a_terminal(*command, cwd=folder, size=(160, 48)) as terminal:
            start_measuring(terminal)
            bare = bare_loop(SECONDS)
            wait_for(lambda: any(folder.glob("*.h5")))
    ours, theirs = lateness(requests(folder / "trace.txt", bare[0], bare[-1])), lateness(bare)
    for name, (middle, p99, missed, due) in (("triborig", ours), ("the bare loop", theirs)):
        yield f"{name}: median {middle:.2f} ms, p99 {p99:.2f} ms late; {missed} of {due} ticks missed"
    yield f"the difference at p99: {ours[1] - theirs[1]:+.2f} ms"
