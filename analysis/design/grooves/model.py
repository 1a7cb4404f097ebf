"""The groove that a tool leaves on an arc (Dykha, table 1), and the friction of a grooved guideway, in SI."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.runs.runlog import Floats

_NODES = 48


@dataclass(frozen=True)
class Ball:
    """This is a ball tool. Its section is approximated by a parabola, as in the paper."""

    radius: float
    deformation: float = 1.0
    """This is m, the share of the path's depth that the groove keeps. It is 1 for a rigid ball."""


@dataclass(frozen=True)
class Cone:
    half_angle: float
    deformation: float = 1.0


@dataclass(frozen=True)
class Groove:
    tool: Ball | Cone
    path_radius: float
    path_depth: float
    """This is h₀, the tool's setting: how far its unloaded path goes below the surface."""

    @property
    def half_length(self) -> float:
        return math.sqrt(2 * self.path_radius * self.path_depth)

    @property
    def depth(self) -> float:
        return self.tool.deformation * self.path_depth


def deformation(spring: float, yield_stress: float, radius: float) -> float:
    """Returns the deformation factor m of a ball on a spring of stiffness k."""
    return spring / (math.pi * yield_stress * radius)


def depth_at(x: Floats, groove: Groove) -> Floats:
    """Returns the groove's depth at a distance x from its middle."""
    return groove.tool.deformation * np.maximum(groove.path_depth - x**2 / (2 * groove.path_radius), 0)


def half_width(depth: Floats, tool: Ball | Cone) -> Floats:
    return depth * math.tan(tool.half_angle) if isinstance(tool, Cone) else np.sqrt(2 * tool.radius * depth)


def area(groove: Groove) -> float:
    """Returns S, the area of the groove's opening in the surface."""
    tool, radius, h = groove.tool, groove.path_radius, groove.path_depth
    if isinstance(tool, Cone):
        return 8 * math.sqrt(2) / 3 * math.tan(tool.half_angle) * h * math.sqrt(radius * h)
    return 2 * math.pi * h * math.sqrt(tool.deformation * radius * tool.radius)


def volume(groove: Groove, *, as_printed: bool = False) -> float:
    """Returns the volume V. As printed, a cone's is twice its integral; a sprung ball's lacks a factor m."""
    tool, radius, h = groove.tool, groove.path_radius, groove.path_depth
    if isinstance(tool, Cone):
        factor = 32 if as_printed else 16
        return factor * math.sqrt(2) / 15 * math.tan(tool.half_angle) * h**2 * math.sqrt(radius * h)
    factor_m = 1 if as_printed else tool.deformation
    return math.pi * factor_m * h**2 * math.sqrt(tool.deformation * radius * tool.radius)


def on_true_circles(groove: Groove) -> tuple[float, float]:
    """Returns S and V at the same setting, with true circles instead of parabolas for the path and ball."""
    tool, radius, h = groove.tool, groove.path_radius, groove.path_depth
    # With x = l·sin t the integrands are smooth at the groove's ends.
    t = (np.arange(_NODES) + 0.5) * math.pi / (2 * _NODES)
    end = math.sqrt(h * (2 * radius - h))
    x, dx = end * np.sin(t), end * np.cos(t) * math.pi / _NODES
    depth = tool.deformation * (h - x**2 / (radius + np.sqrt(radius**2 - x**2)))
    if isinstance(tool, Cone):
        half = half_width(depth, tool)
        section = half * depth
    else:
        half = np.sqrt(depth * (2 * tool.radius - depth))
        angle = 2 * np.arctan2(half, tool.radius - depth)
        section = tool.radius**2 * (angle - np.sin(angle)) / 2
    return float(2 * half @ dx), float(section @ dx)


def film_friction(area_share: float, viscosity: float, speed: float, pressure: float, film: float) -> float:
    """Returns f of a guideway whose lands shear a film of the thickness h_min (eq. 1)."""
    return (1 - area_share) * viscosity * speed / (pressure * film)
