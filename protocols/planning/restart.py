"""Starting a described machine again after a halt, by the way that its protocol first took.

Only the protocol knows what is safe for its machine: that the oil is primed first, or that a load comes on by
a ramp. So its start-up is made again, without the points, and then the latest change to each output.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from protocols.bench import Bench
from protocols.interface import Question, StandFacts
from protocols.steps.base import Action
from protocols.steps.common import tares_in
from protocols.steps.outputs import setting

_FOLLOW_A_CHANGE = ("wait", "ask", "zero")
_GAUGE_PATIENCE = 2.0  # s


class _StartUp(NamedTuple):
    """These are places among the actions that were done."""

    first: int
    moves: int
    """This action starts the motion."""
    end: int
    """This is the first point after it."""


def restart(
    done: Sequence[Action], left: Sequence[Action], facts: StandFacts, readings: Mapping[str, float] | None
) -> list[Action]:
    """After a trip or a crash, which give `readings`, the operator confirms and the stand is tared first."""
    again = _way_back(done, facts)
    load = facts.machine.load or ""
    by_hand = load not in facts.outputs and any(load in action.sets for action in again)
    if readings is None and not (by_hand or facts.by_hand):
        return [*again, *left]
    tares = tares_in(done) if readings is not None else []
    unloads = by_hand or bool(tares or tares_in(left))
    text = f"See that the machine is at rest{' and unloaded' * unloads}, and that it is safe to start."

    def confirm(bench: Bench) -> None:
        bench.confirm(Question(text, "rewind"))
        while by_hand and load in facts.channels and not _is_unloaded(bench, load):
            bench.confirm(Question(f"{load} still shows a load. {text}", "rewind"))
        bench.setpoints.pop(load, None)
        for name in [*facts.by_hand, *[load] * (by_hand and load not in facts.channels)]:
            bench.stand.assume(name, 0.0)

    return [Action("ask", "Ask the operator", confirm, manual=True), *tares, *again, *left]


def _is_unloaded(bench: Bench, load: str) -> bool:
    gauge = bench.facts.channels[load]
    most = gauge.unloaded or 0.02 * gauge.high
    readings = (each.samples[load].value for each in bench.watch(_GAUGE_PATIENCE) if load not in each.stale)
    return any(value is not None and abs(value) <= most for value in readings)


def _way_back(done: Sequence[Action], facts: StandFacts) -> list[Action]:
    """Returns the actions that lead from the safe state to where these have left the machine."""
    switched_on, start_ups = _start_ups(done, facts)
    if switched_on is None:
        return []
    first = start_ups[0] if start_ups else _StartUp(switched_on, len(done), _next_point(done, switched_on))
    last = start_ups[-1] if start_ups else first
    if last.first <= switched_on:
        kept = set(range(switched_on, last.end))
    else:  # It has stood still since it was switched on, so the first motion and load are not needed.
        before = range(switched_on, min(first.moves, _next_point(done, switched_on)))
        kept = {index for index in before if done[index].kind != "load"}
        kept |= _latest_changes(done, switched_on, last.first, facts) | set(range(last.first, last.end))
    kept |= _latest_changes(done, last.end, len(done), facts)
    again = [done[n] for n in sorted(kept) if done[n].sets or done[n].kind in _FOLLOW_A_CHANGE]
    return [_ending_of(action, facts) if action.point else action for action in again]


def _ending_of(sweep: Action, facts: StandFacts) -> Action:
    """Returns the set points at which a measured ramp has ended."""
    return setting(sweep.sets, facts)


def _start_ups(done: Sequence[Action], facts: StandFacts) -> tuple[int | None, list[_StartUp]]:
    """Returns where the machine last left its safe state, and each start of its motion since then."""
    on: set[str] = set()
    switched_on, run_up, start_ups = None, None, list[_StartUp]()
    motors = set(facts.drives) - set(facts.screws)
    for index, action in enumerate(done):
        moved = bool(on & motors)
        for name, value in action.sets.items():
            if value != (facts.outputs[name].rest if name in facts.outputs else 0.0):
                on.add(name)
            elif name not in facts.screws:  # A screw that halts leaves its load on.
                on.discard(name)
        if not on:
            switched_on, run_up, start_ups = None, None, []
        elif action.point or (moved and not on & motors):
            run_up = None
        elif action.sets:
            switched_on = index if switched_on is None else switched_on
            run_up = index if run_up is None else run_up
            if on & motors and not moved:
                start_ups.append(_StartUp(run_up, index, _next_point(done, index)))
    return switched_on, start_ups


def _next_point(done: Sequence[Action], start: int) -> int:
    return next((index for index in range(start, len(done)) if done[index].point), len(done))


def _latest_changes(done: Sequence[Action], start: int, end: int, facts: StandFacts) -> set[int]:
    """Finds the last action that set each output, with the waits and questions that followed it. A screw
    that is driven by speed needs all its moves."""
    changes = {name: index for index in range(start, end) for name in done[index].sets}
    kept = {*changes.values(), *(n for n in range(start, end) if done[n].sets.keys() & set(facts.screws))}
    for index in range(start, end):
        if done[index].kind in _FOLLOW_A_CHANGE and index - 1 in kept:
            kept.add(index)
    return kept
