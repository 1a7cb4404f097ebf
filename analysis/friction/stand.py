"""What may be said of a tribometer, in a stand file or with --set. All of it is optional."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from analysis.contact import LineContact, ball_stress, peak_stress
from analysis.documents.physical import (
    ForceCalibration,
    Length,
    RadiusOfCurvature,
    Reader,
    Viscosity,
    read_physical,
)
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
from analysis.errors import InputError
from analysis.quantities import units

_BOTH_BODIES = ("youngs_modulus", "poisson_ratio")
_PER_PRESSURE = units.Kind("a pressure-viscosity coefficient", "1/Pa", "1/GPa", 1e-9)


class Geometry(Table):
    ball_radius: Length | None = None
    roller_radius: Length | None = None
    contact_width: Length | None = None
    counter_radius: RadiusOfCurvature | None = None
    """This is the radius of a second ball or a parallel roller. Without it the counterbody is flat."""
    friction_radius: Length | None = None
    """This is the radius at which a friction torque acts."""
    driving_radius: Length | None = None
    driven_radius: Length | None = None
    least_load: Annotated[float, quantity(units.FORCE, NOT_NEGATIVE)] | None = None


class Body(Table):
    youngs_modulus: (
        Annotated[Measured, measured(units.STRESS, between(1e3, 2e12, "1 kPa to 2000 GPa"))] | None
    ) = None
    poisson_ratio: Annotated[Measured, measured(units.NUMBER, between(0, 0.5, "0 to 0.5"))] | None = None


class Materials(Table):
    body: Body = Body()
    """This is the material of the ball or the roller."""
    counterbody: Body = Body()


class Calibrations(Table):
    normal_force: ForceCalibration = ForceCalibration()
    friction_force: ForceCalibration = ForceCalibration()


class Gauges(Table):
    zero: Literal["unloaded"] | None = None
    """With this, what the two force gauges read in the unloaded rows is taken off their readings."""


class Lubricant(Table):
    viscosity: Viscosity | None = None
    """This is the dynamic viscosity at the test's temperature."""
    pressure_viscosity: (
        Annotated[float, quantity(_PER_PRESSURE, between(1e-10, 1e-6, "0.1 to 1000 1/GPa"))] | None
    ) = None
    roughness: Annotated[float, quantity(units.DEPTH, between(1e-10, 1e-3, "0.1 nm to 1 mm"))] | None = None
    """This is the root of the sum of the squares of both surfaces' Rq."""


class FrictionStand(Table):
    geometry: Geometry = Geometry()
    material: Materials = Materials()
    calibration: Calibrations = Calibrations()
    gauges: Gauges = Gauges()
    lubricant: Lubricant = Lubricant()

    def stress(self, read: Reader) -> Callable[[Any], Any] | None:
        """Returns a function from load in N to Hertz peak pressure in Pa, or None without a contact."""
        geometry = {name: read(name, value) for name, value in self.geometry if isinstance(value, Measured)}
        shape = next((name for name in ("ball_radius", "roller_radius") if name in geometry), None)
        if shape is None:
            return None
        compliance = sum(
            (1 - read(f"{name}.poisson_ratio", body.poisson_ratio) ** 2)
            / read(f"{name}.youngs_modulus", body.youngs_modulus)
            for name, body in self.material
        )
        radius = 1 / (1 / geometry[shape] + 1 / geometry.get("counter_radius", math.inf))
        if shape == "ball_radius":
            return lambda load: ball_stress(load, radius, compliance)
        contact = LineContact(geometry["contact_width"], radius, compliance)
        return lambda load: peak_stress(load, contact)


Stand = TypeVar("Stand", bound=FrictionStand)


def read_friction(
    document: Document, source: str, overrides: Mapping[str, object], model: type[Stand]
) -> Stand:
    """Reads the stand. An override of a modulus or Poisson's ratio that names no body applies to both."""
    tables = {key: value for key, value in document.items() if key not in ("rig", "format_version")}
    validate(model, tables, source)
    general = {name: value for name, value in overrides.items() if name.removesuffix(".u") in _BOTH_BODIES}
    spread = {f"{body}.{name}": value for name, value in general.items() for body in Materials.model_fields}
    specific = {name: value for name, value in overrides.items() if name not in general}
    stand = read_physical(model, tables, source, spread | specific)
    if problem := _problem(stand):
        raise InputError(problem if overrides else f"{source}: {problem}")
    return stand


def _problem(stand: FrictionStand) -> str | None:
    geometry = stand.geometry
    if geometry.ball_radius and (geometry.roller_radius or geometry.contact_width):
        return "A contact is a ball's or a roller's. Give ball_radius, or roller_radius and contact_width."
    if bool(geometry.roller_radius) != bool(geometry.contact_width):
        return 'A line contact needs both of --set roller_radius="5 mm" and --set contact_width="10 mm".'
    if bool(geometry.driving_radius) != bool(geometry.driven_radius):
        return "Surface speeds need both driving_radius and driven_radius. Give the other with --set."
    missing = [f"{body}.{name}" for body, given in stand.material for name, value in given if value is None]
    if (geometry.ball_radius or geometry.roller_radius) and missing:
        return (
            f"The contact stress needs {', '.join(missing)}. Give each in the stand file, or with --set; "
            'for two like bodies, --set youngs_modulus="210 GPa" --set poisson_ratio=0.3.'
        )
    oil = stand.lubricant
    if (oil.roughness or oil.pressure_viscosity) and not (all(dict(oil).values()) and geometry.ball_radius):
        return "For the film ratio λ, --set each of viscosity, pressure_viscosity, roughness and ball_radius."
    return None
