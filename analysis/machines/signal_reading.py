"""Checking a description's derived signals: their operands, their order and their dimensions."""

import graphlib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from analysis.documents.schema import NOT_NEGATIVE, Place, errors_at
from analysis.errors import nearest
from analysis.machines.description import SET, MachineChannel, Operand, Quantity, Signal
from analysis.machines.tables import FormulaTable, MachineFile
from analysis.quantities import units
from analysis.quantities.units import Kind

_OWN_KEY = {
    "product": "per",
    "sum": "minus",
    "mean": "over",
    "integral": None,
    "frequency": "swing",
    "guard": None,
}
"""This maps each operator to the key that only it has."""
_ZERO = "zero"
_ABOVE_ZERO = 0.005
"""A gauge reads clearly above zero from this share of its limit on, until a stand says more."""

At = Callable[[str], AbstractContextManager[None]]
"""This turns a ValueError into an error at a key of one formula."""


class SignalReader:
    def __init__(
        self,
        file: MachineFile,
        source: str,
        common: Mapping[str, Mapping[str, Any]],
        channels: Mapping[str, MachineChannel],
        geometry: Mapping[str, Quantity],
        outputs: Mapping[str, Quantity],
    ) -> None:
        """`common` has each signal's kind and limits."""
        self._file, self._source, self._common = file, source, common
        self._channels, self._geometry = channels, geometry
        self._set_points = {SET + name: each for name, each in outputs.items()}
        self._signals: dict[str, Signal] = {}

    def signals(self) -> dict[str, Signal]:
        tables = self._file.signal
        needs = {
            name: [
                each
                for t in (table, *table.otherwise)
                for each in (*t.of, *t.per, *t.minus, *t.only_above)
                if each in tables
            ]
            for name, table in tables.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            with errors_at(self._source, ("signal", circle[0], "")):
                raise ValueError(
                    f"these signals are made from each other in a circle: {' needs '.join(circle)}. Make one "
                    "of them from channels."
                ) from None
        for name in map(str, order):
            table = tables[name]
            places = [(table, ()), *((each, ("otherwise", n)) for n, each in enumerate(table.otherwise))]
            first, *others = (self._signal(name, each, self._place(name, each, at)) for each, at in places)
            self._signals[name] = replace(first, otherwise=tuple(others))
        return self._signals

    def operand(self, written: str | float) -> tuple[Operand, Kind]:
        if isinstance(written, str) and written[:1].isalpha():
            return str(written), self._kind_of(written)
        kind = units.kind_of(units.split(written)[1])
        return units.parse(written, kind), kind

    def _place(self, name: str, table: FormulaTable, within: Place) -> At:
        return lambda key: errors_at(self._source, ("signal", name, *within, key), getattr(table, key, None))

    def _signal(self, name: str, table: FormulaTable, at: At) -> Signal:
        self._check_keys(table, at)
        with at("of"):
            operands = [self.operand(each) for each in table.of]
        with at("per" if table.per else "minus"):
            inverse = [self.operand(each) for each in (*table.per, *table.minus)]
        with at("only_above"):
            gates = {key: self._gate(key, written) for key, written in table.only_above.items()}
        with at("per"):
            for divisor, _ in inverse if table.per else ():
                if divisor == 0:
                    raise ValueError("nothing can be divided by zero. Check these.")
                if self._varies(divisor) and not gates.get(str(divisor)):
                    known = self._varying[str(divisor)]
                    usual = known.high / 10 if math.isfinite(known.high) else known.kind.from_shown(0.1)
                    raise ValueError(
                        f"near zero, {divisor} would make this mere noise. Say from where on it counts, like "
                        f'only_above = {{ {divisor} = "{known.kind.show(usual, 2)}" }}.'
                    )
        with at("of"):
            varying = [str(each) for each, _ in (*operands, *inverse) if self._varies(each)]
            if not varying:
                raise ValueError("name a channel or a signal here, since this would never change.")
            if table.operator in ("mean", "integral", "frequency") and len(operands) > 1:
                raise ValueError(f"this operator takes one operand. Make their {table.operator}s one by one.")
        with at("swing"):
            swing, kind = self.operand(table.swing) if table.swing else (0.0, operands[0][1])
            if self._varies(swing) or kind.si != operands[0][1].si:
                raise ValueError(f"give a geometry key or a constant that is {operands[0][1].name}.")
        common, own = dict(self._common[name]), self._file.signal[name]
        with errors_at(self._source, ("signal", name, "unit"), own.unit):
            common["kind"] = _checked_kind(
                table, common["kind"], *([k for _, k in e] for e in (operands, inverse))
            )
            if name in self._channels and self._channels[name].kind.si != common["kind"].si:
                raise ValueError(f"[channel.{name}] is {self._channels[name].kind.name}. Match the two.")
        channels = (root for each in (*varying, *gates) for root in self._channels_behind(each))
        return Signal(
            **common,
            operator=table.operator,
            operands=tuple(each for each, _ in operands),
            inverse=tuple(each for each, _ in inverse),
            over=table.over or 0.0,
            least_period=1 / own.rate if own.rate else 0.0,
            only_above=gates,
            channels=tuple(dict.fromkeys(channels)),
            trip_samples=own.trip_samples,
            swing=swing,
            unsigned=table.unsigned,
            above_zero=tuple(key for key, written in table.only_above.items() if written == _ZERO),
        )

    def _check_keys(self, table: FormulaTable, at: At) -> None:
        with at("operator"):
            if table.operator not in _OWN_KEY:
                raise ValueError(f"there is no such operator. {nearest(table.operator, _OWN_KEY)}")
            if table.operator == "guard" and not self._file.code.guard:
                raise ValueError("the machine has no guard to give this. Choose another operator.")
        for operator, key in _OWN_KEY.items():
            with at(key or ""):
                if key in table.model_fields_set and operator != table.operator:
                    raise ValueError(f'this goes with operator = "{operator}". Remove it.')
        with at("over"):
            if table.operator == "mean" and table.over is None:
                raise ValueError('this is missing. Add the time to average over, such as over = "2 s".')
        with at("swing"):
            if table.operator == "frequency" and table.swing is None:
                raise ValueError('this is missing. Add how far it goes to and fro, such as swing = "10 mm".')

    def _gate(self, name: str, written: object) -> float:
        kind = self._kind_of(name)
        if not self._varies(name):
            raise ValueError(f"{name} never changes. Name a channel or a signal.")
        known = self._varying[name]
        if written == _ZERO:
            if not getattr(known, "tareable", False):
                raise ValueError(f'"{_ZERO}" is for a channel with tare = true. Give a value for {name}.')
            return _ABOVE_ZERO * known.high
        least = NOT_NEGATIVE.check(written, kind).value
        if least >= max(known.high, -(known.low or 0.0)):
            raise ValueError(
                f"{name} trips before it gets there, so this would never have a value. Lower it."
            )
        return least

    @property
    def _varying(self) -> Mapping[str, Quantity]:
        return {**self._set_points, **self._signals, **self._channels}

    def _kind_of(self, name: str) -> Kind:
        known = {**self._varying, **self._geometry}
        if name not in known:
            names = [*self._channels, *self._geometry, *self._file.signal]
            hint = nearest(name, self._set_points if name.startswith(SET) else names)
            raise ValueError(f"there is no channel, signal or geometry key {name}. {hint}")
        return known[name].kind

    def _varies(self, operand: Operand) -> bool:
        return operand in self._varying

    def _channels_behind(self, name: str) -> Sequence[str]:
        if name in self._channels:
            return (name,)
        return self._signals[name].channels if name in self._signals else ()


def _checked_kind(table: FormulaTable, stated: Kind, operands: list[Kind], inverse: list[Kind]) -> Kind:
    if table.operator == "guard":
        return stated
    if table.operator == "frequency":
        if stated != units.FREQUENCY:
            raise ValueError('this operator counts cycles a second. Write unit = "Hz".')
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
