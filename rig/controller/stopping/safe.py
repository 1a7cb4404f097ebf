"""The way to the safe state: every output's safe action, in the order of their roles."""

import math
from collections.abc import Callable, Sequence

from drivers.clock import Clock
from drivers.transport.ports import PortOpener
from protocols.causes import Cause, CauseKind
from protocols.interface import Notice
from rig.controller.guard import MachineGuard
from rig.controller.hardware.output import OutputState
from rig.controller.live import LiveStand
from rig.controller.polling import begin_polling
from rig.controller.stopping.action_runner import TICK, SafeActionRunner, Tell
from rig.controller.stopping.safe_actions import SafeAction, Stop
from rig.controller.stopping.seen_causes import SeenCauses
from rig.controller.wiring import Wiring

__all__ = ["NO_OUTPUT", "Stop", "Tell", "make_safe", "send_at_once", "stop_from_cold", "why_not_at_rest"]

NO_OUTPUT = Cause(
    "The stand file has no output that stops the machine: stop it by hand.", CauseKind.NO_STOP_OUTPUT
)

_BY_HAND = Cause("SWITCH THE MOTOR OFF BY HAND: triborig cannot stop it.", CauseKind.NO_STOP_OUTPUT)
_NO_RUN_DOWN = "THE MACHINE MAY STILL BE RUNNING: {} showed no run-down. Switch the motor off by hand."
_GUARD_FAILED = "the rig's interlocks have failed"
_RETRACTING = "{} is left retracting. Halt it at the machine once the wheel is clear."
_FIRST_READING = 2.0  # s
_HALT_PATIENCE = 1.0  # s


def make_safe(stand: LiveStand, tell: Tell, sent: Callable[[], None] | None = None) -> Stop:
    """Brings the stand to its safe state. `sent` is called once the first commands have been sent."""
    hardware, actions = stand.hardware, SafeActionRunner(stand, tell)
    began = stand.clock.now()
    if turns_on := stand.let_go_of_all():
        tell(Notice(_BY_HAND))
    stand.guard.post(lambda guard: tell(notice) if (notice := guard.at_stop()) else None)
    first = [*hardware.stops, *hardware.with_role("load", "heat")]
    _announce(stand, first)
    actions.run(first, sent)
    left = _let_go(stand, actions) + _make_safe_if_ours(stand, actions, hardware.with_role("other"))
    actions.look_again()
    # A feed that came on again after its halt has been retracted once more.
    left += [text for text in map(_left_retracting, hardware.stops) if text and text not in left]
    stop = sum((actions.results.get(output, Stop()) for output in first), Stop()) + Stop(held=left)
    stop = sum((result for output, result in actions.results.items() if output not in first), stop)
    if actions.has_warned and not stop.unconfirmed:
        tell(Notice("The stop is now confirmed."))
    return stop + Stop(held=_left_turning(stand, began) if turns_on else [])


def stop_from_cold(wiring: Wiring, guard: MachineGuard, clock: Clock, opener: PortOpener, tell: Tell) -> Stop:
    """Stops a stand that has no controller. Nothing is read until the stops have been sent, since whatever
    made the controller hang may do so again."""
    stand, causes, faults = LiveStand(wiring.for_a_stop(), guard, clock, opener), SeenCauses(), []

    def note(cause: str | None) -> None:
        if cause and causes.is_new(cause):
            faults.append(cause)
            tell(Notice(f"During the stop: {cause}"))

    stand.on_danger = note
    stand.start()
    try:
        stop = make_safe(stand, tell, lambda: begin_polling(stand))
        return stop + Stop([NO_OUTPUT] * _turns_by_itself(stand), faults=faults)
    finally:
        stand.close()


def send_at_once(stand: LiveStand, output: OutputState, value: float) -> str | None:
    """Sends a retraction or a halt without a whole stop. Returns the reason if it is not confirmed."""
    wake = stand.clock.signal()
    sending = SafeAction(output, stand, wake, _HALT_PATIENCE * stand.clock.speed).send(value)
    while True:
        wake.clear()
        try:
            next(sending)
        except StopIteration as end:
            failure: str | None = end.value
            return failure
        wake.wait(TICK)


def why_not_at_rest(stand: LiveStand) -> str | None:
    """Returns why nothing may be released yet. A standstill must last, as a cut pickup reads zero too."""
    clock, drives = stand.clock, stand.hardware.stops
    if doubt := stand.guard.ask(lambda guard: guard.why_not_at_rest(clock.now()) or "", _GUARD_FAILED):
        return doubt
    now, driven_until = clock.now(), max((output.active_until for output in drives), default=-math.inf)
    coast_down = 0.0 if stand.guard.settling else max(map(stand.coast_down, drives), default=0.0)
    for tachometer in stand.witnesses.tachometers.values():
        if doubt := tachometer.doubt(now, driven_until, coast_down) or "":
            return doubt.rstrip(".")
    unheard_at = max((output.unheard_at for output in drives), default=-math.inf)
    if stand.moving() or now - max(driven_until, unheard_at) < coast_down:
        return "a drive still runs, or may be running down"
    return None


def _announce(stand: LiveStand, outputs: Sequence[OutputState]) -> None:
    now = stand.clock.now()

    def announce(guard: MachineGuard) -> None:
        for output in outputs:
            guard.command(output.name, now, output.spec.safe)

    stand.guard.post(announce)


def _make_safe_if_ours(
    stand: LiveStand, actions: SafeActionRunner, outputs: Sequence[OutputState]
) -> list[str]:
    """Makes the outputs safe, except those of uncertain identity. Returns what was left on."""
    doubtful = [output for output in outputs if output.identity.doubt]
    ours = [output for output in outputs if output not in doubtful]
    _announce(stand, ours)
    actions.run(ours)
    return [
        f"{each.name} is left as it is. {each.identity.doubt}" for each in doubtful if not each.known_safe
    ]


def _let_go(stand: LiveStand, actions: SafeActionRunner) -> list[str]:
    hardware, clock, guard = stand.hardware, stand.clock, stand.guard
    if not hardware.holds:
        return []

    def has_stopped() -> bool:
        return not any(result.unconfirmed for output, result in actions.results.items() if output.spec.moves)

    coast_down = max([guard.settling, *map(stand.coast_down, hardware.stops)])
    deadline = clock.now() + coast_down + max(output.stop_timeout for output in hardware.holds)
    while (doubt := why_not_at_rest(stand)) and has_stopped() and clock.now() < deadline:
        clock.sleep(2 * TICK)
        actions.run()
    clear = guard.ask(lambda guard: guard.is_clear(clock.now()), False)
    left = [
        _RETRACTING.format(output.name)
        for output in hardware.stops
        if output.spec.retract and not output.active
        if not clear or output.identity.doubt or send_at_once(stand, output, 0.0)
    ]
    if doubt is None and has_stopped():
        return left + _make_safe_if_ours(stand, actions, hardware.holds)
    return left + [
        f"{output.name} STAYS ON, since {doubt or 'a stop was not confirmed'}. Switch it off at its supply "
        "once nothing moves or cuts."
        for output in hardware.holds
        if output.on or output.problem
    ]


def _left_retracting(output: OutputState) -> str | None:
    retracts = output.spec.retract and output.commanded < 0 and not output.active
    return _RETRACTING.format(output.name) if retracts else None


def _left_turning(stand: LiveStand, began: float) -> list[str]:
    """Returns the warning for a motor that was on by hand as the stop began. A cut pickup reads zero too."""
    if stand.runs_on():
        return [_BY_HAND]
    return [
        _NO_RUN_DOWN.format(each.channel.name) for each in stand.witnesses.undriven if each.may_be_cut(began)
    ]


def _turns_by_itself(stand: LiveStand) -> bool:
    """Returns whether a shaft that no output can stop is not seen to be at rest."""
    clock = stand.clock
    if stand.wiring.by_hand and not stand.witnesses.undriven:
        return True
    deadline = clock.now() + _FIRST_READING * clock.speed
    while any(each.doubt(clock.now(), -math.inf) for each in stand.witnesses.undriven):
        if clock.now() >= deadline:
            return True
        clock.sleep(2 * TICK)
    return False
