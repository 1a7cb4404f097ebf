"""What `analyze` of a very long table costs, beside pyarrow's read of it on one thread.

Run from the repository's root: python -m benchmarks.long_tables [MILLIONS_OF_ROWS ...]
Each is timed in a process of its own, by its CPU time after the imports. The tables are simulated.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

MU, RATE, BLOCK = 0.3, 1000, 1_000_000


def write(path, millions, reciprocating):
    rng = np.random.default_rng(1)
    with path.open("wb") as file:
        for first in range(0, millions * BLOCK, BLOCK):
            seconds = (first + np.arange(BLOCK)) / RATE
            phase, load = 2 * np.pi * 5 * seconds, 20 + rng.normal(0, 0.05, BLOCK)
            mu = (
                MU * (1 + 0.4 * np.exp(-seconds / 60)) * (np.tanh(30 * np.sin(phase)) if reciprocating else 1)
            )
            columns = {
                "Time (s)": seconds,
                "Load (N)": load.round(3),
                "Friction force (N)": (load * (mu + rng.normal(0, 0.003, BLOCK))).round(4),
                "Position (mm)" if reciprocating else "Wear (um)": (-5 * np.cos(phase)).round(4),
                "Temperature (C)": (25 + rng.normal(0, 0.1, BLOCK)).round(2),
            }
            csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=not first))


def measure(what, path):
    if what == "analyze":
        import scipy.ndimage  # noqa: F401

        from analysis import analyze

        with path.open("rb") as file:
            path.with_suffix(".head").write_bytes(b"".join(file.readlines(20_000)))
        analyze(path.with_suffix(".head"))
    began, mu = time.process_time(), None
    if what == "analyze":
        result = analyze(path)
        result.summary()
        mu = result.points[0].mu.value
    else:
        csv.read_csv(path, csv.ReadOptions(use_threads=False))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps([time.process_time() - began, peak, mu]))


def measured(what, path):
    command = [sys.executable, "-m", "benchmarks.long_tables", what, str(path)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    if sys.argv[1:2] in (["analyze"], ["read"]):
        sys.exit(measure(sys.argv[1], Path(sys.argv[2])))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for kind in ("one way", "reciprocating"):
            for millions in map(int, sys.argv[1:] or (3, 30)):
                write(path, millions, kind == "reciprocating")
                (seconds, peak, mu), (plain, *_) = measured("analyze", path), measured("read", path)
                print(
                    f"{kind}, {millions} million rows, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, "
                    f"{seconds / plain:.1f} times pyarrow's, {peak:.0f} MB; μ off by {mu / MU - 1:+.3%}"
                )
