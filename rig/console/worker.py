"""The thread that does all slow work on the stand, so that the screen always responds to the stop key."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.errors import InputError
from analysis.runs.runlog import Setpoint
from drivers.errors import DeviceError
from protocols.bench import Bench, note_stop
from protocols.causes import cause_of
from protocols.interface import Aborted, Notice, Refused, Snapshot, Tripped
from protocols.planning.cursor import PlanCursor
from protocols.planning.plan import Plan
from protocols.source import Source
from protocols.steps.base import Action
from rig.console.connection import Connection
from rig.console.display import ConsoleDisplay
from rig.console.history import History
from rig.console.operator import ConsoleOperator
from rig.console.panel import panel_of
from rig.console.runs import ConsoleRun
from rig.console.view_model import LogUpdate, ViewModel
from rig.controller.recording.recorder import RunHeader
from rig.runner.header import check_room, describe_run, fresh_name
from rig.runner.protocol import LoadedProtocol
from rig.runner.resumption import Interrupted
from rig.runner.runner import Decision
from rig.simulated.operator import SimulatedOperator, SimulatorLink
from rig.stand.file import StandFile

Job = Callable[[], None]

_TICK = 0.1
_SPAN = 30.0  # s


class StandWorker:
    """The screen's requests return at once. `turn`, `report` and `stop_and_wait` are for the open run."""

    def __init__(
        self, stand: StandFile, hands: SimulatorLink | None, folder: Path, notes: Mapping[str, str]
    ) -> None:
        self.stand, self.folder = stand, folder
        self.facts, self.panel = stand.facts(), panel_of(stand)
        self.view = ViewModel(simulated_operator=hands is not None)
        pairs = {(c.against.name, c.lines[0].name): c.last for c in self.panel.charts if c.against}
        self.history = History(_SPAN * max(stand.speed / 2, 1.0), pairs)
        self.operator = ConsoleOperator(
            self.view, SimulatedOperator(hands, stand.simulator.seed) if hands and stand.simulator else None
        )
        self.display = ConsoleDisplay(self.view, self.history, self._meanwhile)
        self.connection = Connection(stand, hands, self.view, self._tell)
        self._hands, self._notes = hands, notes
        self._jobs: deque[Job] = deque(maxlen=1)
        """At most one job waits, so that a key pressed twice cannot start anything later."""
        self._errands: deque[Job] = deque()
        """These small jobs are done even while another job runs."""
        self._wake = threading.Event()
        self.setpoints: dict[str, Setpoint] = {}
        self._beat = time.monotonic()
        self.closing = False
        self._run: ConsoleRun | None = None
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self.closing = True
        self.stop()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def beat(self) -> None:
        """Notes that the screen responds. The stop key needs the screen, so the lease depends on this."""
        self._beat = time.monotonic()

    def stop(self, reason: str = "") -> None:
        """Sends a stop straight to the controller. A run is paused, and any waiting job is dropped."""
        self._jobs.clear()
        self.view.reason = reason
        self.connection.interrupt()
        self._wake.set()

    def run(self, source: Source, typed: Mapping[str, str], notes: Mapping[str, str]) -> None:
        def run() -> None:
            protocol = replace(LoadedProtocol.of(source), typed=typed)
            plan = protocol.plan(self.facts)
            self._new_run(plan, {**notes, **protocol.notes}).run(protocol.function(plan))

        self._submit(run)

    def record(self, notes: Mapping[str, str]) -> None:
        plan = Plan(Source("by-hand", ""), self.facts, {}, [], [])
        self._submit(lambda: self._new_run(plan, notes, by_hand=True).runner.start())

    def resume_log(self, earlier: Interrupted) -> None:
        def resume() -> None:
            (whole, rest), log = earlier.plans(self.stand), earlier.destination(None)
            check_room(log, self.stand, rest)
            with earlier.reopened(log, self.stand) as header:
                self._open(header, PlanCursor(whole, earlier.progress)).run(None)

        self._submit(resume)

    def go_on(self) -> None:
        self._submit(partial(self._decide, Decision.GO_ON))

    def skip(self) -> None:
        self._after_stop(partial(self._decide, Decision.SKIP))

    def repeat(self) -> None:
        self._after_stop(partial(self._decide, Decision.REPEAT))

    def end(self) -> None:
        """Aborts a protocol, or finishes a recording."""

        def end() -> None:
            if self._run and self.view.run and self.view.run.cursor:
                self._run.is_aborted = True
            elif self._run and self.view.run:
                self._run.runner.end(None, None)

        self._after_stop(end)

    def by_hand(self, actions: Sequence[Action]) -> None:
        def work() -> None:
            Plan(Source("", ""), self.facts, {}, actions, actions).run(self._bench())
            if self.view.run and actions[-1].kind == "measure":
                self.connection.connected().snapshot()  # So that the journal has the window's end.
                self.view.updates.put(LogUpdate(self.view.run.log))

        self._submit(work)

    def reset(self) -> None:
        self._submit(self._reset)

    def recalibrate(self, stand: StandFile) -> None:
        """Takes the stand file as it is now, and raises if more than a calibration has changed in it."""
        if _but_calibration(stand.text) != _but_calibration(self.stand.text):
            raise InputError(f"{stand.source}: has been edited. Start the console again to use it.")
        self.stand, self.facts = stand, stand.facts()

    def calibrate(self, work: Callable[[Bench], StandFile]) -> None:
        def job() -> None:
            stand = work(self._bench())
            self.stand, self.facts = stand, stand.facts()
            self.setpoints.clear()
            self.connection.change_to(stand)

        self._submit(job)

    def note(self, text: str) -> None:
        self.view.remember(f"Note: {text}")
        self._errands.append(lambda: self.connection.connected().note("note", text))

    def turn_screw(self, newtons: float) -> None:
        if hands := self._hands:
            self.view.simulated_operator = False
            self._errands.append(lambda: hands("nudge", newtons))

    def _meanwhile(self, snapshot: Snapshot) -> None:
        while self._errands:
            self._errands.popleft()()
        lease = self.stand.wiring.lease
        if snapshot.moving and time.monotonic() - self._beat > lease:
            self._trip(f"The console's screen was silent for {lease:g} s. Check the terminal.")

    def _submit(self, job: Job) -> None:
        self._jobs.append(job)
        self._wake.set()

    def _after_stop(self, job: Job) -> None:
        self.stop()
        self._submit(job)

    def turn(self) -> None:
        self._wake.clear()
        self._guarded(self._look)
        if self._jobs and not self.view.stopping and not self.closing:
            self._guarded(self._next_job)
        else:
            self._wake.wait(_TICK)

    def report(self, error: Exception) -> None:
        """Shows the error and stops the machine, unless it is a refusal outside a protocol's run."""
        if isinstance(error, Tripped):
            self.view.stopping = True
            self._trip(cause_of(error))
        elif isinstance(error, Aborted | InputError | DeviceError):
            self.display.notice(str(error))
            if not isinstance(error, Refused) or (self.view.run and self.view.run.cursor):
                self.stop(str(error))
        else:
            self._trip(f"The console met an error of its own ({error!r}). Please report it.")

    def stop_and_wait(self) -> None:
        self.stop()
        while self.view.stopping and not self.view.alarms:
            self._look()
            time.sleep(_TICK / 2)

    def _work(self) -> None:
        try:
            self.connection.connect()
            while not self.closing:
                self.turn()
        finally:
            self.connection.finish("completed")
            self.view.closed = True

    def _look(self) -> None:
        try:
            snapshot = self.connection.look()
        except (Tripped, Aborted) as gone:
            self.connection.trip(f"{gone} Reset starts another.")
            self.connection.finish("tripped")
            self.setpoints.clear()
            self.history.clear()
            return self.view.close_run(has_log=True)
        if snapshot:
            self.display.show(snapshot, None)
        if self.view.trip and self.view.run and self.view.run.cursor:
            self.view.run.cursor.tripped = True
        if self.view.stopping or self.view.trip:
            note_stop(self.setpoints, self.facts)

    def _next_job(self) -> None:
        try:
            job = self._jobs.popleft()
        except IndexError:  # The stop key has just dropped the job.
            return
        try:
            self.view.set_busy(True)
            job()
        except Tripped:
            self.view.stopping = True
            raise
        finally:
            self.view.set_busy(False)

    def _guarded(self, work: Job) -> None:
        try:
            work()
        except Exception as error:
            self.report(error)

    def _trip(self, cause: str) -> None:
        """Trips the controller, if there is one. A controller that has already tripped keeps its cause."""
        with suppress(Tripped, Aborted):
            if self.connection.controller:
                self.connection.controller.trip(cause)

    def _bench(self) -> Bench:
        bench = Bench(self.connection.connected(), self.facts, self.operator, self.display)
        bench.setpoints = self.setpoints
        return bench

    def _new_run(self, plan: Plan, notes: Mapping[str, str], *, by_hand: bool = False) -> ConsoleRun:
        log = fresh_name(self.folder, plan.source.stem)
        check_room(log, self.stand, plan)
        header = describe_run(log.absolute(), self.stand, plan, {**notes, **self._notes})
        return self._open(header, PlanCursor(plan), by_hand=by_hand)

    def _open(self, header: RunHeader, cursor: PlanCursor, *, by_hand: bool = False) -> ConsoleRun:
        if self.view.run:
            raise Refused("A run is open already. End it first.")
        self._run = ConsoleRun(self, header, cursor, by_hand=by_hand)
        return self._run

    def _decide(self, decision: Decision) -> None:
        if self._run and self.view.run:
            self.connection.connected().snapshot()  # This raises during a trip, so nothing changes.
            self._run.decision = decision

    def _reset(self) -> None:
        self.view.reset_refused = refusal = self.connection.reset() or ""
        if refusal:
            self.display.notice(refusal)
        else:
            self.view.remember("The trip was reset.")

    def _tell(self, notice: Notice) -> None:
        self.display.notice(notice.text)
        self.operator.heed(notice)


def _but_calibration(text: str) -> list[str]:
    return [
        line for line in text.splitlines() if line.strip() and not line.lstrip().startswith("calibration")
    ]
