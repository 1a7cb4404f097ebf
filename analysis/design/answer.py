"""The result of a design calculation. Each value is stated once, for both the JSON and the table."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.errors import InputError
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.result import NO_VALUE, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIGITS = 5


class AnswerLine(NamedTuple):
    """This is a value in SI with its JSON key. None is null in the JSON, and has no row in the table."""

    key: str
    label: str
    value: float | str | bool | None
    kind: Kind = units.NUMBER

    def shown(self) -> str:
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        if isinstance(self.value, str) or self.value is None:
            return self.value or NO_VALUE
        if self.kind == units.TEMPERATURE:
            return f"{self.kind.to_shown(self.value):.0f} °C"
        return with_unit(self.value, self.kind, _DIGITS)


def digits(value: float | None, kind: Kind = units.NUMBER, count: int = 4) -> str:
    """Formats a value in its display unit. A large number below 1e9 is written without an exponent."""
    if value is None:
        return NO_VALUE
    shown = kind.to_shown(value)
    return f"{shown:.0f}" if 10 ** (count - 1) <= abs(shown) < 1e9 else f"{shown:.{count}g}"


def with_unit(value: float, kind: Kind, count: int = 3) -> str:
    return f"{digits(value, kind, count)} {kind.shown}".strip()


def as_json(lines: Iterable[AnswerLine]) -> dict[str, Any]:
    return {line.key: line.value for line in lines}


def drawn_by(package: str, *what: object) -> "Callable[[], Figure]":
    """Returns a function that draws the figure, so that matplotlib is imported only when it is needed."""
    return lambda: import_module(f"analysis.design.{package}.figure").draw(*what)


@dataclass
class Design:
    """This is a calculation's result. It is filled in part by part; a part not asked for is null."""

    name: str
    as_printed: bool
    values: dict[str, Any] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    simulated: bool = False
    """It is True if an input was taken from a simulated run or stand."""
    draw: "Callable[[], Figure] | str" = ""
    """This is the function that draws the figure, or a text that says why there is nothing to draw."""

    def add(self, title: str, lines: Sequence[AnswerLine], under: str | None = None) -> None:
        self.values.update({under: as_json(lines)} if under else as_json(lines))
        if rows := [(line.label, line.shown()) for line in lines if line.value is not None]:
            self.sections.append(Section(title, (), rows, numeric=False))

    def checked(self, spell: Callable[[str], str]) -> "Design":
        """Returns a copy that names inputs as the user does. Raises OverflowError for a non-finite number."""
        try:
            json.dumps(self.values, allow_nan=False)
        except ValueError:
            raise OverflowError from None
        draw = spell(self.draw) if isinstance(self.draw, str) else self.draw
        return replace(self, messages=list(dict.fromkeys(map(spell, self.messages))), draw=draw)

    def to_json(self) -> dict[str, Any]:
        """Returns the values in SI, with None for a value that does not exist."""
        about = {"as_printed": self.as_printed, "simulated": self.simulated, "messages": list(self.messages)}
        return {"sum": self.name, **self.values, **about}

    def summary(self) -> list[Section]:
        return self.sections

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Writes the figure as PNG, SVG or PDF. It may replace a triborig figure, but no other file."""
        from analysis.design.pictures import save

        if isinstance(self.draw, str):
            raise InputError(f"{path}: there is nothing to draw. {self.draw}")
        figure = self.draw()
        if self.simulated:
            figure.suptitle("with SIMULATED data", x=0.99, ha="right", fontsize="small")
        save(figure, Path(path))
