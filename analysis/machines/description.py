"""The checked description of a kind of machine, in SI."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, create_model

from analysis.documents.physical import Fetch, GainCalibration, read_physical
from analysis.documents.schema import Allowed, Document, Measured, Table, measured
from analysis.machines.registry import Registration
from analysis.machines.tables import CalibrationTable, OutputRole
from analysis.quantities.units import Kind

Operand = str | float
"""An operand is the name of a channel, a signal or a geometry key, or a constant in SI."""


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


class Chart(NamedTuple):
    lines: Sequence[str]
    least_span: float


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
    calibrate: CalibrationTable = field(default_factory=CalibrationTable)
    protocols: Sequence[str] = ()
    demo_speed: float = 1.0
    registration: Registration | None = field(default=None, repr=False)

    def is_called(self, name: str) -> bool:
        """Says whether `name` means this machine. A description file may be named without its suffix."""
        return name == self.name or f"{name}.toml" == self.name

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
