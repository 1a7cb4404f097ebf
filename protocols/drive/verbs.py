"""The grinder's verbs, in SI: hold and release a ring, and grind it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from analysis.drive.stand import DriveStand
from analysis.quantities import units
from analysis.runs.runlog import TRIAL, Setpoint
from protocols.bench import Bench
from protocols.interface import SURELY_TURNS, Question, Refused, Snapshot, StandFacts, Tripped

SPINDLE, RING = "spindle_speed", "workpiece_speed"
RADIAL, TANGENTIAL = "radial_force", "tangential_force"
COIL, FEED = "coil_current", "feed_rate"

STALLS, STALL_IN_DOUBT, MAY_RELEASE = "stalls", "stall_in_doubt", "may_release"
RING_TURNS, COASTING = "ring_turns", "coasting"
"""These are the names of the controller's derived values: a count of stalls, and flags."""
SLIP_TEST, NO_SLIP_TEST = "slip test", "no slip test"
"""These facts are declared to the controller. In a slip test a stall retracts the feed, with no trip."""

_CURRENT_TIMEOUT = 5.0
_CURRENT_SHARE, _CURRENT_STEP = 0.02, 0.011
_CLEAR_FOR = 0.5  # s
_CLEAR_TIMEOUT = 15.0
_REST_TIMEOUT = 30.0


class Stage(NamedTuple):
    """A stage is a grinding phase as it is commanded."""

    phase: str
    feed_rate: float
    duration: float


def physical(facts: StandFacts) -> DriveStand:
    assert isinstance(facts.physical, DriveStand)
    return facts.physical


def apply(bench: Bench, targets: Mapping[str, float]) -> None:
    """Sets outputs in the order that is safe, in whatever order they were written."""
    floor, current = physical(bench.facts).magnet.minimum_current, targets.get(COIL)
    if current is not None and current >= floor:
        set_current(bench, current)
    feed, speed = targets.get(FEED), targets.get(SPINDLE)
    if speed == 0 and bench.setpoint(FEED) > 0:
        retract(bench)
    elif (
        speed == 0
        and FEED not in bench.facts.outputs
        and bench.setpoint(SPINDLE)
        and not _becomes_clear(bench, 2 * _CLEAR_FOR)
    ):
        confirm_clear(bench, Question("Retract the wheel, so that the spindle can be stopped.", "retract"))
    if feed is not None and feed <= 0:
        bench.set(FEED, feed)
    if speed is not None:
        bench.set(SPINDLE, speed)
    if speed or (feed or 0.0) > 0:
        _await_turning(bench)
    if feed is not None and feed > 0:
        bench.set(FEED, feed)
    if current is not None and current < floor:
        if not bench.setpoint(SPINDLE):
            await_standstill(bench)
        set_current(bench, current)
    for name, value in targets.items():
        if name not in (COIL, FEED, SPINDLE):
            bench.set(name, value)


def _await_turning(bench: Bench) -> None:
    """Waits for the ring to turn. The controller trips, with the cause, if it should turn and never does."""
    if abs(bench.setpoint(SPINDLE)) >= SURELY_TURNS:
        any(snapshot.derived[RING_TURNS] for snapshot in bench.watch(_REST_TIMEOUT))


def set_current(bench: Bench, current: float) -> None:
    """Sets the current and checks the reading, since a supply accepts more than its voltage limit allows."""
    bench.set(COIL, current)
    reading = None
    for snapshot in bench.watch(_CURRENT_TIMEOUT):
        reading = snapshot.samples[COIL].value
        if reading is not None and abs(abs(reading) - current) <= max(
            _CURRENT_SHARE * current, _CURRENT_STEP
        ):
            floor = physical(bench.facts).magnet.minimum_current
            if current < floor or abs(reading) >= 0.99 * floor:
                return
    raise Tripped(
        f"coil_current was set to {units.CURRENT.show(current, 4)}, but reads "
        f"{units.CURRENT.show(reading or 0.0, 4)}. Raise the supply's voltage limit, and check the coil."
    )


def await_standstill(bench: Bench) -> None:
    """Waits for standstill. If that never comes, the controller refuses the release, and says why."""
    if not bench.stand.snapshot().derived[MAY_RELEASE] and FEED in bench.facts.outputs:
        retract(bench)
    any(s.derived[MAY_RELEASE] for s in bench.watch(_REST_TIMEOUT + physical(bench.facts).magnet.coast_down))


def wait_until_safe_to_touch(bench: Bench) -> None:
    """Waits for rest, so that nobody is asked to reach into the machine while anything may move."""
    timeout = _REST_TIMEOUT + physical(bench.facts).magnet.coast_down
    if not any(snapshot.at_rest and not snapshot.derived[COASTING] for snapshot in bench.watch(timeout)):
        raise Refused("The operator cannot be asked to touch the ring until it is at rest. Stop the machine.")


def release(bench: Bench) -> None:
    apply(bench, {SPINDLE: 0.0, COIL: 0.0})
    wait_until_safe_to_touch(bench)


def retract(bench: Bench) -> None:
    """Retracts the wheel until the gauges show that it is off the ring."""
    bench.set(FEED, bench.facts.outputs[FEED].low)
    if not _becomes_clear(bench, _CLEAR_TIMEOUT):
        raise Tripped(
            "The feed was retracted, but the gauges still show a cut. Check the feed and the gauges."
        )
    bench.set(FEED, 0.0)


def is_cutting(snapshot: Snapshot, facts: StandFacts) -> bool:
    limit = physical(facts).magnet.clear_below
    return any(
        name in snapshot.stale or (force := snapshot.samples[name].value) is None or abs(force) > limit
        for name in (RADIAL, TANGENTIAL)
    )


def _becomes_clear(bench: Bench, timeout: float) -> bool:
    since = None
    for snapshot in bench.watch(timeout):
        since = None if is_cutting(snapshot, bench.facts) else snapshot.time if since is None else since
        if since is not None and snapshot.time - since >= _CLEAR_FOR:
            return True
    return False


def confirm_clear(bench: Bench, question: Question) -> None:
    """Asks until the gauges agree with the operator that the wheel is off the ring."""
    bench.confirm(question)
    while not _becomes_clear(bench, 3 * _CLEAR_FOR):
        bench.confirm(Question("The gauges still show a cut. Retract the wheel.", "retract"))


def new_ring(bench: Bench, question: Question, shoe_friction: float | None) -> None:
    release(bench)
    bench.confirm(question)
    bench.setpoints[TRIAL] = Setpoint(bench.setpoint(TRIAL) + 1, "1")
    bench.setpoints.pop("shoe_friction", None)
    if shoe_friction is not None:
        bench.setpoints["shoe_friction"] = Setpoint(shoe_friction, "1")


class Cut:
    """A cut is a period of grinding, in which the controller may take the wheel off a ring that stalls."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._stalls = bench.stand.snapshot().derived[STALLS]

    def stalled(self, snapshot: Snapshot) -> bool:
        return snapshot.derived[STALLS] > self._stalls

    def feed(self, rate: float) -> None:
        """Sets the feed. After a stall it does nothing, since the controller has retracted the feed."""
        try:
            if rate > 0:
                _await_turning(self._bench)
            if not self.stalled(self._bench.stand.snapshot()):
                self._bench.set(FEED, rate)
        except Refused:
            if not self.stalled(self._bench.stand.snapshot()):
                raise

    def settle(self) -> None:
        """Waits until a stall is confirmed. The controller trips if it never is, or if none is allowed."""
        next(snapshot for snapshot in self._bench.watch() if not snapshot.derived[STALL_IN_DOUBT])


@contextmanager
def cutting(bench: Bench, slip_test: bool) -> Iterator[Cut]:
    if slip_test:
        bench.stand.declare(SLIP_TEST)
    cut = Cut(bench)
    yield cut
    if FEED in bench.facts.outputs:
        with bench.step("retract", "Retract the wheel"):
            cut.settle()
            retract(bench)
    cut.settle()
    bench.stand.declare(NO_SLIP_TEST)


def grind(bench: Bench, stages: Sequence[Stage], slip_test: bool) -> None:
    """Grinds through the stages. A stall ends the cycle."""
    with cutting(bench, slip_test) as cut:
        if FEED not in bench.facts.outputs:
            with bench.step("cycle", "The machine's own cycle"):
                confirm_clear(bench, _cycle_question(stages))
            return
        for stage in stages:
            label = f"{stage.phase.capitalize()}: {units.FEED.show(stage.feed_rate)} for {stage.duration:g} s"
            with bench.step(stage.phase, label):
                cut.feed(stage.feed_rate)
                stalled = any(cut.stalled(snapshot) for snapshot in bench.watch(stage.duration))
            if stalled:
                return


def _cycle_question(stages: Sequence[Stage]) -> Question:
    phases = ", ".join(
        f"{stage.phase} at {units.FEED.show(stage.feed_rate)}" if stage.feed_rate > 0 else stage.phase
        for stage in stages
    )
    return Question(
        f"Run the machine's cycle now ({phases}). It is done when the wheel has left the ring.",
        "cycle",
        details={"phases": [(stage.feed_rate, stage.duration) for stage in stages]},
    )
