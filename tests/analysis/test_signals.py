import numpy as np
import pytest

from analysis.runs.runlog import Series
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise
from tests.analysis.synthetic import Recipe, noise


def series(values):
    return Series(np.arange(len(values), dtype=float), np.array(values, float))


def test_a_spike_is_left_out_and_counted():
    kept, spikes = signals.without_spikes(series([85.2, 85.3, -71.6, 85.4, 85.2]))
    assert (list(kept.value), spikes) == ([85.2, 85.3, 85.4, 85.2], 1)


def test_a_real_peak_and_a_flickering_last_digit_are_no_spikes():
    assert signals.without_spikes(series([*range(0, 100, 7), 97, 94, 91, 89, 88, *[87] * 30]))[1] == 0
    assert signals.without_spikes(series([5.0] * 10 + [5.1] + [5.0] * 10), resolution=0.1)[1] == 0


def test_resampling_interpolates_but_never_bridges_a_gap():
    time = np.array([0, 1, 2, 3, 13, 14, 15.0])
    found = signals.resample(Series(time, 2 * time), np.array([0.5, 2.25, 8, 14.5, 20]))
    assert found == pytest.approx([1, 4.5, np.nan, 29, np.nan], nan_ok=True)


def test_the_steady_part_starts_after_the_transient_and_no_later_than_needed():
    wobble = np.random.default_rng(1).normal(0, 0.01, 500)
    assert signals.steady_start(1 + wobble) == 0
    assert 100 <= signals.steady_start(np.interp(range(500), [0, 60, 100], [0, 1.3, 1]) + wobble) <= 135


@pytest.mark.parametrize("white_share", [0, 2])
def test_the_noise_of_a_mean_follows_the_theory_of_first_order_noise(white_share):
    recipe, count = Recipe(noise_time=0.2, white_share=white_share), 4000
    memory = np.exp(-0.1)
    expected = ((1 + memory) / (1 - memory) + white_share**2) / count
    runs = (noise(np.random.default_rng(seed), count, 1.0, recipe) for seed in range(100))
    assert np.mean([MeanNoise.of(values).u(values) ** 2 for values in runs]) == pytest.approx(
        expected, rel=0.1
    )
