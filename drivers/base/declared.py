"""What the profiles of all protocols have in common."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from drivers.base.instrument import Reading


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("a scale must not be zero.")
    return scale


Scale = Annotated[float, AfterValidator(_not_zero)]
Silence = Annotated[float, Field(ge=0, le=1000)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Value(Table):
    """A reading is the instrument's number times `scale`, plus `offset`."""

    scale: Scale = 1.0
    offset: float = 0.0
    unit: str | None = None
    wraps_at: Annotated[int | None, Field(ge=2)] = None
    """This is the count at which a pulse counter starts again from zero."""

    @property
    def units(self) -> list[str | None]:
        """Lists each unit that a reading may come in."""
        return [self.unit]


class CodedValue(Value):
    """This is a value whose instrument may send a certain number in place of a reading."""

    missing: list[int | float] = Field(default_factory=list)
    """These numbers, before `scale` and `offset`, stand for a missing or broken sensor."""


def missing_sensor(code: str) -> str:
    return f"a missing or broken sensor (code {code})"


class Motion(Table):
    """These are a drive's commands. The set point's sign chooses one, and zero stops the drive."""

    forward: Any
    reverse: Any = None
    stop: Any
    actual: str
    """This names the value that reads zero once the drive has stopped."""
    repeat_while: str | None = None
    """This names a value that is zero once the drive is told to stop, by anyone. The heartbeat repeats the
    latest command, but a start only while this value is not zero."""
    start_again: bool = False
    """It is True if the drive follows a new set point only when it is started again."""


class Switch(Table):
    """These are a supply's commands. A set point switches it on, and zero switches it off."""

    on: Any
    off: Any
    actual: str
    """This names the value that reads zero while the supply is off."""


class SetPoint(Table):
    """This describes an output. Each protocol defines the form of its commands."""

    scale: Scale = 1.0
    unit: str | None = None
    read_back: str
    tolerance: Annotated[float, Field(ge=0)] = 0.0
    """The read-back may be off by this much, for a device that rounds more coarsely than it reports."""
    alarm: str | None = None
    """This names a value that is zero while the device is healthy."""
    warning: str | None = None
    """This names a value that is zero unless the device reports a problem that does not stop it."""
    motion: Motion | None = None
    switch: Switch | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.motion and self.switch:
            raise ValueError("an output has either `motion` or `switch`. Remove one.")
        return self

    @property
    def actual(self) -> str:
        """Names the value that reads zero when the output is off."""
        commands = self.motion or self.switch
        return commands.actual if commands else self.read_back

    @property
    def watched(self) -> tuple[str, ...]:
        """Names the values that are polled while the output is in use."""
        return tuple(name for name in (self.actual, self.alarm, self.warning) if name)

    @property
    def step(self) -> float:
        """Returns the smallest set point that is sure to read back as more than zero."""
        return self.tolerance

    def is_off(self, actual: float) -> bool:
        """Says whether its `actual` value reads zero. A converter may read back a little off that."""
        return abs(actual) <= (0.0 if self.motion or self.switch else self.tolerance / 2)

    def alarm_text(self, code: float) -> str:
        """Says what this value of `alarm` means, and what to do. The text follows the instrument's name."""
        return f"reports fault code {code:g}. Look the code up in its manual, and reset it at its keypad."

    def latched(self, code: float) -> str | None:
        """Names the cause if this value of `alarm` is one that the `reset` of a `link_fault` may clear."""
        return "a lost link" if code == getattr(getattr(self, "link_fault", None), "code", None) else None

    def agrees(self, read_back: Reading, written: float) -> bool:
        allowed = max(read_back.resolution / 2, self.tolerance)
        return math.isclose(read_back.value, written, rel_tol=1e-6, abs_tol=allowed)


class BaseProfile(Table):
    format_version: Literal[1] = 1
    description: str = ""
    unique_identity: bool = False
    """It is True if the identity has a serial number, so that no other instrument gives the same one."""
    if_the_computer_dies: str = ""
    """This says what the instrument's outputs then do, for the doctor to tell."""

    def check_set_point(self, output: str, number: float) -> None:
        """Raises ValueError if the output cannot be set to this number, which is in the output's unit."""

    @property
    def caution(self) -> str | None:
        """Returns a warning if the profile is valid, but may not be what its author meant."""
        return None


def check_outputs(outputs: Mapping[str, SetPoint], values: Mapping[str, Value]) -> None:
    for name, output in outputs.items():
        for used in (output.read_back, *output.watched, output.motion and output.motion.repeat_while):
            if used is not None and used not in values:
                raise ValueError(f"[output.{name}] names the value {used}. Add a [value.{used}] table.")
