"""The step `measure`, and the keys by which it or a `wait` ends."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from analysis.documents.schema import NOT_NEGATIVE, POSITIVE, quantity
from analysis.machines.derivation import predicted
from analysis.quantities import units
from analysis.results.endings import CYCLES, DISTANCE
from protocols.interface import StandFacts
from protocols.steps.base import Action, BadKey, Duration, Step, at_key, limits
from protocols.steps.window import Threshold, Window

_METRES = units.Kind("a length", "m", "m")
Distance = Annotated[float, quantity(_METRES)]
Cycles = Annotated[float, Field(gt=0, le=1e12)]


class Measure(Step):
    """Marks a window, which becomes one point of the result. It ends by its `duration`, `distance` or
    `cycles`, or `until` a channel is `above` or `below` a value or has risen by `rise`, `lasting` so long.
    Such a threshold ends the whole test, unless `then="continue"`."""

    positional, returns = ("duration",), "point"
    duration: Duration | None = None
    distance: Distance | None = None
    cycles: Cycles | None = None
    until: str | None = None
    above: Any = None
    below: Any = None
    rise: Any = None
    lasting: Annotated[float, quantity(units.TIME, NOT_NEGATIVE)] = 0.0
    then: Literal["end", "continue"] = "end"

    def action(self, facts: StandFacts) -> Action:
        totals = {key: value for key in (DISTANCE, CYCLES) if (value := getattr(self, key))}
        if not (self.duration or totals):
            raise BadKey("duration", "this is missing. Add it, or a `distance` or `cycles`.")
        threshold, duration = self._threshold(facts), self.duration or math.inf
        if not (totals or threshold):
            label = f"Measure for {duration:g} s"
            return Action(
                "measure", label, lambda bench: bench.dwell(duration), duration, duration, measures=True
            )
        window = Window(duration, totals, threshold)
        label = f"Measure for {extent(window)}" + (f", or until {threshold}" if threshold else "")
        seconds = expected_seconds(window, facts)
        return Action("measure", label, window.measure, seconds, seconds, measures=True)

    def _threshold(self, facts: StandFacts) -> Threshold | None:
        if self.until is None:
            for key in sorted(self.model_fields_set & {"above", "below", "rise", "lasting", "then"}):
                raise BadKey(key, 'this goes with a channel to watch, such as until = "mu". Add that.')
            return None
        with at_key("until"):
            channel = facts.channel(self.until)
        only_rise = self.rise is not None and self.above is None and self.below is None
        bounds = {} if only_rise else limits(self, channel.kind)
        if bounds.get("above", -math.inf) >= channel.high:
            raise BadKey(
                "above",
                f"{self.until} trips at {channel.show(channel.high)}, before it gets there. Lower it.",
            )
        with at_key("rise"):
            rise = None if self.rise is None else POSITIVE.check(self.rise, channel.kind.difference).value
        above, below = bounds.get("above"), bounds.get("below")
        return Threshold(self.until, channel.kind, above, below, rise, self.lasting, self.then == "end")


def extent(window: Window) -> str:
    words = {DISTANCE: "m", CYCLES: CYCLES}
    parts = [f"{goal:.10g} {words[name]}" for name, goal in window.totals.items()]
    return " or ".join([*parts, *[f"{window.duration:g} s"] * (window.duration < math.inf)])


def expected_seconds(window: Window, facts: StandFacts) -> float:
    """Returns how long the window takes at the speed that has been set, or zero if that is not known."""
    seconds = [window.duration]
    for name, goal in window.totals.items():
        with at_key(name):
            if name not in facts.signals or (signal := facts.machine.signals[name]).operator != "integral":
                raise ValueError(f"this machine has no signal {name} that adds up. Give a `duration`.")
            rate = predicted(facts.machine.signals, signal.operands[0], facts.expected())
            if rate == 0 and window.duration == math.inf:
                raise ValueError("nothing moves at this step, so it would never end. Set a speed first.")
        seconds.append(goal / abs(rate) if abs(rate) > 0 else math.inf)
    return min(seconds) if min(seconds) < math.inf else 0.0
