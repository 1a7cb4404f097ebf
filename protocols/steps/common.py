"""The steps that set, measure, tare, wait and ask."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import ConfigDict, Field

from analysis.documents.schema import ANY, NOT_NEGATIVE, POSITIVE, quantity
from analysis.errors import nearest
from analysis.quantities import units
from analysis.runs.runlog import POINT, TRIAL
from protocols.bench import Bench
from protocols.interface import STRESS, Question, StandFacts
from protocols.steadiness import Tolerance
from protocols.steps.base import Action, BadKey, Duration, Step, at_key, limits

_KNOWN_ENTRIES = {"wear_depth": units.DEPTH}
_STEADY = {"within": "1 %", "over": 2.0, "timeout": 60.0}
_STEADY_TEMPERATURE = {"within": "0.1 K", "over": 20.0, "timeout": 600.0}
"""A temperature changes slowly, and is usually read once a second to a tenth of a kelvin."""


class _OutputsStep(Step):
    """Its further keys are outputs of the stand."""

    model_config: ClassVar[ConfigDict] = ConfigDict(extra="allow")

    def targets(self, facts: StandFacts) -> dict[str, float]:
        targets = {}
        for name, written in (self.model_extra or {}).items():
            with at_key(name):
                output = facts.output(name)
                targets[name] = ANY.check(written, output.kind).value
                output.check(name, targets[name])
                facts.channels.get(name, output).check(name, targets[name])
        if not targets:
            raise ValueError('name an output and its value, such as spindle_speed = "600 rpm".')
        return targets


def _describe(facts: StandFacts, targets: Mapping[str, float]) -> str:
    return ", ".join(f"{name} to {facts.outputs[name].kind.show(v)}" for name, v in targets.items())


class Set(_OutputsStep):
    """Sets outputs, as in `spindle_speed="600 rpm"`. A stop returns once the drive has confirmed it."""

    def action(self, facts: StandFacts) -> Action:
        return setting(self.targets(facts), facts)


def setting(targets: Mapping[str, float], facts: StandFacts) -> Action:
    def perform(bench: Bench) -> None:
        for name, value in targets.items():
            bench.set(name, value)

    return Action("set", f"Set {_describe(facts, targets)}", perform, sets=targets)


def in_force(actions: Sequence[Action], facts: StandFacts) -> dict[str, float]:
    """Returns the outputs that these actions leave away from their safe values."""
    state = {name: value for action in actions for name, value in action.sets.items()}
    outputs = facts.outputs
    return {name: value for name, value in state.items() if name in outputs and value != outputs[name].rest}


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


class Ramp(_OutputsStep):
    """Moves one output evenly from its last set point."""

    positional = ("duration",)
    duration: Duration

    def action(self, facts: StandFacts) -> Action:
        targets, seconds = self.targets(facts), self.duration
        if len(targets) > 1:
            raise ValueError("a ramp moves one output. Write a step for each.")
        ((name, value),) = targets.items()
        label = f"Ramp {_describe(facts, targets)} in {seconds:g} s"
        return Action(
            "ramp", label, lambda bench: bench.ramp(name, value, seconds), seconds, seconds, targets
        )


class Measure(Step):
    """Marks a window, which becomes one point of the result."""

    positional, returns = ("duration",), "point"
    duration: Duration

    def action(self, facts: StandFacts) -> Action:
        seconds = self.duration
        return Action(
            "measure",
            f"Measure for {seconds:g} s",
            lambda b: b.dwell(seconds),
            seconds,
            seconds,
            measures=True,
        )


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
    """Waits for a `duration`, or `until` a channel is `above` or `below` a value, or until it is `steady`, or
    for the next tick of a clock that ticks `every` so long. Unlike `time.sleep`, this keeps the lease."""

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

    def action(self, facts: StandFacts) -> Action:
        forms = {
            "duration": (),
            "every": (),
            "until": ("above", "below", "timeout"),
            "steady": ("within", "over", "timeout"),
        }
        given = self.model_fields_set - {"do"}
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
        if name in facts.channels or name in facts.outputs or name in (STRESS, POINT, TRIAL):
            raise BadKey("record", "the stand already has this name. Choose another.")
        with at_key("about"):
            kind = _KNOWN_ENTRIES.get(name) or units.kind_of(units.split(self.about)[1])
            question = Question(self.text, name, kind, ANY.check(self.about, kind).value)
        return Action("ask", f"Ask for {name}", lambda bench: bench.enter(question, name), manual=True)
