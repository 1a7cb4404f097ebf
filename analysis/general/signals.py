"""Derived signals computed again, for a run whose geometry or calibration was changed afterwards."""

from collections.abc import Mapping

import numpy as np

from analysis.machines.derivation import Derivation
from analysis.machines.description import Machine
from analysis.runs.runlog import Channel, Quality, Run
from analysis.statistics.signals import median


def recomputed_signals(run: Run, machine: Machine, geometry: Mapping[str, float]) -> dict[str, Channel]:
    """Computes the signals again. A guard's signals get no value, since only the live run had the guard."""
    signals = {
        name: each for name, each in machine.signals.items() if set(each.channels) <= set(run.channels)
    }
    names = list(dict.fromkeys(name for signal in signals.values() for name in signal.channels))
    if not names:
        return {}
    channels = [run.channels[name] for name in names]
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
    for row in np.argsort(time, kind="stable"):
        at, reading = float(time[row]), None if np.isnan(value[row]) else float(value[row])
        for name, result in derivation.update(names[source[row]], at, reading, lambda name: None):
            rows[name].append((at, result))
    recomputed = {}
    for name, signal in signals.items():
        moments, values = np.array(rows[name], float).reshape(-1, 2).T
        quality = np.where(np.isnan(values), Quality.UNDEFINED, Quality.GOOD)
        recomputed[name] = Channel(moments, values, quality, signal.kind.si, shown=signal.kind.shown)
    return recomputed
