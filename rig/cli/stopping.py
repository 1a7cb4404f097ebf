"""`triborig safe`, and going on with a stop that was not confirmed."""

import os
from contextlib import ExitStack, suppress

import typer

from analysis.errors import InputError
from drivers.clock import WallClock
from drivers.errors import PortError
from drivers.ports import open_port
from protocols.interface import Aborted, Notice
from rig.cli import exits
from rig.cli.exits import say
from rig.cli.printing import print_json
from rig.cli.run.terminal import TerminalDisplay
from rig.cli.stands import StandChoice
from rig.controller.claim import claim
from rig.controller.safe import Stop, stop_from_cold
from rig.guard import Guard
from rig.signals import AbortOnSignal
from rig.simulated.hands import Hands, SimulatedOperator, reach_simulator
from rig.stand.file import StandFile
from rig.stand.salvage import salvage_stand


class _Blind(Guard):
    """A fault in the rest of the stand file must not keep the machine from being stopped."""

    def __init__(self, fault: str) -> None:
        self._fault = fault

    def at_rest(self) -> bool:
        return False

    def unrest(self, now: float) -> str | None:
        return f"a standstill cannot be judged ({self._fault})"


def safe(choice: StandChoice, as_json: bool) -> None:
    choice.refuse_replay("safe")
    with ExitStack() as stack:
        stand, hands, unknown = _open(choice, stack)
        wiring = stand.wiring
        no_stop = f"{stand.source}: has no output that stops the machine. Stop it by hand."
        can_stop = any(not wiring.outputs[name].retract for name in wiring.stops)
        if not wiring.outputs:
            raise PortError(no_stop)
        with AbortOnSignal() as signals:
            signals.disarm()
            try:
                stop = _attempt(stand, hands)
            except PortError as error:
                stop = Stop([str(error)])
        for alarm in stop.alarms:
            say(alarm)
        if stop.unconfirmed and os.isatty(0):
            stop = insist(stand, hands, stop)
    for doubt in unknown or ([] if can_stop or stop.alarms else [no_stop]):
        say(f"THE STOP IS NOT CONFIRMED. {doubt}")
        stop += Stop([doubt])
    if as_json:
        found = {"unconfirmed": stop.unconfirmed, "held": stop.held, "faults": stop.faults}
        print_json({"safe": not stop.alarms, **{key: list(texts) for key, texts in found.items()}})
    if stop.alarms:
        raise typer.Exit(exits.FAULT)
    witnesses = dict.fromkeys(name for output in wiring.outputs.values() for name in output.witnesses)
    seen = f", and seen on {' and '.join(witnesses)}" if witnesses else ""
    say(f"The {'SIMULATED ' * stand.is_wholly_simulated}stand is safe: each stop was read back{seen}.")
    if stand.emulated and not stand.is_wholly_simulated:
        say(f"{stand.simulation}.")


def _open(choice: StandChoice, stack: ExitStack) -> tuple[StandFile, Hands | None, list[str]]:
    """With what a fault in the stand file leaves unknown."""
    try:
        return *stack.enter_context(choice.open(wiring_only=True, to_stop=True)), []
    except InputError as error:
        failure = InputError(f"{error} NOTHING WAS STOPPED: if the machine runs, use the emergency stop.")
        try:
            stand, lost = salvage_stand(choice.file) if choice.file else (None, [])
        except InputError:
            raise failure from None
        if stand is None or not stand.wiring.outputs or choice.plant or choice.faults:
            raise failure from None
        say(str(error))
    hands = stack.enter_context(reach_simulator(stand.simulator, stand.source)) if stand.simulator else None
    return stand, hands, [f"{', '.join(lost)} could not be used. Mend the file, and try again."] * bool(lost)


def insist(stand: StandFile, hands: Hands | None, stop: Stop) -> Stop:
    """With the ports opened afresh. A person can end this; a script must get its answer after one go."""
    attended = os.isatty(0)
    say("Still trying to stop the machine." + (" Ctrl-C gives up." if attended else ""))
    with suppress(Aborted, PortError), AbortOnSignal():
        while (stop := _attempt(stand, hands)).unconfirmed and attended:
            pass
    for line in stop.held if stop.unconfirmed else ["The stop is now confirmed.", *stop.held]:
        say(line)
    return stop


def _attempt(stand: StandFile, hands: Hands | None) -> Stop:
    display = TerminalDisplay({}, guides_a_person=False)

    def tell(notice: Notice) -> None:
        display.notice(notice.text)
        if hands:
            SimulatedOperator(hands, 0).heed(notice)

    try:
        guard = stand.guard()
    except InputError as error:
        guard = _Blind(str(error))
    if hands:
        hands("identity", 0)  # The ports of a simulator that has ended may by now be someone else's.
    try:
        with claim(stand.wiring):
            return stop_from_cold(stand.wiring, guard, WallClock(stand.speed), open_port, tell)
    finally:
        display.close(None)
