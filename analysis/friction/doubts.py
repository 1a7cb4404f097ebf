"""What a reader must know before trusting a tribometer's result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.friction.accounting import Account
from analysis.friction.curves import Curve
from analysis.friction.point import FrictionPoint, Note
from analysis.friction.samples import MOST_SLIDE_ROLL, Samples
from analysis.friction.stand import FrictionStand
from analysis.friction.stretches import SLIDE_ROLL, TEMPERATURE, Kind
from analysis.friction.wording import Totals
from analysis.quantities import units
from analysis.runs.runlog import Run

_DISAGREEING = 0.02
_PLAUSIBLE = (1e-5, 3.0)
_NOTED_ZERO = 0.01
_NOTED_SHARE = 0.1
_NO_SLIP, _ROLLING_MU, _FEWEST_ROLLING = 0.0005, 0.02, 3
_PAUSE = 100  # rows
_UNLIKE_REPEATS = 0.1
_MOST_LISTED = 12


def doubts(run: Run, samples: Samples, totals: Totals, stand: FrictionStand, account: Account) -> list[str]:
    said = []
    if unloaded := account.row_counts[Kind.UNLOADED]:
        said.append(f"Rows left out for a load near zero: {unloaded}. Move the limit with --set least_load.")
    said += _left_out(samples, stand, account)
    if totals.samples and (gaps := account.row_counts[Kind.EMPTY]):
        said.append(f"Rows left out for an empty cell: {gaps}.")
    if totals.spikes and samples.groups is not None:
        said.append(f"Spikes left out of the means: {totals.spikes}. They are still in the file.")
    elif totals.spikes and totals.samples:
        said.append(
            f"Spikes left out of the means: {totals.spikes}. They are still in the file, and with them the "
            f"mean μ would be {np.nanmean(np.abs(samples.with_spikes)):.6g}."
        )
    mean, own = totals.mu_mean or 0.0, totals.mu_reported
    if own is not None and abs(own - mean) > _DISAGREEING * max(own, mean):
        said.append(
            f"The forces give a mean μ of {mean:.4g}, but the file's own coefficient gives {own:.4g}. Check "
            "the columns and their units, or use its own with --column mu=NAME."
        )
    said += implausible(mean, "columns")
    if (
        totals.slip
        and not stand.geometry.driving_radius
        and run.channels["driving_speed"].units != units.SPEED.si
    ):
        said.append(
            "Slip takes the two speeds for those of the surfaces, in one unit. For turns of unequal radii, "
            "give --set driving_radius and --set driven_radius."
        )
    return said


def implausible(mean: float | None, sources: str = "gauges") -> list[str]:
    if not mean or _PLAUSIBLE[0] <= mean <= _PLAUSIBLE[1]:
        return []
    return [f"A mean μ of {mean:.3g} is hardly possible. Check the {sources} and their units."]


def _left_out(samples: Samples, stand: FrictionStand, account: Account) -> Iterator[str]:
    counts = account.row_counts
    if samples.zeros and samples.load is not None and (rows := samples.sliding).any():
        reads = "a load of {:.3g} N and a friction of {:.3g} N".format(*samples.zeros)
        sizes = np.median([samples.load[rows], np.abs(samples.signed[rows]) * samples.load[rows]], axis=1)
        if stand.gauges.zero:
            yield f"The unloaded rows read {reads}, which were taken off every row."
        elif (np.abs(samples.zeros) > _NOTED_ZERO * sizes).any():
            yield f"The unloaded rows read {reads}. If those are offsets, give --set zero=unloaded."
    if samples.dead[int(np.argmax(samples.sliding)) :].any() and counts[Kind.NO_READING]:
        yield (
            f"Rows left out because the friction gauge reads nothing: {counts[Kind.NO_READING]}. Either "
            "nothing was sliding, or the gauge was dead."
        )
    if SLIDE_ROLL in samples.conditions:
        rolls = samples.sliding & (np.abs(samples.conditions[SLIDE_ROLL]) < _NO_SLIP)
        if rolls.sum() > _FEWEST_ROLLING and (mu := np.median(np.abs(samples.signed[rolls]))) > _ROLLING_MU:
            yield f"μ is {mu:.2g} where nothing slips, too much for rolling. Check the gauge's zero."
    steps = np.diff(samples.time)
    if samples.timed and len(steps) and len(gaps := np.flatnonzero(steps > _PAUSE * np.median(steps))):
        start = samples.time[steps.argmax()]
        yield f"Gaps in the times: {len(gaps)}. The longest is {steps.max():.4g} s, from {start:.6g} s."
    if counts[Kind.CHANGING] > _NOTED_SHARE * sum(counts.values()):
        yield (
            f"Rows in no point and no curve, since the test was starting, stopping or changing: "
            f"{counts[Kind.CHANGING]}. --set window.N moves a point's window."
        )
    if (
        SLIDE_ROLL in samples.others
        and np.nan_to_num(np.abs(samples.others[SLIDE_ROLL])).max() > MOST_SLIDE_ROLL
    ):
        yield f"Slide-roll ratios this large were not used. For per cent, give --unit {SLIDE_ROLL}=%."


def opposite_ways(samples: Samples, points: Sequence[FrictionPoint]) -> Iterator[str]:
    one_way = [point for point in points if point.steady_span and not point.strokes]
    signs = {np.sign(np.nansum(samples.signed[samples.rows_between(p.start, p.end)])) for p in one_way}
    if {-1, 1} <= signs:
        yield "The points slide opposite ways, so a gauge's offset raises some, and lowers some."


def curve_doubts(curves: Sequence[Curve]) -> Iterator[str]:
    if unlike := [str(number) for number, curve in enumerate(curves, 1) if curve.spread > _UNLIKE_REPEATS]:
        yield (
            f"Curve {', '.join(unlike)}: the repeats that were averaged differ by up to "
            f"{max(curve.spread for curve in curves):.0%}. The contact may still have been running in."
        )
    if any(curve.against == TEMPERATURE and not curve.from_points for curve in curves):
        yield "A curve against temperature also holds whatever else changed with time, such as running-in."


def gathered(points: Sequence[FrictionPoint]) -> list[str]:
    """Tells each kind of note once, with the points that have it."""
    like: dict[tuple[str, bool], list[tuple[int, Note]]] = defaultdict(list)
    for point in points:
        for note in point.notes:
            like[note.pattern, bool(point.mu)].append((point.number, note))
    said = []
    for (_, has_mu), noted in like.items():
        (first, note), numbers = noted[0], [str(number) for number, _ in noted]
        more = f" and {len(numbers) - _MOST_LISTED} more" * (len(numbers) > _MOST_LISTED)
        whose = f" (that is point {first}; --json has each)" * (len({str(each) for _, each in noted}) > 1)
        names = f"Point{'s' * (len(numbers) > 1)} {', '.join(numbers[:_MOST_LISTED])}{more}"
        said.append(f"{names}: {'' if has_mu else 'no μ: '}{note}{whose}.")
    return said
