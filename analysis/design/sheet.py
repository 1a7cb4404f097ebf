"""The inputs of one design calculation: from a TOML file, from options or keywords, or from both."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from analysis.documents.schema import Document, Place, Table, parse_toml, validate
from analysis.errors import InputError, nearest
from analysis.files.textfile import read_text

CALCULATIONS = ("drive", "groove", "ring", "bearing", "life", "finish")

_PATHS = ("stand", "friction_from", "wear_from", "runs", "methods")


class InconsistentInputs(ValueError):
    """The inputs do not fit together. The message has their keys in backticks, for `Sheet.spell`."""


class Inputs(Table):
    """Holds a calculation's inputs. Each of its parts has its own inputs, so most keys may be absent."""

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def need(self, purpose: str, *keys: str) -> list[Any]:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise InconsistentInputs(
                f"{purpose} needs {listed(missing)}. Give {'them' if missing[1:] else 'it'}."
            )
        return [getattr(self, key) for key in keys]

    def at_most_one(self, *keys: str) -> None:
        if len(given := self.given(*keys)) > 1:
            raise InconsistentInputs(f"{listed(given)} say the same thing in different ways. Give only one.")


Model = TypeVar("Model", bound=Inputs)


def listed(keys: list[str], last: str = "and") -> str:
    *first, final = (f"`{key}`" for key in keys)
    return f"{', '.join(first)} {last} {final}" if first else final


@dataclass(frozen=True)
class InputSource:
    name: str
    file: Path | None
    filed: Mapping[str, Any]
    typed: Mapping[str, Any]
    options: bool
    """It is True if the typed values came as options of a command, and False if they came as keywords."""

    @classmethod
    def of(
        cls, name: str, file: Path | None, typed: Mapping[str, object], *, options: bool = False
    ) -> "InputSource":
        given = {key: _plain(value) for key, value in typed.items() if value is not None}
        return cls(name, file, _read(file, name) if file else {}, given, options)

    @property
    def values(self) -> dict[str, Any]:
        return {**self.filed, **self.typed}

    def place(self, key: object) -> str:
        """Returns an input's name as the user wrote it, or would write it to add it."""
        as_option = self.options and (key in self.typed or self.file is None)
        return f"--{str(key).replace('_', '-')}" if as_option else str(key)

    def source(self, key: object) -> str:
        return str(self.file) if self.file and key not in self.typed else ""

    def spell(self, text: str) -> str:
        return re.sub(r"`(\w+)`", lambda key: self.place(key[1]) if self.options else key[0], text)

    def where(self, place: Place) -> str:
        return ": ".join(filter(None, (self.source(place[0]), self.place(place[0]))))

    def read(self, model: type[Model]) -> Model:
        return validate(model, self.values, "", name_place=self.where)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (InconsistentInputs, ArithmeticError) as error:
            extreme = "These inputs give a number too large or too small to compute. Check their units."
            text = self.spell(str(error) if isinstance(error, InconsistentInputs) else extreme)
            raise InputError(f"{self.file}: {text}" if self.file else text) from None


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, Path) else value


def _read(file: Path, name: str) -> Document:
    """Reads the file's keys. If it has a table for each calculation, only the table `name` is read."""
    document = parse_toml(read_text(file), str(file))
    document.pop("format_version", None)
    if tables := [key for key, value in document.items() if key in CALCULATIONS and isinstance(value, dict)]:
        for key, value in document.items():
            if key not in tables:
                cure = nearest(key, CALCULATIONS) if isinstance(value, dict) else f"Move it under [{name}]."
                raise InputError(f"{file}: {key} is outside the table of any calculation. {cure}")
        if name not in tables:
            raise InputError(f"{file}: has no table [{name}], only [{'], ['.join(tables)}]. Add it.")
        document = document[name]
    return {key: _beside(file, value) if key in _PATHS else value for key, value in document.items()}


def _beside(file: Path, written: object) -> object:
    if isinstance(written, list):
        return [_beside(file, each) for each in written]
    return str(file.parent / written) if isinstance(written, str) else written
