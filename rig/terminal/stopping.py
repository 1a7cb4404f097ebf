"""Stopping a stand that has no controller, again and again if need be."""

import os
from contextlib import suppress

from analysis.errors import InputError
from drivers.clock import WallClock
from drivers.errors import PortError
from drivers.transport.ports import open_port
from protocols.interface import Aborted, Notice
from rig.controller.guard import MachineGuard
from rig.controller.process.claim import claim
from rig.controller.stopping.safe import Stop, stop_from_cold
from rig.host.signals import AbortOnSignal
from rig.simulated.operator import SimulatedOperator, SimulatorLink
from rig.stand.file import StandFile
from rig.terminal.display import TerminalDisplay
from rig.terminal.messages import say


class _NoGuard(MachineGuard):
    """This replaces the guard if the stand file has an error, so that the machine can still be stopped."""

    def __init__(self, fault: str) -> None:
        self._fault = fault

    def at_rest(self) -> bool:
        return False

    def why_not_at_rest(self, now: float) -> str | None:
        return f"a standstill cannot be judged ({self._fault})"


def retry_stop(stand: StandFile, hands: SimulatorLink | None, stop: Stop) -> Stop:
    """Reopens the ports and retries the stop: until Ctrl-C at a terminal, and only once for a script."""
    attended = os.isatty(0)
    say("Still trying to stop the machine." + (" Ctrl-C gives up." if attended else ""))
    with suppress(Aborted, PortError), AbortOnSignal():
        while (stop := try_to_stop(stand, hands)).unconfirmed and attended:
            pass
    for line in stop.held if stop.unconfirmed else ["The stop is now confirmed.", *stop.held]:
        say(line)
    return stop


def try_to_stop(stand: StandFile, hands: SimulatorLink | None) -> Stop:
    display = TerminalDisplay({}, guides_a_person=False)

    def tell(notice: Notice) -> None:
        display.notice(notice.text)
        if hands:
            SimulatedOperator(hands, 0).heed(notice)

    try:
        guard = stand.guard()
    except InputError as error:
        guard = _NoGuard(str(error))
    if hands:
        hands("identity", 0)  # The ports of a simulator that has ended may by now be someone else's.
    try:
        with claim(stand.wiring):
            return stop_from_cold(stand.wiring, guard, WallClock(stand.speed), open_port, tell)
    finally:
        display.close(None)
