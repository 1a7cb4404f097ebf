"""What keeps a long log quick must not change what is found in it."""

from bisect import bisect_left
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.analyzing import analyze_run
from analysis.files.bytesearch import find
from analysis.results.traces import envelope, with_envelopes
from analysis.runs.runlog import Channel, Series
from analysis.statistics.signals import without_spikes
from tests.analysis.synthetic import Recipe, make_run

LONG = Recipe(stresses=[300e6], rate=100, dwell=3000, normal_noise=0.5, tape_noise=0.1)


def test_a_long_window_gives_the_truth_and_the_plain_means():
    run, (truth,) = make_run(1, LONG)
    run.channels["tape_tension"].value[[350_000, 450_000, 599_990]] = 1e4
    run.channels["normal_force"].quality[400_000:410_000] = 1
    (averaged,) = analyze_run(run).to_json()["points"]
    steady = np.setdiff1d(np.r_[300_200:400_000, 410_000:600_000], [350_000, 450_000, 599_990])

    assert averaged["mu"] == pytest.approx(truth, abs=3 * averaged["mu_u"])
    for name, noise in (("normal_force", LONG.normal_noise), ("tape_tension", LONG.tape_noise)):
        mean_u = noise * (2 * LONG.noise_time / LONG.dwell) ** 0.5
        assert averaged[name] == pytest.approx(run.channels[name].value[steady].mean(), abs=0.1 * mean_u)
    assert averaged["mu_breakaway"] == pytest.approx(1.2 * truth, rel=0.01)
    assert (averaged["spikes"], averaged["samples"]) == (3, pytest.approx(289_800, abs=200))


def test_a_long_window_without_a_start_shows_no_breakaway_in_its_noise():
    run, _ = make_run(2, Recipe(**vars(LONG) | {"start_up": False, "dwell": 500}))
    assert analyze_run(run).to_json()["points"][0]["mu_breakaway"] is None


def test_a_trace_has_every_spike_whether_the_analysis_read_it_or_not():
    run, _ = make_run(3, Recipe(stresses=[300e6], dwell=200))
    rows = [5, 7000, 12_000, 19_999]
    run.channels["tape_tension"].value[rows] = [1e4, 2e4, 3e4, -4e4]
    channel = with_envelopes(run).channels["tape_tension"]
    channel.between(100, 200)
    drawn = envelope(channel, run.duration)
    tall = np.abs(drawn.value) > 5e3
    assert drawn.value[tall].tolist() == [1e4, 2e4, 3e4, -4e4]
    assert drawn.time[tall] == pytest.approx(channel.time[rows], abs=0.3)
    assert not np.isnan(drawn.value).any()


@pytest.mark.parametrize("seed", range(5))
def test_rows_are_found_in_a_log_with_breaks_and_repeats(seed):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.choice([0, 0.01, 500], 50_000, p=[0.1, 0.8998, 0.0002]))
    channel = Channel(time, time, time, "s")
    for moment in [-np.inf, np.inf, time[0], time[-1], *rng.choice(time, 50), *rng.uniform(0, time[-1], 50)]:
        assert channel.rows(moment, moment).start == bisect_left(time, moment)


@given(st.lists(st.sampled_from([0.0, 0.0, 0.0, 1.0, 9.0, -50.0, 1e3]), min_size=7, max_size=40))
def test_the_spikes_are_those_of_the_plain_rule(values):
    values = np.array(values)
    noise = max(3.138 * np.quantile(np.abs(np.diff(values)), 0.25), 1.0)
    kept = []
    for row, value in enumerate(values):
        around = values[min(max(row - 3, 0), len(values) - 7) :][:7]
        spread = 1.4826 * np.median(np.abs(around - np.median(around)))
        kept += [row] * bool(abs(value - np.median(around)) <= 8 * max(spread, noise))
    assert without_spikes(Series(np.arange(len(values)), values), 1.0)[0].time.tolist() == kept


@pytest.mark.parametrize("place", [0, *range(4090, 4098), *range(12_280, 12_290), 20_000 - 4])
def test_bytes_are_found_across_the_pieces_that_are_read(place):
    data = bytes(place) + b"mark" + bytes(20_000 - 4 - place)
    assert [find(BytesIO(data), b"mark", start) for start in (0, place, place + 1)] == [place, place, -1]
