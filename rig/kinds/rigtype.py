"""What a kind of rig declares about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from analysis.physical import Fetch
from analysis.schema import Document
from analysis.units import Kind
from rig.guard import Guard
from rig.wiring import OutputRole, Wiring


@dataclass(frozen=True)
class Role:
    """A channel or an output that the rig knows by name, with what applies where the stand file is silent."""

    kind: Kind
    limit: float
    rate: float = 5.0
    tareable: bool = False
    optional: bool = False
    """A run can do without it."""
    retracts: bool = False
    """For an output: it is made safe by its lowest set point, which is negative, and not by zero."""
    acts_as: OutputRole = "motion"
    witnesses: tuple[str, ...] = ()
    """For an output: the channels that must agree that it is safe."""


@dataclass(frozen=True)
class RigType:
    channels: Mapping[str, Role]
    outputs: Mapping[str, Role]
    stops: tuple[str, ...]
    """The outputs that move the machine, in the order in which they are stopped."""
    physical: type[BaseModel]
    read: Callable[[Document, str, Fetch], BaseModel]
    """The physical half of a stand file, from its tables and its name."""
    guard: Callable[[Any, Wiring], Guard]
    """From that half and the other."""
    derived: Mapping[str, Kind]
    """The guard's values that the operator is shown."""
    protocols: tuple[str, ...]
    """The bundled ones. The first is the demonstration."""
    demo_speed: float
