"""What is done with a sample on the guard's thread: it goes to the guard, and to the derived signals."""

import math
import threading
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from analysis.machines.block_derivation import BlockDerivation
from analysis.runs.runlog import Floats
from drivers.clock import Clock
from rig.controller.guard import MachineGuard
from rig.controller.guard_thread import GuardThread
from rig.controller.hardware.channel import Row
from rig.controller.hardware.signals import SignalState
from rig.controller.wiring import Wiring

_GUARD_PERIOD = 1e-3
"""Of a faster stream, a bundled guard gets one sample in this many seconds, and each block's extremes."""


def rows_in(seconds: float, times: Floats) -> int:
    """Returns how many of a block's rows come in this time, and at least one."""
    return max(round(seconds * (len(times) - 1) / (float(times[-1] - times[0]) or math.inf)), 1)


def telling_rows(values: Floats, every: int = 0) -> list[int]:
    """Returns the rows of a block's lowest, highest and last value, and each nth row, in order."""
    rows = {int(values.argmin()), int(values.argmax()), len(values) - 1}
    return sorted(rows.union(range(0, len(values), every) if every else ()))


class Derived:
    def __init__(
        self,
        wiring: Wiring,
        guard: MachineGuard,
        thread: GuardThread,
        lock: threading.RLock,
        clock: Clock,
        on_danger: Callable[[str | None], None],
    ) -> None:
        self.on_signal: Callable[[SignalState, Row], None] = lambda signal, row: None
        """This is called for each value of a derived signal, with the lock held."""
        self.on_block: Callable[[SignalState, Floats, Floats], None] = lambda signal, times, values: None
        """This takes its place for many values."""
        self.signals = {name: SignalState(name, spec) for name, spec in wiring.signals.items()}
        periods = {name: spec.period for name, spec in wiring.channels.items() if spec.known_to_rig}
        self.derivation = BlockDerivation(
            {name: spec.signal for name, spec in wiring.signals.items()}, guard.geometry, periods, clock.speed
        )
        """Only the guard's thread changes this."""
        self._thread, self._lock, self._on_danger = thread, lock, on_danger
        self._needs_each_sample = guard.needs_each_sample
        self._guarded = [name for name in periods if guard.reads(name)]

    def post(self, channel: str, time: float, value: float | None) -> None:
        self._thread.post_sample(partial(self._derive, channel, time, value))

    def post_block(self, times: Floats, columns: Mapping[str, Floats]) -> None:
        """A channel's values are all NaN if its readings failed."""
        if not self._needs_each_sample:
            self._thread.post_sample(partial(self._derive_block, times, columns))
            return
        listed = [(name, values.tolist()) for name, values in columns.items()]
        for row, time in enumerate(times.tolist()):
            for name, values in listed:
                self.post(name, time, None if math.isnan(values[row]) else values[row])

    def _derive(self, channel: str, time: float, value: float | None, guard: MachineGuard) -> None:
        if value is not None:
            guard.reading(channel, time, value)
        for name, result in self.derivation.update(
            channel, time, value, lambda name: guard.signal(name, time)
        ):
            self._accept(name, time, result, guard)

    def _accept(self, name: str, time: float, value: float | None, guard: MachineGuard) -> None:
        with self._lock:
            signal = self.signals[name]
            self.on_signal(signal, signal.accept(time, value))
            self._on_danger(signal.breach())
        if value is not None:
            guard.reading(name, time, value)

    def _derive_block(self, times: Floats, columns: Mapping[str, Floats], guard: MachineGuard) -> None:
        end = float(times[-1])
        every = rows_in(_GUARD_PERIOD, times)
        good = [name for name in self._guarded if name in columns and not np.isnan(columns[name][0])]
        told = ((row, place) for place, name in enumerate(good) for row in telling_rows(columns[name], every))
        for row, place in sorted(told):
            guard.reading(good[place], float(times[row]), float(columns[good[place]][row]))
        for name, at, values in self.derivation.update_block(
            times, columns, lambda name: guard.signal(name, end)
        ):
            last = None if math.isnan(values[-1]) else float(values[-1])
            if len(at) == 1:
                self._accept(name, float(at[0]), last, guard)
                continue
            with self._lock:
                breach = self.signals[name].accept_block(at, values)
                self.on_block(self.signals[name], at, values)
                self._on_danger(breach)
            if last is not None:
                guard.reading(name, float(at[-1]), last)
