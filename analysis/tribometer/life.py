"""How long a contact lasted before it reached the threshold that ends its test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.quantities import units
from analysis.results.endings import CYCLES, DISTANCE, Ending
from analysis.results.result import Section
from analysis.runs.runlog import Run, Step

_LONGEST_STEP = 2.0
"""No sliding is counted over a gap of more than this many seconds."""


@dataclass(frozen=True)
class Life:
    """The time, distance and cycles count all sliding since the run began, running-in included."""

    threshold: str
    lower_bound: bool
    """It is True if the threshold was never reached. The contact then lasted at least this long."""
    time: float
    distance: float
    cycles: float
    normal_force: float | None
    """This is the load that was set when the threshold was reached."""
    last_load_passed: float | None

    def section(self) -> Section:
        lasted = f"{self.distance:.5g} m, {self.cycles:.0f} cycles and {self.time:.5g} s of sliding"
        passed = self.last_load_passed and units.FORCE.show(self.last_load_passed)
        if self.lower_bound:
            lines = [f"The threshold was not reached ({self.threshold}). The life is over {lasted}."]
            lines += [f"Every load up to {passed} was passed, so that is a lower bound."] if passed else []
        else:
            under = f", under {units.FORCE.show(self.normal_force)}" if self.normal_force else ""
            lines = [f"The threshold was reached ({self.threshold}) after {lasted}{under}."]
            lines += [f"The last load passed is {passed}."] if passed else []
        return Section("Life", lines=lines)


def find_life(run: Run, windows: Sequence[tuple[Step, Ending]]) -> Life | None:
    watched = [(step, ending) for step, ending in windows if ending.planned.get("ends_test")]
    if not watched:
        return None
    last, ending = next((each for each in watched if each[1].ended_the_test), watched[-1])
    reached, load = ending.ended_the_test, last.setpoint("normal_force")
    passed = [
        step.setpoint("normal_force") or 0.0 for step, each in watched if each.by and not each.ended_the_test
    ]
    passed = [each for each in passed if each and not (reached and load and each >= load)]
    moment = last.end if ending.crossed_at is None else ending.crossed_at
    return Life(
        str(ending.planned["threshold"]),
        not reached,
        sliding_time(run, moment),
        total_at(run, DISTANCE, moment),
        total_at(run, CYCLES, moment),
        load if reached else None,
        max(passed, default=None),
    )


def total_at(run: Run, name: str, moment: float) -> float:
    """Returns what an integral had reached at that time."""
    if name not in run.signals:
        return 0.0
    signal = run.signals[name]
    after = signal.rows(moment, moment).start + 1
    near = signal.good(slice(max(after - 1024, 0), after))
    return float(np.interp(moment, *near)) if len(near.time) else 0.0


def sliding_time(run: Run, until: float) -> float:
    seconds, signal = 0.0, run.signals.get("sliding_speed")
    for time, speed in signal.blocks(signal.rows(0.0, until)) if signal else ():
        steps = np.diff(time)
        seconds += float(steps[(speed[1:] > 0) & (steps < _LONGEST_STEP)].sum())
    return seconds
