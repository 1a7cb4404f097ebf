"""Serves the registers of a Modbus profile."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

from drivers.modbus.profile import (
    BIT_FUNCTIONS,
    Bits,
    Cell,
    Command,
    ModbusProfile,
    RegisterOutput,
    RegisterValue,
    field_of,
)
from sim.emulated.state import State
from sim.modbus import ILLEGAL_ADDRESS, FourTables, ModbusRefusal

_MOST_DECIMALS = 3


class EmulatedRegisters(FourTables):
    """It acts as the profile's first model, and refuses every register that the profile does not have."""

    functions = (1, 2, 3, 4, 5, 6, 16)
    delay = 0.002

    def __init__(self, profile: ModbusProfile, state: State) -> None:
        self.most_registers = profile.max_registers
        self._profile, self._state = profile, state
        self._fixed: dict[Cell, int] = {}
        self._recent: deque[tuple[Cell, int]] = deque(maxlen=32)
        if models := profile.model:
            self._fixed = {(models.function, models.register_ + n): 0 for n in range(models.count)}
            self._fixed[models.function, models.register_] = models.known[0].ids[0]
            if when := models.known[0].when:
                self._fixed[when.function, when.register_] = when.value
        self._readable = set(self._fixed).union(*(value.cells for value in profile.value.values()))
        commands = [*profile.command.values(), *(command for _, _, command in self._commands())]
        self._writable = {_cell(each) for command in commands for each in command.writes}
        self._writable |= {(3, register) for output in profile.output.values() for register in output.span}

    def check(self, name: str, number: float | None) -> None:
        """Raises ValueError if the value cannot show this number or, for None, a fault."""
        value = self._profile.value[name]
        if number is not None:
            self._words(value, number, min(value.decimals_from.table) if value.decimals_from else 0)
        elif not (value.faults or value.type.startswith("float")):
            raise ValueError("its profile gives it no way to report a fault.")

    def read(self, register: int, count: int, function: int = 3) -> list[int]:
        cells = [(function, each) for each in range(register, register + count)]
        if not self._readable.issuperset(cells):
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        words = dict.fromkeys(cells, 0) | self._fixed
        for name, value in self._profile.value.items():
            for cell, word in self._shown(name, value) if value.cells.intersection(cells) else ():
                words[cell] = words.get(cell, 0) | word
        return [words[cell] for cell in cells]

    def write(self, register: int, words: Sequence[int], function: int = 16) -> None:
        table = 1 if function == 5 else 3
        written = {(table, each): word for each, word in enumerate(words, register)}
        if not self._writable.issuperset(written):
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._recent += written.items()
        for name, value in self._profile.value.items():
            if all((value.function, each) in written for each in value.span):
                own = [written[value.function, each] for each in value.span]
                raw = field_of(own[0], value.mask) if value.mask else value.decode(own)
                self._state.values[name] = raw * self._scale(value) + value.offset
        for name, output in self._profile.output.items():
            if all((3, each) in written for each in output.span):
                number = output.decode([written[3, each] for each in output.span])
                self._state.set_point(name, number * self._scale(output))
        for name, action, command in sorted(self._commands(), key=lambda each: len(each[2].writes)):
            writes = [(_cell(each), each.value) for each in command.writes]
            if list(self._recent)[-len(writes) :] == writes:
                self._state.command(name, action)

    def _commands(self) -> Iterator[tuple[str, str, Command]]:
        for name, output in self._profile.output.items():
            for action, command in output.motion or output.switch or ():
                if isinstance(command, Command):
                    yield name, action, command

    def _scale(self, number: RegisterValue | RegisterOutput) -> float:
        models = self._profile.model
        return number.scale * (
            models.known[0].scales[number.scale_from] if models and number.scale_from else 1
        )

    def _shown(self, name: str, value: RegisterValue) -> Iterator[tuple[Cell, int]]:
        def bits(where: Bits, number: int) -> tuple[Cell, int]:
            return value.cell_of(where), number * (where.mask & -where.mask)

        number, decimals = self._state.sample(name), self._decimals(value)
        if name in self._state.faulty and value.faults:
            yield bits(value.faults[0], 1)
        elif name in self._state.faulty:
            number = float("nan")
        if value.decimals_from:
            yield bits(value.decimals_from, value.decimals_from.table.index(decimals))
        # Noise, or a set point, may take a value beyond its registers.
        for candidate in (number, self._state.values[name], value.offset):
            with suppress(ValueError):
                words = self._words(value, candidate, decimals)
                if value.negative and (candidate - value.offset) / value.scale < 0:
                    yield bits(value.negative, 1)
                yield from zip(((value.function, each) for each in value.span), words, strict=True)
                return

    def _decimals(self, value: RegisterValue) -> int:
        """Returns the most decimals that leave room for every value that shares the division code."""
        if not (code := value.decimals_from):
            return 0
        sharing = {n: other for n, other in self._profile.value.items() if other.decimals_from == code}
        for decimals in sorted({each for each in code.table if each <= _MOST_DECIMALS}, reverse=True):
            with suppress(ValueError):
                for name, other in sharing.items():
                    self._words(other, self._state.values[name], decimals)
                return decimals
        return min(code.table)

    def _words(self, value: RegisterValue, number: float, decimals: int) -> list[int]:
        raw = (number - value.offset) / self._scale(value) * 10**decimals
        words = value.encode(abs(raw) if value.negative else raw)
        mask = 1 if value.function in BIT_FUNCTIONS else value.mask
        if mask is None:
            return words
        if (shifted := words[0] * (mask & -mask)) & ~mask:
            raise ValueError(f"{number:g} does not fit its bits")
        return [shifted]


def _cell(command: Command) -> Cell:
    return 1 if command.function == 5 else 3, command.register_
