"""The inputs of `design groove`, and how a missing one is found from a wanted volume or share."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

from analysis.design import kinds
from analysis.design.film import Surfaces
from analysis.design.grooves import model
from analysis.design.grooves.model import Ball, Cone, Groove
from analysis.design.kinds import Depth, Share, Size, Speed, Stress, Viscosity
from analysis.design.sheet import InconsistentInputs, listed
from analysis.documents.schema import between, quantity
from analysis.quantities import units

_TOOL_KEYS = {
    "rigid-ball": ("tool_radius",),
    "rigid-cone": ("half_angle",),
    "sprung-ball": ("tool_radius", "spring", "yield_stress"),
}
_HALF_ANGLES = between(math.radians(1), math.radians(89), "1 to 89 deg")


class GrooveInputs(Surfaces):
    tool: Literal["rigid-ball", "rigid-cone", "sprung-ball"]
    path_radius: Size | None = None
    depth: Depth | None = None
    half_length: Size | None = None
    tool_radius: Size | None = None
    half_angle: Annotated[float, quantity(units.ANGLE, _HALF_ANGLES)] | None = None
    spring: Annotated[float, quantity(kinds.STIFFNESS)] | None = None
    yield_stress: Stress | None = None
    pitch: Size | None = None
    width: Size | None = None
    viscosity: Viscosity | None = None
    speed: Speed | None = None
    pressure: Stress | None = None
    film: Depth | None = None
    wanted_volume: Annotated[float, quantity(kinds.VOLUME)] | None = None
    wanted_share: Share | None = None
    wanted_capacity: Annotated[float, quantity(kinds.CAPACITY)] | None = None

    def groove(self) -> Groove:
        own = _TOOL_KEYS[self.tool]
        if foreign := [key for key in self.given("half_angle", *_TOOL_KEYS["sprung-ball"]) if key not in own]:
            raise InconsistentInputs(f"A {self.tool} takes no {listed(foreign, 'or')}. Check `tool`.")
        self.at_most_one("depth", "half_length")
        radius, first, *sprung = self.need(f"A {self.tool} groove", "path_radius", *own)
        if self.depth is None and self.half_length is None:
            raise InconsistentInputs("The groove needs `depth` or `half_length`. Give one.")
        depth = self.depth or (self.half_length or 0.0) ** 2 / (2 * radius)
        if self.tool == "rigid-cone":
            return Groove(Cone(first), radius, depth)
        return Groove(
            Ball(first, model.deformation(sprung[0], sprung[1], first) if sprung else 1), radius, depth
        )

    def cell(self) -> float:
        """Returns the guideway's area per groove. Its default width is the groove's length."""
        (pitch,) = self.need("The guideway", "pitch")
        return float(pitch * (self.width or 2 * self.groove().half_length))

    def solved(self, as_printed: bool) -> tuple[Self, list[str]]:
        """Finds the omitted inputs that give the wanted values. Returns all inputs and the found keys."""
        self.at_most_one("wanted_share", "wanted_capacity")
        outcomes: dict[str, Callable[[Self], float]] = {
            "wanted_volume": lambda trial: model.volume(trial.groove(), as_printed=as_printed),
            "wanted_share": lambda trial: model.area(trial.groove()) / trial.cell(),
            "wanted_capacity": lambda trial: outcomes["wanted_volume"](trial) / trial.cell(),
        }
        if not (wishes := self.given(*outcomes)):
            return self, []
        free = ["path_radius", *([] if self.half_length else ["depth"])]
        free += ["spring"] if self.tool == "sprung-ball" else []
        free += ["pitch"] if wishes != ["wanted_volume"] else []
        unknown = [key for key in free if getattr(self, key) is None]
        if len(unknown) != len(wishes) or (wishes[1:] and "pitch" not in unknown):
            count = "`pitch` and one more" if wishes[1:] else "exactly one"
            choices = listed(list(dict.fromkeys([*free, "depth"])), "or")
            raise InconsistentInputs(
                f"For {listed(wishes)}, leave out {count} of {choices}, to have it found. "
                f"Left out now: {listed(unknown) if unknown else 'none'}."
            )
        solved = self
        for wish, key in zip(wishes, unknown, strict=True):
            solved = solved._with(key, outcomes[wish], wish)
        return solved, unknown

    def _with(self, key: str, outcome: Callable[[Self], float], wish: str) -> Self:
        """Solves for one input. Each outcome is a power of each free input, so two trials are enough."""
        first, second = (outcome(self.model_copy(update={key: trial})) for trial in (1.0, 2.0))
        if abs(power := math.log2(second / first)) < 1e-6:
            raise InconsistentInputs(
                f"No `{key}` gives `{wish}`, since it drops out of the calculation. Give `width` too."
            )
        return self.model_copy(update={key: (getattr(self, wish) / first) ** (1 / power)})
