"""The inputs of `design bearing`."""

import math
from typing import Annotated

from pydantic import BeforeValidator

from analysis.design import kinds
from analysis.design.bearings.model import Bearing
from analysis.design.film import Surfaces
from analysis.design.kinds import Depth, Force, Size, Speed, Stress, Viscosity
from analysis.design.sheet import InconsistentInputs
from analysis.documents.schema import between, quantity
from analysis.quantities import units

_ARCS = between(math.radians(30) - 1e-9, math.tau + 1e-9, "30 to 360 deg")
_SPEEDS = between(1e-6, 1e6 * units.RPM, "above 0 to 1000000 rpm, since a journal at rest has no film")
_LENGTH_RATIOS = (0.05, 10)

Flow = Annotated[float, quantity(kinds.FLOW)]


class BearingInputs(Surfaces):
    diameter: Size
    length: Size
    viscosity: Viscosity
    arc: Annotated[float, quantity(units.ANGLE, _ARCS)] = math.tau
    load: Force | None = None
    pressure: Stress | None = None
    speed: Annotated[float, quantity(units.ROTATION, _SPEEDS)] | None = None
    clearance: Depth | None = None
    allowed_film: Depth | None = None
    pump_pressure: Stress | None = None
    leakage: Flow | None = None
    theoretical_flow: Flow | None = None
    required_flow: Flow | None = None
    runs: Annotated[list[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] | None = (
        None
    )
    run_width: Size | None = None
    run_viscosity: Viscosity | None = None
    run_speed: Speed | None = None

    def is_pump(self) -> bool:
        return bool(self.given("pump_pressure", "leakage", "theoretical_flow", "required_flow"))

    def bearing(self) -> Bearing | None:
        """Builds the bearing from the inputs. Returns None if only the leakage is asked for."""
        of_film = ("load", "pressure", "speed", "allowed_film", "runs", *Surfaces.model_fields)
        if self.is_pump() and not self.given(*of_film):
            return None
        self.at_most_one("load", "pressure")
        if self.pressure is None:
            load, speed = self.need("The film", "load", "speed")
            pressure = load / (self.length * self.diameter)
        else:
            pressure, speed = self.need("The film", "pressure", "speed")
        low, high = _LENGTH_RATIOS
        if not low <= round(ratio := self.length / self.diameter, 9) <= high:
            raise InconsistentInputs(
                f"`length` over `diameter` is {ratio:.3g}, and must be {low} to {high}. Check the two."
            )
        return Bearing(self.diameter, self.length, min(self.arc, math.tau), pressure, speed, self.viscosity)

    def allowed_leakage(self) -> float | None:
        """Returns the theoretical flow minus the required flow (eq. 35), or else the given `leakage`."""
        if not self.given("theoretical_flow", "required_flow"):
            return self.leakage
        self.at_most_one("leakage", "required_flow")
        theoretical, required = self.need("The allowed leakage", "theoretical_flow", "required_flow")
        if required >= theoretical:
            raise InconsistentInputs(
                "`required_flow` must be less than `theoretical_flow`, since every pump leaks."
            )
        return float(theoretical - required)
