"""The profile of a LabJack T7 that streams its analogue inputs."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.base.declared import BaseProfile, Value

RANGES = (10.0, 1.0, 0.1, 0.01)  # V


class StreamedInput(Value):
    input: Annotated[int, Field(ge=0, le=13)]
    range: float = 10.0
    differential: bool = False
    """If this is set, the input is measured against the next one."""

    @field_validator("range")
    @classmethod
    def _known(cls, volts: float) -> float:
        if volts not in RANGES:
            raise ValueError("choose 10, 1, 0.1 or 0.01, in volts.")
        return volts

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if self.differential and self.input % 2:
            raise ValueError("only an even input can be differential. Choose 0, 2, 4 and so on.")
        return self


class LabJackProfile(BaseProfile):
    protocol: Literal["labjack-stream"]
    stream_port: Annotated[int, Field(ge=1, le=65535)] = 702
    calibration: Literal["own", "nominal"] = "own"
    value: dict[str, StreamedInput]

    @model_validator(mode="after")
    def _one_setting_each(self) -> Self:
        first: dict[int, StreamedInput] = {}
        for name, each in self.value.items():
            other = first.setdefault(each.input, each)
            if (other.range, other.differential) != (each.range, each.differential):
                raise ValueError(
                    f"[value.{name}] sets input {each.input} otherwise than another value. Remove one."
                )
        return self

    def with_options(self, options: Mapping[str, str]) -> Self:
        for name, text in options.items():
            if name == "stream_port" and not (text.isascii() and text.isdigit() and 0 < int(text) < 65536):
                raise ValueError('stream_port must be a TCP port\'s number, like "702".')
            if name == "calibration" and text not in ("own", "nominal"):
                raise ValueError('calibration must be "own" or "nominal".')
            if name not in ("stream_port", "calibration"):
                raise ValueError(f"its profile has no option {name}. Choose stream_port or calibration.")
        return self.model_copy(
            update={n: int(text) if text.isdigit() else text for n, text in options.items()}
        )
