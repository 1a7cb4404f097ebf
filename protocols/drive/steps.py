"""The grinder's steps: each one's table in a protocol file, and the action that it becomes."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from analysis.documents.schema import ANY, POSITIVE, Table, between, quantity
from analysis.drive.pulls import GAUGE, PULL
from analysis.drive.stand import SHOE_FRICTION, Gap
from analysis.quantities import units
from analysis.runs.runlog import Setpoint
from protocols.bench import Bench
from protocols.drive import verbs
from protocols.drive.search import Search
from protocols.drive.verbs import COIL, FEED, SPINDLE, Stage, physical
from protocols.interface import Question, StandFacts
from protocols.steps import expect
from protocols.steps.base import Action, Duration, Step, at_key
from protocols.steps.outputs import Set

Force = Annotated[float, quantity(units.FORCE)]
PhaseName = Literal["rough", "spark-out", "dressing", "finish"]
Feed = Annotated[float, quantity(units.FEED)]

_DRESSING_FEED = -1e-3 / 60
CUTS, SHIM = "cut", "shim"
"""These keys of `Action.sets` say that the action grinds, and which shim it leaves in."""


def _current(written: object, facts: StandFacts) -> float:
    """Reads a current in amperes, or as a share of the nominal one. A share gives at least the minimum."""
    magnet, (number, unit) = physical(facts).magnet, units.split(written)
    if unit == "%" and number > 0:
        return _allowed(max(number / 100 * magnet.nominal_current, magnet.minimum_current), facts)
    return _allowed(POSITIVE.check(written, units.CURRENT).value, facts)


def _allowed(current: float, facts: StandFacts) -> float:
    facts.outputs[COIL].check(COIL, current)
    facts.channels[COIL].check(COIL, current)
    if current < (floor := physical(facts).magnet.minimum_current):
        raise ValueError(
            f"{units.CURRENT.show(current, 3)} is below the stand's `minimum_current` of "
            f"{units.CURRENT.show(floor)}. Ask for more."
        )
    return current


def _check_feed(rate: float, facts: StandFacts) -> None:
    if FEED in facts.outputs:
        facts.outputs[FEED].check(FEED, rate)


class OrderedSet(Set):
    __doc__ = Set.__doc__

    def actions(self, facts: StandFacts, turn: int) -> list[Action]:
        return list(map(in_order, super().actions(facts, turn)))


def in_order(action: Action) -> Action:
    return replace(action, perform=lambda bench: verbs.apply(bench, action.sets))


class Ring(Step):
    """Grinder: stops, releases the magnet, and has the operator put a new ring in, which begins a new trial.
    The forces say how the wheel should be made to cut."""

    shoe_friction: Annotated[float, quantity(units.NUMBER, SHOE_FRICTION)] | None = None
    radial_force: Force | None = None
    tangential_force: Force | None = None
    feed_rate: Feed | None = None

    def action(self, facts: StandFacts) -> Action:
        text = "Put a new ring on the shoes, against the magnet's face, and close the guard."
        cut = (self.radial_force, self.tangential_force, self.feed_rate)
        if self.radial_force and self.tangential_force and self.feed_rate:
            text = (
                f"Dress the wheel to cut with peaks of about P_y = {self.radial_force:g} N and P_z = "
                f"{self.tangential_force:g} N at {units.FEED.show(self.feed_rate)}. {text}"
            )
        elif any(cut):
            raise ValueError(
                "`radial_force`, `tangential_force` and `feed_rate` go together. Give all three."
            )
        question = Question(text, "ring", details={name: v for name, v in self if v and name != "do"})
        return Action(
            "ring",
            "Change the ring",
            lambda bench: verbs.new_ring(bench, question, self.shoe_friction),
            sets={SPINDLE: 0.0, COIL: 0.0, FEED: 0.0},
            manual=True,
        )


class Hold(Step):
    """Grinder: sets the magnet to a `current`, or to the one that gives a `force`."""

    current: Any = None
    force: Force | None = None

    def action(self, facts: StandFacts) -> Action:
        if (self.current is None) == (self.force is None):
            raise ValueError("give either `current` or `force`.")
        with at_key("current" if self.force is None else "force"):
            current = _current(self.current, facts) if self.force is None else _for_force(self.force, facts)
        label = f"Hold the ring with {units.CURRENT.show(current, 3)}"
        return Action("hold", label, lambda bench: verbs.set_current(bench, current), sets={COIL: current})


def _for_force(force: float, facts: StandFacts) -> float:
    magnet = physical(facts).magnet
    if (current := magnet.curve().current(force, magnet.gap)) is None:
        lack = "does not reach this at its gap" if magnet.force_curve else "is missing"
        raise ValueError(f"the stand's force curve {lack}. Run the protocol force-curve, or give `current`.")
    return _allowed(current, facts)


class _Phase(Table):
    phase: PhaseName
    duration: Duration
    feed_rate: Annotated[float, quantity(units.FEED, ANY)] | None = None

    def stage(self, facts: StandFacts) -> Stage:
        rate, cuts = self.feed_rate, self.phase in ("rough", "finish")
        if rate is None and not cuts:
            rate = max(_DRESSING_FEED, facts.outputs[FEED].low) if FEED in facts.outputs else _DRESSING_FEED
            rate = rate if self.phase == "dressing" else 0.0
        if rate is None or cuts != (rate > 0):
            raise ValueError(
                f"{self.phase} needs a `feed_rate` {'above zero' if cuts else 'of zero or less'}."
            )
        _check_feed(rate, facts)
        return Stage(self.phase, rate, self.duration)


class Cycle(Step):
    """Grinder: grinds through these phases. `cycle(...).phase("rough").slip` is one of its results."""

    positional, returns = ("phases",), "point"
    phases: Annotated[list[_Phase], Field(min_length=1)]
    on_stall: Literal["trip", "continue"] = "trip"

    def action(self, facts: StandFacts) -> Action:
        with at_key("phases"):
            stages = [phase.stage(facts) for phase in self.phases]
        seconds, slip_test = sum(stage.duration for stage in stages), self.on_stall == "continue"
        return Action(
            "cycle",
            "Grind",
            lambda bench: verbs.grind(bench, stages, slip_test),
            seconds,
            seconds,
            {CUTS: 1.0, FEED: 0.0},
            logged=False,
            manual=FEED not in facts.outputs,
            measures=True,
            provokes_slip=slip_test,
        )


class Threshold(Step):
    """Grinder: searches for the least current that keeps rotation stable."""

    positional, returns = ("feed_rate",), "point"
    feed_rate: Feed
    start: Any = "100 %"
    dwell: Annotated[float, quantity(units.TIME, between(1, 600, "1 to 600 s"))] = 3.0
    margin: Annotated[float, quantity(units.FRACTION, between(0, 2, "0 to 200 %"))] = 0.2

    def action(self, facts: StandFacts) -> Action:
        with at_key("feed_rate"):
            _check_feed(self.feed_rate, facts)
        with at_key("start"):
            start = _current(self.start, facts)
        search = Search(self.feed_rate, start, self.dwell, self.margin)
        sets = {CUTS: 1.0, FEED: 0.0, COIL: start}
        return Action(
            "threshold",
            "Search",
            search.perform,
            8 * self.dwell,
            20 * self.dwell,
            sets,
            logged=False,
            manual=FEED not in facts.outputs,
            measures=True,
            provokes_slip=True,
        )


class Shim(Step):
    """Grinder: has the gap opened by a shim."""

    positional = ("thickness",)
    thickness: Gap

    def action(self, facts: StandFacts) -> Action:
        gap = physical(facts).magnet.gap + self.thickness
        shim = f"a non-magnetic shim of {units.DEPTH.show(self.thickness)}" if self.thickness else "no shim"
        text = f"Put the ring against the magnet's face with {shim} between them."

        def perform(bench: Bench) -> None:
            verbs.release(bench)
            bench.confirm(Question(text, "shim", details={"thickness": self.thickness}))
            bench.setpoints["gap"] = Setpoint(gap, units.DEPTH.si)

        return Action(
            "shim",
            f"Open the gap to {units.DEPTH.show(gap)}",
            perform,
            sets={SPINDLE: 0.0, COIL: 0.0, SHIM: self.thickness},
            manual=True,
        )


class Pull(Step):
    """Grinder: measures one point of the force curve, with the spindle at rest."""

    positional = ("current",)
    current: Any

    def action(self, facts: StandFacts) -> Action:
        with at_key("current"):
            current = _current(self.current, facts)
        if GAUGE in facts.channels and facts.channels[GAUGE].kind != units.FORCE:
            raise ValueError(f"the stand's channel {GAUGE} is not a force. Check its `unit`.")
        stand = physical(facts)
        radius = units.LENGTH.show(stand.geometry.face_radius.value)
        text = f"With the spindle held, pull the ring round at a radius of {radius} until it slides"

        def perform(bench: Bench) -> None:
            bench.setpoints.setdefault("gap", Setpoint(stand.magnet.gap, units.DEPTH.si))
            before = (bench.setpoint(COIL), bench.setpoint(GAUGE))
            verbs.wait_until_safe_to_touch(bench)
            verbs.set_current(bench, current)
            if GAUGE in facts.channels:
                bench.confirm(Question(f"{text}, and let go.", "pull"))
            else:
                bench.enter(Question(f"{text}. What does the gauge read?", GAUGE, units.FORCE), GAUGE)
                if 0 < before[0] < current and bench.setpoint(GAUGE) <= before[1]:
                    doubt = f"That is no more than the {before[1]:g} N at less current. Pull again:"
                    bench.enter(Question(f"{doubt} what does the gauge read?", GAUGE, units.FORCE), GAUGE)

        return Action(
            PULL,
            f"Pull at {units.CURRENT.show(current, 3)}",
            perform,
            sets={COIL: current},
            manual=True,
            measures=True,
        )


class DriveExpect(expect.Expect):
    """Checks a `result`, a `channel` or a `value` against `above` and `below`, and gives the verdict. On the
    grinder, a result is checked in every phase of the last point, or in the one named."""

    phase: PhaseName | None = None

    def results(self, facts: StandFacts) -> dict[str, units.Kind]:
        return super().results(facts) | dict.fromkeys(("stable", "on_shoes"), expect.YES_OR_NO)

    def found(self, bench: Bench) -> list[expect.Seen]:
        return [self.seen_in(entry) for entry in bench.entries() if self.phase in (None, entry.get("phase"))]


STEPS: dict[str, type[Step]] = {
    "set": OrderedSet,
    "ring": Ring,
    "hold": Hold,
    "cycle": Cycle,
    "threshold": Threshold,
    "shim": Shim,
    "pull": Pull,
    "expect": DriveExpect,
}
