"""The profile of a Modbus instrument."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.base.declared import BaseProfile, Motion, SetPoint, Silence, Switch, Table, Value, check_outputs
from drivers.modbus import registers
from drivers.modbus.addresses import Numbering, renumbered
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


class Command(_Located):
    value: Word
    function: Literal[5, 6, 16] | None = None
    then: "Command | None" = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.function == 5 and self.value > 1:
            raise ValueError("a coil's `value` is 1 for on, or 0 for off.")
        return self

    @property
    def writes(self) -> list["Command"]:
        return [self, *(self.then.writes if self.then else ())]


class _Number(_Located):
    type: NumberType = "uint16"
    word_order: Order = "high-first"
    byte_order: Order = "high-first"
    """This is the order of the two bytes within each register."""
    scale_from: str | None = None
    """This names one of the model's scales, which multiplies `scale`."""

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


class RegisterValue(_Number, Value):
    """This describes a reading: a number in registers, and the status bits that go with it."""

    function: ReadFunction = 3
    mask: Mask | None = None
    negative: Bits | None = None
    faults: list[FaultBits] = Field(default_factory=list)
    decimals_from: DecimalsCode | None = None
    unit_from: UnitCode | None = None

    @model_validator(mode="after")
    def _bits_are_plain(self) -> Self:
        plain = (self.type, self.byte_order) == ("uint16", "high-first")
        if (self.function in BIT_FUNCTIONS or self.mask) and not plain:
            raise ValueError("a bit, or the bits under a `mask`, have no `type` or `byte_order`. Remove it.")
        return self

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


class RegisterOutput(_Number, SetPoint):
    function: Literal[6, 16] | None = None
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

    @model_validator(mode="before")
    @classmethod
    def _on_the_wire(cls, document: Any) -> Any:
        if isinstance(document, dict) and document.get("addresses") in ("1-based", "4xxxx"):
            return renumbered(document, document["addresses"])
        return document

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        check_outputs(self.output, self.value)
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
