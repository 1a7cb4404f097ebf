"""The drive's sums, against the check values for the paper's Table 1 and against their own definitions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.drive import model
from analysis.drive.curve import CurvePoint, ForceCurve
from analysis.drive.sizing import Balance
from sim.drive.plant import DriveSettings

ROWS = [(343, 91, 0.32, 39.2), (230, 49, 0.26, 39.2), (186, 24, 0.24, 19.6), (196, 39, 0.24, 19.6)]


def seat(f, theta=math.pi / 4, cone=0.0):
    return model.Seat(0.03, 0.034, 0.038, 1e-3 * math.sin(theta), 1e-3 * math.cos(theta), cone, 4.0, f)


def test_the_balance_gives_the_four_check_values():
    forces = [
        model.required_force(model.Cut(radial, tangential), seat(f)) for radial, tangential, f, _ in ROWS
    ]
    assert forces == pytest.approx([66.6, 34.6, 36.6, 26.3], abs=0.05)


def test_only_the_ring_that_stalled_lifts_off():
    balances = [Balance.of(model.Cut(y, z), seat(f), force, 0.2) for y, z, f, force in ROWS]
    assert [balance.on_shoes for balance in balances] == [True, True, False, True]
    assert ["70 % or less" in " ".join(each.warnings()) for each in balances] == [True, False, True, False]


def test_low_friction_and_a_high_k_make_the_wheel_lead():
    assert model.required_force(model.Cut(300, 90), seat(0.2)) < 0


@settings(derandomize=True, max_examples=100, deadline=None)
@given(*(st.floats(*ends) for ends in ((0, 500), (0, 0.4), (0.05, 0.35), (0.1, 1.4), (0, 0.5))))
def test_the_closed_form_solves_the_three_equations_of_balance(radial, k, f, theta, cone):
    unknowns = [[1, -f, -math.sin(theta)], [f, 1, -math.cos(theta)], [0.038 * f, 0.038 * f, -0.034]]
    expected = np.linalg.solve(unknowns, [radial * math.cos(cone), k * radial + 4, k * radial * 0.03])
    cut, ring = model.Cut(radial, k * radial), seat(f, theta, cone)
    force = model.required_force(cut, ring)
    assert [*model.shoe_reactions(cut, force, ring), force] == pytest.approx(expected, abs=1e-6)
    assert (model.direction(ring), model.stable_band(ring)) == pytest.approx((theta, 1 / 34))


def measured_curve():
    magnet = DriveSettings()
    places = [(gap, current) for gap in (10e-6, 200e-6) for current in (0.3, 0.5, 0.8, 1.2, 1.6, 2.0)]
    return magnet, ForceCurve(
        CurvePoint(g, current, magnet.driving_force(current, g)) for g, current in places
    )


@pytest.mark.parametrize("gap", [10e-6, 90e-6, 200e-6])
@pytest.mark.parametrize("current", [0.35, 0.65, 1.0, 1.9])
def test_the_force_curve_holds_between_its_points(current, gap):
    magnet, curve = measured_curve()
    force = magnet.driving_force(current, gap)
    assert curve.force(current, gap) == pytest.approx(force, rel=0.005)
    assert curve.current(force, gap) == pytest.approx(current, rel=0.005)


def test_the_force_curve_is_not_extrapolated():
    magnet, curve = measured_curve()
    assert [curve.force(2.2, 10e-6), curve.force(1.0, 300e-6), curve.current(130, 10e-6)] == [None] * 3
    assert curve.widest_gap(1.0, magnet.driving_force(1.0, 120e-6)) == pytest.approx(120e-6, rel=0.02)


def test_a_force_that_falls_with_the_current_is_refused():
    with pytest.raises(ValueError, match=r"does not rise from 1 A to 2 A"):
        ForceCurve([CurvePoint(0, 1, 50), CurvePoint(0, 2, 9.5)])
