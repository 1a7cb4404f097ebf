"""From one measuring window to the value of each channel, signal and result of the machine."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from analysis.calibration.gauge import Gauge
from analysis.documents.physical import ForceCalibration
from analysis.documents.schema import Measured
from analysis.machines.description import Machine, Operand
from analysis.quantities import units
from analysis.results.means import Means, further_means, increase, mean_within
from analysis.results.windows import why_unfinished
from analysis.runs.runlog import Channel, Run, Series, Step
from analysis.statistics.regression import RESOLUTION
from analysis.statistics.uncertainty import Estimate, estimate, uncertain

_NOTED_SHARE = 0.9
"""A mean that uses less than this share of its window's samples gets a message."""
_AS_LOGGED = ("guard", "frequency")
"""No error of a gauge or of the geometry passes through these operators."""


@dataclass(frozen=True)
class GeneralPoint:
    number: int
    window: Step
    values: Means = field(default_factory=dict)
    further: Means = field(default_factory=dict)
    message: str | None = None


class GeneralAnalysis:
    def __init__(self, run: Run, machine: Machine, physical: Any) -> None:
        self._run, self._machine, self._geometry = run, machine, machine.geometry_of(physical)
        logged = {**run.signals, **run.channels}
        self.channels = {
            name: logged[name] for name in machine.readouts if name in logged and name not in run.further
        }
        self._keys = {name: uncertain(name, value) for name, value in physical.geometry}
        gains = {name: stated.gain_u for name, stated in physical.calibration if name in run.channels}
        self._gains = {name: uncertain(f"{name} gain", Measured(1.0, u)) for name, u in gains.items()}
        self.gauges = {
            name: Gauge(run, name, ForceCalibration.model_construct(gain_u=u))
            for name, u in gains.items()
            if machine.channels[name].kind != units.ROTATION
        }

    def point(self, number: int, window: Step) -> GeneralPoint:
        if not window.complete:
            return GeneralPoint(number, window, message=why_unfinished(self._run))
        means, notes = dict[str, Estimate | None](), []
        for name, channel in self.channels.items():
            means[name], share = mean_within(channel, window)
            if share < _NOTED_SHARE:
                notes.append(f"{name} has no value" + f" in {1 - share:.0%} of the window" * bool(share))
            if (
                means[name]
                and name in self._machine.signals
                and self._machine.signals[name].operator == "integral"
            ):
                means[name] = Estimate(increase(channel, window))
        values = {
            name: mean and mean.plus(estimate(self._with_shared_errors(name, means, window)).terms)
            for name, mean in means.items()
        }
        try:
            values |= self._results(window)
        except Exception as error:  # An error in a lab's code must not lose the other values.
            notes.append(f"the machine's own analysis failed ({error!r})")
        return GeneralPoint(
            number, window, values, further_means(self._run, window), "; ".join(notes) or None
        )

    def _with_shared_errors(self, operand: Operand, means: Means, window: Step) -> Any:
        """Returns the operand's value as an uncertain number, with every error but its noise."""
        if not isinstance(operand, str):
            return operand
        if operand in self._keys:
            moved_to = window.setpoint(operand)
            return self._keys[operand] + (0.0 if moved_to is None else moved_to - self._geometry[operand])
        value = mean.value if (mean := means.get(operand)) else 0.0
        if operand in self.gauges:
            return self.gauges[operand].force(value, window.start)
        if (
            operand in self._gains
            or (signal := self._machine.signals[operand]).operator in _AS_LOGGED
            or signal.is_assumed
        ):
            return value * self._gains.get(operand, 1.0)
        operands, inverse = (
            [self._with_shared_errors(each, means, window) + _rounding(each, means) for each in side]
            for side in (signal.operands, signal.inverse)
        )
        if signal.operator in ("sum", "mean"):
            return sum(operands) - sum(inverse)
        if signal.operator == "integral":
            return operands[0] * (window.end - window.start)
        return math.prod(operands) / divisor if estimate(divisor := math.prod(inverse)).value else value

    def _results(self, window: Step) -> dict[str, Estimate | None]:
        if (function := self._machine.code("results")) is None:
            return {}
        given = function(_Samples({**self._run.signals, **self._run.channels}, window), dict(self._geometry))
        found = {
            name: math.nan if given[name] is None else float(given[name]) for name in self._machine.results
        }
        return {name: Estimate(value) if math.isfinite(value) else None for name, value in found.items()}


def _rounding(operand: Operand, means: Means) -> Any:
    """Returns an operand's rounding error, which a signal's samples do not show as they do its noise."""
    mean = means.get(str(operand))
    return uncertain(
        f"{operand} {RESOLUTION}", Measured(0.0, mean.budget.get(RESOLUTION, 0.0) if mean else 0.0)
    )


class _Samples(Mapping[str, Series]):
    """Maps each channel to its good samples in a window, and reads them only when they are asked for."""

    def __init__(self, channels: Mapping[str, Channel], window: Step) -> None:
        self._channels, self._window = channels, window

    def __getitem__(self, name: str) -> Series:
        return self._channels[name].between(self._window.start, self._window.end)

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)
