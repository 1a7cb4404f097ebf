"""`triborig console`."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import typer

from analysis.errors import InputError
from rig.console.app import Console
from rig.console.escape import check_stop_key, run_with_stop_key
from rig.console.picker import Picker
from rig.console.worker import StandWorker
from rig.host.signals import AbortOnSignal
from rig.terminal.messages import FAULT, say
from rig.terminal.stands import StandChoice
from rig.terminal.stopping import retry_stop


class _Terminal:
    """Closes the worker if the terminal goes away. Otherwise Textual's writer dies and the program hangs."""

    def __init__(self, stream: TextIO, gone: Callable[[], None]) -> None:
        self._stream, self._gone = stream, gone

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            self._gone()

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def console(choice: StandChoice, folder: Path) -> None:
    if not (os.isatty(0) and os.isatty(2)):
        raise InputError("The console needs a terminal. From a script, use triborig run.")
    check_stop_key()  # A refusal comes before the stand is opened.
    if not choice.stand:
        if not (chosen := Picker().run()):
            return
        choice = replace(choice, stand=chosen)
    with choice.open() as (stand, hands):
        worker = StandWorker(stand, hands, folder, choice.notes())
        folder.mkdir(parents=True, exist_ok=True)
        app = Console(worker, choice)
        streams, terminal = vars(sys), sys.stderr
        try:
            streams["__stderr__"] = _Terminal(terminal, worker.close)
            run_with_stop_key(app)
        finally:
            streams["__stderr__"] = terminal
            with AbortOnSignal() as signals:
                signals.disarm()
                worker.close()
                worker.join()
        if run := worker.view.run:
            say(f"Log: {run.log}")
        for alarm in worker.view.alarms:
            say(alarm)
        if worker.connection.stop.unconfirmed:
            retry_stop(stand, hands, worker.connection.stop)
    raise typer.Exit(FAULT if worker.view.alarms or app.return_code else 0)
