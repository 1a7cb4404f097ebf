"""A demonstration's law beside the simulator's hidden truth."""

from typing import Any

import numpy as np

from analysis.cam.result import CamResult
from analysis.laws.wording import formula
from analysis.quantities.units import KGF_PER_CM2
from analysis.results.result import Result, Section, with_interval
from rig.simulated.operator import SimulatorLink

_PAPER_RANGE = (1350 * KGF_PER_CM2, 4500 * KGF_PER_CM2)


def compare(result: Result, hands: SimulatorLink) -> tuple[dict[str, Any], list[Section]]:
    assert isinstance(result, CamResult)
    law, coefficients = result.study.law, hands("truth", 0)["coefficients"]
    if law is None or result.origin.status != "completed":
        return {"coefficients": coefficients, "largest_error": None}, []
    true_mu = np.polynomial.Polynomial(coefficients)
    stresses = np.linspace(*_PAPER_RANGE, 64)
    errors = np.array([law.at(stress).value for stress in stresses]) / true_mu(stresses) - 1
    rows = [
        [
            f"{stress / KGF_PER_CM2:.0f}",
            with_interval(law.at(stress)),
            f"{true_mu(stress):.5f}",
            f"{error:+.2%}",
        ]
        for stress, error in zip(stresses[::21], errors[::21], strict=True)
    ]
    largest = float(np.abs(errors).max())
    lines = [
        f"fitted: {formula(law.coefficients.tolist())}",
        f"truth:  {formula(coefficients)}",
        f"Largest difference from 1350 to 4500 kgf/cm²: {largest:.2%}",
    ]
    columns = ["σ, kgf/cm²", "fitted μ ± 95 %", "true μ", "difference"]
    section = Section("Beside the simulator's truth", columns, rows, lines)
    return {"coefficients": coefficients, "largest_error": largest}, [section]
