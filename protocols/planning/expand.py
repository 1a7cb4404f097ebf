"""From nested steps with $parameters to the flat list that is run. Nothing is evaluated."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from random import Random
from typing import Annotated, Any, ClassVar

from pydantic import ConfigDict, Field

from analysis.documents.nesting import TOO_DEEP, is_too_deep
from analysis.documents.schema import Document, Model, Place, Table, complaint, validate
from analysis.errors import InputError, nearest
from protocols.planning.sweep import MOST_STEPS, TOO_MANY, Sweep

LEAST_TURNS, MOST_TURNS = 5, 30
"""A loop that the data end takes at least the first number of turns, and by default at most the second."""

_NAME = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:\.(\w+))?\})")

Steps = Annotated[list[dict[str, Any]], Field(min_length=1)]


Turns = Annotated[int, Field(ge=LEAST_TURNS, le=1000)]


class _Sweep(Sweep):
    step: Steps


class _Adapt(Table):
    """Its further keys belong to the rig's step `adapt`, which begins each turn."""

    model_config: ClassVar[ConfigDict] = ConfigDict(extra="allow")
    most: Turns = MOST_TURNS
    step: Steps


class _Repeat(Table):
    do: str
    times: Annotated[int, Field(ge=1)]
    step: Steps


LOOPS = ("sweep", "repeat")


@dataclass(frozen=True)
class Written:
    """This is one step's table, with its parameters filled in."""

    source: str
    number: str
    table: Document
    loop: int = 0
    turn: int = 0
    """In a loop that the data end, `loop` is its number in the protocol, and `turn` counts its turns."""
    called: str = "step"

    @property
    def place(self) -> str:
        do = self.table.get("do")
        return f"{self.called} {self.number}" + (f" ({do})" if isinstance(do, str) else "")

    def read(self, model: type[Model]) -> Model:
        return validate(model, self.table, self.source, name_place=self._name_place)

    def _name_place(self, keys: Place) -> str:
        inner = [f"item {key + 1}" if isinstance(key, int) else key for key in keys]
        return " ".join([self.place, *(inner if isinstance(keys[-1], str) else inner[:1])])

    def error(self, key: str | None, problem: str) -> InputError:
        where = self.place if key is None else f"{self.place} {key}"
        return complaint(self.source, where, self.table.get(key or ""), problem)


def expand(source: str, steps: Sequence[Document], parameters: Mapping[str, object]) -> list[Written]:
    flat = list(islice(_Walk(source).through(steps, parameters), MOST_STEPS + 1))
    if len(flat) > MOST_STEPS:
        raise InputError(f"{source}: has {TOO_MANY}")
    return flat


class _Walk:
    def __init__(self, source: str) -> None:
        self._source = source
        self._draws: dict[int, Random] = {}
        self._loops = count(1)

    def through(
        self, steps: Sequence[Document], names: Mapping[str, object], prefix: str = "", times: int = 1
    ) -> Iterator[Written]:
        """Yields the steps with their loops expanded. The loops around them run `times` times in all."""
        for position, table in enumerate(steps, 1):
            step = Written(self._source, f"{prefix}{position}", dict(table))
            for key, value in table.items():
                try:
                    step.table[key] = value if key == "step" else _fill(value, names)
                    # Each sweep can wrap the value of the one around it in further lists.
                    if key != "step" and isinstance(value, dict | list) and is_too_deep(step.table[key]):
                        raise ValueError(TOO_DEEP)
                except ValueError as error:
                    raise step.error(key, str(error)) from None
            if step.table.get("do") in LOOPS:
                yield from self._loop(step, names, times)
            elif step.table.get("do") == "adapt":
                yield from self._adapt(step, names, times)
            else:
                yield step

    def _loop(self, step: Written, names: Mapping[str, object], times: int) -> Iterator[Written]:
        loop = step.read(_Sweep) if step.table["do"] == "sweep" else step.read(_Repeat)
        try:
            times *= loop.rounds if isinstance(loop, Sweep) else loop.times
        except ValueError as error:
            raise step.error(None, str(error)) from None
        if times * len(loop.step) > MOST_STEPS:
            raise step.error(None, f"this makes {TOO_MANY}")
        settings = loop.settings(self._draws) if isinstance(loop, Sweep) else [{}] * loop.times
        for setting in settings:
            yield from self.through(loop.step, {**names, **setting}, f"{step.number}.", times)

    def _adapt(self, step: Written, names: Mapping[str, object], times: int) -> Iterator[Written]:
        """Writes out every possible turn of the loop, and then its head again, to judge the last turn."""
        adapt, loop = step.read(_Adapt), next(self._loops)
        head = replace(step, table={k: v for k, v in step.table.items() if k != "step"}, loop=loop)
        for turn in range(1, adapt.most + 1):
            yield replace(head, turn=turn)
            for inner in self.through(adapt.step, names, f"{step.number}.", times * adapt.most):
                if inner.loop:
                    raise inner.error(None, "one `adapt` cannot be within another. Put it after that one.")
                yield replace(inner, loop=loop, turn=turn)
        yield replace(head, turn=adapt.most + 1)


def _fill(value: object, names: Mapping[str, object]) -> object:
    """A $name alone becomes the parameter itself, list or number; within a text it becomes text."""

    def look_up(match: re.Match[str]) -> object:
        name = match[2] or match[3]
        if name and name not in names:
            raise ValueError(f"there is no parameter {name}. {nearest(name, names)}")
        if match[4] is None:
            return names[name] if name else "$"
        table = names[name]
        if not isinstance(table, dict) or match[4] not in table:
            raise ValueError(f"{name} is no table with the key {match[4]}. Check its values.")
        return table[match[4]]

    if isinstance(value, dict):
        return {key: _fill(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [_fill(each, names) for each in value]
    if not isinstance(value, str):
        return value
    if whole := _NAME.fullmatch(value):
        return look_up(whole)
    return _NAME.sub(lambda match: str(look_up(match)), value)
