"""From a value and its profile's regular expression, backwards, to a line that the expression accepts."""

import importlib
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import Any

from drivers.base.patterns import SlowPattern, fullmatch
from drivers.base.text_value import TextValue

_PARSER: Any = importlib.import_module("re._parser")  # The standard library has no public one.
_LIKELY = "0 1AaSN,.:;=+-_*#!>"
_WIDEST = 16
_HOLE = "\uffff"


def sample(pattern: str, groups: Mapping[str, str] | None = None) -> str:
    """Returns a short text that may match, with the named groups as given. It ignores look-arounds."""
    numbers = re.compile(pattern).groupindex
    given = {numbers[name]: text for name, text in (groups or {}).items() if name in numbers}
    return _write(_PARSER.parse(pattern), given)[0]


def _write(nodes: Any, given: Mapping[int, str]) -> tuple[str, int]:
    """Returns a text for these nodes, and how many of the given groups are in it."""
    parts = [_node(kind.name, argument, given) for kind, argument in nodes]
    return "".join(text for text, _ in parts), sum(count for _, count in parts)


def _node(kind: str, argument: Any, given: Mapping[int, str]) -> tuple[str, int]:
    match kind:
        case "LITERAL":
            return chr(argument), 0
        case "ANY" | "NOT_LITERAL" | "IN":
            members = [(each.name, value) for each, value in argument] if kind == "IN" else []
            if kind == "NOT_LITERAL":
                members = [("NEGATE", None), ("LITERAL", argument)]
            characters = (*_LIKELY, *map(chr, range(1, 128)))
            return next((each for each in characters if not members or _is_in(each, members)), ""), 0
        case "SUBPATTERN":
            return (given[argument[0]], 1) if argument[0] in given else _write(argument[3], given)
        case "ATOMIC_GROUP":
            return _write(argument, given)
        case "BRANCH":
            return max((_write(branch, given) for branch in argument[1]), key=lambda each: each[1])
        case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
            text, count = _write(argument[2], given)
            return text * min(max(argument[0], bool(count)), 1024), count
    return "", 0


def _is_in(character: str, members: list[tuple[str, Any]]) -> bool:
    def holds(kind: str, value: Any) -> bool:
        if kind == "CATEGORY":  # Such as CATEGORY_NOT_DIGIT.
            letter = value.name.rpartition("_")[2][0].lower()
            return bool(re.match("\\" + letter, character)) != ("_NOT_" in value.name)
        low, high = value if kind == "RANGE" else (value, value)
        return kind != "NEGATE" and bool(low <= ord(character) <= high)

    return any(holds(*member) for member in members) != (members[0][0] == "NEGATE")


@contextmanager
def _refusing_slow_patterns() -> Iterator[None]:
    try:
        yield
    except SlowPattern as error:
        raise ValueError(f"its line could not be read if it {error}") from None


class Phrasing:
    """The line is the profile's `example`, or else a sample of its pattern, with the number put in. The
    number's format is found by trying, and each line is checked by reading it."""

    def __init__(self, value: TextValue, address: str = "") -> None:
        self._value, self._address = value, address
        self._format: str | None = None

    @_refusing_slow_patterns()
    def line(self, number: float) -> str:
        """Returns a line that shows this number. Raises ValueError if there is none."""
        value = self._value
        raw = (number - value.offset) / value.scale
        signs_apart = "negative" in re.compile(value.expression or "").groupindex
        frames = self._frames({"value": _HOLE} | ({"negative": "-"} if signs_apart and raw < 0 else {}))
        words = [(None, word) for word, meaning in value.words.items() if meaning == raw]
        for (spec, digits), frame in (
            product(words, frames) if words else self._tries(raw, signs_apart, frames)
        ):
            line = frame.replace(_HOLE, digits)
            reading = value.reading(value.groups(line), 0.0)
            if reading and math.isclose(reading.value, number, abs_tol=0.501 * reading.resolution):
                self._format = spec
                return line
        raise ValueError(f"no line that its pattern accepts shows {number:g}. Is its `example` missing?")

    @_refusing_slow_patterns()
    def fault(self) -> str:
        """Returns a line that shows a fault. Raises ValueError if there is none."""
        value = self._value
        pattern = value.expression or ""
        own = _find_group(_PARSER.parse(pattern), re.compile(pattern).groupindex.get("fault"))
        texts = [*value.faults, _write(own, {})[0]] if own else []
        for text, blanks in product(texts, range(_WIDEST)):
            line = sample(pattern, self._groups({"fault": text + " " * blanks}, unit=False))
            if (reading := value.reading(value.groups(line), 0.0)) and reading.fault:
                return line
        for code in value.missing[:1]:
            uncoded = value.model_copy(update={"missing": []})
            return Phrasing(uncoded, self._address).line(code * value.scale + value.offset)
        raise ValueError("its profile gives it no way to report a fault.")

    def _groups(self, groups: Mapping[str, str], unit: bool = True) -> dict[str, str]:
        units = {"unit": next(iter(self._value.unit_from))} if unit and self._value.unit_from else {}
        return {"address": self._address.rjust(2, "0"), **units, **groups}

    def _frames(self, groups: Mapping[str, str]) -> list[str]:
        """Returns lines with a placeholder for the number."""
        value, frames = self._value, []
        pattern = value.expression or ""
        match = fullmatch(pattern, value.example) if value.example is not None else None
        if match and match["value"] and not {"address", "negative"} & match.re.groupindex.keys():
            frames.append(match.string[: match.start("value")] + _HOLE + match.string[match.end("value") :])
        for width in (2, 1, 3):
            frames.append(
                sample(pattern, self._groups(groups) | {"address": self._address.rjust(width, "0")})
            )
        return list(dict.fromkeys(frames))

    def _tries(
        self, raw: float, signs_apart: bool, frames: list[str]
    ) -> Iterator[tuple[tuple[str, str], str]]:
        value = self._value
        shown = value.groups(value.example or "").get("value") or ""
        usual = [f".{len(shown.partition(value.decimal_mark)[2].strip())}f"] if shown else []
        kinds = [*usual, *(f".{decimals}f" for decimals in (3, 4, 5, 6, 2, 1, 0)), ".5E", ".5e"]
        kinds = ["X", "x"] if value.base == 16 else [".0f"] if value.wraps_at else kinds
        pads = ["", *(f"{fill}{width}" for width in range(2, _WIDEST + 1) for fill in ("0", ""))]
        specs = (f"{sign}{pad}{kind}" for kind in kinds for pad in pads for sign in ("", "+"))
        number = abs(raw) if signs_apart else raw
        for source in ([self._format] if self._format else [], specs):
            for spec in source:
                digits = format(round(number) if value.base == 16 else number, spec)
                yield from (((spec, digits.replace(".", value.decimal_mark)), frame) for frame in frames)


def _find_group(nodes: Any, number: int | None) -> Any:
    """Returns the nodes inside the group with this number."""
    for kind, argument in nodes if number else ():
        if kind.name == "SUBPATTERN" and argument[0] == number:
            return argument[3]
        inner = argument[1] if kind.name == "BRANCH" else argument[-1:] if isinstance(argument, tuple) else ()
        for each in inner:
            if isinstance(each, _PARSER.SubPattern) and (found := _find_group(each, number)):
                return found
    return None
