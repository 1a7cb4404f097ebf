"""Cutting a stream's rows into strokes or revolutions, and summing each up."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from analysis.machines.derivation import TURNED
from analysis.machines.memories import Turns
from analysis.runs import summaries
from analysis.runs.runlog import Floats
from analysis.statistics.motion import REVERSAL
from rig.controller.wiring import Thinning

_LONGEST = 60.0
"""A stroke or a revolution that takes more seconds than this is cut into pieces."""
_GAP = 0.5  # s
_FEWEST_ROWS = 4


def summary_names(plan: Thinning) -> list[str]:
    each = [
        summaries.summary_name(name, what) for what in summaries.OF_EACH_CHANNEL for name in plan.channels
    ]
    of_strokes = [summaries.SIZE, summaries.MIDDLE, summaries.WORK, summaries.TRAVEL]
    return [summaries.ROWS, summaries.DURATION, *each, *(of_strokes if plan.position else ())]


class Summariser:
    def __init__(self, plan: Thinning, pace: Callable[[], float]) -> None:
        """`pace` gives the present stroke's length, or for one-way sliding the cycles in a second."""
        self._plan, self._pace = plan, pace
        self._force = 1 + plan.channels.index(plan.force)
        self._position = 1 + plan.channels.index(plan.position) if plan.position else 0
        self.restart()

    def restart(self) -> None:
        self._pieces: list[Floats] = []
        self._turns, self._is_whole = Turns(), not self._position
        self._cycles = 0.0

    def add(self, times: Floats, values: Sequence[Floats]) -> Iterator[tuple[float, list[float]]]:
        """Takes a value of each channel for each time, and yields the start and the numbers of each stroke or
        revolution that has ended. A failed sample is NaN."""
        table = np.vstack([times, *values])
        table = table[:, ~np.isnan(table[self._force] + table[self._position])]
        if not table.size:
            return
        if self._pieces and table[0, 0] - self._pieces[-1][0, -1] > _GAP:
            self.restart()
        ends = self._turned_at(table) if self._position else self._came_round_at(table[0])
        self._pieces.append(table)
        if not ends and table[0, -1] - self._pieces[0][0, 0] > _LONGEST:
            ends = [float(table[0, -1])]
        for end in ends:
            rows = np.hstack(self._pieces)
            count = min(int(np.searchsorted(rows[0], end)), rows.shape[1] - 1)
            if count >= _FEWEST_ROWS:
                if self._is_whole:
                    yield float(rows[0, 0]), self._summed_up(rows[:, : count + 1])
                self._pieces, self._is_whole = [rows[:, count:]], True

    def _turned_at(self, table: Floats) -> list[float]:
        turns, band, found = self._turns, TURNED * self._pace(), []
        times, positions = table[0], table[self._position]
        while (row := turns.skip_to_turn(times, positions, band)) < len(times):
            found.append(turns.furthest_at)
            turns.add(float(times[row]), float(positions[row]), band)
            if not len(times := times[row + 1 :]):
                break
            positions = positions[row + 1 :]
        return found

    def _came_round_at(self, times: Floats) -> list[float]:
        rate, then = self._pace(), float(self._pieces[-1][0, -1] if self._pieces else times[0])
        before = self._cycles
        whole, self._cycles = divmod(before + rate * (float(times[-1]) - then), 1.0)
        return [then + (number + 1 - before) / rate for number in range(int(whole))]

    def _summed_up(self, rows: Floats) -> list[float]:
        """The last of the rows is the first of the next stroke."""
        values, count = rows[1:, :-1], rows.shape[1] - 1
        good = np.count_nonzero(~np.isnan(values), axis=1)
        means = np.nansum(values, axis=1) / np.where(good, good, math.nan)
        numbers = [count, rows[0, -1] - rows[0, 0], *means]
        numbers += [*np.fmin.reduce(values, axis=1), *np.fmax.reduce(values, axis=1)]
        if self._position:
            force, position, margin = rows[self._force], rows[self._position], round(REVERSAL * count)
            sizes = np.abs(force[:-1])
            work = abs(np.diff(position) @ (force[1:] + force[:-1])) / 2
            numbers += [sizes.mean(), sizes[margin : count - margin].mean(), work, position[-1] - position[0]]
        return [float(each) for each in numbers]
