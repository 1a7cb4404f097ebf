"""What the physical half of every stand file has: materials, calibrations, and values changed afterwards."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel

from analysis.documents.schema import (
    NOT_NEGATIVE,
    Document,
    Measured,
    Table,
    between,
    measured,
    quantity,
    validate,
)
from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.plausible import Usual

Physical = TypeVar("Physical", bound=BaseModel)
PART_SIZE = between(1e-6, 100, "1 µm to 100 m", Usual(0.0, 1.0, "mm"))
Length = Annotated[Measured, measured(units.LENGTH, PART_SIZE)]
RadiusOfCurvature = Annotated[Measured, measured(units.LENGTH, between(1e-6, 100, "1 µm to 100 m"))]
"""This is the radius of a surface that may be nearly flat."""
VISCOSITY = units.Kind("a dynamic viscosity", "Pa*s", "mPa·s", 1e-3)
Viscosity = Annotated[float, quantity(VISCOSITY, between(1e-6, 1e4, "0.001 mPa·s to 10000 Pa·s"))]
Reader = Callable[[str, Measured], Any]
"""A reader turns a named input into the kind of number that a formula should work with."""
Fetch = Callable[[str], tuple[str, str]]
"""It returns a calibration file's text and its name for messages, given its name. It may raise ValueError."""


def nominal(source: str, given: Measured) -> float:
    return given.value


class Material(Table):
    youngs_modulus: Annotated[Measured, measured(units.STRESS, between(1e6, 2e12, "1 MPa to 2000 GPa"))]
    poisson_ratio: Annotated[Measured, measured(units.NUMBER, between(0, 0.5, "0 to 0.5"))]


class GainCalibration(Table):
    """States the relative standard uncertainty of a channel's scale."""

    gain_u: Annotated[float, quantity(units.FRACTION, between(0, 0.2, '0 to 20 %, such as "0.1 %"'))] = 0.0


class ForceCalibration(GainCalibration):
    zero_u: Annotated[float, quantity(units.FORCE, NOT_NEGATIVE)] = 0.0
    """This is the uncertainty of the zero that a tare does not remove, such as drift."""


def read_physical(
    model: type[Physical], document: Document, source: str, overrides: Mapping[str, object] | None = None
) -> Physical:
    """Reads the tables of a stand file that `model` describes, and applies the overrides.

    A replaced value keeps the uncertainty that the file gives it; `NAME.u` replaces that.
    """
    tables = {key: copy.deepcopy(value) for key, value in document.items() if key in model.model_fields}
    physical = validate(model, tables, source)
    for name, written in (overrides or {}).items():
        *parents, key = _find(model, name.removesuffix(".u"))
        table = tables
        for parent in parents:
            table = table.setdefault(parent, {})
        old = table.get(key)
        entry = old if isinstance(old, dict) else {"value": old}
        if name.endswith(".u"):
            table[key] = {**entry, "u": written}
        else:
            plain = not isinstance(old, dict) or isinstance(written, dict)
            table[key] = written if plain else {**entry, "value": written}
        physical = validate(model, tables, f"--set {name}={written}", name_place=lambda place: "")
    return physical


def _places(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        inner: Any = field.annotation
        if isinstance(inner, type) and issubclass(inner, BaseModel):
            yield from ((name, *place) for place in _places(inner))
        else:
            yield (name,)


def _find(model: type[BaseModel], name: str) -> tuple[str, ...]:
    """Finds a value's full path from any unique ending of it, such as `roller.poisson_ratio`."""
    parts = tuple(name.split("."))
    places = list(_places(model))
    found = [place for place in places if place[-len(parts) :] == parts]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"--set {name}: say which: {' or '.join('.'.join(p[1:]) for p in found)}.")
    raise InputError(f"--set {name}: unknown name. {nearest(name, ('.'.join(p[1:]) for p in places))}")
