"""The grinder's results against the simulator's truth: slip, Table 1 and the holding threshold."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from sim.drive.plant import DriveSettings, true_threshold
from tests.rig.drive import PLANTS, slip_errors
from tests.rig.virtual import VirtualDrive

SEEDS = range(1, 21)


def run(protocol, plant, seed):
    with tempfile.TemporaryDirectory() as folder:
        stand = VirtualDrive(folder, seed, **plant)
        outcome = stand.run(protocol)
        assert outcome.status == "completed", outcome
        result = stand.result()
        return result, slip_errors(stand, result)


def main():
    with ProcessPoolExecutor() as pool:
        cycles = list(pool.map(partial(run, "grinding-cycle", {}), SEEDS))
        errors = np.abs([errors for _, errors in cycles])
        widths = [[np.ptp(phase["slip_interval"]) / 2 for phase in result["phases"]] for result, _ in cycles]
        print(f"slip: worst error {errors.max():.5f}; within its interval {(errors <= widths).mean():.0%}")

        tables = [result["phases"] for result, _ in pool.map(partial(run, "table-1", {}), SEEDS)]
        for number, trials in enumerate(zip(*tables, strict=True), 1):
            slips = [100 * trial["slip"] for trial in trials]
            stable, stalled = (sum(trial[key] for trial in trials) for key in ("stable", "stalled"))
            print(f"row {number}: {min(slips):.1f} to {max(slips):.1f} %, {stable} stable, {stalled} stalled")

        for plant in PLANTS:
            true = true_threshold(DriveSettings(**plant))
            runs = pool.map(partial(run, "holding-threshold", plant), SEEDS)
            worst = max(abs(result["threshold"]["current"] / true - 1) for result, _ in runs)
            print(f"threshold {true:.3f} A, worst error {worst:.1%}: {plant}")


if __name__ == "__main__":
    main()
