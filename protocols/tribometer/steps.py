"""A load that is given as a contact pressure, and a friction zero from both directions."""

import math
from dataclasses import replace
from statistics import fmean, stdev
from typing import Annotated

from analysis.documents.schema import quantity
from analysis.quantities import units
from analysis.tribometer.stand import TribometerStand
from protocols.bench import Bench
from protocols.interface import Refused, StandFacts
from protocols.steps.base import Action, Duration, Step, at_key
from protocols.steps.load import Load, check_load

_SPINDLE = "spindle_speed"
_SETTLING = 2.0  # s
_LONGEST_TURN = 60.0  # s
_FEWEST_READINGS = 5
_SURE_SDS = 5.0

Pressure = Annotated[float, quantity(units.STRESS)]


class ContactLoad(Load):
    """Reaches a `force`, or the one that gives a Hertz peak `pressure`, which may also be called `stress`."""

    pressure: Pressure | None = None
    stress: Pressure | None = None

    def action(self, facts: StandFacts) -> Action:
        given = [key for key in ("force", "pressure", "stress") if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError("give either `force` or `pressure`.")
        if (pressure := self.pressure or self.stress) is None:
            return super().action(facts)
        assert isinstance(facts.physical, TribometerStand)
        with at_key(given[0]):
            check_load(force := facts.physical.load_for(pressure), facts)
        action = Load.action(self.model_copy(update={"force": force}), facts)
        return replace(action, label=f"{action.label} ({units.STRESS.show(pressure, 4)})")


class Zero(Step):
    """Slides forward, back and forward again, and takes the middle of the two frictions as their zero."""

    positional = ("duration",)
    duration: Duration = 3.0

    def action(self, facts: StandFacts) -> Action:
        if facts.outputs[_SPINDLE].low >= 0:
            raise ValueError("the spindle cannot run in reverse. Use `tare`, without a load.")
        if facts.stated.get(_SPINDLE, 0.0) == 0:
            raise ValueError("the zero is found in sliding. Set a load and a speed first.")
        gauge = next(name for name in ("friction_force", "friction_torque") if name in facts.channels)
        seconds, by_hand = 3 * self.duration + 3 * _SETTLING, _SPINDLE in facts.by_hand
        label = f"Find the zero of {gauge} from both directions"
        return Action(
            "zero", label, lambda b: _find_zero(b, gauge, self.duration), seconds, seconds, manual=by_hand
        )


def _find_zero(bench: Bench, gauge: str, seconds: float) -> None:
    """The reverse pass lies between two forward ones, so that a drift of the friction cancels."""
    speed = bench.setpoint(_SPINDLE)
    if not speed:
        raise Refused("The friction's zero is found in sliding. Set a speed first.")
    if (turn := math.tau / abs(speed)) < _LONGEST_TURN:  # Friction varies round the track.
        seconds = math.ceil(seconds / turn) * turn
    bench.wait(_SETTLING)
    passes = [_mean(bench, gauge, seconds)]
    for way in (-speed, speed):
        bench.set(_SPINDLE, 0.0)
        bench.set(_SPINDLE, way)
        bench.wait(_SETTLING)
        passes.append(_mean(bench, gauge, seconds))
    (first, u_first), (back, u_back), (last, u_last) = passes
    forward, u = (first + last) / 2, math.hypot(u_first / 4, u_last / 4, u_back / 2, (last - first) / 8)
    if abs(forward - back) < _SURE_SDS * u or forward == back:
        raise Refused(
            f"{gauge} reads alike in both directions. Check the load, and that the gauge takes both."
        )
    bench.stand.shift_zero(gauge, (forward + back) / 2, u)


def _mean(bench: Bench, gauge: str, seconds: float) -> tuple[float, float]:
    samples = (each.samples[gauge] for each in bench.watch(seconds) if gauge not in each.stale)
    values = list({each.time: each.value for each in samples if each.value is not None}.values())
    if len(values) < _FEWEST_READINGS:
        raise Refused(f"{gauge} gave too few readings for a zero. Give the step a longer `duration`.")
    return fmean(values), stdev(values) / math.sqrt(len(values))
