"""Analyses tests that are composed at random, and counts the wrong numbers and the intervals that hold.

Run from the repository's root: python -m benchmarks.composed_tests [COUNT [FIRST_SEED]]
"""

import sys
import tempfile
from pathlib import Path

from tests.analysis.composed import Verdict, judge

if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], *("1000", "0")[len(sys.argv) - 1 :]])
    verdict = Verdict()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            judge(Path(folder), seed, verdict)
    print(*verdict.wrong, sep="\n")
    print(f"{count} tests: {len(verdict.wrong)} wrong without a warning; {verdict.warned} points with one.")
    for kind, total in [*verdict.intervals.items(), ("all", verdict.intervals.total())]:
        held = verdict.covered.total() if kind == "all" else verdict.covered[kind]
        print(f"{kind}: {held / total:.1%} of {total} intervals hold the truth")
