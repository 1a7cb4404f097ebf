"""One law for a group of runs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.combined.between import PooledFit, contrasts, fit_runs
from analysis.combined.members import Member
from analysis.errors import InputError
from analysis.laws.curve import DEGREE, Advice, Curve, stress_levels
from analysis.laws.law import Law, LawPoint, advice_for, gradients
from analysis.quantities import units
from analysis.results.result import value_and_u
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis
from analysis.statistics.regression import Observation, Regression, regress
from analysis.statistics.uncertainty import Estimate, Term

_CONDITIONS = (("sliding_speed", units.SPEED), ("wear_depth", units.DEPTH), ("normal_force", units.FORCE))
_SAME_CONDITION = 0.10


@dataclass(frozen=True)
class Group:
    members: Sequence[Member]
    """These are the runs that have at least one point."""
    law: Curve[PooledFit | Regression]
    """If the points have no stress, the law is a constant at a stress of zero."""
    advice: Advice | None
    messages: Sequence[str]

    @property
    def readings(self) -> list[LawPoint]:
        return [reading for member in self.members for reading in member.readings]

    @property
    def has_stress(self) -> bool:
        return self.members[0].readings[0].stress is not None

    @property
    def constant(self) -> Estimate | None:
        """Returns μ if the law has degree 0, and otherwise None."""
        return None if self.law.basis.degree else self.law.at(self.law.basis.low)

    @property
    def run_scatter(self) -> float | None:
        fit = self.law.regression
        return fit.run_scatter if isinstance(fit, PooledFit) else None

    def residuals(self, member: Member) -> Floats:
        fitted = self.law.basis.design(_stresses(member.readings)) @ self.law.regression.parameters
        return np.array([reading.mu.value for reading in member.readings]) - fitted

    def to_json(self) -> dict[str, Any]:
        fit = {
            **self.law.to_json(),
            "scatter": self.law.regression.scatter,
            "advice": self.advice and self.advice.to_json(),
        }
        return {
            "runs": [self._run_json(member) for member in self.members],
            "points": [
                {
                    "run": member.name,
                    "point": reading.number - 1,
                    **value_and_u("stress", reading.stress),
                    **value_and_u("mu", reading.mu),
                    "residual": residual,
                }
                for member in self.members
                for reading, residual in zip(member.readings, self.residuals(member).tolist(), strict=True)
            ],
            "fit": fit if self.has_stress else None,
            **value_and_u("mu", self.constant),
            "mu_interval": self.constant and list(self.constant.interval),
            "run_scatter": self.run_scatter,
        }

    def _run_json(self, member: Member) -> dict[str, Any]:
        origin = member.origin
        return {
            "run": member.name,
            **{key: getattr(origin, key) for key in ("log", "started", "status", "simulated", "overrides")},
            "options": dict(origin.options),
            "specimen": origin.labels.get("specimen"),
            "points_used": len(member.readings),
            "mu_offset": float(self.residuals(member).mean()),
        }


def fit_group(
    members: Sequence[Member], degree: int | None, shared: Collection[str], name: str = ""
) -> Group:
    """Fits one law to the runs. The default degree is 2, or lower if there are too few stress levels."""
    swept = [
        member.name for member in members if not member.readings and getattr(member.result, "curves", None)
    ]
    members = [member for member in members if member.readings]
    readings = [reading for member in members for reading in member.readings]
    _check(members, name)
    stresses = _stresses(readings)
    levels, messages = (
        len(stress_levels(stresses)),
        [f"{each} has only sweeps, so it takes no part." for each in swept],
    )
    if degree is None:
        degree = min(DEGREE, levels - 1)
        if degree == 1:
            messages.append("There are only 2 stress levels, so the law is a straight line.")
    elif levels <= degree:
        have = f"the runs have {levels}" if readings[0].stress else "the runs have no stress"
        raise InputError(f"{name}Degree {degree} needs {degree + 1} stress levels, and {have}. Lower it.")

    basis = Basis(min(stresses), max(stresses), degree)
    designs = [basis.design(_stresses(member.readings)) for member in members]
    first = np.linalg.lstsq(np.vstack(designs), [reading.mu.value for reading in readings])[0]
    slopes = iter(gradients(basis, first.astype(float), stresses))
    runs = [[reading.observation(next(slopes)) for reading in member.readings] for member in members]
    fit: PooledFit | Regression
    if contrasts(designs):
        fit = fit_runs(designs, runs, shared)
        if len(members) == 2:
            messages.append("Two runs say little of the scatter between runs. A third narrows the interval.")
        runs = [_offset(run, Term(f"run {index}", fit.run_scatter)) for index, run in enumerate(runs)]
    else:
        fit = regress(np.vstack(designs), [point for run in runs for point in run])
        if not fit.dof and not all(point.noise for run in runs for point in run):
            raise InputError(
                f"{name}Single rows have no uncertainty, so there must be more of them than terms."
            )
        why = "One run cannot show" if len(members) == 1 else "These runs are too few to show"
        messages.append(f"{why} the scatter between runs, so the intervals leave it out. Repeat the test.")

    def plain(degree: int) -> Law:
        """Fits the points directly, since they show the law's shape far better than a few whole runs do."""
        basis = Basis(min(stresses), max(stresses), degree)
        return Law(basis, regress(basis.design(stresses), [point for run in runs for point in run]))

    advice = advice_for(plain, plain(degree), levels)
    messages += advice.messages(degree) if advice else []
    for what, low, high in varying([readings]):
        messages.append(f"The {what} varies from {low} to {high}, and the result is a mean over that.")
    return Group(members, Curve(basis, fit), advice, messages)


def varying(sets: Sequence[Sequence[LawPoint]]) -> list[tuple[str, str, str]]:
    """Lists the conditions, besides stress, that differ within one set of points or between the means of
    several sets. Each comes with its lowest and highest value."""
    found = []
    for name, kind in _CONDITIONS:
        known = [[v for reading in each if (v := getattr(reading, name)) is not None] for each in sets]
        if not all(known) or (name == "normal_force" and sets[0][0].stress):
            continue
        values = np.array(known[0] if len(sets) == 1 else [np.mean(each) for each in known])
        if np.ptp(values) > _SAME_CONDITION * np.abs(values).max():
            low, high = (kind.show(float(end), 3) for end in (values.min(), values.max()))
            found.append((name.replace("_", " "), low, high))
    return found


def _stresses(readings: Sequence[LawPoint]) -> list[float]:
    return [reading.stress.value if reading.stress else 0.0 for reading in readings]


def _offset(run: Sequence[Observation], term: Term) -> list[Observation]:
    return [replace(point, shared=(*point.shared, term)) for point in run]


def _check(members: Sequence[Member], name: str) -> None:
    if not members:
        raise InputError(f"{name}No run has a point with a μ. `triborig analyze` says why, for each.")
    without = [member for member in members if not all(reading.stress for reading in member.readings)]
    if without and any(reading.stress for member in members for reading in member.readings):
        raise InputError(
            f"{without[0].origin.log}: has no contact stress, though other runs have. Give its contact's "
            "geometry with --set, or leave it out."
        )
