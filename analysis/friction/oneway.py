"""The point of a stretch that slides one way: steadily, in stick-slip, or in one pull."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.friction.fullrate import FullRate
from analysis.friction.mean import SteadyMean
from analysis.friction.point import FrictionPoint
from analysis.friction.reciprocating import TWO_SIGNS
from analysis.friction.samples import Samples
from analysis.friction.steady import steady_span
from analysis.friction.stretches import Kind
from analysis.runs.condensed import Condensed
from analysis.runs.runlog import Series
from analysis.statistics import signals
from analysis.statistics.motion import find_stick_slip

_FROM_REST = 0.3
_LONGEST_PULL = 0.4
_PEAK_SDS = 5.0
_NOISE_ALONE = 0.65
"""The size of noise scatters by 0.76 of its mean, and that of a sine or of strokes by 0.48 at most."""


def one_way_point(
    point: FrictionPoint, rows: Any, samples: Samples, mean: SteadyMean, condensed: Condensed | None
) -> FrictionPoint:
    time, signed = samples.time[rows], samples.signed[rows]
    mu, two_signs = np.abs(signed), TWO_SIGNS < (signed < 0).mean() < 1 - TWO_SIGNS
    if noisy := samples.series and two_signs and mu.std() > _NOISE_ALONE * mu.mean():
        mu = signed * np.sign(signed.mean())
        point = point.noting(
            "the friction is within its noise, so μ is a signed mean, and holds any offset of the gauge"
        )
    first, after, capped = steady_span(mu) if samples.series else (0, len(mu), False)
    steady, kept = Series(time[first:after], mu[first:after]), rows[first:after]
    full = FullRate(condensed, samples, kept) if condensed else None
    stick_slip = (full and full.stick_slip()) or (find_stick_slip(*steady) if samples.series else None)
    if samples.series and not stick_slip and (condensed is None or condensed.has_spikes):
        steady, _ = signals.without_spikes(steady, mean.step(kept))
        stays = np.isin(time[first:after], steady.time)
        point = replace(
            point,
            spikes=point.spikes + samples.count(kept[~stays]),
            spike_times=tuple(time[first:after][~stays]),
        )
        kept = kept[stays]
    if first:
        early = signals.without_spikes(Series(time, mu), mean.step(kept))[0]
        peak = float(early.value[early.time < time[first]].max(initial=0.0))
        stands_out = peak > steady.value.mean() + _PEAK_SDS * steady.value.std()
        point = replace(point, mu_peak=peak if stands_out else None)
        from_rest = mu[0] < _FROM_REST * peak and first < _LONGEST_PULL * len(mu)
        if stands_out and from_rest and _falls_at_once(early, time[first], float(steady.value.mean())):
            point = replace(point, kind=Kind.PULL, mu_static=peak)
    point = mean.added(replace(point, stick_slip=stick_slip), kept, steady, ran_in=first > 0, capped=capped)
    if not noisy and TWO_SIGNS < (signed[first:after] < 0).mean() < 1 - TWO_SIGNS:
        point = point.noting(
            "the friction changes its sign, but in no strokes that the rows resolve; μ is the mean of "
            "its size"
        )
    return point


def _falls_at_once(mu: Series, steady_from: float, level: float) -> bool:
    """Says whether μ drops most of the way from its peak in no more than twice the time of its rise."""
    top = int(np.argmax(mu.value[mu.time < steady_from]))
    down = top + int(np.argmax(mu.value[top:] < level + 0.3 * (mu.value[top] - level)))
    return bool(mu.time[down] - mu.time[top] <= 2 * (mu.time[top] - mu.time[0]))
