"""The law μ(σ) = a_f + b_f·σ + c_f·σ² (eq. 17), and the slopes of μ against sliding speed and wear.

All come from one fit. A load set by hand is never the same twice, and the stress terms take that up, where
it would otherwise drown the small effects of speed and wear.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.cam.points import CamPoint, SteadyFriction
from analysis.laws.curve import DEGREE, Advice, stress_levels
from analysis.laws.law import Law, advice_for, gradients, too_few_levels
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis
from analysis.statistics.regression import NOISE, Observation, regress
from analysis.statistics.uncertainty import Estimate

_LEAST_SPAN = 0.10
_LEAST_SPAN_SDS = 3.0
_LEAST_OWN_SHARE = 0.2
"""At least this share of a factor's variation must be independent of the stress and earlier factors."""


@dataclass(frozen=True)
class Factor:
    """Describes a quantity other than stress that a study varies."""

    name: str
    kind: Kind
    step: float
    """A slope is quoted for this change of the factor, in SI."""
    of: Callable[[CamPoint], Estimate | None]

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")


def _wear_depth(point: CamPoint) -> Estimate | None:
    depth = point.window.setpoint("wear_depth")
    return None if depth is None else Estimate(depth)


FACTORS = (
    Factor("sliding_speed", units.SPEED, 1e-3, lambda point: point.sliding_speed),
    Factor("wear_depth", units.DEPTH, 100e-6, _wear_depth),
)


@dataclass(frozen=True)
class Slope:
    factor: Factor
    slope: Estimate
    values: Floats
    """These are the factor's values at the fitted points. The law holds at their mean."""
    residuals: Floats


@dataclass(frozen=True)
class Study:
    points: tuple[CamPoint, ...] = ()
    """These are the points that have a μ and were not left out, in the order of the residuals."""
    law: Law | None = None
    slopes: tuple[Slope, ...] = ()
    messages: tuple[str, ...] = ()


def fit_study(points: Sequence[CamPoint], degree: int = DEGREE) -> Study:
    used = tuple(point for point in points if point.friction and not point.excluded)
    frictions = [point.friction for point in used if point.friction]
    stresses = [friction.stress.value for friction in frictions]
    levels = len(stress_levels(stresses))
    messages = []
    if not points:
        messages.append("No μ and no law μ(σ): the run has no measuring window.")
    elif levels <= degree:
        messages.append(too_few_levels(levels, degree))
    if not used:
        return Study(messages=tuple(messages))

    # With too few levels the fit has a lower degree. It still gives the slopes, but it is no law.
    basis = Basis(min(stresses), max(stresses), min(degree, levels - 1))
    design, factors = _with_factors(basis.design(stresses), used, messages)
    law = _fit(basis, design, frictions, [values for _, values in factors])
    slopes = tuple(
        Slope(
            factor,
            law.regression.estimate(row / np.ptp(_plain(values))),
            _plain(values),
            law.regression.residuals,
        )
        for (factor, values), row in zip(factors, np.eye(design.shape[1])[basis.degree + 1 :], strict=True)
    )
    if levels > degree or slopes:
        messages += law.comments()
    return Study(used, law if levels > degree else None, slopes, tuple(messages))


def advise_degree(study: Study) -> Advice | None:
    if not study.law:
        return None
    levels = stress_levels([point.friction.stress.value for point in study.points if point.friction])
    return advice_for(lambda degree: fit_study(study.points, degree).law, study.law, len(levels))


def _plain(values: Sequence[Estimate]) -> Floats:
    return np.array([each.value for each in values])


def _with_factors(
    design: Floats, points: Sequence[CamPoint], messages: list[str]
) -> tuple[Floats, list[tuple[Factor, list[Estimate]]]]:
    """Adds a column to the design matrix for each factor that was varied independently of the others."""
    factors = []
    for factor in FACTORS:
        known = [value for point in points if (value := factor.of(point))]
        values = _plain(known)
        if len(known) < 2:
            continue
        blur = max(value.budget.get(NOISE, 0.0) for value in known)
        if np.ptp(values) <= max(_LEAST_SPAN * np.abs(values).max(), _LEAST_SPAN_SDS * blur):
            continue
        if len(known) < len(points):
            messages.append(f"No slope against {factor.name}: it was not recorded for every point.")
            continue
        column = (values - values.mean()) / np.ptp(values)
        own = column - design @ np.linalg.lstsq(design, column)[0]
        if np.linalg.norm(own) < _LEAST_OWN_SHARE * np.linalg.norm(column):
            messages.append(
                f"No slope against {factor.name}: it changed together with the stress, so any law μ(σ) here "
                "holds both effects. Vary it at a constant stress."
            )
            continue
        design = np.column_stack([design, column])
        factors.append((factor, known))
    return design, factors


def _fit(
    basis: Basis, design: Floats, frictions: Sequence[SteadyFriction], factors: list[list[Estimate]]
) -> Law:
    """Fits twice: the first fit's gradient turns the errors in σ and in the factors into errors in μ."""
    first = regress(design, [friction.observation(0.0) for friction in frictions])
    slopes = gradients(basis, first.parameters, [friction.stress.value for friction in frictions])
    observations = list(map(SteadyFriction.observation, frictions, slopes))
    for values, parameter in zip(factors, first.parameters[basis.degree + 1 :], strict=True):
        slope = float(parameter / np.ptp(_plain(values)))
        observations = [_with_error(*pair, slope) for pair in zip(observations, values, strict=True)]
    return Law(basis, regress(design, observations))


def _with_error(point: Observation, factor: Estimate, slope: float) -> Observation:
    shared = (term._replace(effect=-slope * term.effect) for term in factor.terms if term.source != NOISE)
    noise = math.hypot(point.noise, slope * factor.budget.get(NOISE, 0.0))
    return Observation(point.value, noise, point.noise_dof, (*point.shared, *shared))
