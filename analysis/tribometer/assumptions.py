"""What a tribometer's result takes on trust, since its stand does not measure it."""

from collections.abc import Iterator, Sequence

from analysis.calibration.gauge import Gauge
from analysis.documents.physical import ForceCalibration
from analysis.documents.schema import Document
from analysis.machines.description import Machine
from analysis.runs.runlog import Run, Step

_GAUGES = ("normal_force", "friction_force", "friction_torque")


def assumed(machine: Machine, stand: Document) -> dict[str, str]:
    """Returns a sentence for each quantity that is a set point and no reading. `machine` is as logged."""
    driven, found = machine.outputs.keys() & stand.get("output", {}).keys(), {}
    signals = [name for name, signal in machine.signals.items() if signal.is_assumed]
    if "normal_force" in signals:
        source = (
            "its output's set point" if "normal_force" in driven else "the dead weight that was asked for"
        )
        found["normal_force"] = f"The load is assumed, not measured: it is {source}."
    if set(signals) - {"normal_force"}:
        source = (
            "the drive's set point" if driven - {"normal_force"} else "what the operator was asked to set"
        )
        found["sliding_speed"] = (
            f"The speed is assumed, not measured: it is {source}. So are the distance and the cycles."
        )
    if "stroke" in machine.geometry and "position" not in stand.get("channel", {}):
        found["stroke"] = (
            "The stroke is assumed, not measured, and without a position there are no friction loops."
        )
    return found


def untared(run: Run, windows: Sequence[Step]) -> Iterator[str]:
    gauges = [Gauge(run, name, ForceCalibration()) for name in _GAUGES if name in run.channels]
    if names := [each.name for each in gauges if not all(each.is_tared(w.start) for w in windows)]:
        yield f"Not tared: {' and '.join(names)}. Any offset of the zero is in the results."
