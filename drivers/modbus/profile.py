"""The profile of a Modbus instrument."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import (
    BaseProfile,
    CodedValue,
    Motion,
    SetPoint,
    Silence,
    Switch,
    Table,
    check_outputs,
)
from drivers.base.setup import Heartbeat, Setup, check_heartbeat
from drivers.modbus import registers
from drivers.modbus.addresses import Numbering, renumbered
from drivers.modbus.deviations import Deviation
from drivers.modbus.registers import NumberType, Order

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Mask = Annotated[int, Field(ge=1, le=0xFFFF)]
ReadFunction = Literal[1, 2, 3, 4]
Cell = tuple[int, int]
"""A cell is the function that reads a register or a bit, together with its address."""
Words = Mapping[Cell, int]

BIT_FUNCTIONS = (1, 2)


def field_of(word: int, mask: int) -> int:
    return (word & mask) // (mask & -mask)


class _Located(Table):
    register_: Word = Field(alias="register")  # pydantic's base class already has `register`


class Bits(_Located):
    """These are some bits of a register. Without a `function`, they are read with that of their value."""

    mask: Mask
    function: ReadFunction | None = None


class FaultBits(Bits):
    meaning: str


class DecimalsCode(Bits):
    table: list[Annotated[int, Field(ge=0, le=9)]]


class UnitCode(Bits):
    table: list[str]


class _Number(_Located):
    type: NumberType = "uint16"
    word_order: Order = "high-first"
    byte_order: Order = "high-first"
    """This is the order of the two bytes within each register."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.span.stop > 0x10000:
            raise ValueError(f"a {self.type} at register {self.register_} runs past the last register.")
        return self

    @property
    def span(self) -> range:
        return range(self.register_, self.register_ + registers.width(self.type))

    def encode(self, number: float) -> list[int]:
        return registers.encode(number, self.type, self.word_order, self.byte_order)

    def decode(self, words: list[int]) -> float:
        return registers.decode(words, self.type, self.word_order, self.byte_order)


class _Written(_Number):
    function: Literal[5, 6, 16] | None = None

    @model_validator(mode="after")
    def _coil_is_plain(self) -> Self:
        if self.function == 5 and (self.type, self.byte_order) != ("uint16", "high-first"):
            raise ValueError("a coil has no `type` or `byte_order`. Remove it.")
        return self

    @property
    def cell(self) -> Cell:
        return 1 if self.function == 5 else 3, self.register_

    def encode(self, number: float) -> list[int]:
        if self.function == 5 and number not in (0, 1):
            raise ValueError("a coil's `value` is 1 for on, or 0 for off")
        return super().encode(number)


class Command(_Written):
    value: float
    then: "Command | None" = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        try:
            self.encode(self.value)
        except ValueError as error:
            raise ValueError(f"{error}. Check `value` and `type`.") from None
        if self.value % 1 and not self.type.startswith("float"):
            raise ValueError(f"a {self.type} is a whole number. Check `value` and `type`.")
        return self

    @property
    def writes(self) -> list["Command"]:
        return [self, *(self.then.writes if self.then else ())]


class SetupWrite(Command):
    if_different: bool = False
    """If this is True, the register is read first, and written only if it must change."""
    add: Literal["safe_value", "any_used", "used_bits", "unused_bits", "safe_bits"] | None = None
    """This says what is added to `value`, from what the stand does with `outputs`. The first has bit 0."""
    outputs: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_its_outputs(self) -> Self:
        if (self.add is None) == bool(self.outputs) or (self.add == "safe_value" and len(self.outputs) > 1):
            raise ValueError('`add` and `outputs` go together, and "safe_value" takes one output.')
        if self.add and self.add.endswith("bits"):
            try:
                self.encode(self.value + (1 << len(self.outputs)) - 1)
            except ValueError:
                raise ValueError(f"a {self.type} has no room for so many `outputs`. Check `type`.") from None
        return self


class _Scaled(_Number):
    scale_from: str | None = None
    """This names one of the model's scales, which multiplies `scale`."""


class RegisterValue(_Scaled, CodedValue):
    """This describes a reading: a number in registers, and the status bits that go with it."""

    function: ReadFunction = 3
    mask: Annotated[int, Field(ge=1, le=0xFFFFFFFF)] | None = None
    negative: Bits | None = None
    faults: list[FaultBits] = Field(default_factory=list)
    decimals_from: DecimalsCode | None = None
    unit_from: UnitCode | None = None
    setup: list[SetupWrite] = Field(default_factory=list)
    """These are sent with the profile's set-up for reading, if the stand reads this value."""

    @model_validator(mode="after")
    def _bits_are_plain(self) -> Self:
        plain = (self.type, self.byte_order) == ("uint16", "high-first")
        if not plain and (self.function in BIT_FUNCTIONS or (self.mask and self.type != "uint32")):
            raise ValueError(
                "a bit, or the bits under a `mask`, have no `type` or `byte_order`. Remove it. "
                'Only a "uint32" may have a `mask` too.'
            )
        if self.mask and self.mask >> 16 * len(self.span):
            raise ValueError('this `mask` has more than 16 bits. Correct it, or add type = "uint32".')
        for code in self.missing:
            try:
                self.words_of(code)
            except ValueError as error:
                raise ValueError(f"in `missing`, {error}. Check it and `type`.") from None
        return self

    def number(self, words: list[int]) -> float:
        """Returns the instrument's own number, from the value's registers."""
        return float(field_of(int(self.decode(words)), self.mask)) if self.mask else self.decode(words)

    def words_of(self, code: float) -> list[int]:
        """Returns the registers that show a code. That of a signed integer may be given as its bits."""
        bits = 16 * len(self.span)
        if self.type.startswith("int") and 1 << bits - 1 <= code < 1 << bits:
            code -= 1 << bits
        return self.encode(code * (self.mask & -self.mask) if self.mask else code)

    def cell_of(self, bits: Bits) -> Cell:
        return bits.function or self.function, bits.register_

    def extract(self, bits: Bits, words: Words) -> int:
        return field_of(words[self.cell_of(bits)], bits.mask)

    @property
    def cells(self) -> set[Cell]:
        parts = (self.negative, self.decimals_from, self.unit_from, *self.faults)
        return {*((self.function, each) for each in self.span), *(self.cell_of(p) for p in parts if p)}

    @property
    def units(self) -> list[str | None]:
        return list(self.unit_from.table) if self.unit_from else [self.unit]


class RegisterMotion(Motion):
    forward: Command
    reverse: Command | None = None
    stop: Command


class RegisterSwitch(Switch):
    on: Command
    off: Command


class LinkFault(Table):
    """This is the alarm that a device latches when its bus falls silent, as it does after every run."""

    code: int
    reset: str
    """This names the command that clears the alarm."""


class RegisterOutput(_Scaled, _Written, SetPoint):
    motion: RegisterMotion | None = None
    switch: RegisterSwitch | None = None
    link_fault: LinkFault | None = None

    @property
    def step(self) -> float:
        return max(0.0 if self.type.startswith("float") else abs(self.scale), self.tolerance)


class Setting(_Located):
    value: Word
    function: ReadFunction = 3


class Variant(Table):
    name: str
    ids: Annotated[list[Word], Field(min_length=2, max_length=2)]
    """These are the first and the last number that stand for this model."""
    when: Setting | None = None
    """This is a setting, such as a range, that must read as given for the variant to apply."""
    scales: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)


class Models(_Located):
    """This is the register in which an instrument gives its model. An unknown model is refused."""

    function: Literal[3, 4] = 3
    count: Annotated[int, Field(ge=1, le=16)] = 1
    """This many registers are read in the request for the model's number."""
    known: Annotated[list[Variant], Field(min_length=1)]


class ModbusSetup(Setup[SetupWrite]):
    """It needs a name of its own, to be pickled for the controller's process."""


class ModbusHeartbeat(Heartbeat[Command]):
    pass


class ModbusProfile(BaseProfile):
    """Once the profile has been read, every address in it is the one on the wire."""

    protocol: Literal["modbus"]
    addresses: Numbering | None = None
    max_registers: Annotated[int, Field(ge=2, le=125)] = 125
    write_function: Literal[6, 16] = 16
    silence_ms: Silence = 0.0
    model: Models | None = None
    identity: list[str] = Field(default_factory=list)
    """This names the values that identify the instrument."""
    unique_identity: bool = True
    value: dict[str, RegisterValue]
    output: dict[str, RegisterOutput] = Field(default_factory=dict)
    command: dict[str, Command] = Field(default_factory=dict)
    setup: ModbusSetup = Field(default_factory=ModbusSetup)
    heartbeat: ModbusHeartbeat | None = None
    deviations: list[Deviation] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _on_the_wire(cls, document: Any) -> Any:
        if isinstance(document, dict) and document.get("addresses") in ("1-based", "4xxxx"):
            return renumbered(document, document["addresses"])
        return document

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        check_outputs(self.output, self.value)
        check_heartbeat(self.heartbeat, self.output)
        self._check_writes()
        for name in self.identity:
            if name not in self.value:
                raise ValueError(f"`identity` names the value {name}. Add a [value.{name}] table.")
        for name, output in self.output.items():
            if output.link_fault and (output.link_fault.reset not in self.command or not output.alarm):
                raise ValueError(
                    f"[output.{name}] link_fault needs `alarm`, and its `reset` under [command]."
                )
        for number in (*self.value.values(), *self.output.values()):
            key = number.scale_from
            if key and not (self.model and all(key in variant.scales for variant in self.model.known)):
                raise ValueError(
                    f'scale_from = "{key}" needs that scale in each of the [model] table\'s `known`.'
                )
        return self

    @property
    def reading_setup(self) -> list[SetupWrite]:
        return [*self.setup.reading, *(each for value in self.value.values() for each in value.setup)]

    @property
    def output_commands(self) -> list[tuple[str, str, Command]]:
        """Lists each output's commands, with the output's name and their own."""
        return [
            (name, action, command)
            for name, output in self.output.items()
            for action, command in output.motion or output.switch or ()
            if isinstance(command, Command)
        ]

    def _check_writes(self) -> None:
        for setting in (*self.reading_setup, *self.setup.unlock, *self.setup.outputs):
            for name in (name for name in setting.outputs if name not in self.output):
                raise ValueError(f"a set-up write names the output {name}. Add an [output.{name}] table.")
        starts = {
            (command.writes[-1].cell, command.writes[-1].value): name
            for name, action, command in self.output_commands
            if action not in ("stop", "off")
        }
        set_points = {output.cell: name for name, output in self.output.items()}
        for write in (each for command in self.reading_setup for each in command.writes):
            if changed := starts.get((write.cell, write.value)) or set_points.get(write.cell):
                raise ValueError(
                    f"a set-up write for reading changes the output {changed}, and `triborig read` would "
                    "send it. Move it to [setup] outputs."
                )
        beat = [self.heartbeat.send] if self.heartbeat and self.heartbeat.send else []
        for write in (each for command in (*beat, *self.setup.unlock) for each in command.writes):
            if started := starts.get((write.cell, write.value)):
                raise ValueError(
                    f"the heartbeat or the unlock would start {started} again after a stop. Remove that "
                    "write. To repeat a drive's control word, give its `motion` a `repeat_while`."
                )

    def check_set_point(self, output: str, number: float) -> None:
        """Checks the set point with the coarsest scale, since the model is not known yet."""
        register = self.output[output]
        variants = self.model.known if self.model else ()
        steps = (variant.scales[register.scale_from] for variant in variants if register.scale_from)
        register.encode(number / register.scale / max(steps, default=1.0))

    @property
    def caution(self) -> str | None:
        numbers = (each.register_ for each in (*self.value.values(), *self.output.values()))
        if self.addresses or not (number := next((n for n in numbers if 30001 <= n <= 49999), None)):
            return None
        return (
            f"Its profile does not say how registers are numbered, so {number} goes on the wire as it is. "
            'Add addresses = "4xxxx" if the manual counts from 40001, or else addresses = "0-based".'
        )
