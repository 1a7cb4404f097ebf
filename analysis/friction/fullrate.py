"""The strokes, loops and stick-slip of a point in a condensed table, which were found at the full rate."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.friction.loops import Loops, find_loops
from analysis.friction.samples import Samples
from analysis.runs.condensed import Condensed
from analysis.statistics.motion import StickSlip, Strokes


class FullRate:
    def __init__(self, condensed: Condensed, samples: Samples, rows: Any) -> None:
        self._condensed, self._time = condensed, samples.time[rows]
        reading = np.abs(samples.reading[rows])
        self._per_reading = np.abs(samples.signed[rows]) / np.where(reading > 0, reading, np.nan)

    def strokes(self) -> Strokes | None:
        found = self._within(self._condensed.strokes)
        if len(found) < 4 or (found["end"] - found["start"]).sum() < np.ptp(self._time) / 2:
            return None
        start, end, scale = found["start"], found["end"], self._scale(found["start"])
        edges = np.searchsorted(self._time, np.append(start, end[-1]))
        return Strokes(start, end, found["forward"], found["middle"] * scale, found["peak"] * scale, edges)

    def loops(self, strokes: Strokes, load: float, steady: tuple[float, float]) -> Loops | None:
        """Measures the few cycles that were kept whole, and takes them to stand for all."""
        kept = [each for each in self._condensed.cycles if self._time[0] <= each.start < steady[1]]
        first = sum(each.start < steady[0] for each in kept)
        if self._condensed.work is not None and first == len(kept):
            first = 0  # They give only the loop's shape.
        if first == len(kept) or not all(each.friction.min() < 0 < each.friction.max() for each in kept):
            return None
        position = np.concatenate([each.position for each in kept])
        force = np.concatenate([each.friction * self._scale(each.start) * load for each in kept])
        edges = np.cumsum([0, *(len(each.position) for each in kept)])
        if not (loops := find_loops(position, force, load, edges, range(first, len(kept)))):
            return None
        numbers = np.searchsorted(strokes.start, [each.start for each in kept]) // 2 + 1
        drawn = [(int(numbers[number - 1]), x, y) for number, x, y in loops.drawn]
        loops = replace(loops, energy=loops.energy * (len(strokes.mu) // 2) / len(kept), drawn=drawn)
        return (
            loops
            if self._condensed.work is None
            else self._with_work(loops, self._condensed.work, strokes, load, steady)
        )

    def _with_work(
        self, loops: Loops, work: Any, strokes: Strokes, load: float, steady: tuple[float, float]
    ) -> Loops:
        """Takes the energies and the amplitude from every stroke, and only the lengths from the kept
        cycles."""
        own = work[np.searchsorted(self._condensed.strokes["start"], strokes.start)]
        is_steady = (strokes.end > steady[0]) & (strokes.start < steady[1])
        energy, amplitude = 2 * float(own[is_steady].mean()), float(strokes.peak[is_steady].mean())
        return replace(
            loops,
            cycle_energy=energy,
            energy=float(own.sum()),
            mu_amplitude=amplitude,
            mu_energy=energy / (4 * load * loops.slip_amplitude),
            energy_ratio=energy / (2 * amplitude * load * loops.stroke),
        )

    def stick_slip(self) -> StickSlip | None:
        looked = self._within(self._condensed.slips)
        found = looked[looked["count"] > 0]
        if 2 * len(found) <= len(looked):
            return None
        frequency = float(found["count"].sum() / (found["end"] - found["start"]).sum())
        peak, drop = (float((found[name] * self._scale(found["start"])).mean()) for name in ("peak", "drop"))
        return StickSlip(round(frequency * np.ptp(self._time)), frequency, peak, drop)

    def _within(self, table: Any) -> Any:
        return table[(table["start"] >= self._time[0]) & (table["end"] <= self._time[-1])]

    def _scale(self, time: Any) -> Any:
        known = ~np.isnan(self._per_reading)
        return np.interp(time, self._time[known], self._per_reading[known])
