"""Derived signals, sample by sample. The controller and a reanalysis both use this, so they agree."""

import math
from collections import deque
from collections.abc import Callable, Mapping

from analysis.machines.description import Operand, Signal

_LEAST_AGE, _AGE_PERIODS = 1.0, 3
"""A sample stays valid for this many seconds, or this many of its channel's periods if that is longer."""
_JITTER = 0.9
"""A sample may come after this share of a period, so that a slightly early one is not skipped."""


def trigger_of(signal: Signal, periods: Mapping[str, float]) -> str:
    """Returns the channel at each of whose samples the signal is computed, which is its fastest."""
    return min(signal.channels, key=periods.__getitem__)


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
        self._due: dict[str, list[tuple[str, Signal]]] = {name: [] for name in periods}
        self._ages = {name: max(_LEAST_AGE, _AGE_PERIODS * each) * speed for name, each in periods.items()}
        for name, signal in signals.items():
            self._due[trigger := trigger_of(signal, periods)].append((name, signal))
            self._ages[name] = max(self._ages[trigger], _AGE_PERIODS * signal.least_period)
        self._latest: dict[str, tuple[float, float | None]] = {}
        self._integrands: dict[str, tuple[float, float]] = {}
        self._windows = {name: _MovingMean(each.over) for name, each in signals.items() if each.over}

    def restart(self, totals: Mapping[str, float]) -> None:
        """Restarts each integral at zero, or at the total that the resumed run had reached."""
        self._totals = {name: totals.get(name, 0.0) for name in self._totals}

    def update(
        self, channel: str, time: float, value: float | None, ask_guard: Callable[[str], float | None]
    ) -> list[tuple[str, float | None]]:
        """Takes a channel's sample, or None for one that failed. Returns the signals' new values."""
        self._latest[channel], found = (time, value), []
        for name, signal in self._due[channel]:
            if (
                signal.least_period
                and time - self._latest.get(name, (-math.inf,))[0] < _JITTER * signal.least_period
            ):
                continue
            result = self._compute(name, signal, time, ask_guard)
            result = result if result is not None and math.isfinite(result) else None
            self._latest[name] = time, result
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
        match signal.operator:
            case "product":
                return math.prod(operands) / divisor if (divisor := math.prod(inverse)) else None
            case "sum":
                return sum(operands) - sum(inverse)
            case "mean":
                return self._windows[name].add(time, operands[0])
            case "integral":
                return self._integrate(name, time, operands[0])
        return ask_guard(name)

    def _value(self, operand: Operand, time: float) -> float:
        """Returns the operand's value, or NaN if it has none at this time."""
        if not isinstance(operand, str):
            return operand
        if operand in self._geometry:
            return self._geometry[operand]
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
