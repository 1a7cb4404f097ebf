"""The profile of an instrument that prints lines unasked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile
from drivers.base.text_value import NumberPattern, Pattern, TextValue


class LineValue(TextValue):
    """This describes a reading, by a regular expression for the lines that have it, or by its column."""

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
    """This text is sent to the instrument when it is silent."""
    columns: Annotated[int, Field(ge=1, le=100)] | None = None
    """This is the number of columns in a line. If it is None, the first lines decide."""
    banner: Pattern | None = None
    """This matches a line that the instrument prints when it starts."""
    ignore: Pattern | None = None
    """This matches lines that are neither a reading nor a failure."""
    value: dict[str, LineValue]
