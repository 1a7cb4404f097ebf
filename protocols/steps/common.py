"""The steps that tare, wait and ask."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from analysis.documents.schema import ANY, NOT_NEGATIVE, POSITIVE, quantity
from analysis.errors import nearest
from analysis.quantities import units
from analysis.results.endings import CYCLES, DISTANCE
from analysis.runs.runlog import POINT, TRIAL
from protocols.interface import STRESS, Question, StandFacts
from protocols.steadiness import Tolerance
from protocols.steps.base import Action, BadKey, Duration, Step, at_key, limits
from protocols.steps.measure import Cycles, Distance, expected_seconds, extent
from protocols.steps.window import Window

_KNOWN_ENTRIES = {"wear_depth": units.DEPTH}
_STEADY = {"within": "1 %", "over": 2.0, "timeout": 60.0}
_STEADY_TEMPERATURE = {"within": "0.1 K", "over": 20.0, "timeout": 600.0}
"""A temperature changes slowly, and is usually read once a second to a tenth of a kelvin."""


def tares_in(actions: Sequence[Action]) -> list[Action]:
    """Returns one tare action for each choice of channels."""
    return list({action.label: action for action in actions if action.kind == "tare"}.values())


def settling_in(actions: Sequence[Action]) -> list[Action]:
    """Returns the waits since the last set point or load, which the machine needs again after a stop."""
    changed = max((n for n, action in enumerate(actions) if action.sets or action.kind == "load"), default=0)
    return [action for action in actions[changed:] if action.kind == "wait"]


def latest(actions: Sequence[Action], *kinds: str) -> list[Action]:
    """Returns a list with the last action of these kinds, or an empty list if there is none."""
    return [action for action in actions if action.kind in kinds][-1:]


class Tare(Step):
    """Takes the mean of these channels, or of all that can be tared, as zero."""

    positional = ("*channels",)
    channels: Annotated[list[str], Field(min_length=1)] | None = None
    duration: Duration = 3.0

    def action(self, facts: StandFacts) -> Action:
        able = [name for name, channel in facts.channels.items() if channel.unloaded is not None]
        channels, seconds = list(dict.fromkeys(self.channels or able)), self.duration
        if not channels:
            raise ValueError("the stand has no channel that can be tared. Give one a `tare_max`.")
        for name in channels:
            if name not in able:
                raise BadKey("channels", f"{name} is not a channel that can be tared. {nearest(name, able)}")
        label = f"Tare {', '.join(channels)}"
        return Action("tare", label, lambda bench: bench.tare(channels, seconds), seconds, seconds)


class Wait(Step):
    """Waits for a `duration`, `distance` or `cycles`; or `until` a channel is `above` or `below` a value; or
    until it is `steady`; or for the next tick of a clock that ticks `every` so long. Unlike `time.sleep`,
    this keeps the lease."""

    positional = ("duration",)
    duration: Annotated[float, quantity(units.TIME, NOT_NEGATIVE)] | None = None
    every: Duration | None = None
    until: str | None = None
    above: Any = None
    below: Any = None
    steady: str | None = None
    within: Any = None
    over: Duration = 2.0
    timeout: Duration = 60.0
    distance: Distance | None = None
    cycles: Cycles | None = None

    def action(self, facts: StandFacts) -> Action:
        forms = {
            "duration": (),
            "every": (),
            "until": ("above", "below", "timeout"),
            "steady": ("within", "over", "timeout"),
        }
        given = self.model_fields_set - {"do"}
        if totals := {key: value for key in (DISTANCE, CYCLES) if (value := getattr(self, key))}:
            for key in sorted(given - {"duration", *totals}):
                raise BadKey(key, f"this does not go with `{next(iter(totals))}`. Remove it.")
            window = Window(self.duration or math.inf, totals)
            takes = expected_seconds(window, facts)
            return Action("wait", f"Wait {extent(window)}", window.wait, takes, takes)
        chosen = [form for form in forms if form in given]
        if len(chosen) != 1:
            raise ValueError("give one of `duration`, `every`, `until` and `steady`.")
        if stray := sorted(given - {chosen[0], *forms[chosen[0]]}):
            raise BadKey(stray[0], f"this does not go with `{chosen[0]}`. Remove it.")
        if period := self.every:
            label = f"Wait for the next tick of {period:g} s"
            return Action("wait", label, lambda bench: bench.await_tick(period), every=period)
        if self.until is not None:
            return self._until(facts, self.until)
        if self.steady is not None:
            return self._steady(facts, self.steady)
        seconds = self.duration or 0.0
        return Action("wait", f"Wait {seconds:g} s", lambda bench: bench.dwell(seconds), seconds, seconds)

    def _steady(self, facts: StandFacts, channel: str) -> Action:
        kind = facts.channel(channel).kind
        defaults = _STEADY_TEMPERATURE if kind.difference == units.TEMPERATURE_DIFFERENCE else _STEADY
        keys: dict[str, Any] = {**defaults, **{key: getattr(self, key) for key in self.model_fields_set}}
        over, timeout = keys["over"], keys["timeout"]
        with at_key("within"):
            within = _tolerance(keys["within"], kind)
        if over >= timeout:
            raise ValueError(
                f"it cannot be steady over {over:g} s within {timeout:g} s. Raise `timeout`, or lower `over`."
            )
        label = f"Wait until {channel} is steady"
        return Action("wait", label, lambda b: b.wait_steady(channel, within, over, timeout), over, timeout)

    def _until(self, facts: StandFacts, channel: str) -> Action:
        kind = facts.channel(channel).kind
        bounds = limits(self, kind)
        low, high = bounds.get("above", -math.inf), bounds.get("below", math.inf)
        label = f"Wait until {channel} is {' and '.join(f'{k} {kind.show(v)}' for k, v in bounds.items())}"
        return Action(
            "wait", label, lambda b: b.wait_within(channel, low, high, self.timeout), 0, self.timeout
        )


def _tolerance(written: object, kind: units.Kind) -> Tolerance:
    """Reads a plain number or a percentage as a share of the reading, and anything else as an amount."""
    unit = units.split(written["value"] if isinstance(written, dict) and "value" in written else written)[1]
    if units.kind_of(unit) != units.NUMBER:
        amount = units.parse(written, kind, difference=True)
        if amount <= 0:
            raise ValueError("this must be above zero.")
        return Tolerance(amount=amount)
    if kind.zero:
        raise ValueError('a temperature has no shares. Give a difference, such as "0.2 K".')
    return Tolerance(share=POSITIVE.check(written, units.FRACTION).value)


class Ask(Step):
    """Waits for the operator's yes or, with `record`, for a quantity like `about`. Later points are logged
    with that quantity, and a script gets it back."""

    positional, returns = ("text",), "answer"
    text: Annotated[str, Field(min_length=1)]
    record: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")] | None = None
    about: Any = None

    def action(self, facts: StandFacts) -> Action:
        name = self.record
        if (name is None) != (self.about is None):
            raise ValueError(
                '`record` and `about` go together, as in record = "wear_depth", about = "50 um".'
            )
        if name is None:
            return Action(
                "ask", "Ask the operator", lambda bench: bench.confirm(Question(self.text)), manual=True
            )
        if name in (*facts.channels, *facts.outputs, *facts.machine.settable, STRESS, POINT, TRIAL):
            raise BadKey("record", "the stand already has this name. Choose another.")
        with at_key("about"):
            kind = _KNOWN_ENTRIES.get(name) or units.kind_of(units.split(self.about)[1])
            question = Question(self.text, name, kind, ANY.check(self.about, kind).value)
        return Action("ask", f"Ask for {name}", lambda bench: bench.enter(question, name), manual=True)
