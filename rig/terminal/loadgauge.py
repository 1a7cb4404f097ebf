"""A load that is being set, against its band: what the command line and the console both draw."""

import math

from protocols.interface import Goal

BAND = 0.2
"""The band takes this share of each half of the scale."""


def position(goal: Goal, value: float) -> float:
    """Returns the marker's position, from −1 to 1. Outside the band the scale is logarithmic, so the marker
    moves from far away and still shows the last fraction of a turn."""
    off = (value - goal.target) / goal.tolerance
    distance = BAND * abs(off) if abs(off) <= 1 else BAND + 0.13 + math.log(abs(off)) / 6
    return math.copysign(min(distance, 1.0), off)


def advice(goal: Goal, value: float) -> str:
    if goal.is_met(value):
        return "HOLD"
    return "wait" if not goal.by_hand else "TIGHTEN" if value < goal.target else "LOOSEN"
