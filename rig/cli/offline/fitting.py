"""`triborig fit`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.results.result import Section
from analysis.statistics.polynomial import PolynomialFit, fit_polynomial
from analysis.tables.columns import read_columns
from rig.terminal.messages import say
from rig.terminal.printing import print_json, print_sections


def fit_table(
    table: Path,
    wanted: Sequence[str],
    degree: int,
    origin: float,
    places: Sequence[float],
    as_json: bool,
    transpose: bool = False,
    decimal: str | None = None,
) -> None:
    """`wanted` names the columns of x, y and, if there is one, the uncertainty of y."""
    if not all(abs(place) < 1e100 for place in places):
        raise InputError("--at: give a finite number.")
    columns = read_columns(table, wanted, transpose=transpose, decimal=decimal)
    x, y, *u = columns.values
    try:
        fit = fit_polynomial(x, y, degree, u=u[0] if u else None, origin=origin)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    low, high = fit.x_range
    outside = [
        f"x = {x:g} is outside the data, which span {low:g} to {high:g}."
        for x in places
        if not low <= x <= high
    ]
    messages = [*columns.messages, *outside]
    if as_json:
        print_json({**_fit_json(fit, places), "columns": columns.names, "messages": messages})
    else:
        print_sections([_fit_section(fit, places, *columns.names[:2])])
    for message in messages:
        say(message)


def _fit_json(fit: PolynomialFit, places: Sequence[float]) -> dict[str, Any]:
    values = ((x, fit.at(x)) for x in places)
    return {
        "coefficients": fit.coefficients.tolist(),
        "standard_errors": fit.standard_errors.tolist(),
        "covariance": fit.covariance.tolist(),
        "residual_sd": fit.residual_sd,
        "dof": fit.dof,
        "rows": len(fit.residuals),
        "x_range": list(fit.x_range),
        "origin": fit.origin,
        "at": [{"x": x, "y": y.value, "y_u": y.u, "y_interval": list(y.interval)} for x, y in values],
    }


def _fit_section(fit: PolynomialFit, places: Sequence[float], x_name: str, y_name: str) -> Section:
    shifted = (
        f"({x_name} {'−' if fit.origin > 0 else '+'} {math.fabs(fit.origin):g})" if fit.origin else x_name
    )
    terms = ["1", shifted, *(f"{shifted}^{power}" for power in range(2, len(fit.coefficients)))]
    rows = [
        [t, f"{c:.12g}", f"{u:.8g}"]
        for t, c, u in zip(terms, fit.coefficients, fit.standard_errors, strict=False)
    ]
    lines = [
        f"Residual standard deviation {fit.residual_sd:.8g}, with {fit.dof} degrees of freedom.",
        f"Valid for {x_name} from {fit.x_range[0]:g} to {fit.x_range[1]:g}.",
        *(f"At {x:g}: {(y := fit.at(x)).value:.8g}, standard uncertainty {y.u:.3g}." for x in places),
    ]
    title = f"{y_name} against {x_name}, {len(fit.residuals)} rows"
    return Section(title, ["term", "coefficient", "standard error"], rows, lines)
