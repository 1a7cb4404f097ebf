"""TOML files checked against pydantic models, with errors that name the file, the place and the fix."""

import json
import re
import tomllib
import typing
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from analysis.documents.nesting import TOO_DEEP, is_too_deep
from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.plausible import Usual, likely_meaning, refuse_absurd
from analysis.quantities.recorded import Recorded, as_recorded
from analysis.quantities.units import Kind

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]
Document = dict[str, Any]
_BACKSLASH = (
    "in double quotes, a backslash starts an escape such as \\t. Put a Windows path or a pattern in single "
    "quotes, like 'C:\\data\\run.csv', or write a path with forward slashes."
)
_LONGEST_PATH = 260
_ESCAPED_PATH = re.compile(
    r"[A-Za-z]:[\b\t\n\f\r]\w\w.*|[^ :]*[\w.][\b\t\n\f\r][^ ]*\.(?:toml|csv|tsv|txt|json|h5|xlsx|py)",
    re.DOTALL,
)
"""This matches a path such as "C:\\temp" after TOML has turned its \\t into a tab."""


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Measured:
    """Holds a value in SI with its standard uncertainty."""

    value: float
    u: float = 0.0


def measure(written: object, kind: Kind) -> Measured:
    """Parses "60 mm" or { value = "60 mm", u = "0.01 mm" }. The uncertainty may be a share, as "0.1 %"."""
    if not isinstance(written, dict):
        return Measured(units.parse(written, kind))
    for key in written:
        if key not in ("value", "u"):
            raise ValueError(f"unknown key {key}. {nearest(key, ('value', 'u'))}")
    if "value" not in written:
        raise ValueError('give the quantity as `value`, like { value = "60 mm", u = "0.01 mm" }.')
    value = units.parse(written["value"], kind)
    if "u" not in written:
        return Measured(value)
    number, unit = units.split(written["u"])
    if unit == "%" and kind.zero and not isinstance(written["u"], Recorded):
        raise ValueError('a temperature has no shares. Give its uncertainty like u = "0.5 K".')
    u = abs(value) * number / 100 if unit == "%" else units.parse(written["u"], kind, difference=True)
    if u < 0:
        raise ValueError("an uncertainty must not be negative.")
    return Measured(value, u)


@dataclass(frozen=True)
class Allowed:
    """Holds a test for the values that make physical sense, and the words for that rule."""

    test: Callable[[float], bool]
    rule: str
    usual: Usual | None = None
    """It is set for a key whose usual sizes differ from those of its kind of quantity."""

    def check(self, written: object, kind: Kind) -> Measured:
        """Parses and tests a value. It also refuses an implausible one, unless that comes from a log."""
        measured = measure(written, kind)
        value = written["value"] if isinstance(written, dict) else written
        if not self.test(measured.value):
            guess = likely_meaning(value, kind, self.test, self.usual)
            raise ValueError(f"this must be {self.rule}. {guess}".rstrip())
        if not isinstance(value, Recorded):
            refuse_absurd(value, kind, self.test, self.usual)
        return measured


ANY = Allowed(lambda value: True, "")
POSITIVE = Allowed(lambda value: value > 0, "above zero")
NOT_NEGATIVE = Allowed(lambda value: value >= 0, "zero or more")


def between(low: float, high: float, rule: str, usual: Usual | None = None) -> Allowed:
    return Allowed(lambda value: low <= value <= high, f"from {rule}", usual)


def measured(kind: Kind, allowed: Allowed = POSITIVE) -> PlainValidator:
    """Returns the validator for an `Annotated[Measured, ...]` field."""
    return PlainValidator(lambda written: allowed.check(written, kind))


def quantity(kind: Kind, allowed: Allowed = POSITIVE) -> PlainValidator:
    """Returns the validator for an `Annotated[float, ...]` field, which drops any uncertainty."""
    return PlainValidator(lambda written: allowed.check(written, kind).value)


def parse_toml(text: str, source: str) -> Document:
    """Parses TOML. If the text is `Recorded`, so are the strings in the result."""
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: {TOO_DEEP}") from None
    except tomllib.TOMLDecodeError as error:
        if re.match(r"Unescaped '\\'|Invalid hex value|Escaped character", str(error)):
            raise InputError(f"{source}: this is not valid TOML: {error}: {_BACKSLASH}") from None
        raise InputError(
            f"{source}: this is not valid TOML: {error}. {_culprit(text, error)}Text and quantities stand in "
            "straight quotes "
            '("12 mm"), numbers have a decimal point, and no key or table comes twice.'
        ) from None
    if is_too_deep(document):
        raise InputError(f"{source}: {TOO_DEEP}")
    version = document.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise InputError(f"{source}: format_version = {version} needs a newer triborig. Upgrade it.")
    if isinstance(text, Recorded):
        document = as_recorded(document)
    elif "\\" in text:
        _refuse_escaped_paths(document, source, ())
    return document


def _refuse_escaped_paths(value: object, source: str, place: Place) -> None:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_escaped_paths(each, source, (*place, key))
    elif isinstance(value, str) and len(value) < _LONGEST_PATH and _ESCAPED_PATH.fullmatch(value):
        raise complaint(source, table_place(place), value, _BACKSLASH)


def _culprit(text: str, error: Exception) -> str:
    """Returns a hint if a word processor, a web page or a chat has put odd characters into the line."""
    place = re.search(r"at line (\d+)", str(error))
    line = "".join(text.split("\n")[int(place[1]) - 1 :][:1]) if place else ""
    if line.startswith("```"):
        return "Remove the lines of ``` around it. "
    if odd := re.search(r"[\u00a0\u2000-\u200f\u2018-\u201f\u202f\ufeff\u00ab\u00bb]", line):
        return f"That line has a {unicodedata.name(odd[0]).lower()}: type it again. "
    return ""


def table_place(place: Place) -> str:
    """Formats a place in a file, such as `[channel.normal_force] max`."""
    *tables, key = (f"item {part + 1}" if isinstance(part, int) else part for part in place)
    return f"[{'.'.join(tables)}] {key}".rstrip() if tables else key


def complaint(source: str, where: str, written: object, problem: str) -> InputError:
    if where and written is not None and not isinstance(written, dict | list):
        where = f"{where} = {json.dumps(written, ensure_ascii=False, default=str)}"
    return InputError(": ".join(part for part in (source, where, problem) if part))


@contextmanager
def errors_at(source: str, place: Place, written: object = None) -> Iterator[None]:
    """Turns a ValueError into an InputError that names the file and the place."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise complaint(source, table_place(place), written, str(error)) from None


def validate(
    model: type[Model],
    document: Mapping[str, Any],
    source: str,
    *,
    name_place: Callable[[Place], str] = table_place,
    context: object = None,
) -> Model:
    """Validates a document, and reports one error. A misspelt key goes first, as it is also missing."""
    try:
        return model.model_validate(document, context=context)
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place, written = error["loc"], error["input"]
    match error["type"]:
        case "extra_forbidden":
            written, problem = None, f"unknown key. {nearest(str(place[-1]), _keys_at(model, place[:-1]))}"
        case "missing":
            written, problem = None, "this is missing. Add it."
        case "value_error":
            problem = str(error["ctx"]["error"])
        case "too_short" | "string_too_short":
            problem = "this must not be empty."
        case "model_type" | "dict_type":
            problem = "this must be a table, with its own keys under a [heading]."
        case _:
            problem = error["msg"].replace("Input should", "this should", 1) + "."
    raise complaint(source, name_place(place) if place else "", written, problem)


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    """Lists the keys that the table at `place` accepts."""
    current: Any = model
    for part in place:
        if typing.get_origin(current) in (dict, list):
            current = typing.get_args(current)[-1]
        else:
            current = current.model_fields[part].annotation
        if type(None) in typing.get_args(current):
            current = typing.get_args(current)[0]
    return [field.alias or name for name, field in current.model_fields.items()]
