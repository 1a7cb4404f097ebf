"""The kinds of quantity in the design calculations, and the values of each that make physical sense."""

from typing import Annotated

from analysis.documents import physical
from analysis.documents.schema import between, quantity
from analysis.quantities import units
from analysis.quantities.plausible import Usual
from analysis.quantities.units import Kind

HOUR = 3600.0

AREA = Kind("an area", "m^2", "mm²", 1e-6)
VOLUME = Kind("a volume", "m^3", "mm³", 1e-9)
CAPACITY = Kind("a volume per area", "m", "mm³/cm²", 1e-5)
PATH = Kind("a distance", "m", "km", 1e3)
SPEED = Kind("a speed", "m/s", "m/s")
STIFFNESS = Kind("a stiffness", "N/m", "N/mm", 1e3)
VISCOSITY = physical.VISCOSITY
FLOW = Kind("a flow", "m^3/s", "cm³/s", 1e-6)
POWER = Kind("a power", "W", "W")
HOURS = Kind("a time", "s", "h", HOUR)
WEAR_RATE = Kind("a wear rate", "m/s", "µm/h", 1e-6 / HOUR)
WEAR_COEFFICIENT = Kind("a wear coefficient", "1/Pa", "mm³/N/m", 1e-9)
WEAR_PARAMETER = Kind("a parameter of eq. 20", "Pa^(-2/3)", "MPa^(-2/3)", 1e-4)
CRITERION = Kind("a wear over p·v", "s/Pa", "µm/(MPa·m/s)", 1e-12)
TEMPERATURE = units.TEMPERATURE
CONDUCTIVITY = Kind("a thermal conductivity", "W/m/K", "W/m/K")
DIFFUSIVITY = Kind("a thermal diffusivity", "m^2/s", "mm²/s", 1e-6)
HEAT_FLUX = Kind("a heat flux", "W/m^2", "W/mm²", 1e6)
RESISTANCE = Kind("a resistance", "ohm", "mΩ", 1e-3)

USUAL_FORCE = Usual(0.0, 1e7, "kN")
"""This range is wide, because a designed machine may carry more than any test stand."""

Size = Annotated[float, quantity(units.LENGTH, between(1e-6, 100, "1 µm to 100 m", Usual(0.0, 4.0, "mm")))]
Depth = Annotated[float, quantity(units.DEPTH, between(1e-9, 1, "1 nm to 1 m"))]
DepthOrZero = Annotated[float, quantity(units.DEPTH, between(0, 1, "0 to 1 m"))]
Force = Annotated[float, quantity(units.FORCE, between(1e-6, 1e9, "1 µN to 1000 MN", USUAL_FORCE))]
Stress = Annotated[float, quantity(units.STRESS, between(1, 1e11, "1 Pa to 100 GPa"))]
Modulus = Annotated[float, quantity(units.STRESS, between(1e6, 2e12, "1 MPa to 2000 GPa"))]
PoissonRatio = Annotated[float, quantity(units.NUMBER, between(0, 0.5, "0 to 0.5"))]
Speed = Annotated[float, quantity(SPEED, between(1e-9, 1e3, "1 nm/s to 1000 m/s"))]
Viscosity = physical.Viscosity
Friction = Annotated[float, quantity(units.NUMBER, between(1e-4, 2, "0.0001 to 2"))]
Share = Annotated[float, quantity(units.FRACTION, between(1e-6, 1, 'above 0 to 100 %, such as "80 %"'))]
