"""The stand as a script sees it. Each verb is a protocol file's step, with the same keys and checks."""

import math
import os
from collections import namedtuple
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, islice
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any

from analysis.errors import InputError, nearest
from analysis.nesting import DEEPEST, TOO_DEEP
from analysis.result import Result
from protocols.cam.adaptive import CHOSEN
from protocols.expand import MOST_TURNS, Written
from protocols.plan import make_plan, parameters_of
from protocols.script.lines import placed, running_line
from protocols.script.loading import load_script
from protocols.script.performer import Performer
from protocols.script.point import Point
from protocols.script.unknown import Unknown
from protocols.source import find_protocol
from protocols.sweep import MOST_STEPS, TOO_MANY, Sweep

Quantity = Any
"""A number with its unit, as "600 rpm", or a pint quantity. What comes back is a plain number in SI."""


class Stand:
    """A verb returns when its step is over. docs/protocols.md has each one's keys.

    A step that is wrong or beyond a limit raises `InputError`, and nothing of it is done. A step that goes
    wrong half way ends the run: by the time the exception reaches the script, the stand is safe and the log
    is written, and no later verb moves anything.
    """

    def __init__(self, performer: Performer) -> None:
        self._performer = performer
        self._draws: dict[int, Random] = {}

    def set(self, **outputs: Quantity) -> None:
        """As in `set(spindle_speed="600 rpm")`. A stop returns once the drive has confirmed it."""
        self._do("set", **outputs)

    def ramp(self, duration: Quantity, **output: Quantity) -> None:
        """Move one output evenly from its last set point."""
        self._do("ramp", duration=duration, **output)

    def measure(self, duration: Quantity) -> Point:
        """Mark a window, which becomes one point of the result."""
        return self._point("measure", duration=duration)

    def tare(self, *channels: str, duration: Quantity = None) -> None:
        """Take the mean of these channels, or of all the force gauges, as zero."""
        self._do("tare", channels=channels or None, duration=duration)

    def wait(self, duration: Quantity = None, **keys: Any) -> None:
        """For a time; or `until` a channel is `above` or `below` a value, until it is `steady`, or for the
        next tick of a clock that ticks `every` so long. Unlike `time.sleep`, this keeps the lease."""
        self._do("wait", duration=duration, **keys)

    def ask(self, text: str, *, record: str | None = None, about: Quantity = None) -> float | None:
        """Wait for the operator's yes or, with `record`, for a quantity like `about`, which is returned."""
        self._do("ask", text=text, record=record, about=about)
        return self._performer.setpoint(record) if record else None

    def expect(self, **keys: Any) -> bool:
        """Whether a `result`, a `channel` or a `value` is `above` and `below` its limits, on record."""
        if "value" in keys and keys["value"] is None:  # As from a point that has no μ.
            keys["value"] = math.nan
        passed: bool = self._performer.passed(lambda: self._do("expect", **keys))
        return passed

    def sweep(
        self, *, replicates: int = 1, order: str = "listed", seed: int | None = None, **factors: Iterable[Any]
    ) -> Iterator[Any]:
        """Every combination of the factors' values: a named tuple each or, for one factor, its value."""
        step = self._written("sweep", factors=factors, replicates=replicates, order=order, seed=seed)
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
        """A `range`, unless it is more than a run may have."""
        if times > MOST_STEPS:
            raise self._written("repeat").error(None, f"this makes {TOO_MANY}")
        return range(times)

    def load(self, *, stress: Quantity = None, force: Quantity = None, **keys: Any) -> None:
        """Cam stand: reach a contact stress or a force, by hand or by a motorised screw."""
        self._do("load", stress=stress, force=force, **keys)

    def rewind(self) -> None:
        """Cam stand: stop the spindle, and have the operator return the arm."""
        self._do("rewind")

    def adapt(
        self, *, lowest: Quantity, highest: Quantity, band: Quantity, most: int = MOST_TURNS, **keys: Any
    ) -> Iterator[float]:
        """Cam stand: load the roller to one chosen stress after another, until the law is within `band`."""
        for turn in count(1):
            step = self._written("adapt", turn, lowest=lowest, highest=highest, band=band, most=most, **keys)
            if not self._performer.do(step) or turn > most:
                return
            yield self._performer.setpoint(CHOSEN)

    def ring(self, **keys: Any) -> None:
        """Grinder: stop, release the magnet, and have the operator put a new ring in."""
        self._do("ring", **keys)

    def hold(self, *, current: Quantity = None, force: Quantity = None) -> None:
        """Grinder: set the magnet."""
        self._do("hold", current=current, force=force)

    def cycle(self, phases: Iterable[Mapping[str, Any]], **keys: Any) -> Point:
        """Grinder: grind through these phases. `cycle(...).phase("rough").slip` is one of its results."""
        return self._point("cycle", phases=phases, **keys)

    def threshold(self, feed_rate: Quantity, **keys: Any) -> Point:
        """Grinder: search for the least current that keeps rotation stable."""
        return self._point("threshold", feed_rate=feed_rate, **keys)

    def shim(self, thickness: Quantity) -> None:
        """Grinder: have the gap opened by a shim."""
        self._do("shim", thickness=thickness)

    def pull(self, current: Quantity) -> None:
        """Grinder: one point of the force curve."""
        self._do("pull", current=current)

    def run(self, protocol: str | os.PathLike[str], /, **parameters: Any) -> None:
        """A bundled protocol or a file, as part of this run. One in TOML is checked whole first."""
        source = find_protocol(os.fspath(protocol))
        if source.is_python:
            load_script(source).function(self, **parameters)
            return
        known = parameters_of(source)
        for name in parameters.keys() - known.keys():
            raise self._written("run").error(
                name, f"{source.name} has no such parameter. {nearest(name, known)}"
            )
        self._performer.follow(make_plan(source, self._performer.facts, parameters=_plain(parameters)))

    def read(self, channel: str) -> float | None:
        """Its latest tared reading. None if it cannot be read."""
        try:
            self._performer.facts.channel(channel)
        except ValueError as error:
            raise InputError(placed(running_line(), str(error))) from None
        reading: float | None = self._performer.reading(channel)
        return reading

    def elapsed(self) -> float:
        """Seconds since the start, on the stand's clock, which in a simulation may outrun the host's."""
        seconds: float = self._performer.elapsed()
        return seconds

    def note(self, text: str) -> None:
        """Put a line into the log."""
        self._performer.note(str(text))

    def result(self) -> Result:
        """As `analysis.analyze` gives it: of the points so far or, after the run, of its log."""
        result: Result = self._performer.result()
        return result

    @property
    def log(self) -> Path:
        return self._performer.log

    @property
    def status(self) -> str:
        """`running`, and then as the log has it."""
        return self._performer.status

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            verbs = [each for each in vars(Stand) if not each.startswith("_")]
            raise AttributeError(f"a stand has no verb {name}. {nearest(name, verbs)}")

    def _do(self, do: str, /, **keys: Any) -> None:
        self._performer.do(self._written(do, **keys))

    def _point(self, do: str, /, **keys: Any) -> Point:
        self._do(do, **keys)
        point: Point = self._performer.point()
        return point

    def _written(self, do: str, turn: int = 0, /, **keys: Any) -> Written:
        line = running_line()
        table = {key: _plain(value) for key, value in keys.items() if value is not None}
        return Written(line.file, str(line.number), {**table, "do": do}, turn=turn, called="line")


def _plain(value: Any, depth: int = 0) -> Any:
    """As TOML would have it."""
    if depth > DEEPEST:
        raise InputError(placed(running_line(), TOO_DEEP))
    if isinstance(value, str | int | Unknown | None) or type(value) is float:
        return value
    if isinstance(value, Mapping):
        return {key: _plain(each, depth + 1) for key, each in value.items()}
    if getattr(value, "ndim", 0) == 0 and hasattr(value, "magnitude"):
        return f"{float(value.magnitude)!r} {value.units:~C}".strip()
    if getattr(value, "ndim", None) == 0:
        return value.item()
    if not isinstance(value, Iterable):
        return value
    if len(items := list(islice(value, MOST_STEPS + 1))) > MOST_STEPS:
        raise InputError(placed(running_line(), f"so many values make {TOO_MANY}"))
    return [_plain(each, depth + 1) for each in items]
