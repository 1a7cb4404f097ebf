"""The steps `set` and `ramp`. Their keys are outputs, or what the machine's settings turn into outputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Literal

from pydantic import ConfigDict

from analysis.documents.schema import ANY, POSITIVE
from analysis.errors import nearest
from analysis.machines.description import Setting
from analysis.quantities import units
from analysis.results.endings import WINDOW
from analysis.runs.runlog import Setpoint
from protocols.bench import Bench
from protocols.interface import Question, Range, Refused, StandFacts
from protocols.steps.base import Action, BadKey, Duration, Step, at_key

_OFF = "off"
_MOST_SETTINGS = 4
"""One setting may lead to another, up to this depth."""


@dataclass
class _Targets:
    outputs: dict[str, float] = field(default_factory=dict)
    settings: dict[str, float] = field(default_factory=dict)
    geometry: dict[str, float] = field(default_factory=dict)


class _OutputsStep(Step):
    model_config: ClassVar[ConfigDict] = ConfigDict(extra="allow")

    def targets(self, facts: StandFacts) -> _Targets:
        found, machine = _Targets(), facts.machine
        for name, written in (self.model_extra or {}).items():
            with at_key(name):
                if name in machine.settable:
                    key = machine.geometry[name]
                    found.geometry[name] = value = POSITIVE.check(written, key.kind).value
                    if not (key.low or 0.0) <= value <= key.high:
                        raise ValueError("the machine's description does not allow this. Check its unit.")
                elif name not in facts.outputs and _setting_of(name, facts):
                    found.settings[name] = ANY.check(written, machine.signals[name].kind).value
                else:
                    limits = _output(name, facts)
                    found.outputs[name] = (
                        limits.rest if written == _OFF else ANY.check(written, limits.kind).value
                    )
                    _check(name, found.outputs[name], facts)
        for name in found.settings:
            with at_key(name):
                for output, value in _resolved(name, {**found.settings, **found.geometry}, facts).items():
                    if found.outputs.setdefault(output, value) != value:
                        raise ValueError(f"this step sets {output} twice. Give one of the two.")
                    _check(output, value, facts)
        if not (found.outputs or found.geometry):
            raise ValueError('name an output and its value, such as spindle_speed = "600 rpm".')
        return found


def _output(name: str, facts: StandFacts) -> Range:
    others = [
        *facts.machine.settable,
        *(each for setting in facts.machine.settings for each in setting.names),
    ]
    if name not in facts.outputs and others:
        if name in facts.channels or name in facts.machine.channels:
            cure = (
                "Use the step `load`." if name == facts.machine.load else f"Add a [loop.{name}] to its file."
            )
            raise ValueError(f"the stand has no output {name}. {cure}")
        raise ValueError(f"the stand has no output {name}. {nearest(name, [*facts.outputs, *others])}")
    return facts.output(name)


def _check(name: str, value: float, facts: StandFacts) -> None:
    (output := facts.outputs[name]).check(name, value)
    if value != output.rest:
        facts.channels.get(name, output).check(name, value)


def _setting_of(name: str, facts: StandFacts) -> Setting | None:
    return next((each for each in facts.machine.settings if name in each.names), None)


def _resolved(name: str, given: Mapping[str, float], facts: StandFacts, depth: int = 0) -> dict[str, float]:
    """Returns the outputs for a setting. A name of it that no step has given yet counts as zero."""
    if (setting := _setting_of(name, facts)) is None or depth > _MOST_SETTINGS:
        raise ValueError(f"the stand has no output {name}. Add [output.{name}] to its file.")
    known, outputs = {**dict.fromkeys(setting.names, 0.0), **facts.stated, **given}, {}
    for output, products in setting.formulas.items():
        if math.isnan(value := math.fsum(each.value(known) for each in products)):
            raise ValueError(f"give {' and '.join(setting.names)} together here.")
        if output in facts.outputs:
            outputs[output] = value
        else:
            outputs |= _resolved(output, {**given, output: value}, facts, depth + 1)
    return outputs


def _describe(facts: StandFacts, outputs: Mapping[str, float], settings: Mapping[str, float]) -> str:
    own = ", ".join(f"{name} to {facts.outputs[name].show(v)}" for name, v in outputs.items())
    given = ", ".join(f"{name} to {facts.machine.signals[name].kind.show(v)}" for name, v in settings.items())
    return f"{given} ({own})" if given else own


class Set(_OutputsStep):
    """Sets outputs, as in `spindle_speed="600 rpm"` or `sliding_speed="0.1 m/s"`. A stop returns once the
    drive has confirmed it."""

    def actions(self, facts: StandFacts, turn: int) -> list[Action]:
        found = self.targets(facts)
        moves = [_moving(name, value, facts) for name, value in found.geometry.items()]
        return [*moves, *([setting(found.outputs, facts, found.settings)] if found.outputs else [])]


def setting(
    targets: Mapping[str, float], facts: StandFacts, settings: Mapping[str, float] | None = None
) -> Action:
    def perform(bench: Bench) -> None:
        for name, value in targets.items():
            bench.set(name, value)

    label, by_hand = (
        f"Set {_describe(facts, targets, settings or {})}",
        bool(targets.keys() & set(facts.by_hand)),
    )
    return Action("set", label, perform, sets=targets, states=settings or {}, manual=by_hand)


def _moving(name: str, value: float, facts: StandFacts) -> Action:
    """Returns the action by which the operator changes a dimension of the machine."""
    kind, refusal = (
        facts.machine.geometry[name].kind,
        f"{name} is changed by hand, so stop the machine first.",
    )
    if any(abs(facts.stated.get(drive, 0.0)) > 0 for drive in facts.drives):
        raise BadKey(name, refusal)

    def perform(bench: Bench) -> None:
        if not bench.await_rest():
            raise Refused(refusal)
        text = f"Set the {name.replace('_', ' ')} to {kind.show(value)}."
        bench.confirm(Question(text, "geometry", details={name: value}))
        bench.stand.assume(name, value)
        bench.setpoints[name] = Setpoint(value, kind.si)

    return Action("geometry", f"Set {name} to {kind.show(value)}", perform, states={name: value}, manual=True)


def in_force(actions: Sequence[Action], facts: StandFacts) -> dict[str, float]:
    """Returns the outputs that these actions leave away from their safe values."""
    state = {name: value for action in actions for name, value in action.sets.items()}
    outputs = facts.outputs
    return {name: value for name, value in state.items() if name in outputs and value != outputs[name].rest}


class Ramp(_OutputsStep):
    """Moves one output or setting from its last set point: evenly, or by equal factors with `scale="log"`.
    With `measure=True`, the result has μ along the ramp as a curve."""

    positional = ("duration",)
    duration: Duration
    scale: Literal["linear", "log"] = "linear"
    measure: bool = False

    def action(self, facts: StandFacts) -> Action:
        found, seconds, by_factors = self.targets(facts), self.duration, self.scale == "log"
        targets, (name, *others) = found.outputs, self.model_extra or {}
        if others:
            raise ValueError("a ramp moves one output. Write a step for each.")
        if found.geometry or targets.keys() & set(facts.by_hand):
            raise BadKey(name, "this is set by hand, so it cannot be ramped. Use `set`.")
        kind = facts.machine.signals[name].kind if found.settings else facts.outputs[name].kind
        if by_factors and (kind.zero or kind.si == units.NUMBER.si):
            raise BadKey("scale", f"{kind.name} has no logarithmic ramp. Remove this.")
        if by_factors and any(value * facts.stated.get(each, 0.0) <= 0 for each, value in targets.items()):
            raise BadKey(
                "scale", "a logarithmic ramp cannot begin or end at zero. Set its lowest value first."
            )
        is_condition = name in facts.machine.signals or name in facts.machine.channels
        if self.measure and not (facts.machine.measures_ramps and is_condition):
            raise BadKey(
                "measure", "this machine's result has no curve along this ramp. Measure step by step."
            )
        ramp = partial(Bench.ramp, targets=targets, seconds=seconds, by_factors=by_factors)

        def measure(bench: Bench) -> None:
            bench.stand.note(WINDOW, f"A sweep of {name} begins.", {"sweep": name})
            ramp(bench)

        label = f"Ramp {_describe(facts, targets, found.settings)} in {seconds:g} s"
        return Action(
            "ramp",
            label,
            measure if self.measure else ramp,
            seconds,
            seconds,
            targets,
            measures=self.measure,
            states=found.settings,
        )
