"""Tables whose cells, units or layout are easily misread. Each gives the right values, or a question."""

import re

import numpy as np
import openpyxl
import pytest

from analysis import InputError, analyze
from analysis.importing.assembly import read_run
from analysis.importing.hints import Hints


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        return tmp_path / "test.csv"

    return save


def read(path, **hints):
    """Returns the channels' values in SI, and the messages."""
    run = read_run([path], Hints.of(**hints), {})
    values = {name: list(channel.value) for name, channel in run.channels.items()}
    return values, " ".join(run.notes)


def refused(path, message, **hints):
    with pytest.raises(InputError, match=f"test.csv.*{re.escape(message)}"):
        analyze(path, **hints)


def loads(cells, separator=";", friction="450"):
    rows = [("Load (N)", "Ft (N)"), *((cell, friction) for cell in cells)]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (['"2,400.5"', '"2,400"', "999.5"], ",", [2400.5, 2400, 999.5]),
        (["2.400,5", "-2.401,25"], ";", [2400.5, -2401.25]),
        (["2 400,5", "2 401"], ";", [2400.5, 2401]),
        (["2\u00a0400", "12\u00a0400"], "\t", [2400, 12400]),
        (["2'400.5", "2'401.5"], ";", [2400.5, 2401.5]),
        (['"1,200,300"', '"1,200,400"'], ",", [1200300, 1200400]),
        (["800", "900", "1.000", "1.125"], ";", [800, 900, 1000, 1125]),
        (["800", "900", "1,000", "1,125"], "\t", [800, 900, 1000, 1125]),
        (["800.5", "900.5", '"1,000"'], ",", [800.5, 900.5, 1000]),
        (["2.400", "2.401"], ",", [2.4, 2.401]),
        (["0.400", "2.401"], ";", [0.4, 2.401]),
        (["1", "1.125", "2"], ",", [1, 1.125, 2]),
    ],
)
def test_a_column_shows_what_its_marks_mean(saved, cells, separator, expected):
    assert read(saved(loads(cells, separator)))[0]["normal_force"] == expected


def test_times_go_on_past_a_thousand(saved):
    path = saved(
        "t (s);COF\n" + "".join(f"{t:,};0,2\n".replace(",", ".", t > 999) for t in range(0, 1300, 100))
    )
    run = read_run([path], Hints(), {})
    assert list(run.channels["mu"].time) == list(range(0, 1300, 100))
    assert '"1.000" was read as 1000' in " ".join(run.notes)


@pytest.mark.parametrize(("mark", "decimal", "other"), [(".", "point", "comma"), (",", "comma", "point")])
def test_a_doubtful_mark_is_asked_about(saved, mark, decimal, other):
    path = saved(loads([f"2{mark}400", f"2{mark}401"]))
    refused(path, f"If it is 2400, give --decimal {other}; if it is 2.4, --decimal {decimal}")
    assert read(path, decimal=other)[0]["normal_force"] == [2400, 2401]
    assert read(path, decimal=decimal)[0]["normal_force"] == [2.4, 2.401]


@pytest.mark.parametrize(("separator", "friction"), [("\t", "450"), (";", "1.200")])
def test_a_likely_decimal_point_is_told(saved, separator, friction):
    values, said = read(saved(loads(["2.400", "2.401"], separator, friction)))
    assert (values["normal_force"], "--decimal comma" in said) == ([2.4, 2.401], True)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.234", "1.234.567", "1.236", "1.237"], 'line 3, Load (N): "1.234.567" is not a plain'),
        (["12", "12 345", "13"], '"12 345" is not a plain'),
        (["2,400.5", "2,400.5", "24,00.5"], 'line 4, Load (N): "24,00.5" is not a plain'),
        (["2,400.5", "2.400,5"], "is not a plain"),
        (["1,200", "1.5"], "decimals or thousands"),
    ],
)
def test_a_damaged_cell_does_not_pass_for_thousands(saved, cells, message):
    refused(saved(loads(cells)), message)


def test_a_load_above_the_table_has_the_marks_of_the_table(saved):
    path = saved("Load: 2.400 N\nt;Ft\n0,5;600,5\n1,5;601,5\n")
    refused(path, "known as normal_force")
    assert read(path, decimal="comma")[0]["normal_force"] == [2400, 2400]


@pytest.mark.parametrize("note", ["one\ntwo", "one\n2 N\n\n3, 4", 'a ""b""\nc'])
@pytest.mark.parametrize("count", [3, 1500])
def test_line_breaks_in_quoted_cells(saved, note, count):
    rows = "".join(f'{i},"{note}",0.{i % 3 + 1},"{note}"\n' for i in range(count))
    assert read(saved("t,Stage,COF,Remark\n" + rows))[0]["mu"] == [0.1, 0.2, 0.3] * (count // 3)


@pytest.mark.parametrize("remarks", [['"', '"', '"', '"'], ['"worn', "", "", 'disc of 3"']])
def test_a_stray_quote_swallows_no_row(saved, remarks):
    rows = "".join(f"{i},0.{i + 1},{remark}\n" for i, remark in enumerate(remarks))
    assert read(saved("t,COF,Remark\n" + rows))[0]["mu"] == [0.1, 0.2, 0.3, 0.4]


def test_mn_in_capitals_is_millinewtons_with_a_message(saved):
    path = saved("FZ [MN],FX [MN]\n200,50\n200,60\n")
    values, said = read(path)
    assert (values["normal_force"], "millinewtons" in said) == (pytest.approx([0.2, 0.2]), True)
    values, said = read(path, units={"normal_force": "MN", "friction_force": "MN"})
    assert (values["normal_force"], "millinewtons" in said) == ([2e8, 2e8], False)


def test_mn_beside_small_letters_is_asked_about_if_it_is_huge(saved):
    refused(saved("Load (MN),Ft (N)\n200,0.1\n200,0.2\n"), "--unit normal_force=mN")
    assert read(saved("Load (MN),COF\n0.2,0.1\n0.2,0.2\n"))[0]["normal_force"] == [2e5, 2e5]


@pytest.mark.parametrize(
    ("heading", "reading", "gain"),
    [
        ("Bridge (V)", 1.5, "2 N/V"),
        ("Friction force (mV)", 1500, "2 N/V"),
        ("Friction force", 1.5, "2 N/V"),
        ("Ft [counts]", 3000, "1 mN/count"),
        ("Ft [counts]", 11000, "0.001 N/counts from 8000"),
        ("Ft (mV/V)", 0.5, "6 N/(mV/V)"),
        ("Ft (V)", 0.03, "10 mV/N"),
        ("Ft (mA)", 10, "0.5 N/mA from 4 mA"),
        ("Ft (V)", -3 / 9.80665, "-1 kg/V"),
    ],
)
def test_a_gain_converts_a_raw_signal(saved, heading, reading, gain):
    path = saved(f"t,Load (N),{heading}\n0,12,{reading}\n1,12,{reading}\n")
    values, said = read(path, gains={"friction_force": gain})
    assert (values["friction_force"], gain in said) == (pytest.approx([3, 3]), True)


@pytest.mark.parametrize(
    ("header", "gains", "message"),
    [
        ("Load (N),Ft (mV)", {}, '--gain friction_force="4 N/mV"'),
        ("Load (N),Bridge (V)", {}, '--column friction_force=2 --gain friction_force="4 N/V"'),
        ("Load (V),Ft (V)", {"friction_force": "2 N/V"}, "--gain normal_force="),
        ("Load,Ft (V)", {"friction_force": "2 N/V"}, '"Load" has no unit'),
        ("A1 (V),A2 (V)", {"friction_force": "2 N/V"}, '"A1 (V)" (column 1) or "A2 (V)"'),
        ("Load (V),Wear", {"friction_force": "2 N/V"}, "no column is known as friction_force"),
        ("Load (N),Ft (N)", {"friction_force": "2 N/V"}, "the column is in N"),
        ("Load (N),Ft (counts)", {"friction_force": "2 N/V"}, 'like "4 N/count"'),
        ("Load (N),Ft (V)", {"friction_force": "2"}, 'like "4 N/V"'),
        ("Load (N),Ft (V)", {"friction_force": "2 mm/V"}, 'like "4 N/V"'),
        ("Load (N),Ft (V)", {"friction_force": "0 N/V"}, "must not be zero"),
        ("Load (N),Ft (V)", {"friction_force": "2 N/V from 4 mA"}, "at zero in V"),
    ],
)
def test_a_missing_or_wrong_gain_is_named(saved, header, gains, message):
    refused(saved(f"{header}\n12,1.5\n12,1.6\n"), message, gains=gains)


def test_a_nameless_coefficient_is_offered_and_never_assumed(saved):
    path = saved("0,0.31\n0.2,0.33\n0.4,0.30\n0.6,0.34\n")
    refused(path, "--column mu=2 --column time=1")
    assert analyze(path, columns={"mu": 2, "time": 1}).to_json()["mu_mean"] == pytest.approx(0.32)
    assert "--column mu=2" in read(path, columns={"friction_force": 2})[1]


CHANNELS = [["Time (s)", *range(8)], ["Load (kN)", *[0.02] * 8], ["Friction force (N)", *[4, 6] * 4]]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_rows_as_channels(saved, separator):
    path = saved("Pin on disc\n" + "".join(separator.join(map(str, row)) + "\n" for row in CHANNELS))
    refused(path, "--transpose")
    result = analyze(path, transpose=True).to_json()
    assert (result["rows"], result["mu_mean"]) == (8, pytest.approx(0.25))


def test_rows_as_channels_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in CHANNELS:
        book.active.append(row)
    book.save(tmp_path / "test.xlsx")
    assert read(tmp_path / "test.xlsx", transpose=True)[0]["friction_force"] == [4, 6] * 4


def test_very_long_rows_as_channels(saved):
    path = saved('"COF";' + ";".join(["0,125"] * 70_000) + "\nt;" + ";".join(map(str, range(70_000))))
    refused(path, "--transpose")
    assert read(path, transpose=True)[0]["mu"] == [0.125] * 70_000


def speeds(second):
    header = "t,Load,Ft,Ball Speed 1,Ball Speed 2,Disc Speed 1,Disc Speed 2\n"
    return header + "".join(f"{t},10,1,90,{second[0]},110,{second[1]}\n" for t in range(4))


def test_the_first_of_two_readings_in_either_direction_gives_the_slip(saved):
    path = saved(speeds((110.2, 89.9)))
    values, said = read(path)
    assert (values["driving_speed"][0], values["driven_speed"][0]) == (110, 90)
    assert "spindle_speed" not in values and "Not used" not in said
    values, _ = read(path, columns={"driving_speed": "Disc Speed 2"})
    assert (values["driving_speed"][0], values["driven_speed"][0]) == (89.9, 110.2)


@pytest.mark.parametrize("second", [(50, 150), (190, 210)])
def test_pairs_of_speeds_that_differ_are_not_chosen_from(saved, second):
    values, said = read(saved(speeds(second)))
    assert "driving_speed" not in values and "driving_speed could be" in said


@pytest.mark.parametrize(
    ("name", "hints", "quantity", "rows", "mean"),
    [
        ("headerless_mu.csv", {"columns": {"mu": 2}}, "mu", 20, 0.449),
        ("quoted_line_breaks.csv", {"columns": {"mu": "CoF.mean"}}, "mu", 12, 1.265),
        ("force_in_volts.csv", {"gains": {"friction_force": "4 N/V"}}, "friction_force", 20, 1.996),
        (
            "rows_as_channels.csv",
            {"transpose": True, "columns": {"normal_force": 3}},
            "normal_force",
            12,
            3630 / 12,
        ),
        ("thousands_in_load.csv", {"decimal": "comma"}, "normal_force", 40, 1501),
        ("thousands_commas.csv", {}, "normal_force", 40, 1500.4),
        ("capital_units.csv", {}, "normal_force", 40, 0.5),
    ],
)
def test_look_alikes_of_real_files(public_data, name, hints, quantity, rows, mean):
    values = read(public_data / "cases" / name, **hints)[0][quantity]
    assert (len(values), np.mean(values)) == (rows, pytest.approx(mean, rel=5e-4))


def test_each_step_of_a_traction_machine_has_its_own_slip(public_data):
    first, second = analyze(public_data / "cases" / "slip_from_first_step.txt").to_json()["points"]
    assert first["slide_roll_ratio"] == pytest.approx(0.0017, abs=3e-4)
    assert (second["slip"], second["slide_roll_ratio"]) == pytest.approx((0.139, 0.15), abs=1e-3)
