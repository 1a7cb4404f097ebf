"""The profile of an instrument that prints lines unasked."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile, Table, check_outputs
from drivers.base.text_value import NumberPattern, Pattern, TextValue
from drivers.text.profile import TextOutput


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


class ClockTable(Table):
    """This says where a line has the board's own time, which then dates its readings."""

    column: Annotated[int, Field(ge=1, le=100)] | None = None
    """If this is None, the time stands in front of the columns."""
    unit: Literal["s", "ms", "us"] = "ms"
    wraps_at: Annotated[int, Field(ge=2, le=2**64)] = 2**32


class LineHeartbeat(Table):
    send: Annotated[str, Field(min_length=1)]
    every_ms: Annotated[float, Field(ge=50, le=60_000)]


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
    clock: ClockTable | None = None
    heartbeat: LineHeartbeat | None = None
    value: dict[str, LineValue]
    output: dict[str, TextOutput] = Field(default_factory=dict)
    """An output's `reply` matches the lines with which the instrument acknowledges. They are ignored."""

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        check_outputs(self.output, self.value)
        if self.heartbeat and not self.output:
            raise ValueError("`heartbeat` is sent only for an output. Add an [output.NAME], or remove it.")
        for name, output in self.output.items():
            if output.motion and output.motion.repeat_while:
                raise ValueError(
                    f"[output.{name}.motion] a stream's commands are not repeated. Remove `repeat_while`."
                )
            starts = [text for action, text in output.commands.items() if action not in ("stop", "off")]
            if self.heartbeat and self.heartbeat.send in starts:
                raise ValueError(
                    f"[heartbeat] send would start {name} again after a stop. Send another text."
                )
        for place, template, fields in self._templates():
            try:
                self.request(template, **fields)
            except (LookupError, ValueError, AttributeError, TypeError):
                but = " but {value}" if fields else ""
                raise ValueError(
                    f"{place}: write ASCII text, with nothing in braces{but}. Double a brace to send it."
                ) from None
        return self

    def _templates(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        if self.heartbeat:
            yield "[heartbeat] send", self.heartbeat.send, {}
        for name, output in self.output.items():
            yield f"[output.{name}] request", output.request, {"value": 0}
            for key, command in output.commands.items():
                yield f"[output.{name}.{'motion' if output.motion else 'switch'}] {key}", command, {}

    @staticmethod
    def request(template: str, **fields: object) -> bytes:
        """Returns the bytes of a set point or a command as they go on the wire."""
        return template.format_map(fields).encode("ascii")

    @property
    def ignored(self) -> list[str]:
        """Lists the patterns of the lines that are neither a reading nor a failure."""
        return list(
            dict.fromkeys(filter(None, [self.ignore, *(each.reply for each in self.output.values())]))
        )

    def check_set_point(self, output: str, number: float) -> None:
        self.output[output].number(number)
