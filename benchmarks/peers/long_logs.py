"""Analysing a 24-hour log of 3 channels at 100 Hz, beside reading its datasets with h5py.

The day is written as a journal and closed as a run closes it. The libraries' imports are in neither time.
"""

import shutil
from statistics import median

import h5py
import numpy as np

import analysis.analyzing
from analysis.quantities.units import RPM, kind_of
from analysis.runs.journal import SAMPLE, JournalWriter, journal_path
from analysis.runs.logwriter import finish_log
from benchmarks.peers.fresh import afresh
from tests.rig.virtual import STAND

DAY, RATE = 86400, 100
COLUMNS = ("time", "value", "quality")
MU = 0.2
LOAD = 800.0
CHANNELS = {
    "normal_force": ("N", LOAD, 0.5, 0.01),
    "tape_tension": ("N", (MU * LOAD * 0.06 + 1e-4 * np.hypot(LOAD, 96.8)) / 0.1, 0.1, 0.01),  # Eq. 16
    "spindle_speed": ("rad/s", 60 * RPM, 0.01, 0.01),
}
"""Each one's unit, level, noise and resolution."""
WINDOWS = {
    "one window of the whole length": (1, 1.0),
    "a window of 10 s in every 10 minutes": (144, 1 / 60),
    "24 windows, end to end": (24, 1.0),
    "288 windows, end to end": (288, 1.0),
}
"""How many, and the share of the time that they cover."""


def write_journal(log, seconds):
    journal, rng = JournalWriter(journal_path(log)), np.random.default_rng(1)
    described = [
        {"name": name, "units": unit, "raw_units": unit, "resolution": step}
        for name, (unit, _, _, step) in CHANNELS.items()
    ]
    run = {"rig": "cam", "started": "2026-01-01T00:00:00+00:00", "simulated": True}
    journal.add_record({"type": "run", **run, "provenance": {"stand": STAND}, "channels": described})
    rows = np.zeros(60 * RATE, SAMPLE)
    for start in range(0, seconds, 60):
        for rows["channel"], (_, level, noise, step) in enumerate(CHANNELS.values()):
            rows["time"] = start + np.arange(len(rows)) / RATE + rng.uniform(0, 2e-4, len(rows))
            rows["value"] = rows["raw"] = np.round(rng.normal(level, noise, len(rows)) / step) * step
            journal.add_samples(rows)
        journal.flush()
    journal.add_record({"type": "end", "status": "completed"})
    journal.close()


def set_windows(log, seconds, count, share):
    starts = np.arange(count) * seconds / count
    with h5py.File(log, "r+") as file:
        steps = file["steps"]
        columns = {"start": starts, "end": starts + share * seconds / count, "complete": [True] * count}
        for name, data in {**columns, "kind": ["measure"] * count, "label": [""] * count}.items():
            del steps[name]
            steps[name] = data


def lengthen(log, times):
    """The samples again and again, later each time. Only the times have to be packed anew."""
    with h5py.File(log, "r+") as file:
        for channel in file["channels"].values():
            (chunk,) = channel["time"].chunks
            rows = len(channel["time"]) // chunk * chunk
            moments = channel["time"][:rows]
            for name, data in channel.items():
                data.resize((times * rows,))
                for turn in range(1, times):
                    if name == "time":
                        data[turn * rows : (turn + 1) * rows] = moments + turn * rows / RATE
                        continue
                    for first in range(0, rows, chunk):
                        mask, packed = data.id.read_direct_chunk((first,))
                        data.id.write_direct_chunk((turn * rows + first,), packed, mask)
    return times * rows / RATE


def read(log):
    with h5py.File(log) as file:
        return sum(len(channel[name][:]) for channel in file["channels"].values() for name in COLUMNS)


def analyse(log):
    points = analysis.analyzing.analyze(log).to_json()["points"]
    assert all(abs(point["mu"] / MU - 1) < 1e-3 for point in points), points[0]
    return len(points)


def measure(folder):
    for hours in (1, 24):
        log = folder / f"{hours}.h5"
        write_journal(log, hours * 3600)
        size = journal_path(log).stat().st_size / 1e6
        _, took, peak = afresh(finish_log, log)
        yield f"closing {hours} h, a journal of {size:.0f} MB: {took:.1f} s, {peak:.0f} MB of memory"
    for name, (count, share) in WINDOWS.items():
        set_windows(log, DAY, count, share)
        turns = [(afresh(analyse, log), afresh(read, log)) for _ in range(3)]
        ours, plain = (median(run[1] for run in runs) for runs in zip(*turns, strict=True))
        peak = max(turn[0][2] for turn in turns)
        yield f"{name}: {ours:.1f} s beside {plain:.1f} s, {ours / plain:.1f} times; {peak:.0f} MB"
    if shutil.disk_usage(folder).free < 12 * log.stat().st_size:
        yield "ten days: left out, for lack of disk space"
        return
    set_windows(log, lengthen(log, 10), 1, 1.0)
    _, took, peak = afresh(analyse, log)
    yield f"ten days in one window: {took:.0f} s; {peak:.0f} MB"


kind_of("N")  # Loads the units, in each new process too.
