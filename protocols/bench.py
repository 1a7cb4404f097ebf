"""What a step can do to a stand, in SI, on any machine."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from analysis.documents.schema import ANY
from analysis.quantities.units import Kind
from analysis.results.checks import EXPECT, Check, verdict
from analysis.results.endings import DURATION
from analysis.results.result import Result
from analysis.runs.runlog import POINT, Setpoint
from protocols.causes import Cause, CauseKind
from protocols.findings import Entry, Findings, checks_so_far
from protocols.interface import (
    STRESS,
    Aborted,
    Controls,
    Display,
    Goal,
    Operator,
    Person,
    Question,
    Refused,
    Snapshot,
    StandFacts,
)
from protocols.steadiness import RecentReadings, Tolerance, drift

TICK = 0.1
"""A step looks at the stand at this interval, in seconds."""
_COAST_DOWN = 15.0
_HOLD = 1.0
"""A load must stay within its band for this many seconds."""
_MOST_LATE, _LEAST_SHARE = 0.5, 0.95
"""A dwell makes up for a start up to this many seconds late, but keeps at least this share of its length."""
_READING_PATIENCE = 2.0  # s
_LOOK_UP = 0.2
"""While the journal is being analysed, the stand is polled at this interval, in real seconds."""
_START_WARNING = 3.0
"""The operator has this many seconds to let go of the load screw, or to reach the stop."""
_TARE_TRIES, _TARE_DRIFT = 3, 0.05
"""A tare gets this many tries. Its reading may drift by this share of the most that it may remove."""
_USUAL_TEMPERATURE = 50.0
"""A typed temperature is questioned if it differs from the expected one by more kelvins than this."""
Found = TypeVar("Found")
YES, NO = ("y", "yes"), ("n", "no", "q", "quit", "abort")


class Bench:
    def __init__(self, stand: Controls, facts: StandFacts, operator: Operator, display: Display) -> None:
        self.stand = stand
        self.facts = facts
        self.setpoints: dict[str, Setpoint] = {}
        """These are the outputs, loads and operator's entries now in force. Each step is logged with them."""
        self.progress = 0.0
        self.last_checks: Sequence[Check] = ()
        self.unfinished: dict[int, dict[str, float]] = {}
        """This holds the time, distance and cycles so far of each point that was cut short."""
        self.levels: dict[str, deque[float]] = {}
        """These are the recent readings of the channels that a threshold watches."""
        self.test_has_ended = False
        """A step sets this when it reaches a threshold that ends the test."""
        self.window_left: dict[str, float] = {}
        self._ahead: tuple[float, float] | None = None
        self._step_began = math.inf
        self._operator = operator
        self.display = display
        self._due = -math.inf
        """This is when the previous step should have ended, if it was a dwell."""
        self._ticks: dict[float, float] = {}
        """This holds the time of the next tick, for each period."""
        self._findings, self._analyst = Findings(), ThreadPoolExecutor(1, "findings")
        self._set_by_hand: tuple[Goal, float] | None = None
        """This is a load, with its time-out, that the operator has set since the machine last started."""

    @contextmanager
    def step(self, kind: str, label: str) -> Iterator[None]:
        """Logs a step. One that an exception cuts short stays in the log as incomplete."""
        self.display.step(label, self.progress)
        if kind not in ("wait", "measure"):
            self._due = -math.inf
        self.stand.mark(kind, label, self.setpoints)
        yield
        self.stand.mark_done(self.setpoints)

    def expect_to_take(self, seconds: float, afterwards: float) -> None:
        """Takes the times of the next step and of those after it, for the display."""
        self._ahead, self._step_began = (seconds, afterwards), math.inf

    @property
    def point(self) -> int:
        return round(self.setpoint(POINT))

    def setpoint(self, name: str) -> float:
        """Returns a set point. An output that has not been set has its safe value."""
        return self.setpoints[name].value if name in self.setpoints else self._rest(name)

    def _rest(self, name: str) -> float:
        return self.facts.outputs[name].rest if name in self.facts.outputs else 0.0

    def watch(self, seconds: float = float("inf"), goal: Goal | None = None) -> Iterator[Snapshot]:
        """Yields the stand's state repeatedly until the time is up. All waiting goes through here."""
        snapshot = self.stand.snapshot()
        end = snapshot.time + seconds
        while True:
            self.display.show(self._with_left(snapshot), goal)
            yield snapshot
            if snapshot.time >= end:
                return
            self.stand.sleep(min(TICK, end - snapshot.time))
            snapshot = self.stand.snapshot()

    def _with_left(self, snapshot: Snapshot) -> Snapshot:
        if self._ahead is None:
            return replace(snapshot, left=self.window_left)
        (seconds, afterwards), self._step_began = self._ahead, min(self._step_began, snapshot.time)
        own = self.window_left.get(DURATION, seconds - (snapshot.time - self._step_began))
        return replace(snapshot, left={**self.window_left, DURATION: max(own, 0.0) + afterwards})

    def wait(self, seconds: float) -> None:
        for _ in self.watch(seconds):
            pass

    def dwell(self, seconds: float) -> None:
        """Waits. Dwells in a row end on one time grid, so that the delays between them do not add up."""
        now = self.stand.snapshot().time
        self._due = (self._due if now - self._due < _MOST_LATE else now) + seconds
        self.wait(max(self._due - now, _LEAST_SHARE * seconds))

    def await_tick(self, period: float) -> None:
        """Waits for a tick. The first call starts the clock. A late call does not wait, and moves no tick."""
        now = self.stand.snapshot().time
        tick = self._ticks.get(period, now)
        if now < tick:
            self.wait(tick - now)
        elif now - tick > _MOST_LATE:
            self.tell("late", f"The tick of {period:g} s was missed by {now - tick:.1f} s.")
        self._due, self._ticks[period] = tick, tick + period * (1 + max(now - tick, 0.0) // period)

    def reading(self, channel: str) -> float | None:
        """Returns the latest reading, and waits past a bad frame. Returns None if it cannot be read."""
        fresh = (each for each in self.watch(_READING_PATIENCE) if channel not in each.stale)
        return next((snapshot.samples[channel].value for snapshot in fresh), None)

    def entries(self, point: int | None = None) -> list[Entry]:
        """Returns the results of that point, or of the last."""
        return self._analysed(lambda log: self._findings.entries(log, point))

    def result(self, *, draws: bool = False) -> Result:
        return self._analysed(lambda log: self._findings.result(log, draws=draws))

    def _analysed(self, analyse: Callable[[Path], Found]) -> Found:
        """Analyses the log in a thread, so that the stand is still watched."""
        if (log := self.stand.log()) is None:
            raise Refused("There is no result, since nothing is being recorded. Start a recording.")
        analysing = self._analyst.submit(analyse, log)
        while not wait([analysing], _LOOK_UP).done:
            self.display.show(self.stand.snapshot(), None)
        return analysing.result()

    def tell(self, kind: str, text: str) -> None:
        """Writes a message to the log and to the display."""
        self.stand.note(kind, text)
        self.display.step(text, self.progress)

    def record(self, checks: Sequence[Check]) -> None:
        for check in checks:
            self.stand.note(EXPECT, check.text, {k: v for k, v in check.to_json().items() if k != "text"})
            self.display.step(check.text, self.progress)
        self.last_checks = checks

    def verdict(self) -> Cause | None:
        """Returns a cause that names the failure, if any valid check in the log has failed."""
        text = verdict(checks_so_far(log)) if (log := self.stand.log()) else None
        return Cause(text, CauseKind.CHECKS_FAILED) if text else None

    def set(self, output: str, value: float) -> None:
        """Sets an output. A stop returns once the drive confirms it; otherwise the controller trips."""
        if output not in self.facts.by_hand:
            self._announce_start(output, value)
            self.stand.set(output, value)
        elif value != self.setpoint(output):
            self.stand.assume(output, math.nan)
            self.confirm(_switching(self.facts.outputs[output].kind, value))
            self.stand.assume(output, value)
        self.setpoints[output] = Setpoint(value, self.facts.outputs[output].kind.si)
        if self._all_stopped():
            next(snapshot for snapshot in self.watch() if not snapshot.moving)

    def shut_down(self) -> None:
        """Stops the motion, and then takes off the load and the heat. A screw is only halted."""
        facts = self.facts
        machine = [name for name, each in facts.machine.outputs.items() if each.role == "load"]
        heaters = [name for name, each in facts.outputs.items() if each.kind.zero]
        for name in dict.fromkeys([*facts.drives, *machine, *heaters]):
            if name in facts.outputs and self.setpoint(name) != self._rest(name):
                self.set(name, self._rest(name))

    def _all_stopped(self) -> bool:
        return not any(self.setpoint(name) for name in self.facts.drives)

    def ramp(self, targets: Mapping[str, float], seconds: float, by_factors: bool = False) -> None:
        origins, start = {name: self.setpoint(name) for name in targets}, None
        for name, target in targets.items():
            if self.facts.outputs[name].kind.zero and 0 in (origins[name], target):
                raise Refused(f"{name} is off, so a ramp would begin at absolute zero. Set it first.")
            if by_factors and origins[name] * target <= 0:
                raise Refused(f"A logarithmic ramp of {name} cannot pass through zero. Set its start first.")
            self._announce_start(name, target)
        for snapshot in self.watch(seconds):
            start = snapshot.time if start is None else start
            for name, origin in (
                origins.items() if 0 < (share := (snapshot.time - start) / seconds) < 1 else ()
            ):
                change = (
                    origin * ((targets[name] / origin) ** share - 1)
                    if by_factors
                    else share * (targets[name] - origin)
                )
                self.stand.set(name, origin + change)
        for name, target in targets.items():
            self.set(name, target)

    def _announce_start(self, output: str, value: float) -> None:
        """Warns before a start. Loading by hand ends with no key press, so a hand is still on the screw."""
        if not (self._set_by_hand and value and output in self.facts.drives):
            return
        (goal, timeout), operator = self._set_by_hand, self._operator
        text = f"HANDS OFF: the machine starts in {_START_WARNING:g} s."
        while isinstance(operator, Person) and self._all_stopped():
            with operator.warning(text) as heard:
                if not heard:
                    break
                self.stand.note("warning", text)
                before = self.reading(goal.channel)
                self.wait(_START_WARNING)
            # The band is doubled, so that noise on a load near its edge does not delay the start.
            near = replace(goal, tolerance=2 * goal.tolerance)
            if near.is_met(self.reading(goal.channel)) or not near.is_met(before):
                break
            self.tell("warning", f"{goal.channel} has left its band, so the start waits for it.")
            self.reach(goal, timeout)
        self._set_by_hand = None

    def await_rest(self) -> bool:
        """Waits for rest, as a tachometer lags a stop by seconds. Returns False if there is no rest."""
        return self._all_stopped() and any(snapshot.at_rest for snapshot in self.watch(_COAST_DOWN))

    def tare(self, channels: Sequence[str], seconds: float) -> None:
        if loaded := [name for name in channels if self.setpoint(name) != self._rest(name)]:
            raise Refused(f"A tare is refused while {loaded[0]} is set. Unload first.")
        self.await_rest()
        # A stop leaves a screw with as much load as a tare may remove, which must not become the zero.
        for name in (name for name in channels if name in self.facts.screw_loops):
            self.stand.set(name, 0.0)
            next(snapshot for snapshot in self.watch() if name not in snapshot.holding)
        for _ in range(_TARE_TRIES):
            self.stand.begin_tare(channels)
            if not (moved := self._moves_within(channels, seconds)):
                return self.stand.end_tare()
        raise Refused(f"{moved} Let it settle, see that nothing touches it, and tare again.")

    def _moves_within(self, channels: Sequence[str], seconds: float) -> str | None:
        """Waits, and says which channel did not keep still meanwhile."""
        readings: dict[str, dict[float, float]] = {name: {} for name in channels}
        for snapshot in self.watch(seconds):
            for name in channels:
                if (sample := snapshot.samples[name]).value is not None:
                    readings[name][sample.time] = sample.value
        for name in channels:
            channel, moved = self.facts.channels[name], drift(list(readings[name].values()))
            if moved > _TARE_DRIFT * (channel.unloaded or 0.0):
                by = channel.kind.difference.show(moved, 2)
                return f"{name} was not tared: its reading moved by {by} or more within {seconds:g} s."
        return None

    def reach(self, goal: Goal, timeout: float) -> None:
        """Waits until the sensor shows that the load has reached the goal and stays there."""
        since = None
        for snapshot in self.watch(timeout, goal):
            sample = snapshot.samples[goal.channel]
            if goal.channel in snapshot.stale or not goal.is_met(sample.value):
                since = None
            elif since is None:
                since = sample.time
            elif sample.time - since >= _HOLD:
                self._set_by_hand = (goal, timeout) if goal.by_hand and self._all_stopped() else None
                return
            if goal.by_hand:
                self._operator.guide(goal, snapshot)
        band = f"{goal.kind.show(goal.target)} ± {goal.kind.difference.show(goal.tolerance, 2)}"
        raise Aborted(f"{goal.channel} did not stay at {band} in {timeout:g} s. See the step's `tolerance`.")

    def wait_within(self, channel: str, low: float, high: float, timeout: float) -> None:
        for snapshot in self.watch(timeout):
            value = snapshot.samples[channel].value
            if value is not None and channel not in snapshot.stale and low <= value <= high:
                return
        raise Aborted(f"{channel} did not get there in {timeout:g} s. The step's `timeout` sets this.")

    def wait_steady(self, channel: str, within: Tolerance, over: float, timeout: float) -> None:
        """Waits until the readings of the last `over` seconds have no gap, and vary by less than `within`."""
        recent = RecentReadings(over)
        for snapshot in self.watch(timeout):
            sample = snapshot.samples[channel]
            if sample.value is not None and channel not in snapshot.stale:
                recent.add(sample.time, sample.value)
                if recent.are_steady(within):
                    return
        near_zero = " For a reading near zero, give `within` with the channel's unit." if within.share else ""
        raise Aborted(
            f"{channel} did not become steady in {timeout:g} s. The step's `timeout` sets this.{near_zero}"
        )

    def confirm(self, question: Question) -> None:
        while self._hear(question).lower() not in YES:
            pass

    def enter(self, question: Question, name: str) -> None:
        """Asks the operator to type a quantity. The following points are logged with it."""
        assert question.kind is not None
        asked, doubted, usual = question, None, question.suggestion
        while True:
            try:
                value = ANY.check(self._hear(asked), question.kind).value
            except ValueError as error:
                asked = replace(question, text=f"Not understood: {error} {question.text}")
                continue
            if usual and not _is_like(value, usual, question.kind) and value != doubted:
                text = f"{question.kind.show(value)} is unexpected. Type it again if it is right."
                asked, doubted = replace(question, text=text), value
                continue
            self.setpoints[name] = Setpoint(value, question.kind.si)
            return

    def _hear(self, question: Question) -> str:
        self.stand.note("question", question.text)
        self._operator.ask(question)
        answer = next(heard for _ in self.watch() if (heard := self._operator.answer()) is not None).strip()
        self.stand.note("answer", answer)
        if answer.lower() in NO:
            raise Aborted("The operator declined.")
        return answer


def note_stop(setpoints: dict[str, Setpoint], facts: StandFacts) -> None:
    """Takes note that a stop has brought every output to its safe value."""
    for name in facts.outputs.keys() & setpoints.keys():
        setpoints[name] = setpoints[name]._replace(value=facts.outputs[name].rest)
        if name == facts.machine.load:
            setpoints.pop(STRESS, None)


def _switching(kind: Kind, speed: float) -> Question:
    way = " in reverse" * (speed < 0)
    text = (
        f"Run the motor at {kind.show(abs(speed), 4)}{way}."
        if speed
        else "Switch the motor off, and let it stop."
    )
    return Question(text, "motor", details={"speed": speed})


def _is_like(value: float, usual: float, kind: Kind) -> bool:
    return abs(value - usual) <= _USUAL_TEMPERATURE if kind.zero else 0.1 <= value / usual <= 10
