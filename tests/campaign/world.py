"""One scenario, run in virtual time through the real drivers, controller and journal."""

import errno
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from analysis.errors import InputError
from analysis.runs.journal import journal_path
from analysis.runs.recovery import recover
from drivers.errors import DeviceError
from protocols.interface import Aborted, Tripped
from rig.controller.core import Controller, Outcome
from rig.controller.recording.rescue import LogElsewhere
from rig.controller.stopping.safe import stop_from_cold
from rig.controller.supervisor import INTERRUPTED
from rig.runner.header import describe_run
from rig.runner.runner import run_plan
from rig.terminal.display import TerminalDisplay
from sim.wire import memory_ports
from tests.campaign.mortal import Killed, MortalClock
from tests.campaign.stands import build
from tests.campaign.witness import Commands, Witness, state_of

_BY_THE_CLIENT = ("exception", "ctrl-c", "hung client")
_GUARD_METHODS = (
    "reading",
    "observed",
    "command",
    "danger",
    "at_stop",
    "at_rest",
    "why_not_at_rest",
    "derived",
)


class Truth(NamedTuple):
    load: float
    heaviest: float
    unloading: float
    """How fast the screw takes the load off, in N/s."""
    celsius: float


class World:
    """It stands in for `RemoteController` too, whose processes `kills.py` tests for real."""

    def __init__(self, scenario, folder):
        self.scenario = scenario
        self.stand, self._protocol = stand, _ = build(scenario, folder)
        self.clock, self.machine, self.log = stand.clock, stand.machine, Path(folder) / "day" / "run.h5"
        self.log.parent.mkdir()
        self.witness = Witness(stand.machine, scenario.rig, stand.clock)
        self.commands = Commands(stand.machine, stand.clock)
        neighbour = stand.injector.neighbour
        self.neighbours_commands = Commands(neighbour, stand.clock) if neighbour else []
        self.seen = set()
        self.ended_at = None
        """When the scenario's ending struck, if the run lasted that long."""
        self.confirmed = []
        """The machine's state each time that the log was told of a confirmed stop."""
        self.stops = []
        """When the log was told that a stop began, or the controller was killed."""
        self.hottest = self.heaviest = self.tightest = 0.0
        self.outcome = self.state_at_the_end = None
        self._life, self._guard = MortalClock(self.clock), stand.stand.guard()
        ports = memory_ports(stand.machine.wires, self._life)
        self._controller = Controller(stand.stand.wiring, self._guard, self._life, ports)
        self._last_journal = None
        stand.on_show = self._show
        self.at_fault = {}
        """The true load and temperature as each kind of fault struck."""
        if scenario.is_tribometer:
            self._overhear_faults()
        if scenario.lacks("inverter"):
            self._overhear_the_operator()

    def play(self):
        stand = self.stand
        if self.scenario.ending not in (None, *_BY_THE_CLIENT):
            stand.at(self.scenario.ending_at, self._strike)
        self.clock.spawn("gauge", self._note_extremes)
        plan = stand.plan(self._protocol)
        with suppress(DeviceError, ZeroDivisionError):
            run_plan(self, describe_run(self.log, stand.stand, plan, {}), plan, stand.operator, stand)
        self._life.kill()
        self.clock.sleep(10)  # So that no thread is left.
        self._recover()
        self.last_words = _said_at_a_terminal(self.outcome)
        self.all_words = " ".join([*stand.notices, self.last_words])
        return self

    def __getattr__(self, method):
        def call(*arguments):
            with suppress(Killed):
                self._life.check()
                return getattr(self._controller, method)(*arguments)
            raise Tripped("The controller died.")

        return call

    def finish(self, status, reason=None):
        if reason == INTERRUPTED:  # As the console ends a run that its stop key has paused.
            status = "aborted"
        with suppress(Killed):
            self._life.check()
            self.outcome = self._controller.finish(status, reason)
        if self.outcome is None:
            self.outcome = self._from_cold()
        self.ended, self.state_at_the_end = self.clock.now(), state_of(self.machine)
        return self.outcome

    def _from_cold(self):
        """The client takes over, or else someone runs `triborig safe` later. That knows nothing of the run,
        so after a swap it is given what a stand file with each `identity` would say."""
        file, known = self.stand.stand, self._controller.known()
        if self.scenario.ending == "all killed":
            self.clock.sleep(8)
            known = {} if not self.scenario.has("swap") else known
        wiring = replace(file.wiring, known=known)
        stop = stop_from_cold(wiring, file.guard(), self.clock, self.stand.ports, self._tell)
        return Outcome("recovered", "The controller died.", stop.unconfirmed, stop.held)

    def _tell(self, notice):
        self.stand.notice(notice.text)

    def _overhear_faults(self):
        apply, plant = self.machine.apply_fault, self.machine.plant

        def overheard(fault):
            unloading = max(-self.machine.motor.speed, 0.0) * plant.settings.spring
            self.at_fault[fault.kind] = Truth(plant.normal_force, plant.heaviest, unloading, plant.celsius)
            apply(fault)

        self.machine.apply_fault = overheard

    def _overhear_the_operator(self):
        """A motor that is switched by hand is sent its commands in words. A warning switches nothing off."""
        notice, ask = self.stand.notice, self.stand.operator.ask

        def told(text):
            if "SWITCH THE MOTOR OFF" in text:
                self.commands.add("stop")
            notice(text)

        def asked(question):
            if question.topic == "motor":
                self.commands.add("run" if question.details["speed"] else "stop")
            ask(question)

        self.stand.notice, self.stand.operator.ask = told, asked

    def _note_extremes(self):
        plant = self.machine.plant
        while self.outcome is None:
            self.machine.update()
            self.hottest = max(self.hottest, self.machine.oven.celsius())
            self.heaviest = max(self.heaviest, getattr(plant, "normal_force", 0.0))
            self.tightest = max(self.tightest, getattr(plant, "tape_tension", 0.0))
            self.clock.sleep(0.25)

    def _recover(self):
        """As the messages tell the user to."""
        if journal := self._journal():
            journal.abandon()
        if isinstance(self.outcome.log_error, LogElsewhere):
            self.log = self.outcome.log_error.log
        logs = [self.log]
        if rescued := re.search(r"triborig recover (\S+\.journal)$", self.outcome.log_error or ""):
            self.log = self.log.with_name("rescued.h5") if "whole run" in self.outcome.log_error else self.log
            logs = list(dict.fromkeys([self.log, self.log.with_name("rescued.h5")]))
            recover(Path(rescued[1]), logs[-1])
            shutil.rmtree(Path(rescued[1]).parent)
        if journal_path(self.log).exists():
            with suppress(InputError):
                recover(self.log)
        self.logs = [log for log in logs if log.exists()]

    def _journal(self):
        logbook = vars(self._controller).get("_logbook")
        journal = getattr(logbook and logbook.recorder, "_journal", self._last_journal)
        if journal is not self._last_journal:
            self._last_journal = journal
            self._overhear(journal)
        return journal

    def _overhear(self, journal):
        add = journal.add_record

        def overheard(record):
            if record.get("kind") == "safe":
                self.confirmed.append((self.clock.now(), state_of(self.machine)))
            if record.get("kind") in ("trip", "stop"):
                self.stops.append(self.clock.now())
            add(record)

        journal.add_record = overheard

    def _show(self, snapshot):
        self.seen |= {(name, s.time, s.value) for name, s in snapshot.samples.items() if s.value is not None}
        ending = self.scenario.ending
        self._journal()
        if self.ended_at is None and snapshot.time >= self.scenario.ending_at:
            if ending in _BY_THE_CLIENT:
                self.ended_at = snapshot.time
            if ending == "exception":
                raise ZeroDivisionError
            if ending == "ctrl-c":
                raise Aborted("Stopped by Ctrl-C.")
            if ending == "hung client":
                self.clock.sleep(25)

    def _strike(self):
        if self.outcome or not (journal := self._journal()):
            return
        self.ended_at = self.clock.now()
        match ending := self.scenario.ending:
            case "killed controller" | "all killed":
                self.stops.append(self.ended_at)
                self._life.kill()
            case "suspended":
                self._life.suspend(20)
            case "folder removed":
                shutil.rmtree(self.log.parent)
            case "folder renamed":
                self.log.parent.rename(self.log.parent.with_name("monday"))
            case "stop key":
                self._controller.interrupt()
            case "guard raises" | "guard hangs":
                for method in _GUARD_METHODS:
                    setattr(self._guard, method, self._hang if ending == "guard hangs" else lambda *_: 1 / 0)
            case _:
                journal._file = BadDisk(journal._file, self._life, full=ending == "full disk")

    def _hang(self, *arguments):
        while True:
            self._life.sleep(1)


def _said_at_a_terminal(outcome):
    said = []
    with patch("rig.terminal.display.say", said.append):
        display = TerminalDisplay({}, guides_a_person=False)
        display.cut_short(outcome.reason or "The run has ended.", outcome.status == "tripped")
        display.close(outcome)
    return " ".join(said)


class BadDisk:
    """It takes a few more bytes, and then fails or hangs for good."""

    def __init__(self, file, clock, full):
        self._file, self._clock, self._full, self._room = file, clock, full, 10

    def write(self, data):
        if self._room:
            room, self._room = self._room, 0
            return self._file.write(data[:room])
        while not self._full:
            self._clock.sleep(1)
        raise OSError(errno.ENOSPC, "No space left on device")

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._file.close()
