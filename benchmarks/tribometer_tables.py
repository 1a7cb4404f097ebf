"""How well a tribometer's steady μ and its interval hold the truth.

Run from the repository's root: python -m benchmarks.tribometer_tables [RUNS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.analysis.tribometer import analysed, forces, running_in

FINAL = 0.3
KINDS = {
    "steady, white noise": {"excess": 0, "memory": 0},
    "steady, correlated noise": {"excess": 0, "memory": 0.95},
    "falling by a third": {"excess": 0.5},
    "rising from a half": {"excess": -0.5},
    "running-in within the noise": {"excess": 0.1},
    "slow running-in": {"excess": 0.5, "decay": 0.1},
}


def coverage(folder, runs):
    for kind, recipe in KINDS.items():
        rng = np.random.default_rng(1)
        tests = (forces(np.arange(2000) / 10, running_in(rng, final=FINAL, **recipe)) for _ in range(runs))
        points = [point for test in tests for point in analysed(folder, test)["points"]]
        held = np.mean([low <= FINAL <= high for low, high in (point["mu_interval"] for point in points)])
        bias = np.mean([point["mu"] for point in points]) / FINAL - 1
        ran_in = np.mean([point["running_in"] is not None for point in points])
        false = sum(bool(p["strokes"] or p["stick_slip"] or not p["steady"]) for p in points)
        print(f"{kind}: held {held:.1%}, bias {bias:+.3%}, running-in in {ran_in:.0%}, false alarms {false}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        coverage(Path(name), int(sys.argv[1]) if sys.argv[1:] else 400)
