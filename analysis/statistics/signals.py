"""What is done to a sampled signal before it becomes a number: spikes, alignment, steadiness."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis.runs.runlog import MOST_ROWS, Floats, Series
from analysis.statistics.noise import MeanNoise

FEWEST_SAMPLES = 8

_MAD_TO_SD = 1.4826
_QUARTILE_TO_SD = 3.138
_SPIKE_WINDOW = 7
_SPIKE_SDS = 8.0
_GLITCH_SHARE = 0.9
_GLITCH_SDS = 20.0
_RARE = 0.02
_ABSURD = 10.0
_LEAST_CODE, _CODE_FACTOR = 999.0, 20.0
_SETTLED_SDS = 4.5
_BLOCKS = 8
_LONGEST_BRIDGE = 3.0  # sampling periods


def median(values: Floats) -> float:
    """Returns the median. numpy's own takes five times as long for a window, or more if readings repeat."""
    return float(_medians(values)) if len(values) else math.nan


def _medians(rows: Floats) -> Floats:
    ordered, count = np.sort(rows), rows.shape[-1]
    middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return np.where(np.isnan(ordered[..., -1]), np.nan, middle)


def running_median(values: Floats, size: int) -> Floats:
    """Returns the median of the `size` values around each. The ends are repeated, so a ramp is unchanged."""
    from scipy.ndimage import median_filter

    half = size // 2  # Padding keeps the window shorter than the values, however few they are.
    padded = np.pad(values, half, "edge") if len(values) else values
    return np.asarray(median_filter(padded, size))[half : half + len(values)]


def _step_noise(steps: Floats) -> float:
    """Estimates noise from step sizes. It uses the lower quartile, as each spike makes two large steps."""
    quartile = np.interp((len(steps) - 1) / 4, np.arange(len(steps)), np.sort(steps))
    return _QUARTILE_TO_SD * float(quartile)


def robust_sd(values: Floats) -> float:
    return _MAD_TO_SD * median(np.abs(values - median(values)))


def without_spikes(series: Series, resolution: float = 0.0) -> tuple[Series, int]:
    """Returns the series without its spikes, and their number.

    A spike lies far from the median of its neighbours, both by their own spread (so that the corner of
    a real peak stays) and by the noise of the whole series.
    """
    values = series.value
    if len(values) < 3:
        return series, 0
    steps = np.abs(np.diff(values))
    noise = max(_step_noise(_some(steps)), resolution, 1e-6 * median(np.abs(_some(values))))
    rows = _suspects(values, steps, _SPIKE_SDS * noise)
    size = min(_SPIKE_WINDOW, len(values))
    windows = sliding_window_view(values, size)[np.clip(rows - size // 2, 0, len(values) - size)]
    medians = _medians(windows)
    spreads = _MAD_TO_SD * _medians(np.abs(windows - medians[:, None]))
    spikes = rows[np.abs(values[rows] - medians) > _SPIKE_SDS * np.maximum(spreads, noise)]
    return Series(*(np.delete(each, spikes) for each in series)) if len(spikes) else series, len(spikes)


def _suspects(values: Floats, steps: Floats, far: float) -> NDArray[np.intp]:
    """Returns the possible spikes. A value far from the median of seven is far from one of any three."""
    suspect = np.ones(len(values), bool)
    if len(values) > _SPIKE_WINDOW:
        large = steps > far
        suspect[1:-2] = large[:-2] | large[1:-1] | (np.abs(values[3:] - values[1:-2]) > far)
    return np.flatnonzero(suspect)


def _some(values: Floats) -> Floats:
    """Returns enough values for a median. Their spacing is odd, since instruments often alternate."""
    return values[:: len(values) // (MOST_ROWS + 1) | 1]


def glitches(values: Floats) -> NDArray[np.bool_]:
    """Marks the spikes that friction cannot explain, and skips NaN. These are a logger's code for a missing
    value, and one or two samples that differ from quiet neighbours by about the signal's whole size, as with
    a wrong sign or a converter's full-scale code."""
    found = np.zeros(len(values), bool)
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 5:
        return found
    if (code := _missing_code(values[rows])) is not None:
        coded = np.asarray(values == code)
        return coded | glitches(np.where(coded, np.nan, values))
    known = values[rows]
    windows = np.sort(sliding_window_view(known, 5), axis=1)[
        np.clip(np.arange(len(rows)) - 2, 0, len(rows) - 5)
    ]
    middle = windows[:, 2]
    spread = (windows[:, 2:] - windows[:, :3]).min(axis=1)  # Of the three that agree best.
    size = np.maximum(np.abs(middle), np.median(np.abs(known)))
    noise = _step_noise(np.abs(np.diff(known)))
    away = np.abs(known - middle)
    odd = away > np.maximum(_GLITCH_SHARE * size, _GLITCH_SDS * np.maximum(spread, noise))
    absurd = odd & (away > _ABSURD * np.maximum(size, np.quantile(np.abs(known), 0.75))) & (size > 0)
    # A test may begin and end at rest, and one that is sampled too slowly for its strokes jumps all the time.
    edge = np.isin(np.arange(len(rows)), (0, 1, len(rows) - 2, len(rows) - 1))
    odd &= (size > 0) & ~(edge & (np.abs(known) < size / 2))
    found[rows] = odd if odd.sum() <= max(2, _RARE * len(rows)) else absurd
    return found


def _missing_code(values: Floats) -> float | None:
    """Finds a code such as −9999: one value, even if repeated, far beyond a signal that is not noise."""
    code = float(values[np.argmax(np.abs(values))])
    rest = values[values != code]
    if len(rest) <= len(values) / 2 or abs(code) < max(_LEAST_CODE, _CODE_FACTOR * np.abs(rest).max()):
        return None
    noise = _step_noise(np.abs(np.diff(rest)))
    return code if len(set(rest[:MOST_ROWS])) > 1 and median(np.abs(rest)) > 3 * noise else None


def resample(series: Series, times: Floats) -> Floats:
    """Interpolates the series linearly at other times. The result is NaN within a gap."""
    if len(series.time) < 2:
        return np.full(len(times), np.nan)
    steps = np.diff(series.time)
    period = median(_some(steps))
    values = np.interp(times, series.time, series.value)
    # A gap, and what lies beyond either end, is bridged for one period from its edge.
    gaps = np.flatnonzero(steps > _LONGEST_BRIDGE * period)
    opens = np.concatenate([[-np.inf], series.time[gaps], series.time[-1:]])
    closes = np.concatenate([series.time[:1], series.time[gaps + 1], [np.inf]])
    nearest = np.searchsorted(opens, times, "right") - 1
    return np.where((times - opens[nearest] <= period) | (closes[nearest] - times <= period), values, np.nan)


def steady_start(values: Floats) -> int:
    """Returns the index at which the start-up transient is over.

    The last 40 % stand for the steady state. The transient lasts until the signal has left that state's
    band for the last time and come back to its middle, and a quarter as long again for its hidden tail.
    Noise alone seldom leaves the band, so a steady signal is kept whole and its variance is not trimmed.
    """
    split = int(0.6 * len(values))
    middle = median(values[split:])
    band = _SETTLED_SDS * float(np.std(values[split:])) + 1e-9 * abs(middle)
    offsets = values[:split] - middle
    outside = np.flatnonzero(np.abs(offsets) > band)
    if not len(outside):
        return 0
    last = int(outside[-1])
    crossed = np.flatnonzero(offsets[last:] * offsets[last] <= 0)
    settled = last + int(crossed[0]) if len(crossed) else split
    return min(math.ceil(1.25 * settled), split)


def settling_index(values: Floats, share: float, resolution: float) -> int:
    """Returns the index from which the values stay within a share of their final value."""
    final = median(values[-max(len(values) // 4, 1) :])
    noise = robust_sd(np.diff(values)) if len(values) > 1 else 0.0
    band = max(share * abs(final), 5 * noise, 1.5 * resolution)
    outside = np.flatnonzero(np.abs(values - final) > band)
    return int(outside[-1]) + 1 if len(outside) else 0


def peak(series: Series, level: float, least_height: float) -> tuple[int, float] | None:
    """Returns the index of a peak above `level`, and how much higher the true peak may have been between two
    samples. Returns None if there is no peak, or if samples are missing around it."""
    values = series.value
    top = int(np.argmax(values)) if len(values) else 0
    if not 0 < top < len(values) - 1 or values[top] <= level + least_height:
        return None
    around = slice(max(top - 2, 0), top + 3)
    if np.diff(series.time[around]).max() > 2.5 * np.median(np.diff(series.time)):
        return None
    rise, fall = np.diff(values[around.start : top + 1]).max(), -np.diff(values[top : around.stop]).min()
    # A step of its gentler side bounds a peak whose shape the samples show.
    resolved = (values > (level + values[top]) / 2).sum() >= 3
    return top, float(min(rise, fall) if resolved else max(rise, fall))


def drift(series: Series) -> float:
    """Returns how far the series' level moves, along a line or in a step, or 0 if noise explains that."""
    time = series.time - series.time.mean()
    slope = float(time @ series.value / (time @ time))
    rest = series.value - slope * time
    rise = abs(slope) * float(time[-1] - time[0])
    # A step would pass for noise about the line, but it cannot inflate the noise within most blocks.
    blocks = np.array_split(series.value, min(_BLOCKS, len(time) // 4))
    step = float(np.ptp([block.mean() for block in blocks]))
    return max(
        rise if rise > 5 * math.sqrt(12) * MeanNoise.of(rest).u(rest) else 0.0,
        step if step > 3 * np.median([block.std(ddof=1) for block in blocks]) else 0.0,
    )
