"""Derived signals, sample by sample. The controller and a reanalysis both use this, so they agree."""

import math
from collections import deque
from collections.abc import Callable, Mapping

from analysis.machines.description import SET, Operand, Signal

_LEAST_AGE, _AGE_PERIODS = 1.0, 3
"""A sample stays valid for this many seconds, or this many of its channel's periods if that is longer."""
_JITTER = 0.9
"""A sample may come after this share of a period, so that a slightly early one is not skipped."""
_REMEMBERING = ("mean", "integral", "frequency")
"""These operators take every sample, even if their `rate` gives fewer values."""
_TURNED = 0.25
"""A position has turned round once it has come back by this share of its swing."""
_OVERDUE_CYCLES = 1.5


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
        self._geometry = geometry
        self._stated = {n: 0.0 for each in signals.values() for n in each.inputs if n.startswith(SET)}
        self._stated |= geometry
        self._due: dict[str, list[tuple[str, Signal]]] = {name: [] for name in periods}
        self._ages = {name: max(_LEAST_AGE, _AGE_PERIODS * each) * speed for name, each in periods.items()}
        for name, signal in signals.items():
            self._due[trigger := trigger_of(signal, periods)].append((name, signal))
            self._ages[name] = max(self._ages[trigger], _AGE_PERIODS * signal.least_period)
        self._latest: dict[str, tuple[float, float | None]] = {}
        self._given_at: dict[str, float] = {}
        self._cycles = {name: _CycleRate() for name, each in signals.items() if each.operator == "frequency"}
        self._integrands: dict[str, tuple[float, float]] = {}
        self._windows = {name: _MovingMean(each.over) for name, each in signals.items() if each.over}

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

    def update(
        self, channel: str, time: float, value: float | None, ask_guard: Callable[[str], float | None]
    ) -> list[tuple[str, float | None]]:
        """Takes a channel's sample, or None for one that failed. Returns the signals' new values."""
        self._latest[channel], found = (time, value), []
        for name, signal in self._due.get(channel, ()):
            too_soon = time - self._given_at.get(name, -math.inf) < _JITTER * signal.least_period
            if (too_soon := too_soon and signal.least_period > 0) and signal.operator not in _REMEMBERING:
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
                return self._cycles[name].add(time, first, _TURNED * self._value(signal.swing, time))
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


class _MovingMean:
    def __init__(self, span: float) -> None:
        self._span, self._sum = span, 0.0
        self._samples: deque[tuple[float, float]] = deque()

    def add(self, time: float, value: float) -> float:
        samples = self._samples
        while samples and samples[0][0] <= time - self._span:
            self._sum -= samples.popleft()[1]
        self._sum = self._sum + value if samples else value
        samples.append((time, value))
        return self._sum / len(samples)


class _CycleRate:
    """Times a position's turns. The rate is that of the latest whole cycle, or zero once one is overdue."""

    def __init__(self) -> None:
        self._way = 1.0
        self._furthest: float | None = None
        self._last = (0.0, 0.0)
        self._turns: deque[float] = deque(maxlen=3)

    def add(self, time: float, position: float, band: float) -> float:
        (then, before), self._last = self._last, (time, position)
        if self._furthest is None or self._way * (position - self._furthest) > 0:
            self._furthest = position
        elif (beyond := self._way * (self._furthest - position) - band) > 0:
            self._turns.append(time - (time - then) * min(beyond / (abs(position - before) or 1.0), 1.0))
            self._way, self._furthest = -self._way, position
        turns = self._turns
        if len(turns) < 3 or (period := turns[2] - turns[0]) <= 0:
            return 0.0
        if time - turns[2] > _OVERDUE_CYCLES * period:
            turns.clear()
            return 0.0
        return 1 / period
