import re
from pathlib import Path

import h5py
import pytest

import analysis
from analysis.calibration.file import parse_calibration
from analysis.design.bearings.inputs import BearingInputs
from analysis.documents.schema import ANY, measure, validate
from analysis.errors import InputError
from analysis.importing.standtext import read_stand_text
from analysis.quantities import units
from rig.replay.stand import replayed
from rig.stand.file import load_stand, parse_stand
from tests.rig import virtual
from tests.rig.virtual import STAND, VirtualStand, edited, load, spin, steps

KELVIN = units.kind_of("K")
SLIPS = [
    ('max = "2000 N"', 'max = "2000 MN"', 'Did you mean "2000 N" or "2000 mN"?'),
    (re.search(r"roller_radius = .*", STAND)[0], 'roller_radius = "60 m"', 'Did you mean "60 mm"?'),
]


@pytest.mark.parametrize(
    ("written", "kind", "said"),
    [
        ("2000 MN", units.FORCE, 'far too large for a force. Did you mean "2000 N" or "2000 mN"?'),
        ("5 MN", units.FORCE, 'If it is right, write it as "5000 kN".'),
        ("150 mPa", units.STRESS, 'Did you mean "150 MPa"'),
        ("80 K", KELVIN, 'Did you mean "80 degC"? If it is right, write it as "-193.15 degC"'),
        ("-20 K", KELVIN, 'below absolute zero. Did you mean "-20 degC"?'),
        ("-300 degC", KELVIN, "below absolute zero"),
        ("200 Ms", units.TIME, 'Did you mean "200 ms"?'),
        ("300 MA", units.CURRENT, 'Did you mean "300 mA"?'),
        ({"value": "40 Mm", "u": "1 um"}, units.LENGTH, 'Did you mean "40 mm"?'),
    ],
)
def test_an_absurd_value_is_refused_with_its_likely_meaning(written, kind, said):
    with pytest.raises(ValueError, match=re.escape(said)):
        ANY.check(written, kind)


@pytest.mark.parametrize(
    ("written", "si"),
    [
        *[("2 uN", 2e-6), ("5 nN", 5e-9), ("100 kN", 1e5), ("5000 kN", 5e6), ("0 MN", 0), ("0.1 MN", 1e5)],
        *[("0.005 Pa", 0.005), ("1e-5 mbar", 1e-3), ("32 mPa s", 0.032), ("1000 h", 3.6e6), ("2e6 m", 2e6)],
        *[("-193 degC", 80.15), ("293 K", 293), ("0 degC", 273.15), ("1000 degC", 1273.15), ("0 K", 0)],
    ],
)
def test_real_extremes_pass(written, si):
    assert ANY.check(written, units.kind_of(units.split(written)[1])).value == pytest.approx(si)


@pytest.mark.parametrize(("old", "new", "said"), SLIPS)
def test_a_stand_file_is_refused(old, new, said):
    with pytest.raises(InputError, match=rf"^stand\.toml: \[.*{re.escape(said)}"):
        parse_stand(edited(STAND, (old, new)), "stand.toml", Path())


def test_an_absurd_limit_does_not_prevent_a_stop(tmp_path):
    (tmp_path / "s.toml").write_text(edited(STAND, SLIPS[0][:2]))
    assert load_stand(tmp_path / "s.toml", wiring_only=True, to_stop=True).wiring.stops == ("spindle_speed",)


def test_a_stand_file_for_a_table_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text('rig = "friction"\n[geometry]\nball_radius = "3 m"')
    with pytest.raises(InputError, match='Did you mean "3 mm"'):
        read_stand_text(tmp_path / "s.toml")


@pytest.mark.parametrize("stress", ["150 mPa", "150 Pa"])
def test_a_parameter_is_refused(tmp_path, stress):
    with pytest.raises(InputError, match='Did you mean "150 MPa"'):
        VirtualStand(tmp_path).plan("mu-stress", stresses=stress)


def test_a_design_input_is_refused():
    with pytest.raises(InputError, match=r'diameter = "60 m": .*Did you mean "60 mm"'):
        validate(BearingInputs, {"diameter": "60 m", "length": "40 mm"}, "")


def test_a_log_that_holds_absurd_values_still_opens(tmp_path):
    stand = VirtualStand(tmp_path)
    stand.run(steps(load(300), spin(), virtual.measure(3)))
    with h5py.File(stand.log, "r+") as file:
        del file["provenance/stand"]
        file["provenance/stand"] = edited(STAND, *(slip[:2] for slip in SLIPS))
    assert stand.result()["points"][0]["normal_force"] == pytest.approx(300, abs=6)
    with replayed(stand.log, {}, None) as again:
        assert again.facts().channels["normal_force"].high == 2e9
    with pytest.raises(InputError, match='Did you mean "50 mm"'):
        analysis.analyze(stand.log, {"roller_radius": "50 m"})


@pytest.mark.parametrize(
    ("unit", "si"),
    [
        *[(unit, 1) for unit in ("Nm", "N m", "N.m", "N·m", "N*m", "N-m", "m*N")],
        *[("Ncm", 0.01), ("Nmm", 1e-3), ("mNm", 1e-3), ("µNm", 1e-6), ("kNm", 1e3), ("daNm", 10)],
        *[("kgf cm", 0.0980665), ("kgfm", 9.80665), ("lbf-in", 0.112984829), ("ftlb", 1.355817948)],
    ],
)
def test_torques(unit, si):
    kind = units.kind_of(unit)
    assert (kind.si, kind.shown, units.parse(f"1 {unit}", kind)) == ("N*m", "N·m", pytest.approx(si))


@pytest.mark.parametrize(
    ("written", "means"),
    [
        *[("80 C", "80 degC"), ("80 ℃", "80 degC"), ("176 F", "80 degC"), ("32 mPas", "0.032 Pa s")],
        *[("2 mil", "50.8 um"), ("45 %RH", "0.45"), ("2 kn", "2000 N"), ("20 ma", "0.02 A")],
        *[("1 mm3/Nm", "1e-9 m^2/N"), ("3 nm", "3e-9 m")],
    ],
)
def test_units_mean_what_a_tribologist_means(written, means):
    kind = units.kind_of(units.split(means)[1])
    assert units.kind_of(units.split(written)[1]) == kind
    assert units.parse(written, kind) == pytest.approx(units.parse(means, kind))


def test_a_level_and_an_energy_keep_their_numbers():
    assert units.kind_of("dB").show(units.parse("70 dB", units.kind_of("dB"))) == "70 dB"
    assert units.kind_of("J").si == units.kind_of("W s").si == "kg*m**2/s**2"


@pytest.mark.parametrize("unit", ["N*m", "kg*m**2/s**2"])
def test_a_torque_calibration_opens(unit):
    text = f'channel = "t"\nmeasured = 2026-01-01\nunit = "{unit}"\nreading_unit = "V"\n'
    text += "coefficients = [0.0, 2.0]"
    assert parse_calibration(text, "t.toml").kind.si == unit


def test_a_temperature_is_shown_in_celsius_and_a_difference_in_kelvin():
    assert (KELVIN.show(units.parse("32 degF", KELVIN)), KELVIN.reading(353.15)) == ("0 °C", "80.0 °C")
    rise = units.kind_of("delta_degC")
    assert rise.show(ANY.check("9 degF", rise).value) == "5 K"
    assert measure({"value": "80 degC", "u": "0.9 degF"}, KELVIN).u == pytest.approx(0.5)
    with pytest.raises(ValueError, match="no shares"):
        measure({"value": "80 degC", "u": "1 %"}, KELVIN)


def test_a_scale_cannot_hide_an_offset():
    assert units.parse_scale("1.02 degC/°C", "degC") == (pytest.approx(1.02), "degC")
    with pytest.raises(ValueError, match="end the scale in /K"):
        units.parse_scale("1 degC/degC", "K")
