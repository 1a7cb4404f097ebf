"""The profiles of instruments that send their readings unasked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile, Value
from drivers.base.text_value import NumberPattern, Pattern, TextValue


class LineValue(TextValue):
    """A reading: a regular expression for the lines that have it, or its column."""

    pattern: NumberPattern | None = None
    column: Annotated[int, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.pattern is None) == (self.column is None):
            raise ValueError("give `pattern`, a regular expression, or else `column`.")
        return self

    @property
    def expression(self) -> str | None:
        return self.pattern


class LineStreamProfile(BaseProfile):
    protocol: Literal["line-stream"]
    line_ends: Annotated[str, Field(pattern=r"^[\x01\x03-\x7f]+$")] = "\r\n\x03"
    """Each of these characters ends a line."""
    start: Annotated[str, Field(pattern=r"^[\x00-\x7f]*$")] = ""
    """Sent when it is silent."""
    columns: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many columns a line has. Otherwise the first lines tell."""
    banner: Pattern | None = None
    """A line that it prints when it starts."""
    ignore: Pattern | None = None
    """Lines that are neither a reading nor a failure."""
    value: dict[str, LineValue]


class GsvValue(Value):
    position: Annotated[int, Field(ge=1, le=16)]
    """Among the numbers of a frame."""


class GsvProfile(BaseProfile):
    protocol: Literal["gsv"]
    columns: Annotated[int, Field(ge=1, le=16)] | None = None
    """How many values a frame has. Otherwise the first frames tell."""
    value: dict[str, GsvValue]
