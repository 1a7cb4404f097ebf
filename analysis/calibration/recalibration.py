"""A later calibration applied to the raw readings of an old log. The log itself is only read."""

import json
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.calibration.curve import CalibrationCurve
from analysis.calibration.file import DRAG, PULSE_RATE, Calibration, parse_calibration
from analysis.calibration.logged import LATER, calibrations_in, logged_stand
from analysis.errors import InputError
from analysis.files.textfile import read_text
from analysis.machines.reading import machine_of_log
from analysis.quantities import units
from analysis.runs.runlog import Channel, Event, Floats, Run
from analysis.runs.summaries import thinned_channels


@dataclass(frozen=True)
class _Column:
    """Computes recalibrated values only for the rows that are asked for, as an HDF5 dataset reads them."""

    source: Any
    curve: CalibrationCurve
    time: Any
    tares: "_Tares"

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, rows: Any) -> Any:
        return self.curve(np.asarray(self.source[rows], float)) - self.tares.at(self.time[rows])


@dataclass(frozen=True)
class _Tares:
    """Holds the tare offsets. Each is subtracted from the samples after its time."""

    times: Sequence[float] = ()
    offsets: Sequence[float] = ()

    def at(self, time: Floats) -> Floats:
        return np.asarray(np.array([0.0, *self.offsets])[np.searchsorted(self.times, time)])


def recalibrated(run: Run, files: Iterable[str | os.PathLike[str]]) -> Run:
    """Returns the run as it would have been logged with these calibration files, tares included. Its derived
    signals are left out, since they were computed with the old calibrations."""
    later: dict[str, tuple[str, str]] = {}
    result = run
    for path in map(Path, files):
        text = read_text(path)
        calibration = parse_calibration(text, str(path))
        name = calibration.channel
        try:
            if name in later:
                raise ValueError(f"{later[name][0]} is for {name} too. Give one of the two.")
            _check(run, calibration)
            result = result if name == DRAG else _with(result, calibration)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{path}: cannot be applied to {run.source}: {error}") from None
        later[name] = str(path), text
    return (
        replace(result, provenance={**run.provenance, LATER: json.dumps(later)}, signals={}) if later else run
    )


def _check(run: Run, calibration: Calibration) -> None:
    name = calibration.channel
    if calibration.simulated and not run.simulated:
        raise ValueError("it is simulated, and the run is real. Give a calibration of the real stand.")
    if thinned_channels(run):
        raise ValueError("its recording was thinned, and a cycle's summary has no raw readings.")
    if name == DRAG:
        if DRAG not in machine_of_log(run.rig, run.provenance, run.source).calibrate.extra:
            raise ValueError("only the cam stand has an arm. Leave this file out.")
    elif name not in run.channels or run.channels[name].raw is None:
        raise ValueError(f"the log has no raw readings of {name}. Leave this file out.")
    elif (unit := run.channels[name].units) != calibration.unit:
        raise ValueError(f"it gives {calibration.unit}, and {name} is in {unit}. Give another.")


def _with(run: Run, calibration: Calibration) -> Run:
    name = calibration.channel
    old, events = run.channels[name], run.events
    if old.counter:
        # A speed was made from several counts, and is in proportion to the angle of a pulse.
        angle = calibration.curve(PULSE_RATE).factor
        ratio = angle / old.counter.pulse_angle
        new = replace(
            old,
            value=_Column(old.value, CalibrationCurve(ratio), old.time, _Tares()),
            resolution=old.resolution * ratio,
            counter=old.counter._replace(pulse_angle=angle),
        )
    else:
        unit = str(old.raw.attrs["units"])
        table = logged_stand(run.provenance, run.source).document.get("channel", {}).get(name, {})
        curve = calibration.curve(unit, reported="unit" not in table)
        then = calibrations_in(run).get(name)
        was = then.curve(unit, reported=True) if then else _line_of(old, _tares(events, name))
        events = _retared(events, name, was, curve, calibration.kind)
        new = replace(
            old,
            value=_Column(old.raw, curve, old.time, _tares(events, name)),
            resolution=old.resolution * abs(curve.factor / was.factor),
        )
    return replace(run, channels={**run.channels, name: new}, events=events)


def _tares(events: Sequence[Event], name: str) -> _Tares:
    times: list[float] = []
    offsets: list[float] = []
    for event in events:
        if event.kind == "resume":  # Its controller begins untared.
            times.append(event.data.get("break_from", event.time))
            offsets.append(0.0)
        elif event.kind == "tare" and event.data["channel"] == name:
            by_hand = event.data["end"] <= event.data["start"]  # Before the controller's first sample.
            times.append(max(times, default=-math.inf) if by_hand else event.data["end"])
            offsets.append(event.data["offset"])
    return _Tares(times, offsets)


def _line_of(channel: Channel, tares: _Tares) -> CalibrationCurve:
    """Finds the scale that the run was logged with, from two of the channel's own samples."""
    for time, value in channel.blocks():
        if not len(time):
            continue
        raw = channel.between(time[0], math.nextafter(time[-1], math.inf), raw=True).value[: len(time)]
        untared, low, high = value + tares.at(time), raw.argmin(), raw.argmax()
        if raw[high] > raw[low]:
            factor = float((untared[high] - untared[low]) / (raw[high] - raw[low]))
            return CalibrationCurve(factor, float(untared[low] - factor * raw[low]))
        if raw[0]:
            return CalibrationCurve(float(untared[0] / raw[0]))
    return CalibrationCurve(1.0)


def _retared(
    events: Sequence[Event], name: str, was: CalibrationCurve, now: CalibrationCurve, kind: units.Kind
) -> list[Event]:
    """Recomputes the tare events, because the new curve turns each tare's reading into another force."""
    changed, before = [], 0.0
    for event in events:
        if event.kind == "resume":
            before = 0.0
        elif event.kind == "tare" and event.data["channel"] == name:
            offset = now(was.reading(event.data["offset"]))
            data = {**event.data, "offset": offset, "change": offset - before}
            event, before = (
                replace(event, text=f"{name} is tared by {kind.show(offset, 4)}", data=data),
                offset,
            )
        changed.append(event)
    return changed
