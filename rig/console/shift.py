"""A shift at one stand. Its thread does all that takes time, so that the screen always hears the stop key."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from analysis.errors import InputError
from analysis.runlog import TRIAL, Setpoint, Status
from drivers.errors import DeviceError
from protocols.bench import Bench
from protocols.course import Course
from protocols.interface import Aborted, Failed, Notice, Refused, Snapshot, Tripped
from protocols.plan import Plan
from protocols.source import Source
from protocols.steps import Action
from rig.console.board import Board, News, OpenRun
from rig.console.display import ConsoleDisplay
from rig.console.history import History
from rig.console.link import Link
from rig.console.operator import ConsoleOperator
from rig.console.rigs import face_of
from rig.controller.recorder import RunHeader, build_log
from rig.controller.remote import RemoteController
from rig.resumption import Interrupted
from rig.runs import check_room, describe_run, fresh_name
from rig.simulated.hands import Hands, SimulatedOperator
from rig.stand.file import StandFile

Job = Callable[[], None]

_TICK = 0.1
_SPAN = 30.0  # s


class Shift:
    """Its public methods are for the screen's thread, and return at once."""

    def __init__(self, stand: StandFile, hands: Hands | None, folder: Path, notes: Mapping[str, str]) -> None:
        self.stand, self.folder = stand, folder
        self.facts, self.face = stand.facts(), face_of(stand)
        self.board = Board(simulated_operator=hands is not None)
        self.history = History(_SPAN * max(stand.speed / 2, 1.0))
        self.operator = ConsoleOperator(
            self.board, SimulatedOperator(hands, stand.simulator.seed) if hands and stand.simulator else None
        )
        self.display = ConsoleDisplay(self.board, self.face, self.history, self._meanwhile)
        self.link = Link(stand, hands, self.board, self._tell)
        self._hands, self._notes = hands, notes
        self._jobs: deque[Job] = deque(maxlen=1)
        """One at most, so that no key pressed twice can start anything later."""
        self._errands: deque[Job] = deque()
        """Small jobs, which are done even while another is."""
        self._wake = threading.Event()
        self._setpoints: dict[str, Setpoint] = {}
        self._beat = time.monotonic()
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="shift", daemon=True)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self.stop()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def beat(self) -> None:
        """The screen is alive. Without that the stop key is dead, so the lease is the screen's to keep."""
        self._beat = time.monotonic()

    def stop(self, reason: str = "") -> None:
        """Straight to the controller. A run is paused, and nothing that was waiting to be done is."""
        self._jobs.clear()
        self.board.reason = reason
        self.link.interrupt()
        self._wake.set()

    def run(self, plan: Plan, notes: Mapping[str, str]) -> None:
        self._submit(lambda: self._begin(plan, notes, Course(plan)))

    def record(self, notes: Mapping[str, str]) -> None:
        self._submit(lambda: self._begin(Plan(Source("by-hand", ""), self.facts, {}, [], []), notes, None))

    def resume_log(self, earlier: Interrupted) -> None:
        self._submit(partial(self._reopen, earlier))

    def go_on(self) -> None:
        self._submit(partial(self._go_on, None))

    def skip(self) -> None:
        self._after_stop(partial(self._go_on, lambda course: f"The operator skipped point {course.skip()}."))

    def repeat(self) -> None:
        self._after_stop(
            partial(self._go_on, lambda course: f"The operator had point {course.repeat()} made again.")
        )

    def end(self) -> None:
        """Abort a protocol, or finish a recording."""
        self._after_stop(self._end_early)

    def by_hand(self, actions: Sequence[Action]) -> None:
        def work() -> None:
            Plan(Source("", ""), self.facts, {}, actions, actions).run(self._bench())
            if self.board.run and actions[-1].kind == "measure":
                self._controller().snapshot()  # So that the journal has the window's end.
                self.board.news.put(News(self.board.run.log))

        self._submit(work)

    def reset(self) -> None:
        self._submit(self._reset)

    def recalibrate(self, stand: StandFile) -> None:
        """From the stand file as it is now, unless more than a calibration has changed in it."""
        if _but_calibration(stand.text) != _but_calibration(self.stand.text):
            raise InputError(f"{stand.source}: has been edited. Start the console again to use it.")
        self.stand, self.facts = stand, stand.facts()

    def calibrate(self, work: Callable[[Bench], StandFile]) -> None:
        def job() -> None:
            stand = work(self._bench())
            self.stand, self.facts, self.display.face = stand, stand.facts(), face_of(stand)
            self._setpoints.clear()
            self.link.change_to(stand)

        self._submit(job)

    def note(self, text: str) -> None:
        self.board.remember(f"Note: {text}")
        self._errands.append(lambda: self._controller().note("note", text))

    def turn_screw(self, newtons: float) -> None:
        if hands := self._hands:
            self.board.simulated_operator = False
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

    def _work(self) -> None:
        try:
            self.link.connect()
            while not self._closing:
                self._wake.clear()
                self._guarded(self._look)
                if self._jobs and not self.board.stopping and not self._closing:
                    self._guarded(self._next_job)
                else:
                    self._wake.wait(_TICK)
        finally:
            run = self.board.run
            self.link.finish(
                *(("aborted", "The operator quit.") if run and run.course else ("completed", None))
            )
            self.board.closed = True

    def _look(self) -> None:
        try:
            snapshot = self.link.look()
        except (Tripped, Aborted) as gone:
            self.link.trip(f"{gone} Reset starts another.")
            self.link.finish("tripped")
            self._setpoints.clear()
            self.history.clear()
            return self._ended(None)
        if snapshot:
            self.display.show(snapshot, None)
        if self.board.trip and self.board.run and self.board.run.course:
            self.board.run.course.tripped = True
        if self.board.stopping or self.board.trip:
            for name in self.facts.outputs.keys() & self._setpoints.keys():
                self._setpoints[name] = self._setpoints[name]._replace(value=self.facts.outputs[name].rest)
                if self.stand.wiring.outputs[name].role == "load":
                    self._setpoints.pop("stress", None)

    def _next_job(self) -> None:
        board = self.board
        try:
            job = self._jobs.popleft()
        except IndexError:  # The stop key came between.
            return
        try:
            board.busy, board.reason = True, ""
            job()
        except Tripped:
            board.stopping = True
            raise
        finally:
            board.goal = board.question = None
            board.busy, board.step = False, ""

    def _guarded(self, work: Job) -> None:
        """Whatever goes wrong, the machine is stopped and the console goes on."""
        try:
            work()
        except Tripped as error:
            self._trip(str(error))
        except (Aborted, InputError, DeviceError) as error:
            self.display.notice(str(error))
            if not isinstance(error, Refused) or self.board.paused:
                self.stop(str(error))
        except Exception as error:
            self._trip(f"The console met an error of its own ({error!r}). Please report it.")

    def _trip(self, cause: str) -> None:
        """Unless the controller has tripped by itself, it is made to."""
        with suppress(Tripped, Aborted):
            if self.link.controller:
                self.link.controller.trip(cause)

    def _controller(self) -> RemoteController:
        if self.link.controller is None:
            raise InputError("The stand is not connected. Reset the trip first.")
        return self.link.controller

    def _bench(self) -> Bench:
        bench = Bench(self._controller(), self.facts, self.operator, self.display)
        bench.setpoints = self._setpoints
        return bench

    def _begin(self, plan: Plan, notes: Mapping[str, str], course: Course | None) -> None:
        log = fresh_name(self.folder, plan.source.stem)
        check_room(log, self.stand, plan)
        self._open_log(describe_run(log, self.stand, plan, {**notes, **self._notes}), course)
        if course:
            self._follow(course)

    def _reopen(self, earlier: Interrupted) -> None:
        (whole, rest), progress = earlier.plans(self.stand), earlier.progress
        trials = progress.last.setpoint(TRIAL) if progress.last else None
        log, course = earlier.destination(None), Course(whole, rest, progress.points, trials or 0)
        check_room(log, self.stand, rest)
        with earlier.reopened(log, self.stand) as header:
            self._open_log(header, course)
        self._follow(course)

    def _open_log(self, header: RunHeader, course: Course | None) -> None:
        if self.board.run:
            raise Refused("A run is open already. End it first.")
        self._controller().begin_log(header)
        for name in self._setpoints.keys() - {*self.facts.outputs, *self.facts.channels, "stress"}:
            del self._setpoints[name]
        about = header.provenance
        self.board.run = OpenRun(about["protocol_name"], header.log, about.get("specimen", ""), course)
        self.board.news.put(News(header.log))  # The last run's result must not pass for this one's.

    def _go_on(self, change: Callable[[Course], str] | None) -> None:
        if self.board.run and (course := self.board.run.course):
            self._controller().snapshot()  # Nothing is changed while a trip stands.
            after = f"after a {'trip' if course.tripped else 'pause'}, at point {course.points_done + 1}"
            text = change(course) if change else f"The run went on {after}."
            self._controller().void(course.settled_until, text)
            self.board.remember(text)
            self._follow(course)

    def _follow(self, course: Course) -> None:
        assert self.board.run is not None
        made = News(self.board.run.log)
        self.board.news.put(made)
        bench = self._bench()
        with suppress(Failed):  # A check has ended the run, and is in its verdict.
            course.run(bench, lambda: self.board.news.put(made))
        failure = course.plan.verdict(bench)
        self.stop()
        while self.board.stopping and not self.board.alarms:
            self._look()
            time.sleep(_TICK / 2)
        self._close_log("tripped" if self.board.trip else "failed" if failure else "completed", failure)

    def _end_early(self) -> None:
        if run := self.board.run:
            status: Status = "tripped" if self.board.trip else "aborted" if run.course else "completed"
            self._close_log(status, "The operator aborted the run." if status == "aborted" else None)

    def _close_log(self, status: Status, reason: str | None) -> None:
        if run := self.board.run:
            self.board.step = "Writing the log"
            self._ended(self._controller().end_log(status, reason) or build_log(run.log))

    def _ended(self, problem: str | None) -> None:
        run, self.board.run = self.board.run, None
        if run:
            if problem:
                return self.display.notice(problem)
            self.board.remember(f"Log: {run.log}")
            self.board.news.put(News(run.log, ended=True))

    def _reset(self) -> None:
        self.board.reset_refused = refusal = self.link.reset() or ""
        if refusal:
            self.display.notice(refusal)
        else:
            self.board.remember("The trip was reset.")

    def _tell(self, notice: Notice) -> None:
        self.display.notice(notice.text)
        self.operator.heed(notice)


def _but_calibration(text: str) -> list[str]:
    return [
        line for line in text.splitlines() if line.strip() and not line.lstrip().startswith("calibration")
    ]
