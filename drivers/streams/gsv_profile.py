"""The profile of a GSV-8."""

from typing import Annotated, Literal

from pydantic import Field

from drivers.base.declared import BaseProfile, Value


class GsvValue(Value):
    position: Annotated[int, Field(ge=1, le=16)]
    """This is the value's position among the numbers of a frame, from 1."""


class GsvProfile(BaseProfile):
    protocol: Literal["gsv"]
    columns: Annotated[int, Field(ge=1, le=16)] | None = None
    """This is the number of values in a frame. If it is None, the first frames decide."""
    value: dict[str, GsvValue]
