"""The simulated ring, against what the force balance says that it must do."""

from random import Random

import pytest

from sim.drive.plant import BAND, TRIAL_FEED, TRIAL_SPEED, DrivePlant, DriveSettings, steady_slip

STEADY = {"ripple": 0.0, "shoe_slope": 0.0}


def slip(force, **plant):
    """At the nominal current, which gives the nominal force."""
    settings = DriveSettings(nominal_force=force, **plant)
    return steady_slip(DrivePlant(settings, Random(1)), TRIAL_SPEED, 2.0, TRIAL_FEED, 2.0)


def test_under_steady_forces_the_ring_holds_down_to_the_required_force_and_then_stalls():
    row_2 = {"radial_force": 230, "k": 49 / 230, "shoe_friction": 0.26, **STEADY}  # It needs 34.6 N.
    assert 0.9 * BAND < slip(35.5, **row_2) < BAND
    assert slip(33.0, **row_2) == 1


@pytest.mark.parametrize("force", [15, 30, 120])
def test_with_low_friction_and_a_high_k_the_wheel_leads_whatever_the_force(force):
    assert -BAND < slip(force, shoe_friction=0.2, k=0.3) < 0


def test_it_is_lift_off_that_turns_row_3_from_slipping_to_stalling():
    row_3 = {"radial_force": 186, "k": 24 / 186, "shoe_friction": 0.24}
    assert slip(19.6, **row_3) == 1
    assert slip(19.6, **row_3, wedge=0.0) < 0.7


def test_a_worn_gap_costs_65_percent_of_the_force():
    magnet = DriveSettings()
    assert magnet.driving_force(1.0, 0.2e-3) / magnet.driving_force(1.0, 10e-6) == pytest.approx(0.35)


def test_a_ring_that_is_released_while_it_turns_is_thrown():
    plant = DrivePlant(DriveSettings(), Random(1))
    steady_slip(plant, TRIAL_SPEED, 1.0, 0.0, 0.1)
    assert not plant.thrown
    plant.advance(0.002, TRIAL_SPEED, 0.0, 0.0)
    assert plant.thrown
