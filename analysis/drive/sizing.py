"""The force that a cut needs and the force that the magnet gives, calculated alike for runs and designs."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from analysis.drive import model
from analysis.drive.curve import ForceCurve
from analysis.drive.model import Cut, Seat
from analysis.drive.stand import Magnet
from analysis.quantities import units

_NEW_GAP = 10e-6


@dataclass(frozen=True)
class Balance:
    required_force: float
    quick_force: float
    """This is the quick estimate k_k·P_y."""
    set_force: float | None
    force_ratio: float | None
    """This is the set force over the required force. It is None unless the drive leads."""
    horizontal_reaction: float
    vertical_reaction: float

    @classmethod
    def of(cls, cut: Cut, seat: Seat, set_force: float | None, k_k: float) -> "Balance":
        """Builds the balance. The reactions are for the required force, or for the set force if smaller."""
        required = model.required_force(cut, seat)
        acting = required if set_force is None else math.copysign(min(abs(required), set_force), required)
        ratio = set_force / required if set_force is not None and required > 0 else None
        return cls(required, k_k * cut.radial, set_force, ratio, *model.shoe_reactions(cut, acting, seat))

    @property
    def on_shoes(self) -> bool:
        return min(self.horizontal_reaction, self.vertical_reaction) > 0

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "on_shoes": self.on_shoes}

    def warnings(self) -> list[str]:
        said = []
        if (ratio := self.force_ratio) is not None and ratio < 1:
            said.append(f"the set force is {ratio:.0%} of the required {self.required_force:.1f} N")
            if round(ratio, 2) <= model.SLOWING_RATIO:
                said[0] += ", and at 70 % or less a ring slows sharply or stops"
        if self.set_force is not None and -self.required_force > self.set_force:
            said.append(
                f"the wheel spins the ring up, and the magnet cannot hold back {-self.required_force:.1f} N"
            )
        if not self.on_shoes:
            shoe = "vertical" if self.vertical_reaction <= 0 else "horizontal"
            said.append(f"by the force balance, the ring lifts off the {shoe} shoe")
        return said


@dataclass(frozen=True)
class Sizing:
    """Applies the paper's rules to the greatest required force. Values beyond the force curve are None."""

    required_force: float
    advised_nominal_force: float
    axial_pull: float | None = None
    required_current: float | None = None
    nominal_force: float | None = None
    reserve: float | None = None
    current: float | None = None
    """This is the set current or, if none is set, the required current."""
    current_share: float | None = None
    worn_force: float | None = None
    """This is what remains of the set force at a gap of 0.2 mm."""
    widest_gap: float | None = None
    lower_bound: bool = False
    """It is True if the cut may have ended before its forces reached their peaks."""

    @classmethod
    def without_magnet(
        cls, required: float, set_force: float | None, face_friction: float | None
    ) -> "Sizing":
        pull = required / face_friction if face_friction else None
        worn = None if set_force is None else model.WORN_FORCE * set_force
        return cls(required, model.RESERVE * required, pull, worn_force=worn)

    @classmethod
    def of(cls, required: float, magnet: Magnet, curve: ForceCurve, current: float | None) -> "Sizing":
        needed = curve.current(required, magnet.gap)
        current = needed if current is None else current
        nominal = curve.force(magnet.nominal_current, magnet.gap)
        worn = None if current is None else curve.force(current, max(model.WORN_GAP, magnet.gap))
        if worn is None and current is not None and magnet.gap <= 2 * _NEW_GAP:
            worn = (new := curve.force(current, magnet.gap)) and model.WORN_FORCE * new
        return cls(
            required,
            model.RESERVE * required,
            required / magnet.face_friction if magnet.face_friction else None,
            needed,
            nominal,
            nominal / required if nominal and required else None,
            current,
            None if current is None else current / magnet.nominal_current,
            worn,
            None if current is None else curve.widest_gap(current, required),
        )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def warnings(self) -> list[str]:
        said = []
        if self.lower_bound:
            said.append(
                "The hardest cut was ended early, so the whole cut may need more than the sizing says."
            )
        if self.reserve is not None and self.reserve < 1:
            said.append(
                f"Even the nominal current gives only {self.nominal_force:.1f} N of the required force."
            )
        elif self.reserve is not None and round(self.reserve, 1) < model.RESERVE:
            said.append(
                f"The nominal force is {self.reserve:.1f} times the required one; about 3 is advised."
            )
        if self.current_share is not None and round(self.current_share, 2) > model.CURRENT_SHARE:
            said.append(f"The current is {self.current_share:.0%} of nominal; above 60 % the coil runs hot.")
        return said


def seat_warnings(seat: Seat) -> list[str]:
    said, theta, (low, high) = [], model.direction(seat), model.ALLOWED_DIRECTIONS
    if not low <= theta <= high:
        said.append(
            f"θ is {units.ANGLE.show(theta, 3)}, outside the allowed 6 to 80 deg. Change the offsets."
        )
    if not seat.bore_radius <= seat.face_radius <= seat.outer_radius:
        said.append(
            "The face's radius is not between the bore's and the outer one, where a ring has its face."
        )
    return said
