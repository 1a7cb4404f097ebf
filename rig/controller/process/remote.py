"""The client's side of the controller. If the controller dies or hangs, this ends it and takes its place."""

import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from analysis.errors import InputError
from analysis.runs.journal import JournalReader, JournalWriter, journal_path
from analysis.runs.runlog import Setpoint, Status
from drivers.clock import WallClock
from drivers.errors import PortError
from drivers.transport.ports import open_port
from protocols.interface import Aborted, Notice, Snapshot, Tripped
from rig.controller.core import ControllerState, Outcome
from rig.controller.guard import MachineGuard
from rig.controller.hardware.bus import longest_command
from rig.controller.hardware.output import TRIES
from rig.controller.process import pipe
from rig.controller.process.claim import claim
from rig.controller.recording.recorder import RunHeader, build_log
from rig.controller.stopping.safe import Stop, Tell, stop_from_cold
from rig.controller.wiring import Wiring
from rig.host.children import start_module

_PATIENCE = 3.0
_START_UP = 60.0
_CLOSING = 30.0
_SLOWEST_DISK = 2e5  # bytes a second
_LEAST_SLEEP = 0.003
_WAITS_IN_A_STOP = 5
"""A stop waits for motion, the standstill, the holds, the other outputs, and any that came back on."""
_SUSPENDED = 1.0
"""A wait that ends this many seconds late shows that this process was suspended."""


class RemoteController:
    """Has the methods of `Controller`, and runs it in another process."""

    def __init__(self, wiring: Wiring, guard: MachineGuard, speed: float) -> None:
        self._wiring, self._guard, self._speed = wiring, guard, speed
        self._tell: Tell = lambda notice: None
        self._wire_time = max(map(longest_command, wiring.buses.values()), default=0.0)
        self._process = start_module("rig.controller.process.server")
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._calls = 0
        self.started = threading.Event()
        """Until this is set, `interrupt` does nothing."""
        self._starting = True
        self._stopping = False
        self._stop: Stop | None = None
        self._log: Path | None = None
        self._lost: str | None = None
        self._outcome: Outcome | None = None
        pipe.receive_into(self._process.stdout, self._inbox.put)
        self._send((wiring, guard, speed))

    def start(self, header: RunHeader | None, tell: Tell) -> None:
        self._log, self._tell = header.log if header else None, tell
        self._call("start", header)
        self._wiring = replace(self._wiring, known=self._call("known"))
        self.started.set()

    @property
    def wiring(self) -> Wiring:
        """Returns the wiring with the identities that the controller found, for the next controller."""
        return self._wiring

    def begin_log(self, header: RunHeader) -> None:
        self._call("begin_log", header)
        self._log = header.log

    def end_log(self, status: Status, reason: str | None = None) -> str | None:
        error: str | None = self._call("end_log", status, reason)
        self._log = None
        return error

    def interrupt(self) -> None:
        self._send(pipe.INTERRUPT)

    def trip(self, cause: str) -> None:
        self._call("trip", cause)

    def peek(self, renews_lease: bool = True) -> ControllerState:
        state: ControllerState = self._call("peek", renews_lease)
        return state

    def mark_redo(self, since: float | None, text: str) -> None:
        self._call("mark_redo", since, text)

    def finish(self, status: Status, reason: str | None = None) -> Outcome:
        with suppress(Tripped, Aborted):
            self._call("finish", status, reason)
        if self._outcome is None:
            self._outcome = self._take_over()
        with suppress(OSError):
            self._requests.close()
        with suppress(subprocess.TimeoutExpired):  # A thread that hangs on a disk can keep it from ending.
            self._process.wait(_PATIENCE)
        return self._outcome

    def reset(self) -> None:
        self._call("reset")

    def end_interrupt(self) -> None:
        self._call("end_interrupt")

    def snapshot(self) -> Snapshot:
        snapshot: Snapshot = self._call("snapshot")
        return snapshot

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds / self._speed, _LEAST_SLEEP))

    def set(self, output: str, value: float) -> None:
        self._call("set", output, value)

    def command(self, name: str) -> None:
        self._call("command", name)

    def begin_tare(self, channels: Sequence[str]) -> None:
        self._call("begin_tare", channels)

    def end_tare(self) -> None:
        self._call("end_tare")

    def shift_zero(self, channel: str, by: float, u: float) -> None:
        self._call("shift_zero", channel, by, u)

    def assume(self, name: str, value: float) -> None:
        self._call("assume", name, value)

    def declare(self, fact: str) -> None:
        self._call("declare", fact)

    def mark(self, kind: str, label: str, setpoints: Mapping[str, Setpoint]) -> None:
        self._call("mark", kind, label, setpoints)

    def mark_done(self, setpoints: Mapping[str, Setpoint]) -> None:
        self._call("mark_done", setpoints)

    def note(self, kind: str, text: str, data: Mapping[str, object] | None = None) -> None:
        self._call("note", kind, text, data)

    def log(self) -> Path | None:
        log: Path | None = self._call("log")
        return log

    def tripped(self) -> str | None:
        cause: str | None = self._call("tripped")
        return cause

    def _send(self, message: object) -> None:
        with suppress(OSError, ValueError):  # A controller that has gone shows in the inbox.
            pipe.send(self._requests, message)

    def _call(self, method: str, *arguments: object) -> Any:
        if not (self._lost or self._outcome):
            self._calls += 1
            self._send((self._calls, method, arguments))
        while not (self._lost or self._outcome):
            message = self._receive(self._patience(method))
            self._starting = False
            if isinstance(message, Outcome):
                self._outcome = message
                self._wiring = replace(self._wiring, known=message.known or self._wiring.known)
            elif isinstance(message, Notice):
                self._tell(message)
            elif isinstance(message, Stop):
                self._stop = message
            elif message == pipe.STOPPING:
                self._stopping = True
            elif isinstance(message, str):
                self._lost = f"The controller {'died' if message == pipe.CLOSED else message}."
            elif message[0] == self._calls:  # A call that a signal cut short leaves its answer behind.
                if message[2] is not None:
                    raise message[2]
                return message[1]
        raise Aborted(self._outcome.reason) if self._outcome else Tripped(self._lost)

    def _patience(self, method: str) -> float:
        """Returns the real seconds after which a silent controller counts as hung."""
        if self._stop:
            with suppress(OSError):
                return _CLOSING + (
                    journal_path(self._log).stat().st_size / _SLOWEST_DISK if self._log else 0.0
                )
            return _CLOSING
        if self._stopping:
            wiring = self._wiring
            longest = max(
                (each.stop_timeout + (each.coast_down or 0.0) for each in wiring.outputs.values()),
                default=0.0,
            )
            stopping = _WAITS_IN_A_STOP * longest + 2 * (self._guard.settling + _PATIENCE)
            return _PATIENCE + self._wire_time + stopping / min(self._speed, 1.0)
        if self._starting or method in (
            "start",
            "begin_log",
            "end_log",
        ):  # Nothing moves, and the disk may be slow.
            return _START_UP
        if method in ("reset", "end_interrupt"):
            return _PATIENCE + (6 if method == "reset" else 2) / min(self._speed, 1.0)
        return _PATIENCE + (TRIES * self._wire_time if method in ("set", "command", "finish") else 0.0)

    def _receive(self, patience: float) -> Any:
        """Waits for a message. It waits again after a suspension, which may have hit the controller too."""
        began = time.monotonic()
        with suppress(Empty):
            return self._inbox.get(timeout=patience)
        with suppress(Empty):
            return self._inbox.get(
                timeout=patience if time.monotonic() - began > patience + _SUSPENDED else 0.2
            )
        return "stopped answering"

    def _take_over(self) -> Outcome:
        """Kills the controller to free its ports, and then stops the stand and builds the log."""
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PATIENCE)
        stop = self._stop or take_over(self._wiring, self._guard, self._speed, self._tell)
        log, log_error = self._log, None
        if log and journal_path(log).exists() and not log.exists():
            if self._stop is None:
                log_takeover(log, self._lost or "", stop, can_stop=bool(self._wiring.stops))
            log_error = build_log(log)
        return Outcome(
            "recovered", self._lost, stop.unconfirmed, stop.held, log_error, known=self._wiring.known
        )


def take_over(wiring: Wiring, guard: MachineGuard, speed: float, tell: Tell) -> Stop:
    """Stops a stand whose controller has gone."""
    if not (wiring.outputs or wiring.tachometers or wiring.by_hand):
        return Stop()
    try:
        with claim(wiring, _PATIENCE):
            return stop_from_cold(wiring, guard, WallClock(speed), open_port, tell)
    except PortError as error:
        return Stop([str(error)])


def log_takeover(log: Path, cause: str, stop: Stop, *, can_stop: bool) -> None:
    """Adds the stop's result to the journal of a controller that has gone, at its last entry's time."""
    with suppress(OSError, InputError):  # Building the log says what is wrong with the journal.
        last = 0.0
        for block in JournalReader(journal_path(log)):
            last = max(last, block.get("time", 0.0) if isinstance(block, dict) else float(block["time"][-1]))
        with closing(JournalWriter(journal_path(log), append=True)) as journal:
            for kind, text in [
                ("takeover", f"{cause} Its client stops the stand."),
                *stop.events(can_stop=can_stop),
            ]:
                journal.add_record({"type": "event", "time": last, "kind": kind, "text": text, "data": {}})
