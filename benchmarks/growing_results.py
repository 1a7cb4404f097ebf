"""What a script's point costs early and late in a long run, on a simulated cam stand in virtual time.

Run from the repository's root: python -m benchmarks.growing_results
"""

import sys
import tempfile
import time
from statistics import median

from protocols.planning.cursor import PlanCursor
from protocols.planning.plan import Plan
from protocols.source import Source
from rig.runner.header import describe_run
from rig.runner.runner import Runner
from rig.runner.scripting import ScriptedRun
from tests.rig.virtual import VirtualStand

POINTS, AROUND = 1005, 5
GOAL = 2.0


def main():
    asked, whole = [], []

    def protocol(stand):
        stand.rewind()
        stand.tare()
        stand.load(force="600 N")
        for _ in range(POINTS):
            began = time.perf_counter()
            stand.set(spindle_speed="120 rpm")
            point = stand.measure("2 s")
            stand.set(spindle_speed="0 rpm")
            measured = time.perf_counter()
            assert point.samples and stand.expect(result="normal_force", above="500 N")
            asked.append(time.perf_counter() - measured)
            whole.append(time.perf_counter() - began)

    with tempfile.TemporaryDirectory() as folder:
        stand = VirtualStand(folder)
        plan = Plan(Source("long.py", ""), stand.stand.facts(), {}, [], [])
        header = describe_run(stand.log, stand.stand, plan, {})
        runner = Runner(stand.controller(), header, PlanCursor(plan), stand.operator, stand)
        outcome = ScriptedRun(runner, watched=False).call(protocol)
    assert outcome.status == "completed", outcome.reason
    ratios = []
    for what, costs in (("a point's result and an expect", asked), ("the whole point, simulated", whole)):
        early, late = (median(costs[number - AROUND - 1 : number + AROUND]) for number in (10, 1000))
        print(f"{what}: {1e3 * early:.0f} ms at point 10, {1e3 * late:.0f} at 1000: {late / early:.2f} times")
        ratios.append(late / early)
    sys.exit(max(ratios) > GOAL)


if __name__ == "__main__":
    main()
