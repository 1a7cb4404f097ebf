"""The way to the safe state: every output's safe action, in the order of their roles."""

from collections.abc import Callable, Sequence

from drivers.clock import Clock
from drivers.ports import PortOpener
from protocols.interface import Notice
from rig.controller.causes import Causes
from rig.controller.live import LiveStand
from rig.controller.output import OutputState
from rig.controller.safe_actions import Doubt, SafeAction, Steps, Stop
from rig.guard import Guard
from rig.wiring import Wiring

__all__ = ["NO_OUTPUT", "Stop", "Tell", "make_safe", "send_at_once", "stop_from_cold", "unrest"]

Tell = Callable[[Notice], None]
"""Gets word to the operator. It never waits, and never raises."""

NO_OUTPUT = "The stand file has no output that stops the machine: stop it by hand."

_TICK = 0.05  # s
_HEAD_START = 0.1
"""Seconds for which one stop waits for the one before it to be acknowledged."""
_FIRST_WORD, _NEXT_WORD = 1.0, 5.0  # s
_FIRST_READING = 2.0  # s
_HALT_PATIENCE = 1.0  # s


def make_safe(stand: LiveStand, tell: Tell, sent: Callable[[], None] = lambda: None) -> Stop:
    """`sent` is called once the first commands are out."""
    hardware, now = stand.hardware, stand.clock.now()
    stand.guard.post(lambda guard: tell(notice) if (notice := guard.at_stop()) else None)
    first = [*hardware.stops, *hardware.with_role("load", "heat")]
    _announce(stand, first, now)
    results = _side_by_side(stand, first, tell, sent)
    stopped = not any(results[output].unconfirmed for output in first if output.spec.moves)
    stop = sum(results.values(), Stop()) + _let_go(stand, stopped)
    return stop + _make_safe_if_ours(stand, hardware.with_role("other"))


def stop_from_cold(wiring: Wiring, guard: Guard, clock: Clock, opener: PortOpener, tell: Tell) -> Stop:
    """For a stand that has no controller. Nothing is read until the stops are out, since whatever made the
    controller hang may do so again."""
    stand, causes, faults = LiveStand(wiring.for_a_stop(), guard, clock, opener), Causes(), []

    def note(cause: str | None) -> None:
        if cause and causes.is_new(cause):
            faults.append(cause)
            tell(Notice(f"During the stop: {cause}"))

    stand.on_danger = note
    stand.start()
    try:
        stop = make_safe(stand, tell, stand.begin_polling)
        return stop + Stop([NO_OUTPUT] * _turns_by_itself(stand), faults=faults)
    finally:
        stand.close()


def send_at_once(stand: LiveStand, output: OutputState, value: float) -> str | None:
    """A retraction or a halt, short of a whole stop. Returns why the device does not show it, if so."""
    wake = stand.clock.signal()
    sending = SafeAction(output, stand, wake, _HALT_PATIENCE * stand.clock.speed).send(value)
    while True:
        wake.clear()
        try:
            next(sending)
        except StopIteration as end:
            failure: str | None = end.value
            return failure
        wake.wait(_TICK)


def _announce(stand: LiveStand, outputs: Sequence[OutputState], now: float) -> None:
    def announce(guard: Guard) -> None:
        for output in outputs:
            guard.command(output.name, now, output.spec.safe)

    stand.guard.post(announce)


def _side_by_side(
    stand: LiveStand,
    outputs: Sequence[OutputState],
    tell: Tell | None = None,
    sent: Callable[[], None] | None = None,
) -> dict[OutputState, Stop]:
    """They begin in order. One that fails, or whose bus hangs, holds up no other."""
    clock, wake, results = stand.clock, stand.clock.signal(), dict.fromkeys(outputs, Stop())
    actions = [SafeAction(output, stand, wake) for output in outputs]
    waiting, begun = actions[:], dict[SafeAction, Steps]()
    start = clock.now()
    next_word = start + _FIRST_WORD * clock.speed
    while True:
        wake.clear()
        doubts: dict[SafeAction, Doubt | None] = {}
        for action in actions:
            if waiting and action is waiting[0] and _may_begin(action, actions, clock.now() - start, clock):
                begun[waiting.pop(0)] = action.steps()
            if action in begun:
                if isinstance(said := _advance(action, begun[action]), Stop):
                    results[action.output] = said
                    del begun[action]
                else:
                    doubts[action] = said
        waited = clock.now() - start
        over = not (waiting or begun)
        if sent and (over or all(each.tried for each in actions) or waited > _FIRST_WORD * clock.speed):
            sent()
            sent = None
        if over:
            return results
        for action, doubt in doubts.items() if tell and clock.now() >= next_word else ():
            if tell and doubt and (doubt.grave or waited > action.output.stop_timeout / 2):
                tell(Notice(f"THE STOP IS NOT CONFIRMED. Use the emergency stop. Still trying. {doubt.text}"))
                next_word = clock.now() + _NEXT_WORD * clock.speed
        wake.wait(_TICK / 5 if waiting else _TICK)


def _may_begin(action: SafeAction, actions: Sequence[SafeAction], waited: float, clock: Clock) -> bool:
    """What moves is stopped in the machine's order, unless the one before is out of reach."""
    before = actions[: actions.index(action)]
    if action.output.spec.role != "motion" or waited >= _HEAD_START * clock.speed:
        return True
    return all(each.delivered or each.output.problem for each in before)


def _advance(action: SafeAction, steps: Steps) -> Doubt | Stop | None:
    try:
        return next(steps)
    except StopIteration as end:
        stop: Stop = end.value
        return stop
    except Exception as error:  # A bug in one action must not cost the others.
        return Stop([f"{action.output.name}: {error!r}"])


def _make_safe_if_ours(stand: LiveStand, outputs: Sequence[OutputState]) -> Stop:
    doubtful = [output for output in outputs if output.identity.doubt]
    ours = [output for output in outputs if output not in doubtful]
    _announce(stand, ours, stand.clock.now())
    left = [
        f"{each.name} is left as it is. {each.identity.doubt}" for each in doubtful if not each.known_safe
    ]
    return sum(_side_by_side(stand, ours).values(), Stop(held=left))


def _let_go(stand: LiveStand, stopped: bool) -> Stop:
    hardware, clock, guard = stand.hardware, stand.clock, stand.guard
    if not hardware.holds:
        return Stop()
    deadline = clock.now() + guard.settling + max(output.stop_timeout for output in hardware.holds)
    while (doubt := unrest(stand)) and stopped and clock.now() < deadline:
        clock.sleep(2 * _TICK)
    clear = guard.ask(lambda guard: guard.is_clear(clock.now()), False)
    left = [
        f"{output.name} is left retracting. Halt it at the machine once the wheel is clear."
        for output in hardware.stops
        if output.spec.retract and not output.active
        if not clear or output.identity.doubt or send_at_once(stand, output, 0.0)
    ]
    if doubt is None and stopped:
        return Stop(held=left) + _make_safe_if_ours(stand, hardware.holds)
    left += [
        f"{output.name} STAYS ON, since {doubt or 'a stop was not confirmed'}. Switch it off at its supply "
        "once nothing moves or cuts."
        for output in hardware.holds
        if output.on or output.problem
    ]
    return Stop(held=left)


def unrest(stand: LiveStand) -> str | None:
    """Why nothing may be let go yet."""
    clock = stand.clock
    if doubt := stand.guard.ask(
        lambda guard: guard.unrest(clock.now()) or "", "the rig's interlocks have failed"
    ):
        return doubt
    driven_until = max((output.active_until for output in stand.hardware.stops), default=float("-inf"))
    doubts = (each.doubt(clock.now(), driven_until) for each in stand.witnesses.tachometers.values())
    return "it is still driven" if stand.moving() else next((d.rstrip(".") for d in doubts if d), None)


def _turns_by_itself(stand: LiveStand) -> bool:
    """Whether a shaft that no output can stop is not seen to stand."""
    clock = stand.clock
    deadline = clock.now() + _FIRST_READING * clock.speed
    while any(each.doubt(clock.now(), float("-inf")) for each in stand.witnesses.undriven):
        if clock.now() >= deadline:
            return True
        clock.sleep(2 * _TICK)
    return False
