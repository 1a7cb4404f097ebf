"""A number in a line of text, as a profile describes it."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.base.declared import CodedValue, missing_sensor
from drivers.base.instrument import Reading
from drivers.base.patterns import SlowPattern, compiled, fullmatch
from drivers.errors import BadReply

_STRIP_PARITY = bytes(byte & 0x7F for byte in range(256))

Groups = Mapping[str, str | None]


def _compilable(pattern: str) -> str:
    compiled(pattern)
    return pattern


def _has_value_group(pattern: str) -> str:
    if "value" not in re.compile(pattern).groupindex:
        raise ValueError("mark the number with (?P<value>...).")
    return pattern


Pattern = Annotated[str, AfterValidator(_compilable)]
NumberPattern = Annotated[Pattern, AfterValidator(_has_value_group)]


def without_parity(data: bytes) -> bytes:
    return data.translate(_STRIP_PARITY)


def parity_fault() -> BadReply:
    return BadReply(
        "sent text with the top bit set, as 7 data bits with parity look when read as 8. "
        'Try framing = "7O1" or "7E1" on its bus.'
    )


class TextValue(CodedValue):
    base: Literal[10, 16] = 10
    decimal_mark: Literal[".", ","] = "."
    thousands_mark: Literal[",", ".", "'"] | None = None
    """Without this, marks between thousands are taken only where they cannot be a decimal mark."""
    words: dict[str, float] = Field(default_factory=dict)
    """This gives the numbers that texts such as ON stand for."""
    unit_from: dict[str, str] = Field(default_factory=dict)
    """This gives the unit for each text that the group `unit` may match."""
    fault: str = "a fault"
    """This is the fault that is reported when the group `fault` matches."""
    faults: dict[str, str] = Field(default_factory=dict)
    """This gives the meanings of single texts of the group `fault`, in place of the general one."""
    example: str | None = None
    """This is an example of a line, as the instrument sends it."""

    @property
    def expression(self) -> str | None:
        """Returns the regular expression for the whole line, if there is one."""
        return None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.unit_from and "unit" not in re.compile(self.expression or "").groupindex:
            raise ValueError("`unit_from` needs the unit marked with (?P<unit>...).")
        if self.thousands_mark == self.decimal_mark:
            raise ValueError("`thousands_mark` and `decimal_mark` are the same. Change one.")
        if self.unit_from and self.unit:
            raise ValueError("give either `unit` or `unit_from`. Remove one.")
        try:
            if (
                self.example is not None
                and self.expression
                and not self.reading(self.groups(self.example), 0)
            ):
                raise ValueError("its `example` does not fit its pattern. Correct one of them.")
        except SlowPattern as error:
            raise ValueError(f"its `example` cannot be read: it is as if the instrument {error}") from None
        return self

    @property
    def units(self) -> list[str | None]:
        return list(dict.fromkeys(self.unit_from.values())) or [self.unit]

    def groups(self, line: str) -> Groups:
        """Returns the named groups of a line. Raises BadReply if the pattern takes too long to match."""
        match = fullmatch(self.expression or "", line)
        return match.groupdict() if match else {}

    def reading(self, groups: Groups, time: float, duration: float = 0.0) -> Reading | None:
        """Makes a reading from the groups. Returns None if they hold neither a number nor a fault."""
        fault = self.faults.get(text.strip(), self.fault) if (text := groups.get("fault")) else None
        if fault:
            return Reading(time, math.nan, self.units[0], fault=fault)
        if (number := self._number("".join((groups.get("value") or "").split()))) is None:
            return None
        unit = self.unit
        if (
            self.unit_from
            and (unit := self.unit_from.get(shown := (groups.get("unit") or "").strip())) is None
        ):
            fault = f"the unknown unit {shown!r} (set it to {', '.join(map(str, self.units))})"
            return Reading(time, math.nan, self.units[0], fault=fault)
        if (raw := float(-number if groups.get("negative") else number)) in self.missing:
            return Reading(time, math.nan, unit, fault=missing_sensor(f"{raw:g}"))
        value = raw * self.scale + self.offset
        resolution = 10.0 ** int(number.as_tuple().exponent) * abs(self.scale)
        return Reading(time, value, unit, resolution, duration=duration) if math.isfinite(value) else None

    def ungrouped(self, digits: str) -> str:
        """Removes the marks between thousands. A lone one, as in 1,234, stays unless it is stated."""
        mark = self.thousands_mark or ("," if self.decimal_mark == "." else ".")
        if mark not in digits or not (
            self.thousands_mark or self.decimal_mark in digits or digits.count(mark) > 1
        ):
            return digits
        grouped = rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{self.decimal_mark}]\d*)?"
        return digits.replace(mark, "") if re.fullmatch(grouped, digits) else digits

    def _number(self, digits: str) -> Decimal | None:
        if digits in self.words:
            return Decimal(str(self.words[digits]))
        digits = self.ungrouped(digits)
        if self.decimal_mark == "," and "." in digits:
            return None
        try:
            number = Decimal(int(digits, 16) if self.base == 16 else digits.replace(self.decimal_mark, "."))
        except (InvalidOperation, ValueError):
            return None
        return number if number.is_finite() and abs(number.adjusted()) < 300 else None
