"""The profile of an instrument that answers text with text."""

import re
from collections.abc import Iterator, Mapping
from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers.base.declared import BaseProfile, Motion, SetPoint, Silence, Switch, Table, check_outputs
from drivers.base.setup import Heartbeat, Setup, check_heartbeat
from drivers.base.text_value import NumberPattern, Pattern, TextValue


class ModeReply(Table):
    pattern: Pattern
    resolution: Annotated[float, Field(gt=0)] | None = None


class Mode(Table):
    """A mode is a setting that gives a value its meaning. Its `replies` show that it is set."""

    request: str
    replies: Annotated[list[ModeReply], Field(min_length=1)]
    cure: str = "Change its settings."


class AskedValue(TextValue):
    """This describes a reading: the text that asks for it, and a regular expression for the whole reply."""

    request: str
    reply: NumberPattern | None = None
    length: Annotated[int, Field(ge=1, le=255)] | None = None
    """This is the length of a reply that has no end mark."""
    mask: Annotated[int, Field(ge=1, le=0xFF)] | None = None
    """With a mask, the reply is one raw byte, and the number is these bits of it."""
    mode: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.reply is None) == (self.mask is None):
            raise ValueError(
                "give `reply`, a regular expression, or else `mask` for a reply of one raw byte."
            )
        return self

    @property
    def expression(self) -> str | None:
        return self.reply

    @property
    def exchange(self) -> tuple[object, ...]:
        """Returns a key that is equal for values that come in one reply."""
        return self.request, self.length, self.mask is None, self.mode


class TextWrite(Table):
    request: str
    reply: Pattern | None = None
    """This matches the answer. It is None if the request gets none."""


TextCommand = Annotated[
    TextWrite, BeforeValidator(lambda given: {"request": given} if isinstance(given, str) else given)
]


class TextMotion(Motion):
    forward: str
    reverse: str | None = None
    stop: str


class TextSwitch(Switch):
    on: str
    off: str


class TextOutput(SetPoint):
    request: str
    """The request holds {value} with its format."""
    reply: Pattern | None = None
    """This matches the reply to the set point and to the commands. It is None if they get no reply."""
    max: Annotated[float, Field(gt=0)] | None = None
    motion: TextMotion | None = None
    switch: TextSwitch | None = None

    @model_validator(mode="after")
    def _has_a_format(self) -> Self:
        if not re.search(r"\{value:[^{}]*(\.\df|[dXx])\}", self.request):
            raise ValueError(
                "`request` needs the set point with its format, like {value:.3f} or {value:04d}."
            )
        return self

    @property
    def number_format(self) -> str:
        return next(spec or "" for _, name, spec, _ in Formatter().parse(self.request) if name == "value")

    @property
    def decimals(self) -> int:
        return int(self.number_format[-2]) if self.number_format.endswith("f") else 0

    @property
    def step(self) -> float:
        return max(10.0**-self.decimals * abs(self.scale), self.tolerance)

    @property
    def commands(self) -> dict[str, str]:
        table = self.motion or self.switch
        actions = {"forward", "reverse", "stop", "on", "off"}
        return table.model_dump(include=actions, exclude_none=True) if table else {}

    def number(self, set_point: float) -> float:
        """Returns the number that goes into the request. Raises ValueError for a set point beyond `max`."""
        if self.max is not None and abs(set_point) > self.max * (1 + 1e-9):
            raise ValueError(
                f"{set_point:g} is above the instrument's {self.max:g} {self.unit or ''}".strip()
            )
        number = set_point / self.scale
        return round(number, self.decimals) + 0.0 if self.number_format.endswith("f") else round(number)


class TextSetup(Setup[TextCommand]):
    """It needs a name of its own, to be pickled for the controller's process."""


class TextHeartbeat(Heartbeat[TextCommand]):
    pass


class AsciiProfile(BaseProfile):
    protocol: Literal["ascii"]
    reply_end: Annotated[str, Field(pattern=r"^[\x01-\x7f]*$")] = "\r\n"
    """If this is empty, a reply ends by its `length`, or else by silence."""
    default_address: Annotated[int, Field(ge=0, le=255)] = 0
    checksum: Literal["sum"] | None = None
    """If set, lines can carry a sum in two hex digits, both ways. Requests then end in `reply_end` too."""
    silence_ms: Silence = 0.0
    identity: str | None = None
    """This is the request that the instrument answers with its name."""
    options: dict[str, str] = Field(default_factory=dict)
    """These are the parts of the requests that a stand file may change."""
    mode: dict[str, Mode] = Field(default_factory=dict)
    value: dict[str, AskedValue]
    output: dict[str, TextOutput] = Field(default_factory=dict)
    command: dict[str, TextCommand] = Field(default_factory=dict)
    setup: TextSetup = Field(default_factory=TextSetup)
    heartbeat: TextHeartbeat | None = None

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        check_outputs(self.output, self.value)
        check_heartbeat(self.heartbeat, self.output)
        starts = {
            text: name
            for name, output in self.output.items()
            for action, text in output.commands.items()
            if action not in ("stop", "off")
        }
        for place, write in self.writes():
            if write.request in starts and place in ("[setup] reading", "[setup] unlock", "[heartbeat] send"):
                raise ValueError(
                    f"{place} would start {starts[write.request]} unasked, or after a stop. Remove that. To "
                    "repeat a drive's command, give its `motion` a `repeat_while`."
                )
        for name, value in self.value.items():
            if value.mode and value.mode not in self.mode:
                raise ValueError(f"[value.{name}] names the mode {value.mode}. Add [mode.{value.mode}].")
        for place, template, fields in self._templates():
            try:
                self.request(template, 1, False, **fields)
            except (LookupError, ValueError, AttributeError, TypeError):
                names = ", ".join(f"{{{name}}}" for name in ("address", *fields, *self.options))
                raise ValueError(f"{place}: write ASCII text, with nothing in braces but {names}.") from None
        return self

    def writes(self) -> Iterator[tuple[str, TextWrite]]:
        """Yields the named commands, the set-up and the heartbeat, each with its place in the file."""
        yield from ((f"[command] {name}", write) for name, write in self.command.items())
        yield from ((f"[setup] {part}", write) for part, writes in self.setup for write in writes)
        if self.heartbeat and self.heartbeat.send:
            yield "[heartbeat] send", self.heartbeat.send

    def _templates(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        yield from ((place, write.request, {}) for place, write in self.writes())
        yield "identity", self.identity or "", {}
        for name, mode in self.mode.items():
            yield f"[mode.{name}] request", mode.request, {}
        for name, value in self.value.items():
            yield f"[value.{name}] request", value.request, {}
        for name, output in self.output.items():
            yield f"[output.{name}] request", output.request, {"value": 0}
            for key, command in output.commands.items():
                yield f"[output.{name}.{'motion' if output.motion else 'switch'}] {key}", command, {}

    def request(self, template: str, address: int, checksum: bool = False, **fields: object) -> bytes:
        """Returns the bytes of a request as they go on the wire."""
        text = template.format_map({**self.options, "address": address, **fields}).encode("ascii")
        if self.checksum:
            return text + (text_sum(text) if checksum else b"") + self.reply_end.encode("ascii")
        return text

    def with_options(self, options: Mapping[str, str]) -> Self:
        return self.model_copy(update={"options": {**self.options, **options}})

    @property
    def is_addressed(self) -> bool:
        return any("{address" in value.request for value in self.value.values())

    def address_text(self, address: int) -> str:
        """Returns the address as the replies give it. It is in hex if the requests give it in hex."""
        in_hex = any(re.search(r"\{address:\d*[Xx]\}", value.request) for value in self.value.values())
        return f"{address:X}" if in_hex else str(address)

    def check_set_point(self, output: str, number: float) -> None:
        self.output[output].number(number)


def text_sum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) % 256)
