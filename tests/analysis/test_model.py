"""Check values from a separate force balance and from quadrature, not from these closed forms."""

import tomllib

import numpy as np
import pytest

from analysis.cam import model
from analysis.cam.stand import CamStand
from analysis.contact import half_width, load_for_stress, peak_stress
from analysis.documents.physical import read_physical
from tests.analysis.synthetic import KGF_CM2, SOURCES, STAND


def mechanics(as_printed=False, **overrides):
    document = tomllib.loads(STAND.format(**dict.fromkeys(SOURCES, 0)))
    return read_physical(CamStand, document, "stand", overrides).mechanics(as_printed=as_printed)


def test_eq_10():
    _, contact = mechanics()
    assert half_width(1000, contact) == pytest.approx(165.198e-6, abs=0.0005e-6)
    assert peak_stress(1000, contact) == pytest.approx(385.368e6, abs=500)
    loads = load_for_stress(np.array([1350, 4500]) * KGF_CM2, contact)
    assert loads == pytest.approx([118.021, 1311.342], abs=0.0005)


def test_eq_10_as_printed_is_higher_by_nine_parts_in_a_thousand():
    printed = 0.418 * (1000 / 0.01 * (2 * 120e9 * 210e9 / 330e9) * (2 / 0.12 + 2 / 0.05)) ** 0.5
    assert peak_stress(1000, mechanics(as_printed=True)[1]) == pytest.approx(printed)
    assert printed / 385.368e6 == pytest.approx(1.009, abs=0.0005)


@pytest.mark.parametrize(
    ("support_load", "mu"), [("resultant", 0.2483147), ("normal", 0.2483333), ("600 N", 0.249)]
)
def test_eq_16(support_load, mu):
    arm, _ = mechanics(support_load=support_load)
    assert model.friction_coefficient(1000, 150, arm) == pytest.approx(mu, abs=0.5e-7)


def test_sliding_speed():
    """3600 rad/s turns a drum of 50 mm at 1 rad/s: 50 mm/s at the tape's 100 mm, and 30 mm/s at 60 mm."""
    assert model.sliding_speed(3600, mechanics(drum_radius="50 mm")[0]) == pytest.approx(0.03)
