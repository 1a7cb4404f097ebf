"""Puts what a run and its controller report into the view model and the plots' history."""

import time
from collections.abc import Callable

from protocols.interface import Goal, Snapshot
from rig.console.history import History
from rig.console.view_model import ViewModel


class ConsoleDisplay:
    """Implements `protocols.interface.Display`. `meanwhile` is called with each snapshot."""

    def __init__(self, view: ViewModel, history: History, meanwhile: Callable[[Snapshot], None]) -> None:
        self._view, self._history, self._meanwhile = view, history, meanwhile

    def step(self, label: str, progress: float) -> None:
        self._view.step = label
        self._view.remember(label)

    def show(self, snapshot: Snapshot, goal: Goal | None) -> None:
        view = self._view
        for name, samples in snapshot.fresh.items():
            for sample in samples:
                self._history.add(name, sample.time, sample.value)
        for (x, y), pairs in self._history.pairs.items():
            pairs.add(snapshot.fresh.get(x, ()), snapshot.fresh.get(y, ()))
        current = {name: each.value for name, each in snapshot.samples.items() if name not in snapshot.stale}
        view.values = {**view.values, **current}
        view.snapshot, view.goal, view.seen_at = snapshot, goal, time.monotonic()
        self._meanwhile(snapshot)

    def notice(self, text: str) -> None:
        self._view.reason = text
        self._view.remember(text)

    def cut_short(self, reason: str, tripped: bool) -> None:
        """Does nothing, since the console's state already shows that the run was cut short."""
