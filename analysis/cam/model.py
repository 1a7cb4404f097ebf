"""The stand's equations (Tir and Serga). They take SI floats, arrays or uncertain numbers."""

from dataclasses import dataclass
from typing import Literal

from analysis.contact import Number


@dataclass(frozen=True)
class Arm:
    """Describes the swing arm and its drive: r_e, r_l, the drum's radius, i, r_0, f_0 and the rule for Q."""

    eccentric_radius: Number
    tape_radius: Number
    drum_radius: Number
    reducer_ratio: Number
    bearing_radius: Number
    bearing_friction: Number
    support_load: Literal["resultant", "normal"] | Number


def support_load(normal_force: Number, tape_tension: Number, arm: Arm) -> Number:
    """Returns Q, the load in N on the arm's bearings. It is not measured, and the paper has no formula."""
    if not isinstance(arm.support_load, str):
        return arm.support_load
    return normal_force if arm.support_load == "normal" else (normal_force**2 + tape_tension**2) ** 0.5


def friction_coefficient(normal_force: Number, tape_tension: Number, arm: Arm) -> Number:
    """Returns μ from R_n and P_l in N (eq. 16). It is undefined near R_n = 0."""
    drag = support_load(normal_force, tape_tension, arm) * arm.bearing_friction * arm.bearing_radius
    return (tape_tension * arm.tape_radius - drag) / (normal_force * arm.eccentric_radius)


def arm_speed(spindle_speed: Number, arm: Arm) -> Number:
    """Returns how fast the tape turns the arm, in rad/s, at a spindle speed in rad/s."""
    return spindle_speed / arm.reducer_ratio * arm.drum_radius / arm.tape_radius


def sliding_speed(spindle_speed: Number, arm: Arm) -> Number:
    """Returns how fast the roller slides on the eccentric, in m/s, at a spindle speed in rad/s."""
    return arm_speed(spindle_speed, arm) * arm.eccentric_radius
