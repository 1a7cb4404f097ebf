"""What a run has found so far, from its own journal and by the functions that will make its report."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any

from analysis.analyzing import analyze_run
from analysis.files.textfile import hashed
from analysis.machines.description import ASSUME
from analysis.results.checks import Check, checks_in
from analysis.results.endings import WINDOW, WINDOW_END
from analysis.results.result import Result
from analysis.runs.growing import GrowingRun
from analysis.runs.journal import JournalReader, journal_path
from analysis.runs.logreader import open_log
from analysis.runs.runlog import POINT, Event, Run, Step

Entry = Mapping[str, Any]
"""An entry is one of a result's `points` or `phases`, or its `threshold`, with the keys of its JSON."""

_BEAR_ON_A_POINT = ("tare", "resume", "redo", "stop", ASSUME, WINDOW, WINDOW_END)
"""These are the kinds of event that the analysis of a point looks at."""


class Findings:
    """It follows one live run. Only what is new is read, and only what is asked for is analysed."""

    def __init__(self) -> None:
        self._run = GrowingRun()

    def entries(self, log: Path, point: int | None = None) -> list[Entry]:
        """Returns the entries of that point, or of the last one."""
        run = self._run.read(log)
        run = replace(run, events=[event for event in run.events if event.kind in _BEAR_ON_A_POINT])
        if not (steps := _steps_of(run, point)):
            return []
        first = next(n for n in range(len(run.steps) - 1, -1, -1) if run.steps[n] is steps[0])
        own = list(takewhile(lambda step: step.start <= steps[-1].start, run.steps[first:]))
        part = replace(run, steps=own, earlier_steps=run.steps[:first], draws=False, finished=None)
        return _within(analyze_run(part).to_json(), steps)

    def result(self, log: Path, *, draws: bool = False) -> Result:
        """Returns the result of all the points. Only one that is made with `draws` is fit for a report."""
        run = replace(self._run.read(log), draws=draws)
        with suppress(OSError):
            run = replace(run, inputs=[hashed(journal_path(log))] if draws else [])
        return analyze_run(run)


class FinalFindings:
    """It gives the results of a run that is over, from the run's log."""

    def __init__(self, log: Path) -> None:
        with open_log(log) as self._run:
            self.result = analyze_run(self._run)
        self._document = self.result.to_json()

    def entries(self, point: int) -> list[Entry]:
        steps = _steps_of(self._run, point)
        return _within(self._document, steps) if steps else []


def checks_so_far(log: Path) -> list[Check]:
    """Reads the checks from the journal's records alone, which is quick."""
    records = (block for block in JournalReader(journal_path(log)) if isinstance(block, dict))
    events = (record for record in records if record["type"] == "event")
    return checks_in([Event(each["time"], each["kind"], each["text"], each["data"]) for each in events])


def _steps_of(run: Run, point: int | None) -> list[Step]:
    """Finds a point's steps. It searches from the run's end, where that point nearly always is."""
    back = run.without_redone(step for step in reversed(run.steps) if POINT in step.setpoints)
    found = dropwhile(lambda step: point is not None and step.setpoint(POINT) != point, back)
    if (last := next(found, None)) is None:
        return []
    return [last, *takewhile(lambda step: step.setpoint(POINT) == last.setpoint(POINT), found)][::-1]


def _within(document: Mapping[str, Any], steps: list[Step]) -> list[Entry]:
    def within(entries: list[Entry]) -> list[Entry]:
        return [entry for entry in entries if steps[0].start <= entry["start"] < steps[-1].end]

    if (threshold := document.get("threshold")) and within(threshold["levels"]):
        return [threshold]
    return within([*document.get("points", ()), *document.get("phases", ())])
