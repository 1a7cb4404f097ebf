"""Derived signals computed again, for a run whose geometry or calibration was changed afterwards."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.calibration.logged import LATER
from analysis.errors import InputError
from analysis.machines.derivation import Derivation
from analysis.machines.description import ASSUME, Machine
from analysis.runs.runlog import Channel, Event, Quality, Run
from analysis.runs.summaries import thinned_channels
from analysis.statistics.signals import median


def with_current_signals(run: Run, machine: Machine, physical: Any, changes: Collection[str]) -> Run:
    """Returns the run with its signals computed again, if its geometry or a calibration has been changed.
    `machine` is as logged, and `changes` are the names of the overrides."""
    changed = {name.rpartition(".")[2] for name in changes} & machine.geometry.keys()
    if not (changed or LATER in run.provenance):
        return run
    moves = [event for event in run.events if event.kind == ASSUME and event.data["name"] in machine.geometry]
    for name in changed:
        if len({step.setpoint(name) for step in run.steps if step.kind == "measure"}) > 1:
            raise InputError(
                f"{run.source}: --set {name}: its points were not all made with one. Leave it out."
            )
    moves = [event for event in moves if event.data["name"] not in changed]
    return replace(
        run, signals={**run.signals, **_recomputed(run, machine, machine.geometry_of(physical), moves)}
    )


def _recomputed(
    run: Run, machine: Machine, geometry: Mapping[str, float], moves: Sequence[Event]
) -> dict[str, Channel]:
    """A guard's signals get no value, since only the live run had the guard. Set points stay as logged."""
    logged, signals = run.all_channels, {}
    behind: dict[str, tuple[str, ...]] = {name: (name,) for name in run.channels}
    for name, signal in machine.signals.items():
        inputs = [each for each in signal.inputs if each not in geometry]
        if signal.is_assumed and name in logged:
            behind[name] = (name,)
        elif behind.keys() >= set(inputs):
            behind[name] = tuple(dict.fromkeys(root for each in inputs for root in behind[each]))
            gates = {
                key: 0.0 if key in signal.above_zero and key not in run.channels else least
                for key, least in signal.only_above.items()
            }
            signals[name] = replace(signal, channels=behind[name], only_above=gates)
    names = list(dict.fromkeys(name for signal in signals.values() for name in signal.channels))
    if not names:
        return {}
    thinned = set(thinned_channels(run))
    for name in (
        n for n, each in signals.items() if each.operator == "integral" and thinned & {*each.channels}
    ):
        raise InputError(
            f"{run.source}: its recording was thinned, so its {name} cannot be computed again. Leave out the "
            "change of its geometry."
        )
    channels = [logged[name] for name in names]
    times = [np.asarray(each.time[:]) for each in channels]
    # Channels of one rate differ by their jitter, which must not decide between them.
    periods = {
        n: float(f"{median(np.diff(t)):.2g}") if len(t) > 1 else 1.0
        for n, t in zip(names, times, strict=True)
    }
    derivation = Derivation(signals, geometry, periods)
    time = np.concatenate(times)
    value = np.concatenate([np.where(c.quality[:] == Quality.GOOD, c.value[:], np.nan) for c in channels])
    source = np.repeat(np.arange(len(names)), [len(each) for each in times])
    rows: dict[str, list[tuple[float, float | None]]] = {name: [] for name in signals}
    coming = list(reversed(moves))
    for row in np.argsort(time, kind="stable"):
        at, reading = float(time[row]), None if np.isnan(value[row]) else float(value[row])
        while coming and coming[-1].time <= at:
            derivation.state(coming[-1].data["name"], coming.pop().data["value"])
        for name, result in derivation.update(names[source[row]], at, reading, lambda name: None):
            rows[name].append((at, result))
    recomputed = {}
    for name, signal in signals.items():
        moments, values = np.array(rows[name], float).reshape(-1, 2).T
        quality = np.where(np.isnan(values), Quality.UNDEFINED, Quality.GOOD)
        recomputed[name] = Channel(moments, values, quality, signal.kind.si, shown=signal.kind.shown)
    return recomputed
