"""A client like `triborig run` that writes down each sample the moment it sees it."""

import json
import sys
from pathlib import Path

from protocols.planning.plan import make_plan
from protocols.source import find_protocol
from rig.controller.process.remote import RemoteController
from rig.runner.header import describe_run
from rig.runner.runner import run_plan
from rig.stand.file import load_stand
from rig.terminal.display import TerminalDisplay
from rig.terminal.keyboard import TerminalOperator


class Watching(TerminalDisplay):
    def __init__(self, notebook):
        super().__init__({}, guides_a_person=False)
        self._notebook = notebook

    def show(self, snapshot, goal):
        for name, sample in snapshot.samples.items():
            if sample.value is not None:
                self._notebook.write(json.dumps([name, sample.time, sample.value]).encode() + b"\n")

    def step(self, label, progress):
        pass

    def notice(self, text):
        pass


def main(folder):
    stand = load_stand(folder / "stand.toml")
    plan = make_plan(find_protocol(str(folder / "run.toml")), stand.facts())
    controller = RemoteController(stand.wiring, stand.guard(), 1.0)
    controller.sleep = lambda seconds: None  # So that it sees every sample, and as early as it can.
    with (folder / "seen").open("wb", buffering=0) as notebook:
        print(controller._process.pid, flush=True)
        display = Watching(notebook)
        run_plan(
            controller,
            describe_run(folder / "run.h5", stand, plan, {}),
            plan,
            TerminalOperator(display),
            display,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
