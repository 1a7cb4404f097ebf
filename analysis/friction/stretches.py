"""What each stretch of a tribometer's test is. The file's own steps and conditions go before any guess."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from analysis.friction.samples import ROLLING, Samples
from analysis.friction.transitions import find_transitions
from analysis.runs.runlog import Floats, Run
from analysis.statistics.levels import LOAD_STEP, SPEED_STEP, Span
from analysis.statistics.motion import find_strokes
from analysis.statistics.ramps import MOST_LEGS, Piece, holds_and_ramps, legs
from analysis.statistics.signals import FEWEST_SAMPLES, robust_sd, running_median

SPEEDS = ("sliding_speed", "spindle_speed")
SLIDE_ROLL, TEMPERATURE = "slide_roll_ratio", "temperature"
CONDITIONS = ("normal_force", "entrainment_speed", SLIDE_ROLL, *SPEEDS, "frequency", TEMPERATURE)
"""A stretch is divided by each of these in turn."""

_SAME = 0.01
_MOST_SUMMARY_ROWS = 500
_VARIED = 0.2
_ONE_WAY = 0.5
_BRIEF = 0.1
"""A hold shorter than this share of the longest beside it is only a pause, unless it has `_ENOUGH` rows."""
_ENOUGH = 200
_SWEPT = 0.3
"""A sweep changes its condition by at least this share of the highest value."""
_LONG_RAMP, _SLOW_RAMP = 0.25, 60.0
"""A ramp is a part of the test if it has this share of the longest hold's rows, or lasts these seconds."""
_FEWEST_SWEPT = 20  # rows
_TEMPERATURE_STEP = 10.0  # K
_SMALL_SLIP = 0.05
"""Below this slide-roll ratio, its changes count by their size and not by their share."""


class Kind(StrEnum):
    """Names what became of a row."""

    UNLOADED = "unloaded"
    AT_REST = "at_rest"
    NO_READING = "no_reading"
    CHANGING = "changing"
    RUNNING_IN = "running_in"
    STEADY = "steady"
    UNSETTLED = "unsettled"
    SWEEP = "sweep"
    STROKES = "strokes"
    PULL = "pull"
    LEFT_OUT = "left_out"
    SPIKE = "spike"
    EMPTY = "empty"


class Stretch(NamedTuple):
    first: int
    after: int
    kind: Kind
    """It is STEADY wherever the conditions are held. The stretch's point tells more."""
    against: str = ""
    """This is the condition that a sweep changes."""
    jumps_to: float | None = None
    """It is set if the stretch ends because μ leaves its level."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.after)


def is_summary(run: Run) -> bool:
    """Says whether a table without times holds results at several loads or speeds, and not a recording."""
    for name in CONDITIONS[:-1]:
        if name in run.channels and len(run.channels[name].time) <= _MOST_SUMMARY_ROWS:
            values = np.abs(run.channels[name].between(-np.inf, np.inf).value)
            brief = len(values) < FEWEST_SAMPLES * len(_changes(values))
            if brief and np.ptp(np.quantile(values, (0.1, 0.9))) > _VARIED * values.max():
                swept = name != "normal_force" and len(values) >= _FEWEST_SWEPT
                return not (
                    swept
                    and len(values) >= FEWEST_SAMPLES * len(legs(np.log(values + 1e-4 * values.max()))) / 2
                )
    return False


def find_stretches(run: Run, samples: Samples) -> list[Stretch]:
    steps = [
        (int(np.searchsorted(samples.time, step.start)), int(np.searchsorted(samples.time, step.end)))
        for step in run.valid_steps
        if step.kind == "measure"
    ] or [(0, len(samples.time))]
    found = [each for step in steps if step[1] > step[0] for each in _by_state(step, samples)]
    for name in CONDITIONS:
        if name in samples.conditions:
            divide = _by_condition if samples.series else _by_value
            found = [
                part
                for each in found
                for part in (divide(each, name, samples) if each.kind is Kind.STEADY else [each])
            ]
    if not samples.series:
        return found
    return [
        part
        for each in found
        for part in (_by_friction(each, samples) if each.kind is Kind.STEADY else [each])
    ]


def _by_friction(stretch: Stretch, samples: Samples) -> list[Stretch]:
    rows = np.flatnonzero(samples.sliding[stretch.rows]) + stretch.first
    found, first = [], stretch.first
    for row, to in find_transitions(samples.time[rows], samples.signed[rows]):
        found.append(Stretch(first, first := int(rows[row]), Kind.STEADY, jumps_to=to))
    return [*found, stretch._replace(first=first)]


def _by_temperature(stretch: Stretch, kelvin: Floats, rows: Any) -> list[Stretch]:
    """Divides a stretch only if the temperature goes in steps, since friction warms every test."""
    pieces = holds_and_ramps(np.exp((kelvin - kelvin.max()) * SPEED_STEP / _TEMPERATURE_STEP * 2), SPEED_STEP)
    holds = [each for each in pieces if each.held and each.after - each.first >= _BRIEF * len(rows)]
    levels = [np.median(kelvin[each.first : each.after]) for each in holds]
    if len(holds) < 2 or np.abs(np.diff(levels)).min() < _TEMPERATURE_STEP:
        return [stretch]
    edges = [stretch.first, *(int(rows[each.first]) for each in pieces[1:]), stretch.after]
    kinds = [Kind.STEADY if each in holds else Kind.CHANGING for each in pieces]
    return [Stretch(*span, kind) for span, kind in zip(pairwise(edges), kinds, strict=True)]


def _by_state(step: Span, samples: Samples) -> Iterator[Stretch]:
    """Divides a step where the load comes off, the motion stops or the gauge reads nothing."""
    kinds = (Kind.STEADY, Kind.UNLOADED, Kind.AT_REST, Kind.NO_READING)
    rows = slice(*step)
    state = np.select([samples.unloaded[rows], samples.resting[rows], samples.dead[rows]], [1, 2, 3])
    if samples.series:
        state = running_median(state.astype(float), 5).astype(int)
    spans = list(pairwise([0, *(np.flatnonzero(np.diff(state)) + 1).tolist(), len(state)]))
    for before, pause, after in zip(spans, spans[1:], spans[2:], strict=False):
        ways = [np.nansum(samples.signed[rows][slice(*span)]) for span in (before, after)]
        brief = pause[1] - pause[0] < 2 * min(np.diff([before, after]))[0]
        reverses = ways[0] * ways[1] < 0 and (brief or len(spans) > MOST_LEGS)
        slip = samples.conditions.get(SLIDE_ROLL)
        rolls_on = slip is not None and abs(float(np.median(slip[rows][slice(*pause)]))) < _SMALL_SLIP
        rolls_on &= "entrainment_speed" not in samples.conditions
        if state[before[0]] == state[after[0]] == 0 and state[pause[0]] > 1 and (reverses or rolls_on):
            state[slice(*pause)] = 0  # A pause between strokes, or at zero slip, does not end the test.
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(state)) + 1).tolist(), len(state)]):
        yield Stretch(step[0] + first, step[0] + end, kinds[state[first]])


def _by_value(stretch: Stretch, name: str, samples: Samples) -> list[Stretch]:
    values = samples.conditions[name][stretch.rows]
    edges = stretch.first + np.array([0, *_changes(values), len(values)])
    return [Stretch(first, after, Kind.STEADY) for first, after in pairwise(edges.tolist())]


def _changes(values: Floats) -> list[int]:
    return list((np.flatnonzero(np.abs(np.diff(values)) > _SAME * np.abs(values[1:])) + 1).tolist())


def _by_condition(stretch: Stretch, name: str, samples: Samples) -> list[Stretch]:
    """Divides a stretch into the holds, the sweeps and the brief changes of one condition."""
    values = samples.conditions[name][stretch.rows]
    rows = np.flatnonzero(~np.isnan(values) & ~samples.spikes[stretch.rows])
    level, rows = values[rows], rows + stretch.first
    if name == TEMPERATURE and len(level):
        return _by_temperature(stretch, level, rows)
    if name == SLIDE_ROLL:
        level = np.exp(np.arcsinh(level / _SMALL_SLIP))
    if not len(level) or abs(level.mean()) <= _ONE_WAY * np.abs(level).mean():
        return [stretch]
    level = np.abs(level)
    if name in SPEEDS and _is_rolling(samples, rows):
        return [stretch]
    share = LOAD_STEP if name == "normal_force" else SPEED_STEP
    level = _over_cycles(level, share, samples.time[rows], np.nan_to_num(samples.signed[rows]))
    pieces = holds_and_ramps(level, share)
    edges = [stretch.first, *(int(rows[piece.first]) for piece in pieces[1:]), stretch.after]
    found: list[Stretch] = []
    for index, kind in enumerate(_kinds(pieces, level, samples.time[rows], name, samples)):
        if found and found[-1].kind is kind is not Kind.STEADY:
            found[-1] = found[-1]._replace(after=edges[index + 1])
        else:
            found.append(Stretch(edges[index], edges[index + 1], kind, name if kind is Kind.SWEEP else ""))
    return found


def _is_rolling(samples: Samples, rows: Any) -> bool:
    """Says whether there is next to no slip, so that the sliding speed is only its jitter."""
    slip = np.abs(samples.conditions.get(SLIDE_ROLL, np.full(len(samples.time), np.nan))[rows])
    return bool((slip < ROLLING).mean() > 0.9)


def _over_cycles(level: Floats, share: float, time: Floats, signed: Floats) -> Floats:
    """Replaces a load or a speed that swings with each stroke by its mean over each cycle."""
    strokes = find_strokes(time, np.abs(signed), signed) if signed.min() < 0 < signed.max() else None
    if not strokes or np.ptp(strokes.edges) < len(level) / 2:
        return level
    edges = strokes.edges[::2]
    within, firsts = level[: edges[-1]], edges[:-1]
    means = np.add.reduceat(within, firsts) / np.diff(edges)
    swing = np.maximum.reduceat(within, firsts) - np.minimum.reduceat(within, firsts)
    strong = np.median(swing) > max(share * np.median(means), 8 * robust_sd(np.diff(level, 2)) / 6**0.5)
    ways = (
        np.add.reduceat(within, strokes.edges[: 2 * len(firsts)]) / np.diff(strokes.edges)[: 2 * len(firsts)]
    )
    if not strong and abs(np.median(ways[::2] - ways[1::2])) < share * np.median(means) / 2:
        return level
    return np.asarray(np.interp(np.arange(len(level)), (firsts + edges[1:]) / 2, means))


def _kinds(pieces: Sequence[Piece], level: Floats, time: Floats, name: str, samples: Samples) -> list[Kind]:
    longest = max((piece.after - piece.first for piece in pieces if piece.held), default=0)

    def kind(piece: Piece) -> Kind:
        values, count = level[piece.first : piece.after], piece.after - piece.first
        slow = samples.timed and time[piece.after - 1] - time[piece.first] >= _SLOW_RAMP
        swept = count >= FEWEST_SAMPLES and samples.has_mu and _range(values) > _SWEPT
        if swept and (slow or count >= _LONG_RAMP * longest):
            turns = len(legs(np.log(np.maximum(values, 1e-3 * values.max()))))
            if turns <= (count // 3 if name == SLIDE_ROLL else min(count // 3, MOST_LEGS)):
                return Kind.SWEEP
        fewest = min(_BRIEF * longest, _ENOUGH) if piece.held else max(_LONG_RAMP * longest, FEWEST_SAMPLES)
        return Kind.STEADY if count >= fewest or len(pieces) == 1 else Kind.CHANGING

    return list(map(kind, pieces))


def _range(values: Floats) -> float:
    low, high = np.quantile(running_median(values, 3 if len(values) < 200 else 9), (0.05, 0.95))
    return float((high - low) / high) if high else 0.0
