"""The stand as a script sees it. Each verb is a protocol file's step, with the same keys and checks."""

import os
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from random import Random
from typing import Any

from analysis.errors import InputError, nearest
from analysis.results.result import Result
from protocols.planning.plan import make_plan, parameters_of
from protocols.planning.rules import COMMON_STEPS, bundled_steps
from protocols.planning.sweep import MOST_STEPS, TOO_MANY, Sweep
from protocols.script.lines import placed, running_line
from protocols.script.loading import load_script
from protocols.script.performer import Performer
from protocols.script.verbs import as_toml, verb, written
from protocols.source import find_protocol


class Stand:
    """A verb returns when its step is over. docs/protocols.md has each one's keys. A quantity is given
    with its unit, as "600 rpm", or as a pint quantity. What comes back is a plain number in SI.

    A step that is wrong or beyond a limit raises `InputError`, and nothing of it is done. A step that goes
    wrong half way ends the run: by the time the exception reaches the script, the stand is safe and the log
    is written, and no later verb moves anything.
    """

    def __init__(self, performer: Performer) -> None:
        self._performer = performer
        self._draws: dict[int, Random] = {}

    def sweep(
        self, *, replicates: int = 1, order: str = "listed", seed: int | None = None, **factors: Iterable[Any]
    ) -> Iterator[Any]:
        """Yields every combination of the factors' values as a named tuple or, for one factor, its value."""
        step = written("sweep", {"factors": factors, "replicates": replicates, "order": order, "seed": seed})
        sweep = step.read(Sweep)
        try:
            if sweep.rounds > MOST_STEPS:
                raise ValueError(f"this makes {TOO_MANY}")
            setting = namedtuple("setting", list(factors))  # type: ignore[misc]
        except ValueError as error:
            raise step.error(None, str(error)) from None
        rounds = sweep.settings(self._draws)
        return (setting(**each) if len(each) > 1 else next(iter(each.values())) for each in rounds)

    def repeat(self, times: int) -> range:
        """Returns `range(times)`. Raises `InputError` if that is more steps than a run may have."""
        if times > MOST_STEPS:
            raise written("repeat", {}).error(None, f"this makes {TOO_MANY}")
        return range(times)

    def run(self, protocol: str | os.PathLike[str], /, **parameters: Any) -> None:
        """Runs a bundled protocol or a file as part of this run. A TOML file is checked in full first."""
        source = find_protocol(os.fspath(protocol))
        if source.is_python:
            load_script(source).function(self, **parameters)
            return
        known = parameters_of(source)
        for name in parameters.keys() - known.keys():
            raise written("run", {}).error(
                name, f"{source.name} has no such parameter. {nearest(name, known)}"
            )
        self._performer.follow(make_plan(source, self._performer.facts, parameters=as_toml(parameters)))

    def read(self, channel: str) -> float | None:
        """Returns the channel's latest tared reading, or None if it cannot be read."""
        try:
            self._performer.facts.channel(channel)
        except ValueError as error:
            raise InputError(placed(running_line(), str(error))) from None
        reading: float | None = self._performer.reading(channel)
        return reading

    def elapsed(self) -> float:
        """Returns the seconds since the start, on the stand's clock, which may run fast in a simulation."""
        seconds: float = self._performer.elapsed()
        return seconds

    def note(self, text: str) -> None:
        """Puts a line into the log."""
        self._performer.note(str(text))

    def result(self) -> Result:
        """Returns what `analysis.analyze` gives for the points so far or, after the run, for its log."""
        result: Result = self._performer.result()
        return result

    @property
    def log(self) -> Path:
        return self._performer.log

    @property
    def status(self) -> str:
        """The status is `running` during the run, and afterwards the one that the log has."""
        return self._performer.status

    def __getattr__(self, name: str) -> Callable[..., Any]:
        verbs = [each for each in vars(Stand) if not each.startswith("_")]
        raise AttributeError(f"a stand has no verb {name}. {nearest(name, verbs)}")


def _add_verbs() -> None:
    """Adds a verb for each step. If machines extend a step, the verb shows the version with most keys."""
    steps = [pair for each in (COMMON_STEPS, *bundled_steps().values()) for pair in each.items()]
    for name, step in sorted(steps, key=lambda pair: len(pair[1].model_fields)):
        setattr(Stand, name, verb(name, step))


_add_verbs()
