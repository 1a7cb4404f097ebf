"""Slip and phases from made-up signals whose truth is known."""

import math

import numpy as np
import pytest

from analysis.drive.recognise import recognise
from analysis.drive.slip import Rotation, mean_slip, standing_since
from analysis.runs.runlog import Series

TIMES = np.arange(0, 6, 0.1)


def counted(angle, times, pulses, stamps=None):
    pulse = math.tau / pulses
    return Rotation(times if stamps is None else stamps, np.floor(angle(times) / pulse) * pulse, pulse)


def ramp(time):
    return 5 * time + 3 * time**2


def test_a_ramp_is_no_slip_although_the_counters_are_read_at_different_times():
    slip = mean_slip(counted(ramp, TIMES, 600), counted(ramp, TIMES + 0.06, 600))
    assert abs(slip.ratio.value) < 2e-4  # Read as if at one time, the two would differ by 1.6 %.


def test_a_ramp_is_no_slip_on_meters_that_update_at_different_times():
    times = np.arange(0, 12, 0.05)
    meters = (Series(times, 5 + 3 * (np.floor(times - late) + late)) for late in (0.01, 0.61))
    slip = mean_slip(*(Rotation.of_speeds(meter, 0.01) for meter in meters))
    assert abs(slip.ratio.value) < 0.002  # Their displays differ by 1.6 % on average.


@pytest.mark.parametrize("pulses", [4, 60])
def test_quantisation_is_in_the_uncertainty(pulses):
    random, errors = np.random.default_rng(1), []
    for speed, phase in random.uniform((30, 0), (45, 7), (300, 2)):
        spindle = counted(lambda t, w=speed: w * t, TIMES, pulses)
        ring = counted(lambda t, w=speed, p=phase: 0.985 * w * t + p, TIMES + 0.01, pulses)
        ratio = mean_slip(spindle, ring).ratio
        errors.append(abs(ratio.value - 0.015) / ratio.half_width)
        assert ratio.budget["quantisation"] == pytest.approx(math.tau / pulses / speed / 5 / 3**0.5, rel=0.05)
    assert np.mean(np.array(errors) < 1) > 0.95


def test_readings_that_the_host_delayed_do_not_move_the_slip():
    stamps = TIMES.copy()
    stamps[[1, -2]] += 0.04
    slip = mean_slip(
        counted(lambda t: 38 * t, TIMES, 600), counted(lambda t: 0.99 * 38 * t, TIMES, 600, stamps)
    )
    assert slip.ratio.value == pytest.approx(0.01, abs=1e-4)


def test_a_stopped_spindle_gives_no_slip():
    still = Rotation(TIMES, np.zeros_like(TIMES))
    assert mean_slip(still, still) is None
    assert mean_slip(still, Rotation(TIMES, TIMES)) is None
    assert standing_since(Series(TIMES, 0 * TIMES), Series(TIMES, 0 * TIMES)) is None


def test_a_ring_that_dips_to_zero_is_not_standing():
    spindle, ring = Series(TIMES, 38 + 0 * TIMES), 37 + 0 * TIMES
    ring[[10, 11, 20]] = 0
    assert standing_since(spindle, Series(TIMES, ring)) is None
    ring[30:35] = 0
    assert standing_since(spindle, Series(TIMES, ring)) == pytest.approx(3.0)


def radial_force(*corners):
    time = np.arange(0, corners[-1][0], 0.025)
    noise = np.random.default_rng(2).normal(0, 0.5, len(time))
    return Series(time, np.interp(time, *zip(*corners, strict=True)) * (1 + 0.3 * np.sin(25 * time)) + noise)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        (
            [
                (2, 0),
                (3, 200),
                (10, 200),
                (11, 50),
                (13, 0),
                (17, 0),
                (17.5, 50),
                (24, 50),
                (24.1, 0),
                (26, 0),
            ],
            [("rough", 2), ("spark-out", 10.3), ("dressing", 13), ("finish", 17)],
        ),
        (
            [(2, 0), (3, 200), (10, 200), (12, 50), (20, 50), (20.1, 0), (22, 0)],
            [("rough", 2), ("spark-out", 10.5), ("finish", 12)],
        ),
        ([(0, 0), (9, 0)], []),
    ],
)
def test_phases_are_recognised_from_the_radial_force(corners, expected):
    spans = recognise(radial_force(*corners), 10.0)
    assert [(span.phase, span.start) for span in spans] == [
        (n, pytest.approx(t, abs=0.5)) for n, t in expected
    ]
