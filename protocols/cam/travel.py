"""The arm's finite travel: which strokes fit, and where the arm is returned between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from analysis.cam import model
from analysis.quantities import units
from protocols.bench import Bench
from protocols.cam import TRAVEL_LEFT, USABLE_TRAVEL, verbs
from protocols.cam.verbs import LOAD, SPINDLE, physical
from protocols.interface import Refused, StandFacts
from protocols.steps.base import Action, Travel
from protocols.steps.common import settling_in
from protocols.steps.outputs import setting

_OVERRUN = 3.0
"""This many seconds are added to each stroke for starting, stopping and the tachometer's delay."""
_SLIP_MARGIN = 1.05
_SHORTEN = (
    'Shorten or slow the stroke, or stop the spindle between points (spindle_speed = "0 rpm"), so that the '
    "arm can be returned."
)


@dataclass(frozen=True)
class _Stroke:
    """A stroke lasts from a spindle start to the next stop. It turns the arm by `least` to `most` rad."""

    usable: float
    arm_per_spindle: float
    first: int = 0
    spindle: float = 0.0
    least: float = 0.0
    most: float = 0.0
    fastest: float = 0.0

    @classmethod
    def on(cls, facts: StandFacts) -> "_Stroke":
        stand = physical(facts)
        return cls(USABLE_TRAVEL * stand.geometry.arm_travel, model.arm_speed(1.0, stand.mechanics()[0]))

    def after(self, action: Action) -> "_Stroke":
        spindle = action.sets.get(SPINDLE, self.spindle)
        start, end = (self.arm_per_spindle * max(each, 0.0) for each in (self.spindle, spindle))
        least, most = (seconds * (start + end) / 2 for seconds in (action.shortest, action.longest))
        return replace(
            self,
            spindle=spindle,
            least=self.least + least,
            most=self.most + most,
            fastest=max(self.fastest, end),
        )

    @property
    def length(self) -> float:
        return self.least + _OVERRUN * self.fastest

    @property
    def need(self) -> float:
        """Returns the travel that must be left at the start of the stroke."""
        return min(_SLIP_MARGIN * self.most + _OVERRUN * self.fastest, 0.99 * self.usable)

    def problem(self, span: str) -> str | None:
        if self.length <= self.usable:
            return None
        return (
            f"{span} the arm would turn {math.degrees(self.length):.0f} deg, and it has "
            f"{math.degrees(self.usable):.0f} deg of usable travel. {_SHORTEN}"
        )


def _strokes(actions: Sequence[Action], facts: StandFacts) -> list[_Stroke]:
    rest, strokes = _Stroke.on(facts), list[_Stroke]()
    for index, action in enumerate(actions):
        if strokes and strokes[-1].spindle:
            strokes[-1] = strokes[-1].after(action)
        elif action.sets.get(SPINDLE):
            strokes.append(replace(rest, first=index).after(action))
    return strokes


def problems(actions: Sequence[Action], facts: StandFacts) -> list[str]:
    return [
        f"{actions[stroke.first].place}: {problem}"
        for stroke in _strokes(actions, facts)
        if (problem := stroke.problem("from here to the next stop"))
    ]


def total(actions: Sequence[Action], facts: StandFacts) -> Travel:
    strokes = {stroke.first: stroke for stroke in _strokes(actions, facts)}
    usable = left = _Stroke.on(facts).usable
    returns = 0
    for index, action in enumerate(actions):
        if action.kind == "rewind":
            left = usable
        elif stroke := strokes.get(index):
            if left < stroke.need:
                left, returns = usable, returns + 1
            left -= stroke.length
    lengths = [stroke.length for stroke in strokes.values()]
    return Travel(units.ANGLE, sum(lengths), max(lengths, default=0.0), usable, returns)


def arrange(actions: Sequence[Action], facts: StandFacts) -> list[Action]:
    """Adds a check before each stroke, which has the arm returned if the stroke would not fit. The check goes
    before the stroke's loading where it can, so that the operator does not load twice."""
    checks = {}
    for stroke in _strokes(actions, facts):
        index = stroke.first
        while index and actions[index - 1].kind == "wait":
            index -= 1
        before_load = index > 0 and actions[index - 1].kind == "load"
        check = _check(stroke.need, reload=not before_load)
        checks[index - 1 if before_load else stroke.first] = replace(check, loop=actions[stroke.first].loop)
    return [each for index, action in enumerate(actions) for each in (checks.get(index), action) if each]


class StrokePlanner:
    """A script's next stroke is taken to be like its last. Where it proves longer and does not fit, the arm
    is returned as soon as that is known, and the stroke goes on from a new start."""

    def __init__(self, facts: StandFacts) -> None:
        self._facts = facts
        self._rest = self._stroke = _Stroke.on(facts)
        self._checked = False
        self._settling: list[Action] = []
        self._room = 0.0
        """This is the travel that was left when this stroke began."""

    def admit(self, action: Action) -> list[Action]:
        before = self._stroke
        if not (before.spindle or action.sets.get(SPINDLE)):
            self._checked = action.kind == "load" or (self._checked and action.kind == "wait")
            return [_check(before.need, reload=False)] if action.kind == "load" and before.need else []
        stroke = (before if before.spindle else self._rest).after(action)
        if problem := stroke.problem("from the spindle's start to the end of this step"):
            raise Refused(f"{action.place}: {problem}")
        settling, checked = self._settling, self._checked
        self._stroke, self._checked, self._settling = stroke, False, settling_in([*settling, action])
        if not before.spindle:
            need = stroke.need if checked else max(stroke.need, before.need)
            return [_check(need, reload=True), Action("rewind", "", self._begin, logged=False)]
        again = [setting({SPINDLE: before.spindle}, self._facts), *settling]
        keep_room = partial(self._keep_room, need=stroke.need, again=again)
        return [Action("rewind", "", keep_room, logged=False)] if action.longest else []

    def _begin(self, bench: Bench) -> None:
        self._room = bench.stand.snapshot().derived[TRAVEL_LEFT]

    def _keep_room(self, bench: Bench, need: float, again: Sequence[Action]) -> None:
        if self._room < need:
            _return_arm(bench, reload=True)
            self._begin(bench)
            for action in again:
                with bench.step(action.kind, action.label):
                    action.perform(bench)


def _check(need: float, reload: bool) -> Action:
    def perform(bench: Bench) -> None:
        if bench.stand.snapshot().derived[TRAVEL_LEFT] < need:
            _return_arm(bench, reload)

    return Action("rewind", "", perform, logged=False)


def _return_arm(bench: Bench, reload: bool) -> None:
    reading = bench.stand.snapshot().samples[LOAD].value or 0.0
    force = bench.setpoint(LOAD) or (reading if reading > (bench.facts.channels[LOAD].unloaded or 0) else 0)
    with bench.step("rewind", "Return the arm: its travel is running out"):
        verbs.rewind(bench)
    if reload and force:
        with bench.step("load", f"Load to {force:.1f} N again"):
            verbs.load(bench, force)
