"""A demonstration's result beside the simulator's hidden truth."""

from typing import Any

from analysis.results.result import Result, Section, with_interval
from analysis.tribometer.result import TribometerResult
from rig.simulated.operator import SimulatorLink


def compare(result: Result, hands: SimulatorLink) -> tuple[dict[str, Any], list[Section]]:
    assert isinstance(result, TribometerResult)
    points = [
        (p.mu, [p.sliding_speed or 0.0, p.normal_force]) for p in result.points if p.mu and p.normal_force
    ]
    truth = hands("truth", [conditions for _, conditions in points])
    if not (points and result.distance and truth["distance"]) or result.origin.status != "completed":
        return {**truth, "largest_error": None}, []
    pairs = [("steady μ", mu, true) for (mu, _), true in zip(points, truth["mu"], strict=True)]
    pairs.append(("distance, m", result.distance, truth["distance"]))
    errors = [found.value / true - 1 for _, found, true in pairs]
    rows = [
        [name, with_interval(found), f"{true:.5g}", f"{found.value / true - 1:+.2%}"]
        for name, found, true in pairs
    ]
    section = Section("Beside the simulator's truth", ["", "measured ± 95 %", "true", "difference"], rows)
    return {**truth, "largest_error": max(map(abs, errors))}, [section]
