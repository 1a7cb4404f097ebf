"""A run at a terminal: its controller, its display, and the operator, real or simulated."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NoReturn, TypeVar

from protocols.interface import Operator
from protocols.planning.cursor import PlanCursor
from protocols.planning.plan import Plan
from protocols.planning.resuming import Progress
from protocols.script.stand import Stand
from rig.controller.core import Outcome
from rig.controller.process.remote import RemoteController
from rig.controller.recording.recorder import RunHeader
from rig.controller.stopping.safe import Stop
from rig.controller.wiring import ChannelSpec, SignalSpec
from rig.replay import PREFIX
from rig.runner.runner import Runner
from rig.runner.scripting import ScriptedRun
from rig.simulated.operator import SimulatedOperator, SimulatorLink
from rig.stand.file import StandFile
from rig.terminal.display import TerminalDisplay
from rig.terminal.keyboard import TerminalOperator
from rig.terminal.messages import code_for, say
from rig.terminal.pausing import TerminalPause
from rig.terminal.stopping import retry_stop

Ended = TypeVar("Ended", Outcome, Outcome | None)


class TerminalRun:
    def __init__(
        self,
        stand: StandFile,
        hands: SimulatorLink | None,
        *,
        knows_the_end: bool = True,
        before: Outcome | None = None,
    ) -> None:
        """`before` is how the run before this one ended, on the same machine."""
        self._stand, self._hands = stand, hands
        if stand.simulated and not stand.is_wholly_simulated:
            say(f"{stand.simulation}. The other instruments are real.")
        shown: dict[str, ChannelSpec | SignalSpec] = {**stand.wiring.channels, **stand.wiring.signals}
        kinds = {name: each.range.kind for name, each in shown.items() if name not in stand.machine.hidden}
        self.display = TerminalDisplay(kinds, hands is None, knows_the_end)
        self.display.has_machine = not stand.source.startswith(PREFIX)
        person = TerminalOperator(self.display)
        self.operator: Operator = person
        if hands and stand.simulator:
            self.operator = SimulatedOperator(hands, stand.simulator.seed)
        guard = stand.guard()
        if before and before.derived:
            guard.restore_state(before.derived)
        wiring = replace(stand.wiring, known=before.known) if before else stand.wiring
        self.controller = RemoteController(wiring, guard, stand.speed)
        self._pause = TerminalPause(self.controller, self.display, person)

    def conduct(
        self,
        plan: Plan,
        header: RunHeader | None,
        script: Callable[[Stand], object] | None = None,
        earlier: Progress | None = None,
    ) -> Outcome:
        """Runs the plan or the script that makes it, or resumes a run that got as far as `earlier`."""

        def give_up(outcome: Outcome) -> NoReturn:
            outcome = self.close(outcome)
            log = f" Log: {header.log}" if header and header.log.exists() else ""
            say(f"The script went on after its run had ended, so it is ended by force.{log}")
            sys.stdout.flush()
            os._exit(code_for(outcome.status, bool(outcome.log_error)))

        try:
            with self.runner(plan, header, earlier) as runner:
                if script:
                    outcome = ScriptedRun(runner, between_verbs=self.display.rest, give_up=give_up).call(
                        script
                    )
                else:
                    outcome = runner.run()
        except BaseException:
            self.close(None)
            raise
        return self.close(outcome)

    @contextmanager
    def runner(
        self, plan: Plan, header: RunHeader | None, earlier: Progress | None = None
    ) -> Iterator[Runner]:
        """Yields a runner, which Ctrl-Z pauses within the block."""
        with self._pause.on_ctrl_z():
            yield Runner(
                self.controller,
                header,
                PlanCursor(plan, earlier),
                self.operator,
                self.display,
                self._pause.decide,
            )

    def close(self, outcome: Ended) -> Ended:
        """Closes the display, and tries again any stop that was not confirmed."""
        self.display.close(outcome)
        if outcome and outcome.unconfirmed and self._stand.wiring.outputs:
            stand = replace(self._stand, wiring=self.controller.wiring)
            stop = retry_stop(stand, self._hands, Stop(outcome.unconfirmed, outcome.held))
            return replace(outcome, unconfirmed=stop.unconfirmed, held=stop.held)
        return outcome
