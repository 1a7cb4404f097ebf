"""The profile of a Huanyang HY inverter."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile, Motion, SetPoint, Value, check_outputs

Byte = Annotated[int, Field(ge=0, le=0xFF)]


class HuanyangValue(Value):
    """This is a 16-bit number: a parameter such as PD005, or a status such as the output frequency."""

    parameter: Byte | None = None
    status: Byte | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.parameter is None) == (self.status is None):
            raise ValueError("give either `parameter` or `status`.")
        return self


class HuanyangMotion(Motion):
    forward: Byte
    reverse: Byte | None = None
    stop: Byte
    repeat_while: None = None


class HuanyangOutput(SetPoint):
    motion: HuanyangMotion
    switch: None = None

    @property
    def step(self) -> float:
        return max(abs(self.scale), self.tolerance)

    def count(self, set_point: float) -> int:
        """Returns the number that goes on the wire. Raises ValueError if it does not fit."""
        if not 0 <= (number := set_point / self.scale) <= 0xFFFF:
            raise ValueError(f"{number:g} does not fit its 16 bits")
        return round(number)


class HuanyangProfile(BaseProfile):
    protocol: Literal["huanyang"]
    value: dict[str, HuanyangValue]
    output: Annotated[dict[str, HuanyangOutput], Field(max_length=1)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        check_outputs(self.output, self.value)
        return self

    def check_set_point(self, output: str, number: float) -> None:
        self.output[output].count(number)
