"""Derived signals for a block of rows at once. They are those that the rows would give one by one."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.machines.derivation import JITTER, REMEMBERING, TURNED, Derivation
from analysis.machines.description import Operand, Signal
from analysis.runs.runlog import Floats


class BlockDerivation(Derivation):
    def update_block(
        self, times: Floats, columns: Mapping[str, Floats], ask_guard: Callable[[str], float | None]
    ) -> Iterator[tuple[str, Floats, Floats]]:
        """Takes some channels' samples, and yields the signals' new times and values. NaN stands for None."""
        known = dict(columns)
        with np.errstate(all="ignore"):
            for name, signal in self._signals.items():
                if self._triggers[name] not in columns:
                    continue
                given = self._rows_to_give(name, signal, times)
                rows = slice(None) if signal.operator in REMEMBERING else given
                if not len(at := times[rows]):
                    continue
                values = self._computed(name, signal, at, self._reader(known, times, rows), ask_guard)
                values = np.where(np.isfinite(values), values, np.nan)
                known[name] = values if len(at) == len(times) else self._held(name, times, at, values)
                self._keep(name, at, values)
                if len(given):
                    yield name, times[given], known[name][given]
        for channel, values in columns.items():
            self._keep(channel, times, values)

    def _keep(self, name: str, times: Floats, values: Floats) -> None:
        self._latest[name] = float(times[-1]), None if math.isnan(values[-1]) else float(values[-1])

    def _rows_to_give(self, name: str, signal: Signal, times: Floats) -> NDArray[np.intp]:
        if not (wait := JITTER * signal.least_period):
            return np.arange(len(times))
        rows = []
        while (due := self._given_at.get(name, -math.inf) + wait) <= times[-1]:
            rows.append(np.searchsorted(times, due))
            self._given_at[name] = float(times[rows[-1]])
        return np.array(rows, np.intp)

    def _held(self, name: str, times: Floats, at: Floats, values: Floats) -> Floats:
        """Gives each row the signal's latest value."""
        before = self._value(name, float(times[0]))
        return np.append(before, values)[np.searchsorted(at, times, "right")]

    def _reader(self, known: Mapping[str, Floats], times: Floats, rows: Any) -> Callable[[Operand], Any]:
        def read(operand: Operand) -> Any:
            if isinstance(operand, str) and operand in known and operand not in self._stated:
                return known[operand][rows]
            first, last = (self._value(operand, float(times[end])) for end in (0, -1))
            if math.isnan(first) or not math.isnan(last):
                return first
            return np.where(
                times[rows] - self._latest[str(operand)][0] > self._ages[str(operand)], last, first
            )

        return read

    def _computed(
        self,
        name: str,
        signal: Signal,
        times: Floats,
        read: Callable[[Operand], Any],
        ask_guard: Callable[[str], float | None],
    ) -> Floats:
        operands, inverse = (
            [abs(read(each)) if signal.unsigned else read(each) for each in side]
            for side in (signal.operands, signal.inverse)
        )
        above = np.ones(len(times), bool)
        for key, least in signal.only_above.items():
            above &= abs(read(key)) > least
        if signal.operator == "product":
            return np.where(above, np.divide(math.prod(operands), math.prod(inverse)), np.nan)
        if signal.operator == "sum":
            return np.where(above, sum(operands) - sum(inverse), np.nan)
        usable = above & ~np.isnan(sum(operands) + sum(inverse))
        first, values = np.zeros(len(times)) + (operands or [0.0])[0], np.full(len(times), np.nan)
        if signal.operator == "integral":
            return self._integral(name, times, first, above, usable)
        if usable.any():
            at, first = times[usable], first[usable]
            if signal.operator == "mean":
                values[usable] = self._windows[name].add_block(at, first)
            elif signal.operator == "frequency":
                band = TURNED * self._value(signal.swing, float(at[-1]))
                values[usable] = self._cycles[name].add_block(at, first, band)
            else:
                values[usable] = np.nan if (answer := ask_guard(name)) is None else answer
        return values

    def _integral(
        self, name: str, times: Floats, values: Floats, above: NDArray[np.bool_], usable: NDArray[np.bool_]
    ) -> Floats:
        gains, breaks = np.zeros(len(times)), np.cumsum(~above)
        if len(rows := np.flatnonzero(usable)):
            then, before = self._integrands.get(name, (times[rows[0]], 0.0))
            at, heights = np.concatenate([[then], times[rows]]), np.concatenate([[before], values[rows]])
            spans, parted = at[1:] - at[:-1], np.concatenate([[0], breaks[rows]])
            joined = (spans <= self._ages[name]) & (parted[1:] == parted[:-1])
            gains[rows] = joined * spans * (heights[1:] + heights[:-1]) / 2
            self._integrands[name] = float(at[-1]), float(heights[-1])
        if breaks[-1] > (breaks[rows[-1]] if len(rows) else 0):
            self._integrands.pop(name, None)
        totals = self._totals[name] + np.cumsum(gains)
        self._totals[name] = float(totals[-1])
        return np.where(above & ~usable, np.nan, totals)
