"""What is left of a plan whose run was cut short, with the steps that put the stand back as it was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from analysis.results.endings import CYCLES, DISTANCE, DURATION, Endings
from analysis.results.means import increase
from analysis.runs.runlog import POINT, POINT_DONE, Run, Step
from protocols.bench import Bench
from protocols.interface import STRESS, StandFacts
from protocols.planning.plan import Plan
from protocols.planning.rules import rules_of
from protocols.steps.base import Action
from protocols.steps.outputs import in_force, setting

_TAIL = 1 << 17  # samples
_PREPARING = ("rewind", "ring", "shim", "ask", "tare", "geometry")


@dataclass(frozen=True)
class Progress:
    """It records how far a run got."""

    points: int
    last: Step | None
    """This is the step that finished the last point."""
    readings: Mapping[str, float]
    """This holds each channel's level while the run was last measuring."""
    totals: Mapping[str, float]
    """This holds the last value of each derived signal, from which an integral goes on."""
    unfinished: Mapping[str, float] = field(default_factory=dict)
    """This is the time, distance and cycles that the next point had got through."""
    has_ended: bool = False
    """It is True if a threshold has ended the test."""

    @classmethod
    def of(cls, run: Run, spoilt_from: float | None = None) -> "Progress":
        ends = [s for s in run.valid_steps if s.complete and s.kind in ("measure", "pull", POINT_DONE)]
        ends = [step for step in ends if spoilt_from is None or step.start < spoilt_from]
        last = ends[-1] if ends else None
        # A log that does not number its points has one window for each.
        points = round(last.setpoint(POINT) or len(ends)) if last else 0
        start, end = (last.start, last.end) if last else (0.0, min(run.duration, 1.0))
        levels = {name: sorted(channel.between(start, end).value) for name, channel in run.channels.items()}
        tails = {name: each.good(slice(-_TAIL, None)).value for name, each in run.signals.items()}
        readings = {name: float(v[len(v) // 2]) for name, v in levels.items() if v}
        totals, endings = {name: float(v[-1]) for name, v in tails.items() if len(v)}, Endings(run)
        cut = [
            s for s in run.steps if s.kind == "measure" and not s.complete and s.setpoint(POINT) == points + 1
        ]
        unfinished = _got_through(run, [step for step in cut if endings.of(step).adds_up])
        return cls(points, last, readings, totals, unfinished, bool(last and endings.of(last).ended_the_test))


def _got_through(run: Run, windows: Sequence[Step]) -> dict[str, float]:
    found = {DURATION: sum(step.end - step.start for step in windows)} if windows else {}
    for name in run.signals.keys() & {DISTANCE, CYCLES} if windows else ():
        found[name] = sum(increase(run.signals[name], step) for step in windows)
    return found


def rest_of(plan: Plan, progress: Progress) -> Plan:
    """Returns the plan from the first unfinished point, with the steps that follow the point before it."""
    rest = restart_plan(plan, after_point(plan, progress.points), progress.readings)
    return replace(rest, actions=[*_recall(plan, progress), *rest.actions])


def after_point(plan: Plan, point: int) -> int:
    """Returns how many of the plan's own actions are done once that many points are done."""
    return next((action.number for action in plan.written if action.point == point > 0), 0)


def restart_plan(
    plan: Plan, done: int, readings: Mapping[str, float] | None, owed: Sequence[Action] = ()
) -> Plan:
    """Plans how to go on from a stand at rest. `owed` are earlier actions that are still to be performed."""
    written, rules = plan.written, rules_of(plan.facts)
    checks = []
    # Neither a stop nor a check that followed the last point is a reason to start the machine.
    while done < len(written) and ((action := written[done]).needs_point or _is_stop(action, plan)):
        checks += [action] * action.needs_point
        done += 1
    actions: Sequence[Action] = []
    if (left := written[done:]) and rules.restores_further:
        actions = rules.restart(written[:done], left, plan.facts, readings)
    elif left:
        own = [replace(each, sets=_without(each.sets, plan.facts.further)) for each in written[:done]]
        actions = rules.restart(own, left, plan.facts, readings)
        kept = {action.number for action in actions}
        passed_over = [action for action in left if action.number not in kept and action.kind != "rewind"]
        actions = _after_preparing(actions, _further_outputs([*written[:done], *passed_over], plan.facts))
    return replace(plan, actions=rules.arrange([*checks, *owed, *actions], plan.facts))


def _is_stop(action: Action, plan: Plan) -> bool:
    """Says whether the action only sets outputs to safe values, which they have after a halt anyway."""
    return action.kind == "set" and not in_force([action], plan.facts)


def _without(sets: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    return {name: value for name, value in sets.items() if name not in names}


def _further_outputs(done: Sequence[Action], facts: StandFacts) -> list[Action]:
    """Restores the further outputs, which a stop has made safe too. Each is set as it last was, with the
    waits that followed. One that is driven by speed repeats all its moves since the last rewind."""
    stroke = max((index for index, each in enumerate(done) if each.kind == "rewind"), default=0)
    last = {name: index for index, each in enumerate(done) for name in each.sets if name in facts.further}
    again: list[Action] = []
    waiting = False
    for index, action in enumerate(done):
        sets = {
            name: value
            for name, value in action.sets.items()
            if name in last
            if (
                index >= stroke
                if name in facts.drives
                else index == last[name] and value != facts.outputs[name].rest
            )
        }
        if sets:
            again.append(action if sets == action.sets else setting(sets, facts))
        elif waiting and action.kind == "wait":
            again.append(action)
        waiting = bool(sets) or (waiting and action.kind == "wait")
    return again


def _after_preparing(actions: Sequence[Action], further: Sequence[Action]) -> list[Action]:
    """Inserts `further` after the manual work and the tares, before anything is loaded, moved or measured."""
    place = next((n for n, each in enumerate(actions) if each.kind not in _PREPARING), len(actions))
    return [*actions[:place], *further, *actions[place:]]


def _recall(plan: Plan, progress: Progress) -> Sequence[Action]:
    """Restores what the operator has typed or set, the count of trials, and how far a point had got."""
    last = progress.last
    set_again = {*plan.facts.channels, *plan.facts.outputs, STRESS, POINT}
    kept = {name: value for name, value in (last.setpoints if last else {}).items() if name not in set_again}

    def perform(bench: Bench) -> None:
        bench.setpoints.update(kept)
        for name in kept.keys() & set(plan.facts.machine.settable):
            bench.stand.assume(name, kept[name].value)
        if progress.unfinished:
            bench.unfinished.setdefault(progress.points + 1, dict(progress.unfinished))

    return [Action("recall", "", perform, logged=False)]
