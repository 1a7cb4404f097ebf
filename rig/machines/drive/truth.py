"""A demonstration's slips beside the simulator's hidden truth."""

from typing import Any

from analysis.drive.result import DriveResult
from analysis.results.result import Result, Section, with_interval
from rig.simulated.operator import SimulatorLink


def compare(result: Result, hands: SimulatorLink) -> tuple[dict[str, Any], list[Section]]:
    assert isinstance(result, DriveResult)
    # The simulator's clock and the log's have only the spindle's first start in common.
    starts = (
        event.time
        for event in result.origin.events
        if event.data.get("output") == "spindle_speed" and event.data["value"]
    )
    start = next(starts, 0.0)
    measured = [(phase.name, phase.slip) for phase in result.phases if phase.slip]
    truths = hands("truth", [(slip.start - start, slip.end - start) for _, slip in measured])["slips"]
    compared = [
        (name, slip.ratio, true)
        for (name, slip), true in zip(measured, truths, strict=True)
        if true is not None
    ]
    rows = [
        [name, with_interval(ratio), f"{true:.5f}", f"{ratio.value - true:+.5f}"]
        for name, ratio, true in compared
    ]
    largest = max((abs(ratio.value - true) for _, ratio, true in compared), default=None)
    section = Section(
        "Beside the simulator's truth", ["phase", "slip ± 95 %", "true slip", "difference"], rows
    )
    phases = [{"phase": name, "slip": true} for name, _, true in compared]
    return {"phases": phases, "largest_error": largest}, [section] if rows else []
