"""A tribometer's channels as rows: μ, load and speeds at the same times, with what cannot be used marked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.friction.stand import FrictionStand
from analysis.friction.states import Mask, dead_rows, resting_rows, unloaded_rows
from analysis.importing.preparation import Lacking, lacking
from analysis.importing.vocabulary import READINGS
from analysis.quantities import units
from analysis.runs.condensed import Array
from analysis.runs.runlog import Channel, Floats, Quality, Run
from analysis.statistics import signals

_STRAY = 0.001
ROLLING = 0.01
"""Below this slide-roll ratio, a traction near zero is neither a spike nor a dead gauge."""
_FEWEST_IDLE = 3  # rows
_SOURCES = (*READINGS, "driven_speed")
_CONDITIONS = {
    "normal_force": units.FORCE,
    "entrainment_speed": units.SPEED,
    "slide_roll_ratio": units.FRACTION,
    "sliding_speed": units.SPEED,
    "spindle_speed": units.ROTATION,
    "frequency": units.FREQUENCY,
    "temperature": units.TEMPERATURE,
}
MOST_SLIDE_ROLL = 5.0
"""A column of slide-roll ratios that goes beyond this lacks its per cent sign, and is not used."""


@dataclass(frozen=True)
class Samples:
    """Holds the channels at common times. A missing reading is NaN."""

    time: Floats
    signed: Floats
    """This is μ with the sign of the friction force. It is NaN in `unloaded` rows and at `spikes`."""
    load: Floats | None
    unloaded: Mask
    resting: Mask
    dead: Mask
    """In these rows the friction gauge reads nothing."""
    spikes: Mask
    with_spikes: Floats
    """This is the signed μ before the spikes were removed."""
    others: Mapping[str, Floats]
    from_forces: bool
    pair: tuple[Floats, Floats] | None
    """These are the driving and the driven speed, in one unit."""
    conditions: Mapping[str, Floats]
    """These are what a test holds or sweeps: the load, the speeds and the like."""
    kinds: Mapping[str, units.Kind]
    """This gives each condition's kind. A speed without a unit is a plain number."""
    timed: bool
    series: bool
    """Unless the rows are a series, each is a separate test, and is not judged by the others."""
    zeros: tuple[float, float] | None
    """These are the load and the friction force that the gauges read in the unloaded rows."""
    reading: Floats
    """This is the friction as its column gives it."""
    groups: Array | None
    """In a condensed table, this says what each row stands for."""

    def count(self, rows: Any, field: str = "") -> int:
        """Counts the file's rows in these. A condensed table's spikes and empty cells are a `field` apart."""
        if self.groups is None:
            return 0 if field else len(self.time[rows])
        groups = self.groups[rows]
        return int((groups[field] if field else groups["rows"] - groups["spikes"] - groups["empty"]).sum())

    @cached_property
    def has_mu(self) -> bool:
        return not np.isnan(self.with_spikes).all()

    @cached_property
    def sliding(self) -> Mask:
        """Marks the rows that give a μ."""
        return ~(np.isnan(self.signed) | self.resting | self.dead)

    def rows_between(self, start: float, end: float) -> slice:
        return slice(int(np.searchsorted(self.time, start)), int(np.searchsorted(self.time, end, "right")))

    def mean(self, rows: Any) -> float:
        if self.groups is not None:
            return float(np.average(np.abs(self.signed[rows]), weights=self.groups["rows"][rows]))
        return (
            float(np.abs(self.signed[rows]).mean())
            if self.from_forces
            else mean_coefficient(self.signed[rows])
        )


def mean_coefficient(values: Floats) -> float:
    """Averages an instrument's own μ. A rare opposite sign counts as noise, not as a reverse stroke."""
    one_way = not _STRAY < (values < 0).mean() < 1 - _STRAY
    return abs(float(values.mean())) if one_way else float(np.abs(values).mean())


def samples_of(run: Run, stand: FrictionStand, *, timed: bool, series: bool) -> Samples:
    main = next((run.channels[name] for name in _SOURCES if name in run.channels), None)
    if main is None:
        raise _no_friction(run)
    time = np.asarray(main.time[:], float)
    values = {name: _at(channel, time) for name, channel in run.channels.items()}
    load, force, pair = (
        values.get("normal_force"),
        _friction_force(run, values, stand),
        _pair(run, values, stand),
    )
    groups = run.condensed.groups if run.condensed else None
    if groups is not None and len(groups) != len(time):  # The friction is missing from whole groups.
        groups = groups[groups["empty"] + groups["spikes"] < groups["rows"]]
    unloaded = spikes = never = np.zeros(len(time), bool)
    zeros, least = None, stand.geometry.least_load
    if load is not None:
        spikes = signals.glitches(load) if series else spikes
        friction = values["mu"] * load if force is None and "mu" in values else force
        unloaded = unloaded_rows(np.where(spikes, np.nan, load), friction, least if series else least or 0.0)
        if force is not None and len(idle := np.flatnonzero(unloaded & ~np.isnan(force))) >= _FEWEST_IDLE:
            zeros = float(np.median(load[idle])), float(np.median(force[idle]))
    if stand.gauges.zero:
        if zeros is None or load is None or force is None:
            raise InputError(
                f"{run.source}: --set zero: it has no unloaded rows with both forces. Leave it out."
            )
        load, force = load - zeros[0], force - zeros[1] * (1 if groups is None else ~groups["swings"])
    load = None if load is None else np.abs(load)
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
    conditions, kinds = _conditions(
        run, values | ({} if load is None else {"normal_force": load}), pair, stand
    )
    rolls = np.abs(conditions.get("slide_roll_ratio", np.nan)) < ROLLING
    if series and (run.condensed is None or run.condensed.has_spikes):
        spikes = spikes | signals.glitches(np.where(unloaded, np.nan, reading)) & ~rolls
    clean, from_forces = np.where(spikes, np.nan, signed), force is not None and load is not None
    resting, dead = resting_rows(values, len(time)), dead_rows(clean) & ~rolls if series else never
    return Samples(
        *(time, clean, load, unloaded, resting, dead & ~resting, spikes, signed, values, from_forces, pair),
        *(conditions, kinds, timed, series, zeros, next(values[n] for n in _SOURCES if n in values), groups),
    )


def _conditions(
    run: Run, values: Mapping[str, Floats], pair: tuple[Floats, Floats] | None, stand: FrictionStand
) -> tuple[dict[str, Floats], dict[str, units.Kind]]:
    found, kinds = {}, dict(_CONDITIONS)
    for name in (name for name in _CONDITIONS if name in values):
        if run.channels[name].units == kinds[name].si:
            found[name] = values[name]
        elif run.channels[name].units == units.NUMBER.si and name != "temperature":
            found[name], kinds[name] = values[name], units.NUMBER
    if np.nan_to_num(np.abs(found.get("slide_roll_ratio", 0.0))).max(initial=0.0) > MOST_SLIDE_ROLL:
        del found["slide_roll_ratio"]
    if pair and values.keys() & READINGS:
        driving, driven = np.abs(pair)
        mean = (driving + driven) / 2
        if "entrainment_speed" not in found:
            known = run.channels["driving_speed"].units == units.SPEED.si or stand.geometry.driving_radius
            found["entrainment_speed"], kinds["entrainment_speed"] = (
                mean,
                units.SPEED if known else units.NUMBER,
            )
        found.setdefault("slide_roll_ratio", (driving - driven) / np.where(mean == 0, np.nan, mean))
    return {name: found[name] for name in _CONDITIONS if name in found}, kinds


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
