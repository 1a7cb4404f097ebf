"""The checked description of a kind of machine, in SI."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, create_model

from analysis.documents.physical import Fetch, GainCalibration, read_physical
from analysis.documents.schema import Allowed, Document, Measured, Table, measured
from analysis.machines.registry import Registration
from analysis.machines.tables import CalibrationTable, CycleTable, OutputRole
from analysis.quantities.units import Kind

Operand = str | float
"""An operand is the name of a channel, a signal or a geometry key, or a constant in SI."""
SET = "set."
"""An operand that begins so is an output's set point, which is assumed and not measured."""
ASSUME = "assume"
"""This kind of event logs a value that the operator has set by hand."""


@dataclass(frozen=True, kw_only=True)
class Quantity:
    kind: Kind
    label: str
    low: float | None = None
    high: float = math.inf
    """`low` and `high` apply where the stand file gives no limits."""
    optional: bool = False
    """It is True if a run can do without this quantity."""


@dataclass(frozen=True, kw_only=True)
class MachineChannel(Quantity):
    rate: float
    tareable: bool


@dataclass(frozen=True, kw_only=True)
class MachineOutput(Quantity):
    role: OutputRole
    safe: float | None
    retracts: bool
    """It is True if the output is made safe by its lowest set point, which is negative, and not by zero."""
    witnesses: tuple[str, ...]
    """These channels must all confirm that the output is safe."""
    by_hand: bool = False
    """It is True if the operator may set it on a stand that lacks it."""


@dataclass(frozen=True, kw_only=True)
class Signal(Quantity):
    operator: str
    operands: tuple[Operand, ...]
    inverse: tuple[Operand, ...]
    """These are the divisors of a product, or the terms that a sum subtracts."""
    over: float
    least_period: float
    """The signal gets no new value from a sample that comes sooner than this after its last value."""
    only_above: Mapping[str, float]
    channels: tuple[str, ...]
    """These are the channels that the signal is made from, directly or through other signals."""
    trip_samples: int
    swing: Operand = 0.0
    """This is about how far a position goes to and fro, so that its noise is not counted as strokes."""
    unsigned: bool = False
    above_zero: tuple[str, ...] = ()
    """These keys of `only_above` take their threshold from the stand's gauge."""
    otherwise: tuple["Signal", ...] = ()
    """The first of these formulas that a stand can give takes the place of this one."""

    @property
    def inputs(self) -> list[str]:
        """Returns the names that the formula uses."""
        used = (*self.operands, *self.inverse, *self.only_above, self.swing)
        return list(dict.fromkeys(each for each in used if isinstance(each, str)))

    @property
    def is_assumed(self) -> bool:
        return any(each.startswith(SET) for each in self.inputs)


class Product(NamedTuple):
    operands: tuple[Operand, ...]
    divisors: tuple[Operand, ...]

    def value(self, known: Mapping[str, float]) -> float:
        above, below = (math.prod(known[e] if isinstance(e, str) else e for e in side) for side in self)
        return above / below


class Setting(NamedTuple):
    """A setting lets a protocol give outputs in other terms, such as a spindle's speed as a sliding speed."""

    names: tuple[str, ...]
    formulas: Mapping[str, Sequence[Product]]
    """Each output is the sum of its products."""


class Chart(NamedTuple):
    lines: Sequence[str]
    least_span: float
    against: str | None = None
    last: float | None = None
    """A chart `against` a channel shows this many seconds, or else the whole run."""


class CurveSpec(NamedTuple):
    of: str
    against: str


@dataclass(frozen=True)
class Machine:
    name: str
    """This is the name in logs. A description file keeps its suffix, so it cannot pass for another."""
    title: str
    text: str
    geometry: Mapping[str, Quantity]
    channels: Mapping[str, MachineChannel]
    outputs: Mapping[str, MachineOutput]
    signals: Mapping[str, Signal]
    """Each signal comes after the signals that it is made from."""
    results: Mapping[str, Quantity]
    """These are the values that the machine's analysis gives for a point."""
    stop_order: Sequence[str]
    load: str | None
    """This is the channel that the step `load` sets."""
    readouts: Sequence[str]
    charts: Sequence[Chart]
    hidden: Sequence[str] = ()
    """These channels and signals get no readout."""
    needs_one_of: Sequence[str] = ()
    settable: Sequence[str] = ()
    """A protocol may have the operator change these geometry keys."""
    settings: Sequence[Setting] = ()
    curves: Sequence[CurveSpec] = ()
    calibrate: CalibrationTable = field(default_factory=CalibrationTable)
    protocols: Sequence[str] = ()
    measures_ramps: bool = False
    """It is True if the analysis gives a curve along a ramp."""
    cycle: CycleTable | None = None
    demo_speed: float = 1.0
    demo_parameters: Mapping[str, str] = field(default_factory=dict)
    registration: Registration | None = field(default=None, repr=False)

    def is_called(self, name: str) -> bool:
        """Says whether `name` means this machine. A description file may be named without its suffix."""
        return name == self.name or f"{name}.toml" == self.name

    def by_hand(self, outputs: Collection[str]) -> list[str]:
        """Returns the outputs that the operator sets on a stand that has only these. A motor is switched by
        hand only if nothing else can move the machine."""
        driven = {self.outputs[name].role for name in outputs if name in self.outputs}
        return [name for name, each in self.outputs.items() if each.by_hand and each.role not in driven]

    def on_stand(self, channels: Collection[str], outputs: Collection[str]) -> "Machine":
        """Returns the machine with those signals that such a stand can give, each by its first formula that
        can be computed. A signal gives way to a channel of its name."""
        behind: dict[str, tuple[str, ...]] = {name: (name,) for name in channels if name in self.channels}
        behind |= dict.fromkeys([*self.geometry, *(SET + n for n in (*outputs, *self.by_hand(outputs)))], ())
        signals = {}
        for name, signal in self.signals.items():
            usable = (each for each in (signal, *signal.otherwise) if behind.keys() >= set(each.inputs))
            if name not in channels and (formula := next(usable, None)):
                behind[name] = tuple(dict.fromkeys(root for each in formula.inputs for root in behind[each]))
                signals[name] = replace(formula, channels=behind[name], otherwise=())
        return replace(self, signals=signals)

    def as_logged(self, channels: Collection[str], stand: Document) -> "Machine":
        """Works like `on_stand`, for a log's channels and its copy of the stand file."""
        return self.on_stand(channels, [*stand.get("output", ()), *stand.get("loop", ())])

    def code(self, part: str) -> Any:
        """Imports the code for `part`. Returns None if the machine has no code for it."""
        return self.registration.code(part) if self.registration else None

    @cached_property
    def physical(self) -> type[BaseModel]:
        """Returns the model of the physical half of the machine's stand files."""
        own: type[BaseModel] | None = self.code("physical")
        if own:
            return own
        keys: dict[str, Any] = {
            name: (Annotated[Measured, measured(each.kind, _allowed(each))], ...)
            for name, each in self.geometry.items()
        }
        gains: dict[str, Any] = dict.fromkeys(self.channels, (GainCalibration, GainCalibration()))
        geometry = create_model("Geometry", __base__=Table, **keys)
        calibration = create_model("Calibrations", __base__=Table, **gains)
        return create_model(
            "Physical",
            __base__=Table,
            geometry=(geometry, ... if keys else geometry()),
            calibration=(calibration, calibration()),
        )

    def read_physical(
        self, document: Document, source: str, fetch: Fetch, overrides: Mapping[str, object] | None = None
    ) -> Any:
        """Reads the physical half of a stand file, with some values replaced."""
        if read := getattr(self.physical, "read", None):
            return read(document, source, fetch, overrides)
        return read_physical(self.physical, {"geometry": {}, **document}, source, overrides)

    def geometry_of(self, physical: Any) -> dict[str, float]:
        """Returns the values of the machine's geometry keys, in SI."""
        return {name: getattr(physical.geometry, name).value for name in self.geometry}


def _allowed(key: Quantity) -> Allowed:
    """A length must be above zero, unless the description gives it a `min`."""
    is_size = key.low is None and key.kind.si == "m"
    low, show = -math.inf if key.low is None else key.low, key.kind.show
    rules = ["above zero"] if is_size else [f"at least {show(low)}"] * math.isfinite(low)
    rules += [f"at most {show(key.high)}"] * math.isfinite(key.high)
    return Allowed(lambda value: low <= value <= key.high and (value > 0 or not is_size), " and ".join(rules))
