"""One steady reading of a channel, as its instrument gives it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.calibration.file import PULSE_RATE
from analysis.runs.runlog import Floats
from analysis.statistics.signals import robust_sd
from protocols.bench import Bench
from protocols.interface import Sample
from rig.controller.wiring import ChannelSpec

_FEWEST = 6
_TRIES = 3
_TRIMMED = 0.1
"""This share of the readings is left out at each end, so that a spike cannot move their mean."""
_STEADY_SDS, _STEADY_SHARE = 4.0, 1e-3
_WANDER_SDS = 2.0
"""This allows for slow noise. The halves of a steady ramp lie 2.7 of their own deviations apart."""


class Unsteady(Exception):
    """The reading is not usable. The message says what was seen, and what the operator can do."""


class Level(NamedTuple):
    mean: float
    noise: float
    """This is the standard deviation of one reading."""
    unit: str


def dwell_for(spec: ChannelSpec, seconds: float) -> float:
    return max(seconds, 2 * _FEWEST * spec.period)


def steady_level(bench: Bench, name: str, spec: ChannelSpec, seconds: float, *, raw: bool = True) -> Level:
    """Returns the mean over `seconds`, and measures again if the reading still drifts."""
    for _ in range(_TRIES):
        samples = _collect(bench, name, spec, seconds)
        if spec.counter:
            values = np.array([each.value for each in samples]) / spec.counter.pulse_angle
        else:
            values = np.array([each.raw if raw else each.value for each in samples])
        noise = _noise(values)
        halves = np.array_split(values, 2)
        (early, late), wander = map(_mean, halves), min(map(robust_sd, halves))
        if abs(late - early) <= max(_STEADY_SDS * noise, _WANDER_SDS * wander, _STEADY_SHARE * abs(late)):
            if spec.counter:  # The count itself is far finer than the speeds that are made of it.
                turned = np.polyfit(
                    [s.time - samples[0].time for s in samples], [s.angle or 0.0 for s in samples], 1
                )
                return Level(float(turned[0]) / spec.counter.pulse_angle, noise, PULSE_RATE)
            return Level(_mean(values), noise, samples[-1].raw_unit if raw else spec.range.kind.si)
    raise Unsteady(f"{name} does not settle: it went from {early:.6g} to {late:.6g}. Let it come to rest.")


def _collect(bench: Bench, name: str, spec: ChannelSpec, seconds: float) -> Sequence[Sample]:
    samples: list[Sample] = []
    start = problem = None
    for snapshot in bench.watch(seconds):
        start = snapshot.time if start is None else start
        samples += (each for each in snapshot.fresh.get(name, ()) if each.time >= start)
        problem = snapshot.problems.get(spec.instrument) or problem
    good = [each for each in samples if each.value is not None and each.raw_unit == samples[-1].raw_unit]
    if len(good) < max(_FEWEST, len(samples) / 2):
        raise Unsteady(f"{name} gave only {len(good)} good readings. {problem or 'Raise its `rate`.'}")
    return good


def _mean(values: Floats) -> float:
    cut = int(_TRIMMED * len(values))
    return float(np.sort(values)[cut : len(values) - cut].mean())


def _noise(values: Floats) -> float:
    """Estimates noise from the steps between readings, which ignore drift, or from a one-count flicker."""
    steps = np.diff(values)
    flicker = np.abs(steps[steps != 0])
    return robust_sd(steps) / 2**0.5 or (float(flicker.min()) / 2 if len(flicker) else 0.0)
