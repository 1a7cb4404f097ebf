"""A runner that a script drives. Whatever its own code does, the run ends safely and names its line."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType, TracebackType

from analysis.errors import InputError
from analysis.runs.runlog import LIVE
from drivers.errors import DeviceError
from protocols.bench import Found
from protocols.causes import CauseKind, cause_of, is_pause, kind_of
from protocols.interface import Aborted, Failed, Refused, Tripped
from protocols.planning.rules import Actions
from protocols.script import lines
from protocols.script.performer import LivePerformer
from protocols.script.stand import Stand
from rig.controller.core import Outcome
from rig.host.signals import AbortOnSignal, stopped_by
from rig.runner.runner import Runner

_WATCH_PERIOD = 0.1
_CLEAN_UP = 5.0
"""A script gets this many seconds for its own clean-up, once its run has ended."""
_ABORTED = 4
_OURS = (Tripped, Aborted, Failed, Refused, DeviceError)


class _Signals(AbortOnSignal):
    """A signal raises no `Exception` in a script, so that a retry loop cannot catch it by mistake."""

    def __init__(self) -> None:
        super().__init__()
        self.caught: str | None = None
        self.over = False
        """It is True once the stand is safe, so that a signal may end the script again."""
        self.owner: FrameType | None = None
        """This is the stack frame that holds the run open."""
        self._pending: BaseException | None = None

    def interrupt(self, error: BaseException) -> None:
        """Raises the error in the script's own code, even if that sleeps. Another thread calls this."""
        if signal.SIGINT in self._previous:
            self._pending = error
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _caught(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and (error := self._pending):
            self._pending = None
            if self._is_in_script(frame):
                raise error
        elif self._armed or self.over:
            self._armed, self.caught = False, stopped_by(number)
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(_ABORTED)

    def _is_in_script(self, frame: FrameType | None) -> bool:
        frames = list(lines.stack(frame))
        inner = frames[: frames.index(lines.users_frame(frame))]
        return self.owner in frames and not any(lines.is_ours(each.f_code.co_filename) for each in inner)


class ScriptedRun:
    """This context manager gives the `Stand`. Afterwards the runner has its outcome.

    While the script is in its own code, a thread watches the controller without renewing the lease. After a
    trip or a signal it ends the run, and then interrupts the script. `give_up` is called if the script still
    goes on. A stand in virtual time is not `watched`, since no time passes there between two verbs.

    A view that is always on the screen gives `refresh`. That thread then calls it, and asks the operator at
    once about any halt.
    """

    def __init__(
        self,
        runner: Runner,
        *,
        watched: bool = True,
        between_verbs: Callable[[], None] = lambda: None,
        give_up: Callable[[Outcome], None] = lambda outcome: None,
        refresh: Callable[[], None] | None = None,
    ) -> None:
        assert runner.header is not None
        self.runner, self.bench, self.cursor = runner, runner.bench, runner.cursor
        self.log, self.status = runner.header.log, LIVE
        self._error: BaseException | None = None
        self._between_verbs, self._give_up, self._refresh = between_verbs, give_up, refresh
        self._lock, self._signals, self._left = threading.RLock(), _Signals(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="script", daemon=True) if watched else None
        self._thread = 0

    @property
    def is_over(self) -> bool:
        return self.runner.outcome is not None

    def __enter__(self) -> Stand:
        self._thread, self._signals.owner = threading.get_ident(), lines.users_frame()
        self._signals.__enter__()
        try:
            self.runner.start()
            if self._watcher:
                self._watcher.start()
        except BaseException as error:
            self._leave(error, None)
            raise
        return Stand(LivePerformer(self))

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, SystemExit) and not error.code:
            error = None
        self._leave(error, next(iter(lines.failed_lines(error)), None) if error else None)

    def call(self, protocol: Callable[[Stand], object]) -> Outcome:
        """Runs the script's function and returns the outcome. It raises only if the stand does not start."""
        started, folder = False, Path.cwd()
        try:
            with self as stand:
                started, self._signals.owner = True, sys._getframe()
                protocol(stand)
        except BaseException as error:
            outcome = self.runner.outcome
            if not (outcome and (started or outcome.alarms or not isinstance(error, Exception))):
                raise
        finally:
            with suppress(
                FileNotFoundError
            ):  # The script may have changed folder, or someone moved this one.
                os.chdir(folder)
        assert self.runner.outcome is not None
        return self.runner.outcome

    def act(self, work: Callable[[], Found], written: Actions = (), actions: Actions = ()) -> Found:
        with self._lock:
            if self._signals.caught:
                self._end(Aborted(self._signals.caught), lines.running_line())
            if self.is_over:
                raise self._error or Refused(
                    f"{lines.running_line()}: the run is over. Open the stand again."
                )
            try:
                if written:
                    self.cursor.add(written, actions)
                found = self.runner.follow(work)
                self._between_verbs()
            except BaseException as error:
                self._end(error, lines.running_line())
                raise
            return found

    def _leave(self, error: BaseException | None, line: lines.ScriptLine | None) -> None:
        try:
            self._signals.disarm()
            self._left.set()
            self._end(error or (Aborted(self._signals.caught) if self._signals.caught else None), line)
            if self._watcher and self._watcher.is_alive():
                self._watcher.join()
        finally:
            self._signals.__exit__(None, None, None)

    def _end(self, error: BaseException | None, line: lines.ScriptLine | None) -> None:
        with self._lock:
            if self.is_over:
                return
            self._signals.disarm()
            reason = None
            if error is None:
                try:
                    reason = self.runner.verdict()
                except (*_OURS, InputError) as failure:
                    error = failure
            if error is not None:
                if self._signals.caught or isinstance(error, KeyboardInterrupt):
                    error = Aborted(self._signals.caught or stopped_by(signal.SIGINT))
                self._error, reason = error, _reason(error, line)
                with suppress(Exception):  # The controller may be gone, or never have started.
                    if isinstance(error, Tripped):
                        self.runner.controls.note("script", reason)
            self.status = self.runner.end(error, reason).status
            self._signals.over = True
            if isinstance(error, (*_OURS, InputError)):
                error.args = (reason,)

    def _watch(self) -> None:
        while not (self._left.wait(_WATCH_PERIOD) or self.is_over):
            if self._lock.acquire(blocking=False):
                try:
                    self._look()
                finally:
                    self._lock.release()
        if not self._left.wait(_CLEAN_UP) and self.runner.outcome:
            self._give_up(self.runner.outcome)

    def _look(self) -> None:
        try:
            if self.is_over or self._left.is_set():
                return
            if self._signals.caught:
                raise Aborted(self._signals.caught)
            cause = self.runner.controls.tripped()
            if self._refresh and cause:
                self.runner.hold(Tripped(cause))
                self.runner.follow(lambda: None)  # It starts now, while the operator expects that.
            elif self._refresh:
                self._refresh()
            elif cause and not is_pause(cause):  # A pause is put to the operator at the next verb.
                raise Tripped(cause)
        except Exception as error:
            self._end(error, lines.running_line(sys._current_frames().get(self._thread)))
            if not self._signals.caught:
                self._signals.interrupt(error)


def _reason(error: BaseException, line: lines.ScriptLine | None) -> str:
    if isinstance(error, Failed):
        return cause_of(error)
    if not isinstance(error, (*_OURS, InputError)):
        return lines.placed(line, lines.describe(error))
    hint = " A script waits with stand.wait, and makes long calculations at rest."
    return lines.placed(line, str(error) + hint * (kind_of(error) is CauseKind.LEASE_LOST))
