"""Calibrations without a stand: the curve, the fit from a table, and what it adds to an uncertainty."""

import json
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from analysis.calibration.file import Calibration, parse_calibration
from analysis.calibration.fitting import fit_curve, in_order
from analysis.calibration.recalibration import recalibrated
from analysis.calibration.uncertainty import CurveUncertainty
from analysis.errors import InputError
from analysis.runs.runlog import Channel, Event, Run
from analysis.statistics.uncertainty import estimate
from rig.cli import app

UP_AND_DOWN = "reference,reading\n0,0.010\n10,0.510\n20,1.010\n30,1.510\n20,1.016\n10,0.513\n0,0.010\n"


def made(coefficients, **more):
    keys = {"channel": "normal_force", "measured": "2026-01-31", "unit": "N", "reading_unit": "kg"}
    return Calibration(**{**keys, **more}, coefficients=list(coefficients))


def calibrate(*arguments, code=0):
    done = CliRunner().invoke(app, ["calibrate", *map(str, arguments), "--json"])
    assert done.exit_code == code, done.output
    return json.loads(done.stdout) if done.stdout else done.stderr


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "cell.csv").write_text(UP_AND_DOWN)
    return path


def test_pontius_gives_the_certified_values(public_data, table):
    pontius = ("--table", public_data / "nist" / "Pontius.dat", "--x", "x", "--y", "y")
    found = calibrate(*pontius)
    certified = (0.673565789473684e-3, 0.732059160401003e-6, -0.316081871345029e-14)
    errors = (0.107938612033077e-3, 0.157817399981659e-9, 0.486652849992036e-16)
    assert found["coefficients"] == pytest.approx(certified, rel=1e-11, abs=0)
    assert found["standard_errors"] == pytest.approx(errors, rel=1e-11, abs=0)
    assert found["residual_sd"] == pytest.approx(0.205177424076185e-3, rel=1e-11, abs=0)
    assert (found["dof"], found["hysteresis"], found["file"]) == (37, None, None)
    stored = calibrate("normal_force", *pontius, "--x-unit", "N", "--y-unit", "mV/V")
    curve = parse_calibration((table.parent / stored["file"]).read_text(), "").curve()
    assert curve(1.09146) == pytest.approx(1.5e6, rel=3e-4)


def test_a_table_in_kilograms_becomes_a_dated_file_that_is_never_overwritten(table):
    options = (
        "normal_force",
        "--table",
        table,
        "--x-unit",
        "kg",
        "--y-unit",
        "mV/V",
        "--note",
        'set "B"\n#2',
    )
    first, second = calibrate(*options), calibrate(*options, "--measured", "2020-02-29")
    assert second["measured"].startswith("2020-02-29")
    assert first["file"] != second["file"]
    assert first["coefficients"] == pytest.approx([0.011, 0.05 / 9.80665], rel=0.1, abs=0)
    assert first["hysteresis"] == pytest.approx(0.006 / 1.5)
    stored = tomllib.loads((table.parent / first["file"]).read_text())
    assert (stored["coefficients"], stored["covariance"]) == (first["coefficients"], first["covariance"])
    assert stored["note"] == 'set "B"\n#2'


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("reference,reading\n0,1\n10,2\n", (), "need 3 readings"),
        ("reference,reading\n0,1\n10,1\n20,1\n", (), "do not follow the load"),
        (UP_AND_DOWN, ("--y", "reference"), "both name reference"),
        (UP_AND_DOWN, ("--x-unit", "kgs per"), "--x-unit"),
        (UP_AND_DOWN, ("--reference-u", "0.05"), '"0.05 %"'),
        (UP_AND_DOWN, ("--gravity", "981 m/s^2"), "9.7 to 9.9"),
        (UP_AND_DOWN, ("--at", "1 kg"), "use no instrument"),
    ],
)
def test_a_table_that_makes_no_calibration_says_why(table, text, options, said):
    table.write_text(text)
    assert said in calibrate("--table", table, *options, code=2)


def test_a_row_far_off_the_curve_stores_nothing(table):
    table.write_text(UP_AND_DOWN.replace("1.016", "1.16"))
    found = calibrate("normal_force", "--table", table, "--x-unit", "kg", "--y-unit", "mV/V", code=1)
    assert "Point 5" in found["messages"][0]
    assert not list(table.parent.glob("*.toml"))


def test_readings_in_another_unit_than_the_instruments_leave_the_stand_alone(table):
    CliRunner().invoke(app, ["init", "lab"])
    stand = table.parent / "lab" / "stand.toml"
    before, options = (
        stand.read_text(),
        ("normal_force", "--table", table, "--stand", stand, "--x-unit", "kg"),
    )
    assert "--y-unit kg or g or t" in calibrate(*options, code=2)
    assert "made for readings in N" in calibrate(*options, "--y-unit", "N", code=2)
    assert stand.read_text() == before
    assert not list(stand.parent.glob("normal_force*"))
    name = calibrate(*options, "--y-unit", "kg")["file"].rpartition("/")[2]
    assert stand.read_text().replace(f'calibration = "{name}"\n', "") == before


@pytest.mark.parametrize(
    ("loads", "falling"),
    [
        ((0, 1, 2, 1, 0, 1, 2, 1, 0), "...vv..vv"),
        ((1, 2, 3, 1, 2, 3), "......"),
        ((0, 0, -1, -1, -2, -1, -1, 0), ".....vvv"),
        ((0, 1, 2, 0), "...v"),
    ],
)
def test_the_way_down_is_told_from_a_new_series(loads, falling):
    assert "".join(".v"[point.falling] for point in in_order(loads, loads)) == falling


@given(
    st.floats(-1e3, 1e3), st.floats(1e-6, 1e6), st.booleans(), st.floats(-1e-4, 1e-4), st.floats(-2e3, 2e3)
)
def test_the_curve_undoes_the_polynomial(zero, slope, backwards, bend, force):
    slope *= -1 if backwards else 1
    calibration = made([zero * slope, slope, bend * slope])
    reading = slope * (zero + force + bend * force**2)
    assert calibration.curve()(reading) == pytest.approx(force, abs=1e-8)
    assert calibration.curve("g", reported=True)(np.array([1000 * reading])) == pytest.approx(
        [force], abs=1e-8
    )
    assert parse_calibration(calibration.text(), "") == calibration


def test_the_covariance_predicts_the_scatter_of_a_tared_force():
    random, loads = np.random.default_rng(1), np.repeat(np.linspace(0, 1000, 6), 2)
    errors, stated = [], []
    for _ in range(200):
        readings = 2 + 0.1 * loads + 2e-6 * loads**2 + random.normal(0, 0.05, len(loads))
        fit = fit_curve(in_order(loads, readings), 2)
        calibration = made(fit.coefficients.tolist(), covariance=fit.covariance.tolist())
        curve = calibration.curve()
        errors.append(curve(2 + 70 + 2e-6 * 700**2) - curve(2) - 700)
        stated.append(estimate(CurveUncertainty(calibration).error(700, 0.0)).u)
    assert np.sqrt(np.mean(np.square(stated))) == pytest.approx(np.std(errors), rel=0.12)


def test_hysteresis_does_not_average_out():
    loads = [0, 500, 1000, 500, 0] * 50
    fit = fit_curve(in_order(loads, [0, 49.9, 100, 50.1, 0] * 50), 1)
    calibration = made(fit.coefficients.tolist(), covariance=fit.covariance.tolist(), points=list(fit.points))
    assert estimate(CurveUncertainty(calibration).error(500, 0.0)).u == pytest.approx(1.0, rel=0.02)


class _Raw(np.ndarray):
    attrs = {"units": "kg"}  # noqa: RUF012


def test_a_later_calibration_takes_each_tare_off_again(tmp_path):
    """Logged at 10 N/kg: tared by hand at 1 kg, again at 2 kg, and resumed with no tare."""
    raw = np.array([1.0, 2, 2, 12, 12, 3]).view(_Raw)
    channel = Channel(np.arange(6.0), np.array([0.0, 10, 10, 100, 100, 30]), np.zeros(6), "N", 0.01, raw)
    events = [
        Event(0.0, "tare", "", {"channel": "normal_force", "offset": 10, "change": 10, "start": 0, "end": 0}),
        Event(
            3.1, "tare", "", {"channel": "normal_force", "offset": 20, "change": 10, "start": 1, "end": 2.1}
        ),
        Event(4.9, "resume", "", {"break_from": 4.0}),
    ]
    run = Run("run.h5", "cam", "", False, "completed", {"normal_force": channel}, [], events, {})
    (file := tmp_path / "later.toml").write_text(made([0.5, 0.125]).text())
    later = recalibrated(run, [file])
    assert later.channels["normal_force"].value[:].tolist() == [0, 8, 8, 80, 80, 20]
    assert [(each.data["offset"], each.data["change"]) for each in later.events[:2]] == [(4, 4), (12, 8)]
    assert later.channels["normal_force"].resolution == pytest.approx(0.008)
    for wrong, said in (
        ({"channel": "tape_tension"}, "no raw readings of tape_tension"),
        ({"reading_unit": "counts"}, "made for readings in counts"),
        ({"simulated": True}, "the run is real"),
    ):
        file.write_text(made([0, 1], **wrong).text())
        with pytest.raises(InputError, match=said):
            recalibrated(run, [file])
