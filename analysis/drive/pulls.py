"""The points of a force curve, from a run in which the ring was pulled round at several currents."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analysis.drive.curve import CurvePoint, ForceCurve
from analysis.quantities import units
from analysis.runs.runlog import Run, Step
from analysis.statistics import signals

PULL = "pull"
"""This is the kind of step in which the ring is pulled."""
GAUGE = "driving_force"
"""This names the channel that measures the pull, or else the quantity that the operator types."""

_SLIDING = 0.9
_LEAST_SDS = 10


def pulled_points(run: Run) -> tuple[list[CurvePoint], list[str]]:
    """Returns the points of the pulls, and a message for each pull that gives no point."""
    points, messages = [], []
    for number, step in enumerate((step for step in run.steps if step.kind == PULL and step.complete), 1):
        force = _gauged(run, step) if GAUGE in run.channels else step.setpoint(GAUGE)
        if force is None or force <= 0:
            messages.append(f"Pull {number} shows no force, and is left out of the curve.")
        else:
            points.append(
                CurvePoint(step.setpoint("gap") or 0.0, step.setpoint("coil_current") or 0.0, force)
            )
    return points, messages


def curve_from(points: Sequence[CurvePoint]) -> tuple[ForceCurve | None, list[str]]:
    """Builds the curve. If the force does not rise between two pulls, both are left out as suspect."""
    doubted = {
        point
        for lower, higher in pairwise(sorted(points))
        if lower.gap == higher.gap and lower.current < higher.current and higher.force <= lower.force
        for point in (lower, higher)
    }
    said = [
        f"The pull at {units.CURRENT.show(current)} and {units.DEPTH.show(gap)} is left out of the curve, "
        f"since the force does not rise with the current around its {force:.1f} N."
        for gap, current, force in sorted(doubted)
    ]
    try:
        kept = [point for point in points if point not in doubted]
        return ForceCurve(kept) if kept else None, said
    except ValueError as error:
        return None, [*said, f"The pulls make no force curve, and no calibration is stored: {error}"]


def _gauged(run: Run, step: Step) -> float | None:
    """Returns the pull while the ring slides, relative to the gauge's reading before and after."""
    channel = run.channels[GAUGE]
    values = signals.without_spikes(channel.between(step.start, step.end), channel.resolution)[0].value
    if len(values) < signals.FEWEST_SAMPLES:
        return None
    pull = np.abs(values - np.median(np.concatenate([values[:3], values[-3:]])))
    top = float(np.sort(pull)[-3])
    if top <= _LEAST_SDS * max(signals.robust_sd(np.diff(values)), channel.resolution):
        return None
    return float(np.median(pull[pull >= _SLIDING * top]))
