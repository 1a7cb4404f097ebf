"""A run at a terminal: its controller, its display, and the operator, real or simulated."""

import os
import sys
from dataclasses import replace
from typing import NoReturn, TypeVar

from protocols.interface import Operator
from protocols.plan import Plan
from rig.cli import exits
from rig.cli.exits import say
from rig.cli.run.keyboard import TerminalOperator
from rig.cli.run.terminal import TerminalDisplay
from rig.cli.stopping import insist
from rig.controller.core import Outcome
from rig.controller.recorder import RunHeader
from rig.controller.remote import RemoteController
from rig.controller.safe import Stop
from rig.replay import PREFIX
from rig.runs import run_plan
from rig.scripting import ScriptedRun
from rig.simulated.hands import Hands, SimulatedOperator
from rig.stand.file import StandFile

Ended = TypeVar("Ended", Outcome, Outcome | None)


class Attendance:
    def __init__(
        self,
        stand: StandFile,
        hands: Hands | None,
        *,
        knows_the_end: bool = True,
        before: Outcome | None = None,
    ) -> None:
        """`before` is how the run before this one ended, on the same machine."""
        self._stand, self._hands = stand, hands
        if stand.simulated and not stand.is_wholly_simulated:
            say(f"{stand.simulation}. The other instruments are real.")
        kinds = {name: channel.range.kind for name, channel in stand.wiring.channels.items()}
        self.display = TerminalDisplay({**kinds, **stand.type.derived}, hands is None, knows_the_end)
        self.display.has_machine = not stand.source.startswith(PREFIX)
        self.operator: Operator = TerminalOperator(self.display)
        if hands and stand.simulator:
            self.operator = SimulatedOperator(hands, stand.simulator.seed)
        self._facts, guard = stand.facts, stand.guard()
        if before and before.derived:
            guard.take_up(before.derived)
        wiring = replace(stand.wiring, known=before.known) if before else stand.wiring
        self.controller = RemoteController(wiring, guard, stand.speed)

    def conduct(self, plan: Plan, header: RunHeader | None) -> Outcome:
        try:
            outcome = run_plan(self.controller, header, plan, self.operator, self.display)
        except BaseException:
            self.close(None)
            raise
        return self.close(outcome)

    def scripted(self, header: RunHeader, *, owns_the_process: bool = False) -> ScriptedRun:
        def give_up(outcome: Outcome) -> NoReturn:
            outcome = self.close(outcome)
            log = f" Log: {header.log}" if header.log.exists() else ""
            say(f"The script went on after its run had ended, so it is ended by force.{log}")
            sys.stdout.flush()
            os._exit(exits.code_for(outcome.status, bool(outcome.log_error)))

        return ScriptedRun(
            *(self.controller, header, self._facts(), self.operator, self.display),
            between_verbs=self.display.rest,
            give_up=give_up if owns_the_process else lambda outcome: None,
        )

    def close(self, outcome: Ended) -> Ended:
        """A stop that was not confirmed is tried again."""
        self.display.close(outcome)
        if outcome and outcome.unconfirmed and self._stand.wiring.outputs:
            stand = replace(self._stand, wiring=self.controller.wiring)
            stop = insist(stand, self._hands, Stop(outcome.unconfirmed, outcome.held))
            return replace(outcome, unconfirmed=stop.unconfirmed, held=stop.held)
        return outcome
