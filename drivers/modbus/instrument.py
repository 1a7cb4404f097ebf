"""A Modbus instrument, driven by its profile."""

import math

from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.errors import Rejected
from drivers.modbus import registers
from drivers.modbus.profile import (
    Cell,
    Command,
    ModbusProfile,
    RegisterOutput,
    RegisterValue,
    Variant,
    Words,
    field_of,
)
from drivers.modbus.transactions import ModbusMaster
from drivers.transport.line import Line


class ModbusInstrument(Settable):
    def __init__(self, label: str, profile: ModbusProfile, line: Line, address: int) -> None:
        super().__init__(label, line, profile.output)
        self._profile = profile
        self._master = ModbusMaster(line, address, profile.silence_ms / 1e3)
        self._plans: dict[tuple[str, ...], list[tuple[int, range]]] = {}
        self._variant: Variant | None = None

    def read(self, *names: str) -> dict[str, Reading]:
        if names not in self._plans:
            self._plans[names] = self._plan(names)
        if self._variant is None:
            self._find_model()
        words: dict[Cell, int] = {}
        with self._named_errors():
            for function, run in self._plans[names]:
                cells = ((function, register) for register in run)
                words.update(zip(cells, self._master.read(run.start, len(run), function), strict=True))
        return {name: self._interpret(self._profile.value[name], words) for name in names}

    def identify(self) -> str | None:
        readings = self.read(*self._profile.identity)
        parts = [f"{name.replace('_', ' ')} {reading.value:.15g}" for name, reading in readings.items()]
        return ", ".join([self._variant.name, *parts] if self._variant else parts) or None

    def prepare(self) -> None:
        for function, run in next(iter(self._plans.values()), [])[:1]:
            self._master.prepare(run.start, len(run), function)

    def command(self, name: str) -> None:
        """Sends one of the profile's fixed commands, such as the instrument's own tare."""
        self._find_model()
        self._command(name, self._profile.command[name])

    def _forget(self) -> None:
        self._variant = None

    def _before_writing(self) -> None:
        self._find_model()

    def _find_model(self) -> None:
        if (models := self._profile.model) is None:
            return
        with self._named_errors():
            number = self._master.read(models.register_, models.count, models.function)[0]
            for variant in models.known:
                when = variant.when
                if variant.ids[0] <= number <= variant.ids[1] and (
                    when is None or self._master.read(when.register_, 1, when.function)[0] == when.value
                ):
                    self._variant = variant
                    return
            names = ", ".join(dict.fromkeys(variant.name for variant in models.known))
            raise Rejected(
                f"is model {number}, or in a range, whose scales its profile does not have ({names}). "
                "Nothing is written to it. Check `profile` and `address`."
            )

    def _scale(self, number: RegisterValue | RegisterOutput) -> float:
        if number.scale_from is None:
            return number.scale
        assert self._variant is not None
        return number.scale * self._variant.scales[number.scale_from]

    def _send_command(self, name: str, command: Command) -> None:
        for each in command.writes:
            self._master.write(each.register_, [each.value], each.function or self._profile.write_function)

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        scale = self._scale(output)
        words = output.encode(value / scale)
        self._master.write(output.register_, words, output.function or self._profile.write_function)
        return output.decode(words) * scale

    def _plan(self, names: tuple[str, ...]) -> list[tuple[int, range]]:
        values, plan = self._profile.value, []
        for function in (3, 4, 1, 2):
            used = {n: {r for f, r in value.cells if f == function} for n, value in values.items()}
            readable = set().union(*used.values())
            runs = registers.plan_requests([used[n] for n in names], readable, self._profile.max_registers)
            plan += [(function, run) for run in runs]
        return plan

    def _interpret(self, value: RegisterValue, words: Words) -> Reading:
        number, unit, resolution, fault = _decode(value, words, self._scale(value))
        return Reading(self._line.answered_at, number, unit, resolution, fault, self._line.duration)


def _decode(value: RegisterValue, words: Words, scale: float) -> tuple[float, str | None, float, str | None]:
    """Returns the number, its unit, its resolution, and the instrument's fault, if it has one."""
    own = [words[value.function, register] for register in value.span]
    number = float(field_of(own[0], value.mask)) if value.mask else value.decode(own)
    faults = [fault.meaning for fault in value.faults if value.extract(fault, words)]
    unit = value.unit
    if value.negative and value.extract(value.negative, words):
        number = -number
    if value.decimals_from:
        if (code := value.extract(value.decimals_from, words)) < len(value.decimals_from.table):
            scale /= 10 ** value.decimals_from.table[code]
        else:
            faults.append(f"the unknown division code {code}")
    if value.unit_from:
        if (code := value.extract(value.unit_from, words)) < len(value.unit_from.table):
            unit = value.unit_from.table[code]
        else:
            faults.append(f"the unknown unit code {code} (set it to {', '.join(value.unit_from.table)})")
    number = number * scale + value.offset
    if not math.isfinite(number):
        faults.append("a value that is not a number")
    resolution = 0.0 if value.type.startswith("float") else abs(scale)
    return number, unit, resolution, ", ".join(faults) or None
