"""A Modbus instrument, driven by its profile."""

import math
from collections.abc import Sequence

from drivers.base.commanded import Commanded
from drivers.base.declared import missing_sensor
from drivers.base.instrument import Reading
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
)
from drivers.modbus.transactions import Clamped, ModbusMaster
from drivers.modbus.writes import send_writes
from drivers.transport.line import Line


class ModbusInstrument(Commanded):
    def __init__(self, label: str, profile: ModbusProfile, line: Line, address: int) -> None:
        super().__init__(label, line, profile.output, profile.setup, profile.heartbeat, profile.command)
        self._profile = profile
        self._master = ModbusMaster(line, address, profile.silence_ms / 1e3, profile.deviations)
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

    def _forget(self) -> None:
        super()._forget()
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
        self._send_writes([command])

    def _send_writes(self, writes: Sequence[Command]) -> None:
        outputs = self._profile.output
        scales = {n: self._scale(each) for n, each in outputs.items() if self._variant or not each.scale_from}
        send_writes(self._master, self._profile, writes, self._use, scales)

    def _reading_setup(self) -> list[Sequence[Command]]:
        return [self._profile.setup.reading, *(self._profile.value[name].setup for name in self._use.values)]

    def _last_write(self, command: Command) -> Command:
        return command.writes[-1]

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        scale = self._scale(output)
        words = output.encode(value / scale)
        try:
            self._master.write(output.register_, words, output.function or self._profile.write_function)
        except Clamped as clamped:
            sent, taken = (
                f"{output.decode(each) * scale:g} {output.unit or ''}".strip()
                for each in (words, [clamped.taken])
            )
            raise Rejected(
                f"was sent {sent}, and answered that it took {taken}. Check its own limits, and `min` and "
                "`max` in the stand file."
            ) from None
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
    number = value.number(own)
    faults = [fault.meaning for fault in value.faults if value.extract(fault, words)]
    for code in (code for code in value.missing if value.number(value.words_of(code)) == number):
        faults.append(missing_sensor(f"0x{code:X}" if isinstance(code, int) and code > 0 else f"{code:g}"))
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
