"""The operator's way through a calibration, as a plan that runs like a protocol."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from analysis.calibration.file import DRAG, CalibrationPoint
from analysis.documents.schema import Document
from analysis.errors import InputError
from analysis.quantities import units
from protocols.bench import Bench
from protocols.interface import Aborted, Question, Refused, StandFacts
from protocols.planning.plan import Plan, assemble, loose_actions
from protocols.source import Source
from protocols.steps.base import Action
from rig.calibrate.order import Order, Reference, check_subject, usual_references
from rig.calibrate.result import Evidence
from rig.calibrate.sampling import Level, Unsteady, dwell_for, steady_level
from rig.controller.wiring import Known
from rig.stand.file import StandFile

_SPINDLE, _TAPE = "spindle_speed", "tape_tension"
_STOP = {"do": "set", _SPINDLE: "0 rpm"}
_RUN_UP = {"do": "wait", "duration": "4 s"}
_DRAG_SPEED = 0.4
"""The drag is measured at this share of the spindle's highest speed."""
_SETTLING = 1.0  # s
_CHANGE_SDS = 3.0
_ASKINGS = 8
_SEEN = "hand_tachometer"


class Guide:
    """A guide's `plan` gathers the `evidence`. Unless it `drives` the machine, it needs only one channel."""

    def __init__(self, stand: StandFile, order: Order, typed: str | None = None) -> None:
        check_subject(stand, name := order.channel)
        self.order, self._stand = order, stand
        self.kind, references = order.references(stand, typed or usual_references(stand, name))
        self._points: list[CalibrationPoint] = []
        self._unit = ""
        wiring, turning = stand.wiring, self.kind == units.ROTATION
        whole = all(n in wiring.channels for n, role in stand.machine.channels.items() if not role.optional)
        self.drives = name == DRAG or (turning and whole and _SPINDLE in wiring.outputs)
        self._facts = facts = stand.facts() if self.drives else StandFacts(stand.machine, {}, {}, [], None)
        self._watched = _TAPE if name == DRAG else name
        self._spec = wiring.channels[self._watched]
        self._dwell = dwell_for(self._spec, order.dwell)
        self._last: tuple[float, Level] | None = None
        if turning or self.kind == units.FORCE:
            references = [each for each in references if each.value]
        self._check(references)
        if name == DRAG:
            self._method, actions = "weights on the arm's hub", self._drag(references)
        elif turning:
            self._method, actions = "hand tachometer", self._speeds(references)
        else:
            self._method = "dead weights" if self.kind == units.FORCE else "reference values"
            actions = self._levels(references)
        source = Source(f"The calibration of {name}", "")
        self.plan = Plan(source, facts, {}, actions, actions)
        if self.drives:
            self.plan, problems = assemble(source, facts, {}, actions, [])
            if problems:
                raise InputError(problems[0])

    @property
    def evidence(self) -> Evidence:
        return Evidence(self._points, self.kind, self._unit, self._method, self._stand.simulated)

    def evidence_on(self, known: Mapping[str, Known]) -> Evidence:
        """Returns the evidence with the identity of the instrument that gave it."""
        found = known.get(self._spec.instrument) if self.order.channel != DRAG else None
        return replace(self.evidence, instrument=found.identity or "" if found and found.unique else "")

    def _check(self, references: Sequence[Reference]) -> None:
        name, kind, range_ = self.order.channel, self.kind, self._spec.range
        hung = kind == units.FORCE and name != DRAG
        least = 2 if hung or kind == units.ROTATION else 2 + (self.order.degree or 1)
        if len(references) < least:
            raise InputError(f"--at: give {least} different values or more, besides any zero.")
        if self.order.degree == 2 and (name == DRAG or kind == units.ROTATION):
            raise InputError(f"--degree 2: the calibration of {name} is a straight line. Leave it out.")
        for value, written in references:
            if value < 0 and (name == DRAG or kind == units.ROTATION):
                raise InputError(f'--at "{written}": this must be above zero.')
            if name != DRAG and range_.kind == kind and not range_.low <= value <= range_.high:
                limit = kind.show(range_.high if value > range_.high else range_.low)
                raise InputError(f'--at "{written}": this is beyond the limit of {name}, {limit}. Use less.')

    def _levels(self, references: Sequence[Reference]) -> list[Action]:
        """Returns an action for each reference. Weights go on and then off, which shows the hysteresis."""
        stages = [(each, False) for each in references]
        if self.kind == units.FORCE:
            rising = [Reference(0.0, "no weight"), *references]
            stages = [*((each, False) for each in rising), *((each, True) for each in rising[-2::-1])]
        return [
            self._timed(f"{each.written}{', going down' * falling}", partial(self._level, each, falling))
            for each, falling in stages
        ]

    def _level(self, reference: Reference, falling: bool, bench: Bench) -> None:
        name, (value, written) = self.order.channel, reference
        if self.kind != units.FORCE:
            question = Question(f"Bring {name} to {written}, and let it settle.")
        elif not value:
            lead = "" if falling else "See that the machine is stopped. "
            question = _hanging(f"{lead}Take every load off the gauge of {name}.", name, 0.0)
        elif falling:
            question = _hanging(f"Take weight off, until {written} is left on {name}.", name, value)
        else:
            question = _hanging(f"Add weight, until {written} in all is on {name}.", name, value)
        level = self._settled(bench, question, value)
        if not (value or self._points) and (load := self._left_on(level)):
            text = f"{name} reads {self.kind.show(load, 4)}. Take that load off; if there is none, go on."
            level = self._settled(bench, replace(question, text=text), value)
        self._add(value, level, falling)

    def _left_on(self, level: Level) -> float | None:
        """Returns any load that the old scale still shows, since it would become the calibration's zero."""
        spec = self._spec
        scale = spec.to_si.get(level.unit) or spec.to_si.get(None)
        load = scale(level.mean) if scale else 0.0
        return load if abs(load) > (spec.range.unloaded or math.inf) else None

    def _settled(self, bench: Bench, question: Question, value: float) -> Level:
        """Repeats the question until the sensor shows a steady, changed level, and returns that level."""
        asked = question
        for _ in range(_ASKINGS):
            bench.confirm(asked)
            bench.wait(_SETTLING)
            try:
                level = steady_level(bench, self._watched, self._spec, self._dwell)
                if self._last and self._last[0] != value:
                    before = self._last[1]
                    if abs(level.mean - before.mean) <= _CHANGE_SDS * min(level.noise, before.noise):
                        raise Unsteady(f"{self._watched} reads as it did before. Is it the right channel?")
            except Unsteady as problem:
                asked, last = replace(question, text=f"{problem} {question.text}"), str(problem)
            else:
                self._last = value, level
                return level
        raise Aborted(f"The calibration is given up after {_ASKINGS} tries. {last}")

    def _speeds(self, references: Sequence[Reference]) -> list[Action]:
        """Returns the speed actions. A driven spindle stops for the typing, so it never waits for a key."""
        name = self.order.channel
        around = self._stand.machine.calibrate
        before, after = (around.before_turning, around.after_turning) if self.drives else ([], [])
        actions = self._steps(*before)
        for value, written in references:
            if self.drives:
                text = (
                    f"The spindle will now turn at {written}. Read {name} with a hand tachometer meanwhile."
                )
                ready = Action("ask", "Get ready", partial(Bench.confirm, question=self._hand(text)))
                measure = self._timed(written, partial(self._turning, value))
                actions += [ready, *self._stroke(f"{value!r} rad/s", measure)]
            else:
                text = f"Run the shaft of {name} at about {written}, and read it with a hand tachometer."
                actions.append(
                    self._timed(written, partial(self._settled, question=Question(text), value=value))
                )
            actions.append(Action("ask", "Type the reference", partial(self._seen, value)))
        if not self.drives:
            actions.append(
                Action("ask", "Stop", partial(Bench.confirm, question=Question("Stop the shaft.")))
            )
        return [*actions, *self._steps(*after)]

    def _turning(self, value: float, bench: Bench) -> None:
        try:
            raw = self.order.channel != DRAG
            self._last = value, steady_level(bench, self._watched, self._spec, self._dwell, raw=raw)
        except Unsteady as problem:  # Nobody is asked anything while the machine moves.
            raise Refused(str(problem)) from None

    def _seen(self, about: float, bench: Bench) -> None:
        question = self._hand("What did the hand tachometer show?")
        bench.enter(replace(question, kind=units.ROTATION, suggestion=about), _SEEN)
        assert self._last is not None
        self._add(bench.setpoints.pop(_SEEN).value, self._last[1])

    def _hand(self, text: str) -> Question:
        return Question(text, _SEEN, details={"on": self.order.channel})

    def _drag(self, references: Sequence[Reference]) -> list[Action]:
        """Returns the drag's actions. With the roller backed off, the tape pulls against the bearings."""
        if _SPINDLE not in self._facts.outputs:
            raise InputError(
                f"{self._stand.source}: the drag is measured in motion. Add [output.{_SPINDLE}]."
            )

        def hang(text: str, force: float) -> Action:
            return Action("ask", "Weights", partial(Bench.confirm, question=_hanging(text, DRAG, force)))

        def pull(force: float, bench: Bench) -> None:
            self._turning(force, bench)
            assert self._last is not None
            self._add(force, self._last[1])

        speed = f"{_DRAG_SPEED * self._facts.outputs[_SPINDLE].high!r} rad/s"
        actions = self._steps({"do": "rewind"}, {"do": "tare", "channels": [_TAPE]})
        for value, written in references:
            text = (
                f"Hang {written} in all from the arm's hub, on its axis, and stand clear. The arm will move."
            )
            actions += [hang(text, value), *self._stroke(speed, self._timed(written, partial(pull, value)))]
        return [*actions, hang("Take the weights off the arm's hub.", 0.0)]

    def _stroke(self, speed: str, measure: Action) -> list[Action]:
        return [*self._steps({"do": "set", _SPINDLE: speed}, _RUN_UP), measure, *self._steps(_STOP)]

    def _steps(self, *steps: Document) -> list[Action]:
        return list(loose_actions(f"calibrate {self.order.channel}", steps, {}, self._facts)) if steps else []

    def _timed(self, label: str, perform: Callable[[Bench], object]) -> Action:
        def run(bench: Bench) -> None:
            perform(bench)

        return Action("measure", f"Measure at {label}", run, self._dwell, 2 * self._dwell, measures=True)

    def _add(self, reference: float, level: Level, falling: bool = False) -> None:
        if self._points and level.unit != self._unit:
            raise Refused(f"The instrument has changed from {self._unit} to {level.unit}. Begin again.")
        self._unit = level.unit
        self._points.append(CalibrationPoint(reference=reference, reading=level.mean, falling=falling))


def _hanging(text: str, on: str, force: float) -> Question:
    return Question(text, "weight", details={"on": on, "force": force})
