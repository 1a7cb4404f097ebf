"""Checking a description's derived signals: their operands, their order and their dimensions."""

import graphlib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from analysis.documents.schema import NOT_NEGATIVE
from analysis.errors import nearest
from analysis.machines.description import MachineChannel, Operand, Quantity, Signal
from analysis.machines.tables import MachineFile, SignalTable
from analysis.quantities import units
from analysis.quantities.units import Kind

_OWN_KEY = {"product": "per", "sum": "minus", "mean": "over", "integral": None, "guard": None}
"""This maps each operator to the key that only it has."""


class SignalReader:
    def __init__(
        self,
        file: MachineFile,
        common: Mapping[str, Mapping[str, Any]],
        channels: Mapping[str, MachineChannel],
        geometry: Mapping[str, Quantity],
        at: Callable[[str, str, str], AbstractContextManager[None]],
    ) -> None:
        """`common` has each signal's kind and limits, and `at` turns a ValueError into an error at a key."""
        self._file, self._common, self._channels, self._geometry = file, common, channels, geometry
        self._blame = at
        self._signals: dict[str, Signal] = {}

    def signals(self) -> dict[str, Signal]:
        tables = self._file.signal
        needs = {
            name: [each for each in (*t.of, *t.per, *t.minus, *t.only_above) if each in tables]
            for name, t in tables.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            with self._at(circle[0]):
                raise ValueError(
                    f"these signals are made from each other in a circle: {' needs '.join(circle)}. Make one "
                    "of them from channels."
                ) from None
        for name in map(str, order):
            self._signals[name] = self._signal(name, tables[name])
        return self._signals

    def _at(self, name: str, key: str = "") -> AbstractContextManager[None]:
        return self._blame("signal", name, key)

    def _signal(self, name: str, table: SignalTable) -> Signal:
        self._check_keys(name, table)
        with self._at(name, "of"):
            operands = [self._operand(each) for each in table.of]
        with self._at(name, "per" if table.per else "minus"):
            inverse = [self._operand(each) for each in (*table.per, *table.minus)]
        with self._at(name, "only_above"):
            gates = {key: self._gate(key, written) for key, written in table.only_above.items()}
        with self._at(name, "per"):
            for divisor, _ in inverse if table.per else ():
                if divisor == 0:
                    raise ValueError("nothing can be divided by zero. Check these.")
                if self._varies(divisor) and not gates.get(str(divisor)):
                    known = {**self._channels, **self._signals}[str(divisor)]
                    usual = known.high / 10 if math.isfinite(known.high) else known.kind.from_shown(0.1)
                    raise ValueError(
                        f"near zero, {divisor} would make this mere noise. Say from where on it counts, like "
                        f'only_above = {{ {divisor} = "{known.kind.show(usual, 2)}" }}.'
                    )
        with self._at(name, "of"):
            varying = [str(each) for each, _ in (*operands, *inverse) if self._varies(each)]
            if not varying:
                raise ValueError("name a channel or a signal here, since this would never change.")
            if table.operator in ("mean", "integral") and len(operands) > 1:
                raise ValueError(f"this operator takes one operand. Make their {table.operator}s one by one.")
        common = dict(self._common[name])
        with self._at(name, "unit"):
            common["kind"] = _checked_kind(
                table, common["kind"], *([k for _, k in e] for e in (operands, inverse))
            )
        channels = (root for each in (*varying, *gates) for root in self._channels_behind(each))
        return Signal(
            **common,
            operator=table.operator,
            operands=tuple(each for each, _ in operands),
            inverse=tuple(each for each, _ in inverse),
            over=table.over or 0.0,
            least_period=1 / table.rate if table.rate else 0.0,
            only_above=gates,
            channels=tuple(dict.fromkeys(channels)),
            trip_samples=table.trip_samples,
        )

    def _check_keys(self, name: str, table: SignalTable) -> None:
        with self._at(name, "operator"):
            if table.operator not in _OWN_KEY:
                raise ValueError(f"there is no such operator. {nearest(table.operator, _OWN_KEY)}")
            if table.operator == "guard" and not self._file.code.guard:
                raise ValueError("the machine has no guard to give this. Choose another operator.")
        for operator, key in _OWN_KEY.items():
            with self._at(name, key or ""):
                if key in table.model_fields_set and operator != table.operator:
                    raise ValueError(f'this goes with operator = "{operator}". Remove it.')
        with self._at(name, "over"):
            if table.operator == "mean" and table.over is None:
                raise ValueError('this is missing. Add the time to average over, such as over = "2 s".')

    def _operand(self, written: str | float) -> tuple[Operand, Kind]:
        if isinstance(written, str) and written[:1].isalpha():
            return str(written), self._kind_of(written)
        kind = units.kind_of(units.split(written)[1])
        return units.parse(written, kind), kind

    def _gate(self, name: str, written: object) -> float:
        kind = self._kind_of(name)
        if not self._varies(name):
            raise ValueError(f"{name} never changes. Name a channel or a signal.")
        least, known = NOT_NEGATIVE.check(written, kind).value, {**self._channels, **self._signals}[name]
        if least >= max(known.high, -(known.low or 0.0)):
            raise ValueError(
                f"{name} trips before it gets there, so this would never have a value. Lower it."
            )
        return least

    def _kind_of(self, name: str) -> Kind:
        known = {**self._channels, **self._geometry, **self._signals}
        if name not in known:
            hint = nearest(name, [*known, *self._file.signal])
            raise ValueError(f"there is no channel, signal or geometry key {name}. {hint}")
        return known[name].kind

    def _varies(self, operand: Operand) -> bool:
        return operand in self._channels or operand in self._signals

    def _channels_behind(self, name: str) -> Sequence[str]:
        return self._signals[name].channels if name in self._signals else (name,)


def _checked_kind(table: SignalTable, stated: Kind, operands: list[Kind], inverse: list[Kind]) -> Kind:
    if table.operator == "guard":
        return stated
    if table.operator in ("product", "integral"):
        if any(each.zero for each in (stated, *operands, *inverse)):
            raise ValueError("a temperature cannot be multiplied, but a difference of two can. Use a sum.")
        factors = [*operands, *[units.TIME] * (table.operator == "integral")]
        if not units.is_product(stated, factors, inverse):
            raise ValueError(f"its operands give {_spelt(factors, inverse)}. Check them, or the unit.")
        return stated
    if not all(units.is_product(stated, [each], []) for each in (*operands, *inverse)):
        given = ", ".join(each.shown or "a plain number" for each in (*operands, *inverse))
        raise ValueError(f"its operands are in {given}, and all must have this dimension. Check them.")
    temperatures = sum(bool(each.zero) for each in operands) - sum(bool(each.zero) for each in inverse)
    if temperatures != bool(stated.zero):
        cure = {0: 'a difference. Write unit = "delta_degC".', 1: 'a temperature. Write unit = "degC".'}
        raise ValueError(f"its operands give {cure.get(temperatures, 'no temperature. Check them.')}")
    return stated


def _spelt(factors: Sequence[Kind], divisors: Sequence[Kind]) -> str:
    above, below = (" × ".join(each.shown for each in kinds if each.shown) for kinds in (factors, divisors))
    return f"{above or 1} / ({below})" if below else above or "a plain number"
