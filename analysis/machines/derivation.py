"""Derived signals, sample by sample. The controller and a reanalysis both use this, so they agree."""

import math
from collections.abc import Callable, Mapping

from analysis.machines.description import SET, Operand, Signal
from analysis.machines.memories import CycleRate, MovingMean

_LEAST_AGE, _AGE_PERIODS = 1.0, 3
"""A sample stays valid for this many seconds, or this many of its channel's periods if that is longer."""
JITTER = 0.9
"""A sample may come after this share of a period, so that a slightly early one is not skipped."""
REMEMBERING = ("mean", "integral", "frequency")
"""These operators take every sample, even if their `rate` gives fewer values."""
TURNED = 0.25
"""A position has turned round once it has come back by this share of its swing."""


def trigger_of(signal: Signal, periods: Mapping[str, float]) -> str:
    """Returns the channel at each of whose samples the signal is computed, which is its fastest. A
    signal of set points alone takes the stand's fastest."""
    return min(signal.channels or periods, key=periods.__getitem__)


def predicted(signals: Mapping[str, Signal], name: Operand, known: Mapping[str, float]) -> float:
    """Returns what a signal will be once the set points and geometry in `known` hold, or NaN."""
    if not isinstance(name, str):
        return name
    if name in known:
        return known[name]
    for formula in (signals[name], *signals[name].otherwise) if name in signals else ():
        operands, inverse = (
            [predicted(signals, each, known) for each in side] for side in (formula.operands, formula.inverse)
        )
        if (value := _combined(formula, operands, inverse)) is not None and not math.isnan(value):
            return value
    return math.nan


def _combined(signal: Signal, operands: list[float], inverse: list[float]) -> float | None:
    """Returns the value of a formula that has no memory."""
    if signal.unsigned:
        operands, inverse = list(map(abs, operands)), list(map(abs, inverse))
    if signal.operator == "product":
        return math.prod(operands) / divisor if (divisor := math.prod(inverse)) else None
    return sum(operands) - sum(inverse) if signal.operator == "sum" else None


class Derivation:
    """Computes signals. One has no value while an operand is missing, too old or not above `only_above`."""

    def __init__(
        self,
        signals: Mapping[str, Signal],
        geometry: Mapping[str, float],
        periods: Mapping[str, float],
        speed: float = 1.0,
    ) -> None:
        """`periods` are by channel. `speed` is a simulation's clock speed, which lengthens delays."""
        self._totals = {name: 0.0 for name, each in signals.items() if each.operator == "integral"}
        self._geometry, self._signals = geometry, signals
        self._triggers = {name: trigger_of(each, periods) for name, each in signals.items()}
        self._stated = {n: 0.0 for each in signals.values() for n in each.inputs if n.startswith(SET)}
        self._stated |= geometry
        self._due: dict[str, list[tuple[str, Signal]]] = {name: [] for name in periods}
        self._ages = {name: max(_LEAST_AGE, _AGE_PERIODS * each) * speed for name, each in periods.items()}
        for name, signal in signals.items():
            self._due[trigger := self._triggers[name]].append((name, signal))
            self._ages[name] = max(self._ages[trigger], _AGE_PERIODS * signal.least_period)
        self._latest: dict[str, tuple[float, float | None]] = {}
        self._given_at: dict[str, float] = {}
        self._cycles = {name: CycleRate() for name, each in signals.items() if each.operator == "frequency"}
        self._integrands: dict[str, tuple[float, float]] = {}
        self._windows = {name: MovingMean(each.over) for name, each in signals.items() if each.over}

    def restart(self, totals: Mapping[str, float]) -> None:
        """Restarts each integral at zero, or at the total that the resumed run had reached. The geometry is
        the stand file's again."""
        self._totals = {name: totals.get(name, 0.0) for name in self._totals}
        self._stated |= self._geometry

    def state(self, name: str, value: float) -> None:
        """Takes a new value of a geometry key, or an output's set point. NaN means that it is not known."""
        if (key := name if name in self._geometry else SET + name) in self._stated:
            self._stated[key] = value
            self._given_at.clear()  # So that the log shows the change as a step.

    def present(self, name: str) -> float:
        """Returns a geometry key's value, or a signal's latest. It is NaN if there is none."""
        return self._value(name, -math.inf)

    def update(
        self, channel: str, time: float, value: float | None, ask_guard: Callable[[str], float | None]
    ) -> list[tuple[str, float | None]]:
        """Takes a channel's sample, or None for one that failed. Returns the signals' new values."""
        self._latest[channel], found = (time, value), []
        for name, signal in self._due.get(channel, ()):
            too_soon = time - self._given_at.get(name, -math.inf) < JITTER * signal.least_period
            if (too_soon := too_soon and signal.least_period > 0) and signal.operator not in REMEMBERING:
                continue
            result = self._compute(name, signal, time, ask_guard)
            result = result if result is not None and math.isfinite(result) else None
            self._latest[name] = time, result
            if not too_soon:
                self._given_at[name] = time
                found.append((name, result))
        return found

    def _compute(
        self, name: str, signal: Signal, time: float, ask_guard: Callable[[str], float | None]
    ) -> float | None:
        operands, inverse = (
            [self._value(each, time) for each in side] for side in (signal.operands, signal.inverse)
        )
        if not all(abs(self._value(key, time)) > least for key, least in signal.only_above.items()):
            self._integrands.pop(name, None)
            return self._totals.get(name)
        if any(map(math.isnan, (*operands, *inverse))):
            return None
        first = abs(operands[0]) if signal.unsigned else operands[0]
        match signal.operator:
            case "mean":
                return self._windows[name].add(time, first)
            case "integral":
                return self._integrate(name, time, first)
            case "frequency":
                return self._cycles[name].add(time, first, TURNED * self._value(signal.swing, time))
            case "guard":
                return ask_guard(name)
        return _combined(signal, operands, inverse)

    def _value(self, operand: Operand, time: float) -> float:
        """Returns the operand's value, or NaN if it has none at this time."""
        if not isinstance(operand, str):
            return operand
        if operand in self._stated:
            return self._stated[operand]
        then, value = self._latest.get(operand, (time, None))
        return math.nan if value is None or time - then > self._ages[operand] else value

    def _integrate(self, name: str, time: float, value: float) -> float:
        """Adds to an integral. It interpolates across a bad frame, and adds nothing for a longer gap."""
        then, before = self._integrands.get(name, (time, value))
        if time - then <= self._ages[name]:
            self._totals[name] += (time - then) * (before + value) / 2
        self._integrands[name] = time, value
        return self._totals[name]
