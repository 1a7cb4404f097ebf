"""The one point finder: it numbers a run's windows, applies the analyst's choices, and has each analysed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from analysis.errors import InputError
from analysis.results.choices import Choices
from analysis.runs.runlog import LIVE, Run, Step

Point = TypeVar("Point")

LOOK_AHEAD = 30.0
"""The analysis of a point may look this many seconds beyond its window."""


def measuring_windows(run: Run) -> list[Step]:
    return [step for step in run.valid_steps if step.kind == "measure"]


def why_unfinished(run: Run) -> str:
    return "the run is still in this window" if run.status == LIVE else "the run ended during this window"


def find_points(
    run: Run,
    windows: Sequence[Step],
    choices: Choices,
    analyse: Callable[[int, Step], Point],
    *,
    may_overlap: bool = False,
) -> list[Point]:
    """Calls `analyse` with each point's number, from 1, and its window. In a growing run, it is called only
    for the points that are new."""
    choices.check(len(windows), run.source)
    points, finished = [], {} if run.finished is None else run.finished
    settled_before = run.duration - LOOK_AHEAD if run.finished is not None else 0.0
    for number, step in enumerate(windows, 1):
        start, end = choices.window(number, step.start, step.end)
        for other, theirs in enumerate(windows if number in choices.windows and not may_overlap else (), 1):
            if other != number and start < theirs.end and theirs.start < end:
                raise InputError(f"--set window.{number}: it reaches into point {other}. Shorten it.")
        if (key := (number, start, end)) in finished:
            points.append(finished[key])
            continue
        # A window that was cut short can be saved by giving it an end within what was measured.
        complete = step.complete or (number in choices.windows and end <= step.end)
        points.append(analyse(number, replace(step, start=start, end=end, complete=complete)))
        if end < settled_before:
            finished[key] = points[-1]
    return points
