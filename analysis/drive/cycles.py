"""Each ring's phases with its own stretch of the run, kept for drawing once the log is closed."""

from collections.abc import Mapping, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from analysis.drive.phases import CHANNELS, Phase
from analysis.runs.runlog import Run, Series

_MOST_RINGS = 12
_MARGIN = 0.4  # s


class Cycle(NamedTuple):
    phases: Sequence[Phase]
    traces: Mapping[str, Series]


def first_cycles(run: Run, phases: Sequence[Phase]) -> list[Cycle]:
    cycles = []
    for _, group in islice(groupby(phases, lambda phase: phase.trial), _MOST_RINGS):
        own = list(group)
        start, end = own[0].window.start - _MARGIN, own[-1].window.end + _MARGIN
        cycles.append(Cycle(own, {name: run.channels[name].thinned(start, end) for name in CHANNELS}))
    return cycles
