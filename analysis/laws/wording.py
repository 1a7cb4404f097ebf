"""A law μ(σ) in words and tables, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.laws.curve import Advice, Curve, Fitted
from analysis.quantities.units import KGF_PER_CM2
from analysis.results.result import NO_VALUE, Section, with_interval
from analysis.statistics.uncertainty import Estimate

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def raised(symbol: str, power: int) -> str:
    return symbol if power == 1 else symbol + str(power).translate(_RAISED)


def formula(coefficients: Sequence[float]) -> str:
    """Writes the law with σ in MPa, from coefficients for σ in Pa."""
    first, *rest = (value * 1e6**power for power, value in enumerate(coefficients))
    digits = max(4, len(coefficients) + 1)  # The terms of a higher degree cancel more.
    terms = (f" {'−' if c < 0 else '+'} {abs(c):.{digits}e}·{raised('σ', k)}" for k, c in enumerate(rest, 1))
    return f"μ = {first:.5f}{''.join(terms)}"


def span(low: float, high: float) -> str:
    return (
        f"{low / 1e6:.1f} to {high / 1e6:.1f} MPa "
        f"({low / KGF_PER_CM2:.0f} to {high / KGF_PER_CM2:.0f} kgf/cm²)"
    )


def law(curve: Curve[Fitted], held: str = "", advice: Advice | None = None) -> Section:
    """Builds the section that states the law. `held` names the conditions at which it holds."""
    low, high = curve.stress_range
    shown = (low, (low + high) / 2, high) if curve.basis.degree else ()
    places = ((stress, curve.at(stress)) for stress in shown)
    lines = [
        f"{formula(curve.coefficients.tolist())}, with σ in MPa"
        if shown
        else f"μ = {with_interval(curve.at(low))} (95 %)",
        f"Valid from {span(low, high)}{f', at {held}' if held else ''}.",
        *(f"μ({stress / 1e6:.0f} MPa) = {with_interval(mu)} (95 %)" for stress, mu in places),
    ]
    if advice and advice.degree < curve.basis.degree:
        lines.append(f"The points show no need for a degree above {advice.degree}.")
    return Section("Friction law", lines=lines)


def coefficients(curve: Curve[Fitted], *notes: str) -> Section:
    values, covariance = curve.coefficients, curve.covariance
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors)
    names = [f"{letter}_f" for letter in "abcdefg"[: len(values)]]
    rows = [
        [
            f"{name}, 1/{raised('MPa', k)}" if k else name,
            f"{values[k] * 1e6**k:.6e}",
            f"{errors[k] * 1e6**k:.1e}",
            *(f"{r:.4f}" for r in correlation[k]),
        ]
        for k, name in enumerate(names)
    ]
    columns = ["coefficient", "value", "standard\nuncertainty", *(f"correlation\nwith {n}" for n in names)]
    return Section("Coefficients", columns, rows, notes)


def advice(given: Advice) -> Section:
    rows = [
        [str(t.degree), f"{t.chance:.2g}" if t.chance > 1e-6 else "< 1e-06", "yes" if t.needed else "no"]
        for t in given.trials
    ]
    line = (
        f"The points call for degree {given.degree}. A law's highest term is needed if chance alone would "
        "seldom make it so large: once in 20 for a term of the fitted law, once in 1000 for a further one."
    )
    return Section("Choice of the degree", ["degree", "chance", "highest term needed"], rows, [line])


def budget(estimates: Mapping[str, Estimate], note: str) -> Section:
    """Builds the budget table, with a column for each estimate and a row for each source, largest first."""
    budgets = [estimate.budget for estimate in estimates.values()]
    sources = sorted(
        dict.fromkeys(s for each in budgets for s in each), key=lambda s: -max(b.get(s, 0) for b in budgets)
    )
    rows = [[s, *(f"{b[s]:.1e}" if s in b else NO_VALUE for b in budgets)] for s in sources]
    rows.append(["combined", *(f"{estimate.u:.1e}" for estimate in estimates.values())])
    rows.append(
        ["degrees of freedom", *(f"{e.dof:.0f}" if e.dof < 1e3 else "> 1000" for e in estimates.values())]
    )
    return Section("Uncertainty budget", ["source", *estimates], rows, [note])
