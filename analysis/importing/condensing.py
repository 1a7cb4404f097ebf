"""A tribometer's very long table as the means of groups of rows, with what a mean would hide."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from analysis.importing.matching import MatchedColumn
from analysis.importing.vocabulary import READINGS
from analysis.runs.condensed import GROUP, SLIPS, STROKE, Array, Condensed, Cycle
from analysis.runs.runlog import Floats
from analysis.statistics import signals
from analysis.statistics.motion import Strokes, find_stick_slip, find_strokes
from analysis.tables.large import Block
from analysis.tables.model import Table

_DIRECTIONS = ("sliding_speed", "spindle_speed")
_BLOCK_GROUPS, _BLOCK_ROWS = 200, 60_000
_RESOLVED = 40
"""The groups themselves show a stroke that is this many groups long."""
_EXCERPT_GROUPS = 60
_MOST_CYCLE_ROWS = 2000


def condensed_tables(blocks: Iterable[Block], taken: Mapping[str, MatchedColumn], size: int) -> list[Table]:
    """Returns a table for each titled part, whose rows are groups of `size` rows at most."""
    parts: list[_Condenser] = []
    for block in blocks:
        if block.opens:
            if parts:
                parts[-1].flush()
            parts.append(_Condenser(block.opens, size))
        parts[-1].passed_over += block.passed_over
        parts[-1].add({name: block.values[each.column] for name, each in taken.items()})
    parts[-1].flush()
    return [part.table(taken) for part in parts if part.count]


class _Condenser:
    def __init__(self, table: Table, size: int) -> None:
        self._table, self._size = table, size
        self._block = size * max(_BLOCK_GROUPS, _BLOCK_ROWS // size)
        self._waiting: dict[str, Floats] = {}
        self._means: list[dict[str, Floats]] = []
        self._found: list[Condensed] = []
        self._tail: dict[str, Floats] = {}
        """These are the rows since the last whole stroke began."""
        self.count = 0
        self.passed_over: list[int] = []

    def add(self, values: dict[str, Floats]) -> None:
        values = _joined(self._waiting, values)
        while _length(values) >= self._block:
            self._condense({name: each[: self._block] for name, each in values.items()})
            values = {name: each[self._block :] for name, each in values.items()}
        self._waiting = values

    def flush(self) -> None:
        if _length(self._waiting):
            self._condense(self._waiting)
        self._waiting = self._tail = {}

    def table(self, taken: Mapping[str, MatchedColumn]) -> Table:
        means = {each.column: np.concatenate([m[name] for m in self._means]) for name, each in taken.items()}
        found = Condensed.joined(self._found)
        lines = self._table.lines[0] + np.cumsum(found.groups["rows"]) - 1
        return replace(
            self._table, lines=lines, values=means.__getitem__, passed_over=self.passed_over, condensed=found
        )

    def _condense(self, values: dict[str, Floats]) -> None:
        count, firsts = _length(values), self._firsts(values)
        groups = np.zeros(len(firsts), GROUP)
        groups["rows"] = np.diff(firsts, append=count)
        found = Condensed(groups, np.zeros(0, STROKE), np.zeros(0, SLIPS), [])
        if reading := next((name for name in READINGS if name in values), None):
            empty, spikes = np.isnan(values[reading]), _spikes(values[reading])
            if "normal_force" in values:
                spikes |= _spikes(values["normal_force"])
            groups["empty"], groups["spikes"] = (
                np.add.reduceat(m, firsts, dtype=int) for m in (empty, spikes & ~empty)
            )
            for name in (*READINGS, "normal_force") if spikes.any() else ():
                values |= {name: np.where(spikes, np.nan, values[name])} if name in values else {}
            found = self._patterns(values, reading, found)
        means = {name: _mean(each, firsts) for name, each in values.items() if name != "time"}
        for name in {*READINGS, *_DIRECTIONS} & set(values):
            if groups["swings"][0] or np.fmin.reduce(values[name]) < 0 < np.fmax.reduce(values[name]):
                sign = 1 if groups["swings"][0] else np.where(means[name] < 0, -1, 1)
                means[name] = sign * _mean(np.abs(values[name]), firsts)
        for name in {"time", "step"} & set(values):
            means[name] = np.fmin.reduceat(values[name], firsts)
        self._means.append(means)
        self._found.append(found)
        self.count += count

    def _firsts(self, values: Mapping[str, Floats]) -> Array:
        """Returns each group's first row. No group holds the start of a step within it."""
        firsts = np.arange(0, _length(values), self._size)
        marks = [np.abs(np.diff(values["step"])) > 0] if "step" in values else []
        marks += [np.diff(values["time"]) < 0] if "time" in values else []
        for starts in (np.flatnonzero(each) + 1 for each in marks):
            firsts = np.union1d(firsts, starts) if len(starts) <= len(firsts) else firsts
        return firsts

    def _patterns(self, values: dict[str, Floats], reading: str, found: Condensed) -> Condensed:
        wanted = {name: values[name] for name in (reading, *_DIRECTIONS, "position") if name in values}
        done = self.count if self._tail else -1
        wanted = _joined(self._tail, {**wanted, "row": self.count + np.arange(float(_length(values)))})
        if not (known := ~np.isnan(wanted[reading])).all():
            wanted = {name: each[known] for name, each in wanted.items()}
        rows, friction, self._tail = wanted["row"], wanted[reading], {}
        strokes = _strokes(wanted, reading)
        if not strokes:
            excerpt = slice(max(_EXCERPT_GROUPS * self._size, 2000))
            slips = find_stick_slip(rows[excerpt], np.abs(friction[excerpt]))
            sizes = (slips.frequency * _length(values), slips.mu_static, slips.drop) if slips else (0, 0, 0)
            return replace(found, slips=np.array([(self.count, self.count + _length(values), *sizes)], SLIPS))
        if np.median(np.diff(strokes.edges)) > _RESOLVED * self._size:
            return found
        found.groups["swings"] = True
        self._tail = {name: each[strokes.edges[-2] :] for name, each in wanted.items()}
        table = np.zeros(len(strokes.mu), STROKE)
        for name, each in zip(
            STROKE.names or (),
            (strokes.start, strokes.end, strokes.forward, strokes.mu, strokes.peak),
            strict=True,
        ):
            table[name] = each
        first, after = strokes.edges[0], strokes.edges[2]
        cycle = slice(first, after, (after - first) // _MOST_CYCLE_ROWS + 1)
        position = wanted.get("position", np.full(len(rows), np.nan))
        kept = Cycle(float(rows[first]), position[cycle].copy(), friction[cycle].copy())
        return replace(found, strokes=table[table["end"] >= done], cycles=[kept])


def _strokes(values: Mapping[str, Floats], reading: str) -> Strokes | None:
    if _length(values) < signals.FEWEST_SAMPLES:
        return None
    directions = [np.nan_to_num(values[name]) for name in (reading, *_DIRECTIONS) if name in values]
    directions += [np.nan_to_num(np.gradient(values["position"]))] if "position" in values else []
    size = np.abs(values[reading])
    found = (find_strokes(values["row"], size, each) for each in directions if each.min() < 0 < each.max())
    return next(filter(None, found), None)


def _spikes(values: Floats) -> Array:
    """Looks closely only at a block that jumps by a good part of its size somewhere."""
    size = np.abs(values)
    calm = np.fmax.reduce(np.abs(np.diff(size)), initial=0.0) <= 0.6 * signals.median(size[::37])
    return np.zeros(len(values), bool) if calm else signals.glitches(values)


def _mean(values: Floats, firsts: Array) -> Floats:
    known = ~np.isnan(values)
    if known.all():
        return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
    counts = np.add.reduceat(known, firsts, dtype=int)
    return np.add.reduceat(np.where(known, values, 0.0), firsts) / np.where(counts, counts, np.nan)


def _joined(first: Mapping[str, Floats], second: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.concatenate([first[name], each]) for name, each in second.items()} if first else second


def _length(values: Mapping[str, Floats]) -> int:
    return len(next(iter(values.values()), ()))
