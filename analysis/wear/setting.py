"""The cam and the roller whose wear is calculated, and the constants that are given rather than fitted."""

from collections.abc import Iterable, Mapping
from typing import Annotated

from analysis.cam.stand import Materials
from analysis.documents.physical import PART_SIZE, Length, Material, read_physical
from analysis.documents.schema import Document, Measured, Table, between, measured, quantity
from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.units import Kind

SLIP_FACTOR = Kind("a slip per stress", "1/Pa", "1/MPa", 1e-6)
WEAR_FACTOR = Kind("a wear coefficient", "m/N", "m/N")

ASSUMED = {
    "geometry": {"eccentric_radius": "60 mm", "roller_radius": "25 mm", "contact_width": "10 mm"},
    "material": {
        "eccentric": {"youngs_modulus": "120 GPa", "poisson_ratio": 0.25},
        "roller": {"youngs_modulus": "210 GPa", "poisson_ratio": 0.3},
    },
}
"""The radii are from the paper. The other values are illustrative."""

_OPTIONAL_LENGTH = measured(units.LENGTH, PART_SIZE)


class Geometry(Table):
    eccentric_radius: Length
    roller_radius: Length
    contact_width: Length


class Constants(Table):
    c1: Annotated[Measured | None, measured(WEAR_FACTOR, between(1e-30, 1, "above zero to 1 m/N"))] = None
    k: Annotated[Measured | None, measured(SLIP_FACTOR, between(0, 1e-8, "0 to 0.01 1/MPa"))] = None
    constant_mu: Annotated[float | None, quantity(units.NUMBER, between(1e-4, 2, "0.0001 to 2"))] = None
    profile_width: Annotated[Measured | None, _OPTIONAL_LENGTH] = None
    profile_roller_radius: Annotated[Measured | None, _OPTIONAL_LENGTH] = None
    """The two `profile_` sizes are for a machine whose cam and roller differ from the tested ones."""


_NAMES = (*Geometry.model_fields, *Material.model_fields, *Constants.model_fields)


class Setting(Table):
    geometry: Geometry
    material: Materials
    wear: Constants = Constants()

    def inputs(self) -> dict[str, Measured]:
        """Returns the inputs under the names that `--set` and the uncertainty budget use."""
        given = {name: value for name, value in (*self.geometry, *self.wear) if isinstance(value, Measured)}
        for body, material in self.material:
            given |= {f"{body}.{name}": value for name, value in material}
        return given


def is_setting(name: str) -> bool:
    """Tells whether an override is for the pair that wears, and not for the friction runs."""
    return ":" not in name and name.removesuffix(".u").rpartition(".")[2] in _NAMES


def refuse_others(names: Iterable[str]) -> None:
    """Refuses overrides that are meant for runs, when no run is analysed."""
    for name in names:
        raise InputError(
            f"--set {name}: unknown name, since no run is analysed here. {nearest(name, _NAMES)}"
        )


def read_setting(stand: Document, source: str, overrides: Mapping[str, object]) -> Setting:
    """Reads the setting from a cam stand's file. Only the pair's geometry and materials are used."""
    document: Document = {key: stand[key] for key in ("geometry", "material") if key in stand}
    if isinstance(geometry := document.get("geometry"), dict):
        document["geometry"] = {key: geometry[key] for key in Geometry.model_fields if key in geometry}
    return read_physical(Setting, document, source, overrides)
