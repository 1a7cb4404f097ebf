"""Friction against speed in one clearance (the paper's fig. 2), and measured points on the same axes."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

from analysis.design import film, measured
from analysis.design.answer import Design
from analysis.design.bearings import model
from analysis.design.bearings.inputs import BearingInputs
from analysis.design.bearings.model import Bearing
from analysis.design.bearings.reynolds import GREATEST_ECCENTRICITY
from analysis.design.sheet import InconsistentInputs

_POINTS = 90
_FASTEST_ECCENTRICITY = 0.05


@dataclass(frozen=True)
class State:
    """This is the state of the journal at one speed."""

    speed: float
    hersey: float
    sommerfeld: float
    eccentricity: float
    film: float
    film_ratio: float | None
    regime: str | None
    friction: float


@dataclass(frozen=True)
class MeasuredPoint:
    run: str
    simulated: bool
    hersey: float
    sommerfeld: float
    mu: float
    mu_u: float | None


@dataclass(frozen=True)
class Stribeck:
    bearing: Bearing
    clearance: float
    roughness: float | None
    boundary_friction: float

    def at(self, eccentricity: float) -> State:
        """Returns the state at the speed that holds the journal at this eccentricity."""
        bearing, solved = self.bearing, self.bearing.films.at(eccentricity)
        faster = model.load_number(self.clearance, bearing) / solved.load
        thickness = self.clearance * (1 - eccentricity) / 2
        friction, ratio = solved.friction * self.clearance / bearing.diameter, None
        if self.roughness:
            ratio = thickness / self.roughness
            friction = film.mixed_friction(friction, self.boundary_friction, ratio)
        speeds = bearing.speed * faster, bearing.hersey * faster, 1 / (math.tau * solved.load)
        return State(*speeds, eccentricity, thickness, ratio, film.regime(ratio) if ratio else None, friction)

    def at_film_ratio(self, ratio: float) -> State | None:
        """Returns the state at this film ratio, or None if the solutions do not reach that ratio."""
        eccentricity = 1 - 2 * ratio * (self.roughness or 0) / self.clearance
        return self.at(eccentricity) if 0 < eccentricity <= GREATEST_ECCENTRICITY else None

    def curve(self) -> list[State]:
        """Returns the states along the curve, from slow to fast."""
        logits = np.linspace(logit(GREATEST_ECCENTRICITY), logit(_FASTEST_ECCENTRICITY), _POINTS)
        return [self.at(eccentricity) for eccentricity in expit(logits).tolist()]


def overlay(given: BearingInputs, stribeck: Stribeck, design: Design) -> list[MeasuredPoint]:
    """Places each measured point where the bearing has the same ratio of η·v to the load per width."""
    bearing = stribeck.bearing
    points: list[MeasuredPoint] = []
    viscosity = given.run_viscosity or bearing.viscosity
    for path in map(Path, given.runs or ()):
        result = measured.read_result(path, design)
        width = given.run_width or measured.number(result, "contact_width") or bearing.length
        before = len(points)
        for point in (usable := measured.friction_points(path, result)):
            turning = (measured.number(point, "spindle_speed") or 0) * bearing.diameter / 2
            speed = measured.number(point, "sliding_speed") or turning or given.run_speed
            if speed and (load := measured.number(point, "normal_force")):
                hersey = 2 * viscosity * speed * width / load
                sommerfeld = hersey * (bearing.diameter / stribeck.clearance) ** 2 / math.tau
                mu = point["mu"], measured.number(point, "mu_u")
                points.append(
                    MeasuredPoint(str(path), bool(result.get("simulated")), hersey, sommerfeld, *mu)
                )
        if len(points) == before:
            raise InconsistentInputs(
                f"{path}: no point has both a load and a speed. For a speed, give `run_speed`."
            )
        if lost := len(usable) - (len(points) - before):
            design.messages.append(f"{path}: points left out for want of a load or a speed: {lost}.")
        design.messages.append(
            f"{path} is placed with a contact {width * 1e3:.4g} mm wide (`run_width`) and an oil of "
            f"{viscosity * 1e3:.4g} mPa·s (`run_viscosity`). Only this bearing's runs must fit the curve."
        )
    return points
