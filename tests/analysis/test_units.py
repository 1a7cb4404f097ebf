import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.documents.schema import Measured, measure, parse_toml
from analysis.errors import InputError
from analysis.quantities import units


@pytest.mark.parametrize(
    ("written", "kind", "si"),
    [
        ("12 mm", units.LENGTH, 0.012),
        ("12mm", units.LENGTH, 0.012),
        (" 50\u00a0µm ", units.LENGTH, 50e-6),
        ("50 μm", units.LENGTH, 50e-6),
        ("1 kgf/cm2", units.STRESS, 98066.5),
        ("1 kgf/cm²", units.STRESS, 98066.5),
        ("1 kgf / cm^2", units.STRESS, 98066.5),
        ("1.2e2 N/mm**2", units.STRESS, 120e6),
        ("600 rpm", units.ROTATION, 20 * math.pi),
        ("−60 rev/min", units.ROTATION, -2 * math.pi),
        ("90°", units.ANGLE, math.pi / 2),
        ("2 %", units.FRACTION, 0.02),
        (0.3, units.NUMBER, 0.3),
        ("2 min", units.TIME, 120),
    ],
)
def test_quantities(written, kind, si):
    assert units.parse(written, kind) == pytest.approx(si)


@pytest.mark.parametrize(
    ("written", "kind"),
    [
        ("1,500 mm", units.LENGTH),
        ("1 50 N", units.FORCE),
        ("1.500.0 N", units.FORCE),
        ("600 rpm", units.FREQUENCY),
        ("10 Hz", units.ROTATION),
        ("10 1/s", units.ROTATION),
        ("5 deg", units.FRACTION),
        ("12", units.LENGTH),
        ("nan mm", units.LENGTH),
        ("1e999 mm", units.LENGTH),
        ("2 mm*3", units.LENGTH),
        ("9 m**9**9**9", units.LENGTH),
        (True, units.NUMBER),
    ],
)
def test_what_could_be_misread_is_refused(written, kind):
    with pytest.raises(ValueError, match=r"\.$"):
        units.parse(written, kind)


def test_an_uncertainty_may_be_a_share_and_takes_no_offset():
    assert measure({"value": "200 N", "u": "0.5 %"}, units.FORCE) == Measured(200, 1)
    warm = measure({"value": "20 degC", "u": "1 degC"}, units.kind_of("degC"))
    assert (warm.value, warm.u) == pytest.approx((293.15, 1))


@given(st.text("0123456789.,e-+ mNk/^*²%°", max_size=12))
def test_any_text_gives_a_finite_number_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert math.isfinite(units.parse(text, units.LENGTH))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a =\u00a01", "no-break space"),
        ("b = 1\na = “1 mm”", "left double quotation mark"),
        ("```toml", "```"),
    ],
)
def test_what_was_pasted_into_a_toml_file_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_toml(text, "stand.toml")
