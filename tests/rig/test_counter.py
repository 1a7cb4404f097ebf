import math

import pytest

from analysis.runs.runlog import Counter
from drivers.base.instrument import Reading
from rig.controller.hardware.counter import PulseRate


def speeds(*readings, wraps_at=1 << 32):
    """In revolutions a second, from (time, count) or (time, count, duration), at 100 pulses a revolution."""
    rate = PulseRate(Counter(math.tau / 100, wraps_at), fastest=20 * math.tau)
    found = (rate.speed(Reading(time, count, duration=sum(slow))) for time, count, *slow in readings)
    return [speed and pytest.approx(speed / math.tau) for speed in found]


@pytest.mark.parametrize("wraps_at", [1 << 16, 1 << 32])
def test_a_wrap_is_no_change_of_speed(wraps_at):
    counts = [(0.0, wraps_at - 90), (0.1, wraps_at - 30), (0.2, 30), (0.3, 30)]
    assert speeds(*counts, wraps_at=wraps_at) == [None, 6, 6, 0]


@pytest.mark.parametrize("count", [5000, (1 << 32) - 5000])
def test_a_restart_gives_no_speed_rather_than_a_huge_one(count):
    assert speeds((0.0, count), (0.1, count + 60), (0.2, 20), (0.3, 80)) == [None, 6, None, 6]


def test_a_reading_that_the_host_delayed_is_no_overspeed():
    steady = [(tenth / 10, 60 * tenth) for tenth in range(20)]
    late = (2.0, 1224, 0.08)  # Counted at 2.04 s, at the end of its exchange.
    assert max(speed.expected for speed in speeds(*steady, late, (2.1, 1260))[1:]) < 6.2
