"""The ring on its shoes (Denysiuk and Mykhalevych). A number is a float in SI, or one with an uncertainty."""

import math
from dataclasses import dataclass
from typing import Any

Number = Any

ALLOWED_DIRECTIONS = (math.radians(6), math.radians(80))
QUICK_FACTORS = (0.10, 0.25)
"""This is the range of k_k."""
SLOWING_RATIO = 0.70
"""With this share of the required force or less, the paper's rings slowed sharply or stopped."""
RESERVE = 3.0
CURRENT_SHARE = 0.60
WORN_GAP = 0.2e-3
WORN_FORCE = 0.35
"""The paper's magnet kept this share of its force at `WORN_GAP`."""


@dataclass(frozen=True)
class Seat:
    """Describes a ring on its two shoes and the magnet's face."""

    bore_radius: Number
    face_radius: Number
    outer_radius: Number
    offset_horizontal: Number
    offset_vertical: Number
    cone_half_angle: float
    weight: Number
    shoe_friction: Number

    @property
    def offset(self) -> Number:
        return (self.offset_horizontal**2 + self.offset_vertical**2) ** 0.5


@dataclass(frozen=True)
class Cut:
    """Holds the radial cutting force P_y and the tangential cutting force P_z."""

    radial: Number
    tangential: Number


def direction(seat: Seat) -> float:
    """Returns θ, the angle of the driving force from the vertical (eq. 1)."""
    return math.atan2(seat.offset_horizontal, seat.offset_vertical)


def stable_band(seat: Seat) -> Number:
    """Returns the largest slip, in either direction, that counts as stable rotation (eq. 3)."""
    return seat.offset / seat.face_radius


def shoe_reactions(cut: Cut, driving_force: Number, seat: Seat) -> tuple[Number, Number]:
    """Returns R_h and R_v. The ring stays on its shoes while both are above zero (eq. 2)."""
    f, push = seat.shoe_friction, driving_force / seat.offset
    across = cut.radial * math.cos(seat.cone_half_angle) + push * seat.offset_horizontal
    down = cut.tangential + seat.weight + push * seat.offset_vertical
    return (across + f * down) / (1 + f**2), (down - f * across) / (1 + f**2)


def leverage(seat: Seat) -> Number:
    """Returns the moment of one newton of driving force, minus that of the shoe friction that it adds."""
    f, sine, cosine = (
        seat.shoe_friction,
        *(e / seat.offset for e in (seat.offset_horizontal, seat.offset_vertical)),
    )
    return seat.face_radius - seat.outer_radius * f * ((1 - f) * sine + (1 + f) * cosine) / (1 + f**2)


def required_force(cut: Cut, seat: Seat) -> Number:
    """Returns P_t that balances the moments (eq. 4; printed eq. 5 is wrong). Below zero, the wheel leads."""
    braking = seat.outer_radius * seat.shoe_friction * sum(shoe_reactions(cut, 0.0, seat))
    return (braking - cut.tangential * seat.bore_radius) / leverage(seat)
