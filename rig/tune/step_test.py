"""The bounded step of a loop's output, and the closed-loop step that checks the gains."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from protocols.bench import Bench
from protocols.interface import Aborted, Question, Range
from protocols.steadiness import RecentReadings, Tolerance
from rig.controller.wiring import LoopSpec

_CREEP_SHARE = 0.005
"""A screw of unknown stiffness looks for contact at this share of its highest speed."""
_STEP_TAKES = 3.0
"""A screw's speed is chosen so that its step takes about this many seconds."""
_PAUSE = 1.0  # s
_SPEEDS_UP = 3.0
_STEP_SHARE = {"load": 0.1, "heat": 0.3}
_PATIENCE = {"load": 20.0, "heat": 1800.0}  # s
_UNANSWERED = {"load": 5.0, "heat": 180.0}  # s
_QUIET = {"load": 2.0, "heat": 60.0}  # s
_WRONG_WAY = 0.2
_NEAR = 0.03
_ANSWER = 0.05
"""The reading has answered once it has risen by this share of the bound."""


@dataclass
class Response:
    """Holds a step's readings, with times counted from the step."""

    size: float = 0.0
    """This is the step of the output, or the set point."""
    ended: float = math.inf
    """The output was taken back at this time."""
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


@dataclass
class StepTest:
    channel: str
    loop: LoopSpec
    gauge: Range
    output: Range
    bound: float
    """No step raises the reading by much more than this."""
    size: float | None
    """This is the output's step, if the user has chosen it."""
    response: Response = field(default_factory=Response)
    gap: float = 0.0
    """This is how far a screw has moved before it made contact."""

    def open_loop(self, bench: Bench) -> None:
        if self.loop.role == "load":
            screw = ", with the bodies close together but not touching" * self.loop.is_screw
            text = (
                f"See that nothing turns, that the load is off{screw}, and that {self.channel}'s gauge works."
            )
            bench.confirm(Question(text))
            if self.gauge.unloaded is not None:
                bench.tare([self.channel], 2.0)
        size = self._screw_speed(bench) if self.loop.is_screw else self.size or self._share_of_range()
        start = self._record(bench, Response(), _PAUSE, 0.0)
        bench.tell("note", f"{self.loop.output} goes up by {self.output.kind.difference.show(size, 3)}.")
        self._step(bench, size, start)
        if self.loop.is_screw:  # A stop would back off at full speed, and leave a wider gap than was found.
            bench.set(self.loop.output, max(-size, self.output.low))
            bench.wait_within(self.channel, -math.inf, self.loop.contact, _PATIENCE["load"] * 10)
            bench.wait(_PAUSE / 2)
            bench.set(self.loop.output, 0.0)

    def closed_loop(self, bench: Bench, seconds: float, at_most: float) -> None:
        """Watches for `seconds`, and then for up to `at_most` until the reading has come near."""
        if self.loop.role == "load" and self.gauge.unloaded is not None:
            bench.tare([self.channel], 2.0)
        start = self._record(bench, Response(), _PAUSE, 0.0)
        self.response = response = Response(min(max(start, 0.0) + self.bound, self.loop.range.high))
        bench.set(self.channel, response.size)
        if self.loop.is_screw:
            bench.wait_within(self.channel, self.loop.contact, math.inf, 600.0)
        self._record(bench, response, seconds, began := bench.stand.snapshot().time)
        while response.size - response.values[-1] > _NEAR * self.bound and response.times[-1] < at_most:
            self._record(bench, response, seconds / 4, began)
        bench.set(self.channel, 0.0)

    def _share_of_range(self) -> float:
        return _STEP_SHARE[self.loop.role] * (self.output.high - self.output.rest)

    def _screw_speed(self, bench: Bench) -> float:
        """Creeps into contact. Then it speeds up for as long as the load rises too slowly to be measured."""
        name, speed = self.loop.output, self.size or _CREEP_SHARE * self.output.high
        bench.tell("note", f"{name} looks for contact at {self.output.kind.show(speed, 3)}.")
        bench.set(name, speed)
        start = bench.stand.snapshot().time
        for time, value in self._readings(bench, math.inf):
            self.gap = speed * (time - start)
            if value > self.loop.contact:
                break
            if value < -2 * self.loop.contact or self.gap > self.loop.gap:
                raise Aborted(
                    f"{name} has made no contact that {self.channel} shows. Check that the gauge reads a "
                    "load as positive and that the screw turns the right way, and bring the bodies closer."
                )
        while self.size is None and speed < self.output.high:
            first = self._readings(bench, _PAUSE)
            began, before = next(first)
            time, value = next(
                (each for each in first if each[1] - before > self.bound / 4), (began + _PAUSE, math.nan)
            )
            value = bench.reading(self.channel) or before if math.isnan(value) else value
            factor = self.bound / _STEP_TAKES * (time - began) / max(value - before, 1e-9 * self.bound)
            if factor < 1.5:
                break
            bench.set(name, speed := min(speed * min(factor, _SPEEDS_UP), self.output.high))
        bench.set(name, 0.0)
        return speed

    def _step(self, bench: Bench, size: float, start: float) -> None:
        name, role, rest = self.loop.output, self.loop.role, self.output.rest
        self.response = response = Response(size)
        began, recent = bench.stand.snapshot().time, RecentReadings(_QUIET[role])
        bench.set(name, rest + size)
        response.times, response.values = [-_PAUSE, 0.0], [start, start]
        for time, value in self._readings(bench, _PATIENCE[role]):
            response.times.append(time - began)
            response.values.append(value)
            recent.add(time, value)
            answered = value - start > _ANSWER * self.bound
            if value - start >= self.bound or (
                answered and recent.are_steady(Tolerance(amount=self.bound / 100))
            ):
                break
            if start - value > _WRONG_WAY * self.bound or (not answered and time - began > _UNANSWERED[role]):
                raise Aborted(
                    f"{self.channel} does not rise when {name} is raised. Check its sensor and which way the "
                    "output acts, or give a larger --step."
                )
        response.ended = bench.stand.snapshot().time - began
        bench.set(name, rest)
        self._record(
            bench, response, _PAUSE if role == "load" else min(response.ended / 2, _QUIET[role]), began
        )

    def _record(self, bench: Bench, response: Response, seconds: float, since: float) -> float:
        """Adds the readings of so many seconds, and returns their mean."""
        readings = list(self._readings(bench, max(seconds, 3 * self.loop.period)))
        response.times += [time - since for time, _ in readings]
        response.values += [value for _, value in readings]
        return math.fsum(value for _, value in readings) / len(readings) if readings else math.nan

    def _readings(self, bench: Bench, seconds: float) -> Iterator[tuple[float, float]]:
        last = -math.inf
        for snapshot in bench.watch(seconds):
            for sample in (*snapshot.fresh.get(self.channel, ()), snapshot.samples[self.channel]):
                if sample.value is not None and sample.time > max(
                    last, snapshot.time - _PAUSE / 2 - self.loop.period
                ):
                    last = sample.time
                    yield sample.time, sample.value
