"""The step `expect`: a limit on a result or a reading, which gives a verdict."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from analysis.errors import nearest
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.checks import Check, lead
from protocols.bench import Bench
from protocols.findings import Entry
from protocols.interface import Failed, StandFacts
from protocols.steps.base import Action, BadKey, Step, at_key, limits

YES_OR_NO = Kind("a yes or no", "1", "")

_NORMAL_95 = 1.96


class Seen(NamedTuple):
    what: str
    value: float | None
    u: float | None = None
    half_width: float = 0.0
    why_none: str = ""


class Expect(Step):
    """Checks that the last point's `result`, a `channel`'s reading now, or a given `value` is `above` and
    `below` its limits. The verdict goes on record, and a script gets it back."""

    returns = "verdict"
    result: str | None = None
    channel: str | None = None
    value: Any = None
    above: Any = None
    below: Any = None
    name: Annotated[str, Field(min_length=1)] | None = None
    sure: bool = False
    on_fail: Literal["continue", "stop"] = "continue"

    def action(self, facts: StandFacts) -> Action:
        kind = self._kind(facts)
        if kind is YES_OR_NO and self.above is None and self.below is None:
            bounds, label = {"above": 1.0}, f"Expect {self.subject()}"
        else:
            bounds = limits(self, kind)
            label = f"Expect {self.subject()} {_wanted(bounds, kind)}"

        def perform(bench: Bench) -> None:
            checks = [self._judge(seen, kind, bounds) for seen in self._look(bench, kind)]
            bench.record(checks)
            if self.on_fail == "stop" and not all(check.passed for check in checks):
                raise Failed(bench.verdict())

        return Action("expect", label, perform, logged=False, needs_point=self.result is not None)

    def subject(self) -> str:
        return self.name or self.result or self.channel or "the value"

    def results(self, facts: StandFacts) -> dict[str, Kind]:
        """Returns the kind of each result that a point has, by the keys of its JSON."""
        machine = facts.machine
        channels = {**facts.channels, **facts.signals}
        if machine.code("analysis"):  # It gives its own results, and the means of further channels.
            channels = {name: each for name, each in facts.channels.items() if name not in machine.channels}
        return {name: each.kind for group in (channels, machine.results) for name, each in group.items()}

    def found(self, bench: Bench) -> list[Seen]:
        """Returns the values to check from the last point. A machine's own step may look elsewhere."""
        return [self.seen_in(entry) for entry in bench.entries()]

    def seen_in(self, entry: Entry) -> Seen:
        key, entry = self.result or "", {**entry.get("means", {}), **entry}
        value, u, interval = (entry.get(f"{key}{part}") for part in ("", "_u", "_interval"))
        half_width = (interval[1] - interval[0]) / 2 if interval else _NORMAL_95 * (u or 0.0)
        what = self.subject() + (f" in {entry['phase']}" if "phase" in entry else "")
        return Seen(what, None if value is None else float(value), u, half_width, entry.get("message") or "")

    def _kind(self, facts: StandFacts) -> Kind:
        if sum(each is not None for each in (self.result, self.channel, self.value)) != 1:
            raise ValueError("give one of `result`, `channel` and `value`.")
        if self.channel is not None:
            return facts.channel(self.channel).kind
        if self.result is not None:
            if self.result not in (results := self.results(facts)):
                raise BadKey("result", f"there is no such result. {nearest(self.result, results)}")
            return results[self.result]
        # A value that does not exist has no unit, but its limits do.
        key = "value" if not self._is_missing() else "below" if self.above is None else "above"
        if (written := getattr(self, key)) is None or isinstance(written, bool):
            return YES_OR_NO
        with at_key(key):
            return units.kind_of(units.split(written)[1])

    def _is_missing(self) -> bool:
        return isinstance(self.value, float) and math.isnan(self.value)

    def _look(self, bench: Bench, kind: Kind) -> list[Seen]:
        if self.channel is not None:
            return [Seen(self.subject(), bench.reading(self.channel), why_none="it cannot be read")]
        if self.result is not None:
            nothing = Seen(self.subject(), None, why_none="the last point does not have it")
            return self.found(bench) or [nothing]
        if self._is_missing():
            return [Seen(self.subject(), None)]
        value = float(self.value) if kind is YES_OR_NO else units.parse(self.value, kind)
        return [Seen(self.subject(), value)]

    def _judge(self, seen: Seen, kind: Kind, bounds: Mapping[str, float]) -> Check:
        low, high, value = bounds.get("above", -math.inf), bounds.get("below", math.inf), seen.value
        if value is None:
            passed, text = False, f"{seen.what} has no value{f': {seen.why_none}' * bool(seen.why_none)}."
        elif kind is YES_OR_NO:
            passed, text = low <= value <= high, f"{seen.what}: {'yes' if value else 'no'}."
        else:
            in_doubt = any(abs(value - limit) < seen.half_width for limit in bounds.values())
            passed = low <= value <= high and not (self.sure and in_doubt)
            spread = f" ± {kind.difference.show(seen.half_width, 2)}" if seen.half_width else ""
            text = f"{seen.what} is {kind.show(value)}{spread}, and should be {_wanted(bounds, kind)}."
            text += " The limit lies within its 95 % interval." * in_doubt
        text = lead(passed) + text
        return Check(
            seen.what, passed, text, value, seen.u, bounds.get("above"), bounds.get("below"), kind.si
        )


def _wanted(bounds: Mapping[str, float], kind: Kind) -> str:
    return " and ".join(f"{side} {kind.show(limit)}" for side, limit in bounds.items())
