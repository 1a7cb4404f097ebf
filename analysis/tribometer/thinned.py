"""A run whose recording was thinned, with its summaries in place of the rows that it lacks."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.machines.tables import CycleTable
from analysis.runs import summaries
from analysis.runs.condensed import GROUP, SLIPS, STROKE, Condensed, Cycle
from analysis.runs.runlog import Channel, Floats, Quality, Run

_MOST_CYCLES = 200
"""At most this many raw cycles are read for each step."""


def with_summaries(run: Run, cycle: CycleTable | None) -> Run:
    """In a step that was thinned, each row is then a stroke or a revolution. Other steps keep their rows."""
    if cycle is None or not (names := summaries.thinned_channels(run)):
        return run
    found = _Summaries(run, cycle)
    if not found.steps:
        return run
    channels = {name: found.merged(name) for name in names}
    condensed = Condensed(
        found.groups(), found.strokes(), np.empty(0, SLIPS), found.cycles(), found.work(), has_spikes=False
    )
    return replace(run, channels={**run.channels, **channels}, condensed=condensed)


class _Summaries:
    def __init__(self, run: Run, cycle: CycleTable) -> None:
        self._run, self._cycle, self._force = run, cycle, run.channels[cycle.force]
        counts = run.signals[summaries.ROWS]
        self._start, self._rows = np.asarray(counts.time[:]), np.asarray(counts.value[:])
        self._end = self._start + self._column(summaries.DURATION)
        self.steps: list[tuple[slice, slice]] = []
        """Each thinned step has its summaries, and the force's raw rows that they replace."""
        self._spans: list[tuple[float, float]] = []
        for step in (step for step in run.steps if step.kind == "measure"):
            own = counts.rows(step.start, step.end)
            if own.stop > own.start:
                raw = self._force.rows(float(self._start[own.start]), float(self._end[own.stop - 1]))
                if raw.stop - raw.start < self._rows[own].sum() - 1:
                    self.steps.append((own, self._force.rows(step.start, step.end)))
                    self._spans.append((step.start, step.end))

    def merged(self, name: str) -> Channel:
        channel, is_size = self._run.channels[name], self._cycle.position and name == self._cycle.force
        means = self._column(summaries.SIZE if is_size else summaries.summary_name(name, "mean"))
        quality = np.where(np.isnan(means), Quality.INSTRUMENT_FAULT, Quality.GOOD)
        replaced = [channel.rows(*span) for span in self._spans]
        return replace(
            channel,
            time=self._joined(channel.time, (self._start + self._end) / 2, replaced),
            value=self._joined(channel.value, means, replaced),
            quality=self._joined(channel.quality, quality, replaced),
            raw=None,
        )

    def groups(self) -> Any:
        whole, summed = np.zeros(len(self._force.time), GROUP), np.zeros(len(self._rows), GROUP)
        whole["rows"], summed["rows"], summed["swings"] = 1, self._rows, bool(self._cycle.position)
        return self._joined(whole, summed, [raw for _, raw in self.steps])

    def strokes(self) -> Any:
        if not self._cycle.position:
            return np.empty(0, STROKE)
        low, high = (self._column(summaries.summary_name(self._cycle.force, each)) for each in ("min", "max"))
        strokes = np.zeros(len(self._start), STROKE)
        strokes["start"], strokes["end"] = self._start, self._end
        strokes["forward"], strokes["middle"] = (
            self._column(summaries.TRAVEL) > 0,
            self._column(summaries.MIDDLE),
        )
        strokes["peak"] = np.maximum(np.abs(low), np.abs(high))
        return np.concatenate([strokes[own] for own, _ in self.steps])

    def work(self) -> Floats | None:
        if not self._cycle.position:
            return None
        return np.concatenate([self._column(summaries.WORK)[own] for own, _ in self.steps])

    def cycles(self) -> list[Cycle]:
        """Finds the cycles of which every row was kept, spread evenly over each step."""
        if not self._cycle.position:
            return []
        position, found = self._run.channels[self._cycle.position], []
        for own, raw in self.steps:
            firsts, kept = np.arange(own.start, own.stop - 1, 2), np.asarray(self._force.time[raw])
            starts, ends = self._start[firsts], self._end[firsts + 1]
            counts = np.searchsorted(kept, ends) - np.searchsorted(kept, starts)
            whole = np.flatnonzero(counts >= self._rows[firsts] + self._rows[firsts + 1] - 1)
            marks = np.linspace(starts[0], starts[-1], _MOST_CYCLES) if len(whole) else np.empty(0)
            for number in np.unique(whole[np.searchsorted(starts[whole], marks).clip(max=len(whole) - 1)]):
                x, force = (
                    each.between(starts[number], ends[number]).value for each in (position, self._force)
                )
                found += [Cycle(float(starts[number]), x, force)] if len(x) == len(force) else []
        return found

    def _column(self, name: str) -> Floats:
        return np.asarray(self._run.signals[name].value[:], float)

    def _joined(self, raw: Any, summed: Any, replaced: list[slice]) -> Any:
        parts, reached = [], 0
        for (own, _), rows in zip(self.steps, replaced, strict=True):
            parts += [raw[reached : rows.start], summed[own]]
            reached = rows.stop
        return np.concatenate([*parts, raw[reached:]])
