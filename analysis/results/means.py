"""A channel's mean over a window, and those of the channels that a stand has beyond its machine's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.quantities.units import Kind
from analysis.results.result import NO_VALUE, Section, with_interval
from analysis.runs.runlog import MOST_ROWS, Channel, Run, Step
from analysis.statistics.averaging import mean_of
from analysis.statistics.noise import rounding_u
from analysis.statistics.regression import RESOLUTION
from analysis.statistics.uncertainty import Estimate, Term

Means = Mapping[str, Estimate | None]

_ROUNDING = 1e-12
"""Values that differ by less than this share count as equal."""


def mean_within(channel: Channel, window: Step) -> tuple[Estimate | None, float]:
    """Returns the mean of the good samples with its noise and resolution, and their share of the window."""
    rows = channel.rows(window.start, window.end)
    size = max(math.ceil((rows.stop - rows.start) / MOST_ROWS), 1)
    total, count, pooled = 0.0, 0, []
    for _, values in channel.blocks(rows):
        total, count = total + float(values.sum()), count + len(values)
        pooled.append(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))
    if not count:
        return None, 0.0
    means, mean = np.concatenate(pooled), total / count
    varies = len(means) and np.ptp(means) > _ROUNDING * abs(mean)
    terms = list(mean_of(means).terms if varies else ())
    if rounding := rounding_u(values if len(values) else means, channel.resolution):
        terms.append(Term(RESOLUTION, rounding))
    return Estimate(mean, tuple(terms)), count / (rows.stop - rows.start)


def increase(channel: Channel, window: Step) -> float:
    """Returns what an integral has gained in the window, whose edges lie between its samples."""
    rows = channel.rows(window.start, window.end)
    ends = [(block.time[[0, -1]], block.value[[0, -1]]) for block in channel.blocks(rows) if len(block.time)]
    if not ends:
        return 0.0
    span, gained = (float(ends[-1][column][1] - ends[0][column][0]) for column in (0, 1))
    period = (channel.time[rows.stop - 1] - channel.time[rows.start]) / max(rows.stop - rows.start - 1, 1)
    return gained * min(window.end - window.start, span + 2 * float(period)) / span if span else 0.0


def further_means(run: Run, window: Step) -> Means:
    return {name: mean_within(run.channels[name], window)[0] for name in run.further if window.complete}


def values_json(values: Means) -> dict[str, float | None]:
    """Returns the values and their uncertainties as JSON. An unknown uncertainty is None."""
    flat: dict[str, float | None] = {}
    for name, each in values.items():
        flat |= {name: each.value if each else None, f"{name}_u": each.u if each and each.terms else None}
    return flat


def cell(value: Estimate | None, kind: Kind) -> str:
    if value is None:
        return NO_VALUE
    if not value.u:
        return f"{kind.to_shown(value.value):.5g}"
    return with_interval(Estimate(value.value - kind.zero, value.terms), 1 / kind.si_per_shown)


def heading(label: str, kind: Kind) -> str:
    return f"{label}, {kind.shown}" if kind.shown else label


@dataclass(frozen=True)
class FurtherChannels:
    """Gives the part of a result for the channels that a stand has beyond its machine's."""

    kinds: Mapping[str, Kind]

    @classmethod
    def of(cls, run: Run) -> "FurtherChannels":
        return cls({name: run.channels[name].kind for name in run.further})

    def units_json(self) -> dict[str, Any]:
        return {f"means.{name}": kind.si for name, kind in self.kinds.items()}

    def point_json(self, means: Means) -> dict[str, Any]:
        return {"means": values_json({name: means.get(name) for name in self.kinds})}

    def sections(self, points: Sequence[Means]) -> list[Section]:
        columns = ["no.", *(heading(name, kind) for name, kind in self.kinds.items())]
        rows = [
            [str(number), *(cell(means.get(name), kind) for name, kind in self.kinds.items())]
            for number, means in enumerate(points, 1)
        ]
        note = "Means over each window, ± 95 % for their noise and resolution alone."
        return [Section("Further channels", columns, rows, [note])] if self.kinds and rows else []
