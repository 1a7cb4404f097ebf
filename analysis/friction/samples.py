"""A tribometer's channels as rows: μ, load and speeds at the same times, with what cannot be used marked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.friction.stand import FrictionStand
from analysis.importing.preparation import Lacking, lacking
from analysis.quantities import units
from analysis.runs.runlog import Channel, Floats, Quality, Run
from analysis.statistics import signals

Mask = NDArray[np.bool_]

_UNLOADED = 0.01
"""A load below this share of the highest held load counts as no load."""
_UNLOADED_SDS = 5.0
_MOST_UNLOADED = 0.1
_STRAY = 0.001
_SOURCES = ("friction_force", "friction_torque", "mu", "driven_speed")


@dataclass(frozen=True)
class Samples:
    """Holds the channels at common times. A missing reading is NaN."""

    time: Floats
    signed: Floats
    """This is μ with the sign of the friction force. It is NaN in `unloaded` rows and at `spikes`."""
    load: Floats | None
    unloaded: Mask
    spikes: Mask
    with_spikes: Floats
    """This is the signed μ before the spikes were removed."""
    others: Mapping[str, Floats]
    from_forces: bool
    pair: tuple[Floats, Floats] | None
    """These are the driving and the driven speed, in one unit."""

    def mean(self, rows: Any) -> float:
        return (
            float(np.abs(self.signed[rows]).mean())
            if self.from_forces
            else mean_coefficient(self.signed[rows])
        )


def mean_coefficient(values: Floats) -> float:
    """Averages an instrument's own μ. A rare opposite sign counts as noise, not as a reverse stroke."""
    one_way = not _STRAY < (values < 0).mean() < 1 - _STRAY
    return abs(float(values.mean())) if one_way else float(np.abs(values).mean())


def samples_of(run: Run, stand: FrictionStand, *, series: bool) -> Samples:
    """Builds the rows. Unless they are a `series`, each is a separate test, not judged by the others."""
    main = next((run.channels[name] for name in _SOURCES if name in run.channels), None)
    if main is None:
        raise _no_friction(run)
    time = np.asarray(main.time[:], float)
    values = {name: _at(channel, time) for name, channel in run.channels.items()}
    load = np.abs(values["normal_force"]) if "normal_force" in values else None
    force, pair = _friction_force(run, values, stand), _pair(run, values, stand)
    unloaded = spikes = np.zeros(len(time), bool)
    if load is not None:
        spikes = signals.glitches(values["normal_force"]) if series else spikes
        unloaded = (load <= _least_load(load[~spikes], stand, series)) & ~spikes
    if force is not None and load is not None:
        reading, signed = force, force / np.where(unloaded | (load == 0), np.nan, load)
    elif "mu" in values:
        reading, signed = values["mu"], np.where(unloaded, np.nan, values["mu"])
    elif force is not None:
        raise lacking(run, "normal_force")
    elif pair is None:
        raise _no_friction(run)
    else:
        reading = signed = np.full(len(time), np.nan)
    if series:
        spikes = spikes | signals.glitches(np.where(unloaded, np.nan, reading))
    from_forces = force is not None and load is not None
    return Samples(
        time, np.where(spikes, np.nan, signed), load, unloaded, spikes, signed, values, from_forces, pair
    )


def _no_friction(run: Run) -> Lacking:
    return Lacking(
        f"{lacking(run, 'friction_force')} For a coefficient, use --column mu=NAME; for a cam or drive "
        "table, --stand. `triborig columns` shows what the file holds."
    )


def _at(channel: Channel, time: Floats) -> Floats:
    if len(channel.time) == len(time) and np.array_equal(channel.time[:], time):
        return np.where(channel.quality[:] == Quality.GOOD, channel.value[:], np.nan)
    return signals.resample(channel.between(-np.inf, np.inf), time)


def _friction_force(run: Run, values: Mapping[str, Floats], stand: FrictionStand) -> Floats | None:
    radius = stand.geometry.friction_radius
    if "friction_torque" in values and radius:
        return values["friction_torque"] / radius.value
    if "friction_torque" in values and not {"friction_force", "mu"} & set(values):
        raise InputError(
            f'{run.source}: has a friction torque. Say where it acts, like --set friction_radius="20 mm".'
        )
    return values.get("friction_force")


def _pair(run: Run, values: Mapping[str, Floats], stand: FrictionStand) -> tuple[Floats, Floats] | None:
    names = ("driving_speed", "driven_speed")
    if not all(name in values for name in names):
        return None
    radii = (stand.geometry.driving_radius, stand.geometry.driven_radius)
    turning = [run.channels[name].units != units.SPEED.si for name in names]
    if turning[0] != turning[1] and not radii[0]:
        raise InputError(
            f"{run.source}: one speed is a rotation and the other is not. Give --set driving_radius and "
            "--set driven_radius."
        )
    driving, driven = (
        values[name] * (radius.value if radius and turns else 1.0)
        for name, radius, turns in zip(names, radii, turning, strict=True)
    )
    return driving, driven


def _least_load(load: Floats, stand: FrictionStand, series: bool) -> float:
    load = load[~np.isnan(load)]
    if stand.geometry.least_load is not None or not series or len(load) < 2:
        return stand.geometry.least_load or 0.0
    top = float(np.quantile(load, 0.95))
    return max(_UNLOADED * top, min(_UNLOADED_SDS * signals.robust_sd(np.diff(load)), _MOST_UNLOADED * top))
