"""The campaign. From the repository's root: python -m tests.campaign [--seed N] [--without GUARD]"""

import argparse
import gc
import os
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

from pytest import MonkeyPatch

from tests.campaign.guards import GUARDS, without
from tests.campaign.judge import judge
from tests.campaign.quick_clock import QuickClock
from tests.campaign.scenario import scenario
from tests.campaign.world import World
from tests.rig.test_network_folders import nfs


def play(drawn, guard=None):
    """How the run of a seed or a scenario ended, and each broken promise."""
    drawn = scenario(drawn) if isinstance(drawn, int) else drawn
    with (
        tempfile.TemporaryDirectory() as folder,
        without(guard) if guard else nullcontext(),
        patch("rig.simulated.virtual.VirtualClock", QuickClock),
        patch("sim.drive.machine.STEP", 0.005),  # For speed. It is 2 ms elsewhere.
        MonkeyPatch.context() as mocks,
    ):
        mocks.setattr(tempfile, "tempdir", folder)  # What is rescued there goes with it.
        if "network folder" in drawn.traits:
            nfs(mocks)
        try:
            world = World(drawn, folder).play()
            return world.outcome, judge(world)
        except Exception:
            return None, [traceback.format_exc()]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.campaign", description=__doc__.partition(".")[0])
    parser.add_argument("--count", type=int, default=11_000, help="run the seeds from --first on")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int, help="run this one alone, and say how it ended")
    parser.add_argument("--without", choices=GUARDS, help="take a guard out, so that the campaign must fail")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count) if options.seed is None else [options.seed]
    statuses, failed = Counter(), 0
    # More workers than cores, since some scenarios wait in real time.
    with ProcessPoolExecutor(2 * (os.cpu_count() or 1), initializer=gc.freeze) as pool:
        for seed, (outcome, failures) in zip(
            seeds, pool.map(partial(play, guard=options.without), seeds, chunksize=5), strict=True
        ):
            statuses[
                "crashed" if outcome is None else outcome.status if outcome.touched else "not started"
            ] += 1
            failed += bool(failures)
            if statuses.total() % 500 == 0:
                print(f"{statuses.total()} played", file=sys.stderr, flush=True)
            if failures or options.seed is not None:
                print(scenario(seed), *failures or [outcome], sep="\n    ", flush=True)
    print(f"{len(seeds)} simulated scenarios, {failed} failed. They ended as: {dict(statuses)}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
