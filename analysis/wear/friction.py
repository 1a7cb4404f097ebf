"""The friction law behind a wear forecast: from runs, a saved result, a table, or typed coefficients."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtridf

from analysis.cam.stand import is_cam_stand
from analysis.combined.members import Given, degree_in
from analysis.combined.pooling import Pooled, pool
from analysis.documents.schema import Document, parse_toml
from analysis.errors import InputError
from analysis.files.textfile import hashed, read_text
from analysis.laws.curve import DEGREE, Curve, Fitted, stress_levels
from analysis.quantities import units
from analysis.quantities.recorded import Recorded
from analysis.quantities.units import Kind
from analysis.results.choices import HIGHEST_DEGREE
from analysis.results.result import Origin, recomputed
from analysis.runs.runlog import Floats
from analysis.statistics.polynomial import Basis, fit_polynomial
from analysis.statistics.uncertainty import COVERAGE, Estimate, Term
from analysis.wear.measured import Tables
from analysis.wear.setting import refuse_others

Typed = str | float | Sequence[str | float]

_ANY_STRESS = (0.0, 1e9)


@dataclass(frozen=True)
class CovarianceFit:
    """This is a fit that is known only by its parameters, their covariance and its degrees of freedom."""

    parameters: Floats
    spread: Floats
    dof: float

    def estimate(self, row: Floats) -> Estimate:
        term = Term("friction law", float(np.linalg.norm(row @ self.spread)), self.dof)
        return Estimate(float(row @ self.parameters), (term,))


@dataclass(frozen=True)
class FrictionLaw:
    law: Curve[Fitted]
    stress_range: tuple[float, float] | None
    """It is None for a law that was typed, or that comes from runs without a stress."""
    runs: Sequence[Origin] = ()
    simulated: bool = False
    messages: Sequence[str] = ()

    def stand(self) -> tuple[Document, str] | None:
        """Returns the stand file of the first cam stand among the runs, and its name for messages."""
        for run in self.runs:
            if is_cam_stand(run.rig) and "stand" in run.provenance:
                source = f"{run.log} (its stand file)"
                return parse_toml(Recorded(run.provenance["stand"]), source), source
        return None


def measured_law(
    given: Given | Pooled | Iterable[Given], overrides: Mapping[str, object], as_printed: bool, tables: Tables
) -> FrictionLaw:
    alone = (
        given[0] if isinstance(given, Sequence) and not isinstance(given, str) and len(given) == 1 else given
    )
    if isinstance(alone, str | os.PathLike) and Path(alone).suffix.lower() == ".json":
        refuse_others(overrides)
        return _saved(Path(alone), tables)
    if isinstance(alone, str | os.PathLike) and tables.holds_law(Path(alone)):
        return tabled_law(Path(alone), overrides, tables)
    if isinstance(given, Pooled):
        refuse_others(overrides)
    pooled = given if isinstance(given, Pooled) else pool(given, overrides, as_printed=as_printed)
    group, said = pooled.group, recomputed(pooled.origin.overrides)
    messages = [message for message in pooled.messages if message not in said]
    if not group.has_stress:
        messages.append("The runs have no contact stress, so their μ is taken to hold at every stress.")
    span = group.law.stress_range if group.has_stress else None
    return FrictionLaw(group.law, span, pooled.origin.runs, messages=messages)


def tabled_law(path: Path, overrides: Mapping[str, object], tables: Tables) -> FrictionLaw:
    refuse_others([name for name in overrides if name != "degree"])
    stress, mu, u = tables.law_points(path)
    if (degree := degree_in(overrides)) is None:
        degree = max(min(DEGREE, len(stress_levels(stress.tolist())) - 1, len(stress) - 2), 0)
    try:
        fit = fit_polynomial(stress, mu, degree, u=u)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    law = _curve(fit.coefficients, fit.covariance, fit.x_range, fit.dof if u is None else math.inf)
    return FrictionLaw(law, fit.x_range)


def typed_law(written: Typed) -> FrictionLaw:
    """Reads a constant μ, or coefficients for rising powers of σ. One without a unit is for σ in Pa."""
    # In "0,2" the comma is a decimal mark.
    parts = (
        re.split(r";|,(?!\d+(?![\d.eE]))", written)
        if isinstance(written, str)
        else np.ravel(np.array(written, object)).tolist()
    )
    if not 1 <= len(parts) <= HIGHEST_DEGREE + 1:
        raise InputError(f"--mu {written}: give from 1 to {HIGHEST_DEGREE + 1} coefficients.")
    coefficients = []
    for power, part in enumerate(parts):
        kind = Kind(f"coefficient {power + 1}", f"1/Pa^{power}", f"1/MPa^{power}") if power else units.NUMBER
        try:
            number, unit = units.split(part, "0.11, 1.5e-4 1/MPa, 4e-7 1/MPa^2")
            coefficients.append(units.parse(part, kind) if unit else number)
        except ValueError as error:
            raise InputError(f"--mu {written}: {error}") from None
    if len(coefficients) == 1 and not 0 < coefficients[0] <= 2:
        raise InputError(f"--mu {written}: give a μ above 0 and up to 2.")
    if not all(abs(each) * 1e8**power <= 10 for power, each in enumerate(coefficients)):
        raise InputError(
            f"--mu {written}: this gives no likely μ. A bare coefficient is for σ in Pa; for MPa, write "
            'it like "1.5e-4 1/MPa".'
        )
    law = _curve(np.array(coefficients), np.zeros((len(parts),) * 2), _ANY_STRESS, math.inf)
    return FrictionLaw(law, None)


def _saved(path: Path, tables: Tables) -> FrictionLaw:
    text = read_text(path)
    try:
        document = json.loads(text)
        fit = document["fit"]
        coefficients, covariance, span = (
            np.array(fit[k], float) for k in ("coefficients", "covariance", "stress_range")
        )
        size, (low, high) = len(coefficients), span.tolist()
        numbers = np.concatenate([coefficients, covariance.reshape(size * size), span])
        if not (np.isfinite(numbers).all() and 0 < low <= high and 0 < size <= HIGHEST_DEGREE + 1):
            raise ValueError
        law = _curve(
            coefficients, covariance.reshape(size, size), (low, high), _least_dof(fit.get("band", ()))
        )
        messages = [f"{path}: {message}" for message in document.get("messages", ())]
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: holds no law μ(σ). Give what `triborig analyze --json` or `triborig pool --json` "
            "printed for a result that has a `fit`."
        ) from None
    tables.inputs.append(hashed(path))
    return FrictionLaw(law, (low, high), simulated=bool(document.get("simulated")), messages=messages)


def _least_dof(band: Iterable[Mapping[str, Any]]) -> float:
    """Infers the degrees of freedom from the largest ratio of half-interval to standard uncertainty."""
    factor = max(((p["mu_interval"][1] - p["mu"]) / p["mu_u"] for p in band if p["mu_u"]), default=0.0)
    return max(float(stdtridf((1 + COVERAGE) / 2, factor)), 1.0) if factor > 1.961 else math.inf


def _curve(coefficients: Floats, covariance: Floats, span: tuple[float, float], dof: float) -> Curve[Fitted]:
    basis = Basis(*span, len(coefficients) - 1)
    # Powers of σ in Pa differ by many orders, so they are brought to one size first.
    sizes = span[1] ** np.arange(len(coefficients), dtype=float)
    to_basis = np.linalg.inv(basis.to_powers() * sizes[:, None]) * sizes
    variances, directions = np.linalg.eigh(to_basis @ covariance @ to_basis.T)
    return Curve(
        basis, CovarianceFit(to_basis @ coefficients, directions * np.sqrt(np.maximum(variances, 0)), dof)
    )
