"""Serves the registers of a Modbus profile."""

import math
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
        setup = [*profile.reading_setup, *profile.setup.unlock, *profile.setup.outputs]
        commands = [*setup, *profile.command.values(), *(each for _, _, each in profile.output_commands)]
        commands += [profile.heartbeat.send] if profile.heartbeat and profile.heartbeat.send else []
        self._writable = {cell for command in commands for cell, _ in _written_by(command)}
        self._writable.update(*map(_cells, profile.output.values()))
        spared = {cell for each in setup if each.if_different for cell in _cells(each)}
        self._settings = dict.fromkeys(spared - self._readable, 0)
        self._readable |= spared

    def check(self, name: str, number: float | None) -> None:
        """Raises ValueError if the value cannot show this number or, for None, a fault."""
        value = self._profile.value[name]
        if number is not None:
            self._words(value, number, min(value.decimals_from.table) if value.decimals_from else 0)
        elif not (value.faults or value.missing or value.type.startswith("float")):
            raise ValueError("its profile gives it no way to report a fault.")

    def read(self, register: int, count: int, function: int = 3) -> list[int]:
        cells = [(function, each) for each in range(register, register + count)]
        if not self._readable.issuperset(cells):
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        words = dict.fromkeys(cells, 0) | self._fixed | self._settings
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
        self._settings.update((cell, word) for cell, word in written.items() if cell in self._settings)
        for name, value in self._profile.value.items():
            if all((value.function, each) in written for each in value.span):
                own = [written[value.function, each] for each in value.span]
                self._state.values[name] = value.number(own) * self._step(value) + value.offset
        for name, output in self._profile.output.items():
            if all(cell in written for cell in _cells(output)):
                number = output.decode([written[cell] for cell in _cells(output)])
                self._state.set_point(name, number * self._scale(output))
        for name, action, command in sorted(
            self._profile.output_commands, key=lambda each: len(each[2].writes)
        ):
            writes = _written_by(command)
            if list(self._recent)[-len(writes) :] == writes:
                self._state.command(name, action)

    def _step(self, value: RegisterValue) -> float:
        return self._scale(value) / 10.0 ** self._decimals(value)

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
        elif name in self._state.faulty and value.missing:
            cells = ((value.function, each) for each in value.span)
            yield from zip(cells, value.words_of(value.missing[0]), strict=True)
            return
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
        if (cell := value.cell_of(code)) in self._fixed:  # The decimals are part of the model.
            return code.table[value.extract(code, {cell: self._fixed[cell]})]
        sharing = {n: other for n, other in self._profile.value.items() if other.decimals_from == code}
        for decimals in sorted({each for each in code.table if each <= _MOST_DECIMALS}, reverse=True):
            with suppress(ValueError):
                for name, other in sharing.items():
                    self._words(other, self._state.values[name], decimals)
                return decimals
        return min(code.table)

    def _words(self, value: RegisterValue, number: float, decimals: int) -> list[int]:
        raw = (number - value.offset) / self._scale(value) * 10**decimals
        raw = abs(raw) if value.negative else raw
        mask = 1 if value.function in BIT_FUNCTIONS else value.mask
        if mask is None:
            return value.encode(raw)
        if not math.isfinite(raw) or (shifted := round(raw) * (mask & -mask)) & ~mask:
            raise ValueError(f"{number:g} does not fit its bits")
        return value.encode(shifted)


def _cells(written: Command | RegisterOutput) -> list[Cell]:
    return [(written.cell[0], register) for register in written.span]


def _written_by(command: Command) -> list[tuple[Cell, int]]:
    return [
        pair for each in command.writes for pair in zip(_cells(each), each.encode(each.value), strict=True)
    ]
