"""Finding the measuring windows in a cam stand's table, which does not mark them."""

from dataclasses import replace

import numpy as np

from analysis.errors import InputError
from analysis.runs.runlog import Floats, Run, Step
from analysis.statistics.levels import LOAD_STEP, SPEED_STEP, Span, levels

_PULLING = 0.5
"""A change of this size in the tape's share of the load separates pulling from rest."""
_AT_REST = 0.02
_BRIEF = 0.35
"""Windows below this share of the usual length are dropped: hand loading pauses, and a tachometer lags."""
_SAME_SPEED = 0.02
_STOPPING = 0.04
"""This share is cut from a window's end, where the spindle may slow before the tachometer shows it."""


def with_cam_windows(run: Run) -> Run:
    """Finds the run's windows. A window is a period at one load and one speed, in which the tape pulls."""
    time, tension = run.channels["tape_tension"].between(-np.inf, np.inf)
    load, notes = _at(run, "normal_force", time), list(run.notes)
    if load.mean() < 0:
        raise InputError(f"{run.source}: its normal_force is negative. Change its sign in the table.")
    pull = np.maximum(tension, 0) / np.maximum(load, max(_AT_REST * float(np.quantile(load, 0.99)), 1e-9))
    speed = _at(run, "spindle_speed", time) if "spindle_speed" in run.channels else None
    if speed is None:
        notes.append(
            "The table has no spindle_speed, so nothing confirms that the roller slid, and μ has no sliding "
            'speed. If it was constant, give --set spindle_speed="600 rpm".'
        )
    motion, share = (pull, _PULLING) if speed is None else (speed, SPEED_STEP)
    spans = [(int(np.searchsorted(time, s.start)), int(np.searchsorted(time, s.end))) for s in run.steps]
    for values, least in ((load, LOAD_STEP), (motion, share)):
        spans = [(start + a, start + b) for start, end in spans for a, b in levels(values[start:end], least)]
    for values in (motion, pull):
        floor = _AT_REST * np.quantile(values, 0.95)
        spans = [(start, end) for start, end in spans if end > start and np.median(values[start:end]) > floor]
    lengths = np.array([end - start for start, end in spans], int)
    usual = np.median(np.repeat(lengths, lengths)) if spans else 0
    long = [span for span, length in zip(spans, lengths, strict=True) if length >= _BRIEF * usual]
    steps = [_step(time, span, speed) for span in long]
    brief = f" Brief ones were passed over: {len(spans) - len(long)}." if len(long) < len(spans) else ""
    notes.append(f"Measuring windows found from the levels of the load and the motion: {len(steps)}.{brief}")
    return replace(run, steps=steps, notes=notes)


def _at(run: Run, name: str, time: Floats) -> Floats:
    series = run.channels[name].between(-np.inf, np.inf)
    if not (len(time) and len(series.time)):
        raise InputError(f"{run.source}: has no row with both tape_tension and {name}. Check its columns.")
    return np.interp(time, *series)


def _step(time: Floats, span: Span, speed: Floats | None) -> Step:
    start, end = span
    if speed is not None:
        held = np.flatnonzero(np.abs(speed[start:end] / np.median(speed[start:end]) - 1) <= _SAME_SPEED)
        end = start + int(held[-1]) + 1 if len(held) else end
    end -= int(_STOPPING * (end - start))
    return Step("measure", "", float(time[start]), float(np.nextafter(time[end - 1], np.inf)), True)
