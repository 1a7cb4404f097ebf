"""Quantities as people type them. The expected values come from the units' definitions (NIST SP 811)."""

import contextlib
import math
import random
import re

import pytest

from analysis.design.kinds import VISCOSITY, WEAR_COEFFICIENT
from analysis.documents.schema import POSITIVE, parse_toml
from analysis.errors import InputError
from analysis.files.textfile import read_text
from analysis.quantities import units
from analysis.quantities.lists import split_list

KGF, LBF = 9.80665, 4.4482216152605
SAME = [
    (units.TIME, 12.5, ["12,5 s", "12,5 с", "12,5сек.", "12 500 мс", "0:00:12,5", "12 s 500 ms"]),
    (units.TIME, 5400, ["1h30min", "1 h 30 min", "1h30m", "01:30:00", "1:30 h", "1 ч 30 мин", "1,5 год"]),
    (units.TIME, 90, ["1:30 min", "1m30s", "1 хв. 30 с", "00:01:30"]),
    (units.TIME, 97200, ["27:00:00", "1 d 3 h"]),
    (units.LENGTH, 0.002, ["2,0 mm", "2 мм", "0,2 см", "2000 мкм", "2×10⁻³ m", "2·10^-3 м", "0,002 m"]),
    (units.FORCE, 125, ["0,125 kN", "0,125 кН", "125 Н", "125н", "12,5 даН", "1,25e2 N", "\u200b125 N"]),
    (units.FORCE, 1500, [f"1{mark}500 N" for mark in " \u00a0\u2009\u202f'’"]),
    (units.FORCE, 1500.25, ["1 500,25 N", "1 500.25 N", "1,500.25 N", "1.500,25 N", "1500,250 N"]),
    (units.FORCE, -1.5, ["−1,5 N", "–1.5 N", "-1.500 N"]),
    (units.FORCE, 2 * KGF, ["2 кгс", "2 kg", "2 кг", "2 кГ", "2000 g", "0,002 т", "2 Kg"]),
    (units.FORCE, 3 * LBF, ["3 lb", "3 lbs", "48 oz"]),
    (units.MASS, 2, ["2 kg", "2 кг"]),
    (units.STRESS, 150e6, ["150 МПа", "150 Мпа", "0,15 ГПа", "150 Н/мм²", "150 Н/мм2", "1500 бар"]),
    (units.STRESS, 1e4 * KGF, ["1 кгс/см2", "1 kg/cm²", "1 кг/см2", "1 ат"]),
    (units.TORQUE, 2, ["2 Н·м", "2 Нм", "2 Н м", "2 Н*м", "2000 мНм", "200 Н·см"]),
    (units.TORQUE, KGF, ["1 кгс·м", "100 kg cm", "100 kg-cm", "100 kgcm"]),
    (units.TORQUE, 0.3048 * LBF, ["1 lb-ft", "1 ft lb", "192 oz-in"]),
    (units.ROTATION, 20 * math.pi, ["600 об/мин", "600 об/хв", "600 об./мин.", "10 об/с", "600 r/min"]),
    (units.ROTATION, 20 * math.pi, ["600 1/min", "600/min", "600 min-1", "600 min⁻¹", "600 хв^-1"]),
    (units.ROTATION, 50 * math.pi, ["1 500 1/min", "1 500 1/мин"]),
    (units.FREQUENCY, 10, ["600 1/min", "10 Гц", "10 1/с"]),
    (units.SPEED, 0.5, ["0,5 м/с", "0,5 м/c", "30 м/хв", "500 мм/сек", "0.5 m s-1"]),
    (units.TEMPERATURE, 353.15, ["80 C", "80 ℃", "80 °С", "80 С", "80 ° С", "353,15 К"]),
    (units.CURRENT, 0.25, ["0,25 А", "250 мА"]),
    (units.NUMBER, 1e6, ["1 000 000", "1,000,000", "1.000.000", "10^6", "10⁶"]),
    (units.kind_of("m^2/s"), 32e-6, ["32 cSt", "32 сСт", "32 мм2/с"]),
    (VISCOSITY, 0.02784, ["32 cSt at 0.87 g/cm3", "32 сСт при 870 кг/м3", "27,84 сП", "27,84 мПа·с"]),
    (WEAR_COEFFICIENT, 1e-9, ["1 mm3/Nm", "1 мм3/Нм", "1 мм³/(Н·м)", "1 mm³ N⁻¹ m⁻¹"]),
]


@pytest.mark.parametrize(("kind", "si", "spellings"), SAME, ids=[each[2][0] for each in SAME])
def test_every_spelling_gives_the_same_value(kind, si, spellings):
    found = {typed: units.parse(typed, kind) for typed in spellings}
    assert found == pytest.approx(dict.fromkeys(spellings, si), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("typed", "kind", "message"),
    [
        ("1,500 N", units.FORCE, 'ambiguous here. Write "1500 N" or "1.5 N"'),
        ("-10,000 Н", units.FORCE, '"-10000 Н" or "-10 Н"'),
        ("1:30", units.TIME, '"1 h 30 min" or "1 min 30 s"'),
        ("1:75:00", units.TIME, "01:30:00"),
        ("1:30 s", units.TIME, "01:30:00"),
        ("1h30", units.TIME, "not a known unit"),
        ("30 min 1 h", units.TIME, "not a known unit"),
        ("1h30min", units.LENGTH, "not a unit of a length"),
        ("150,300,400 MPa", units.STRESS, "one number or several"),
        ("150 300 400 MPa", units.STRESS, "one number or several"),
        *[(f"{each} N", units.FORCE, "not one number") for each in ("1 50", "1, 5", "1,5,5", "5,", "0 500")],
        ("1 1/2 in", units.LENGTH, "not a known unit"),
        ("5–10 N", units.FORCE, "not a known unit"),
        ("5 мн", units.FORCE, "not a known unit"),
        ("2 ton", units.FORCE, "not a unit of a force"),
        ("10 1/s", units.ROTATION, "not a unit of a speed of rotation"),
        ("10 Гц", units.ROTATION, "not a unit of a speed of rotation"),
        ("32 cSt", VISCOSITY, "32 cSt at 0.87 g/cm3"),
        ("150 мПа", units.STRESS, 'Did you mean "150 MPa"'),
        ("5 МН", units.FORCE, 'Did you mean "5 N"'),
        ("80 К", units.TEMPERATURE, 'Did you mean "80 degC"'),
    ],
)
def test_what_has_two_readings_or_none_is_refused(typed, kind, message):
    with pytest.raises(ValueError, match=message):
        POSITIVE.check(typed, kind)


@pytest.mark.parametrize(
    ("typed", "newtons"),
    [
        *[(each, [150, 300, 400]) for each in ("150, 300, 400 N", "150;300;400 Н", "150,300,400 N")],
        *[(each, [1.5, 2.5]) for each in ("1,5, 2,5 N", "1,5; 2,5 N;", "1,5 N,2,5 N", "1.5,2.5 N")],
        ("150 N\r\n300 N\n", [150, 300]),
        ("1 500, 12 500 N", [1500, 12500]),
        ("500 N, 1 kN", [500, 1000]),
        ("-1, 0, 1e1 N", [-1, 0, 10]),
        ("1 Pa·m2,2 Pa·m2", [1, 2]),
        ("12,5 N", [12.5]),
        ("2,5 N;", [2.5]),
        ("0,125 kN", [125]),
        ("1 500 N", [1500]),
        ("10 000 N", [10000]),
    ],
)
def test_lists(typed, newtons):
    assert [units.parse(part, units.FORCE) for part in split_list(typed)] == pytest.approx(newtons)


@pytest.mark.parametrize(
    "typed",
    ["10,20 N", "2,5 N", "0,50 um", "150,300 MPa", "50 100 N", "1,5,2,5 mm", "1,500; 2 N", "0.5, 2 %"],
)
def test_a_list_with_two_readings_is_refused(typed):
    with pytest.raises(ValueError, match="ambiguous"):
        split_list(typed)


def test_a_bare_number_among_units_gets_none():
    assert split_list("500 N, 800, 1 kN") == ["500 N", "800", "1 kN"]


def test_numbers_in_any_style_are_read_rightly_or_called_ambiguous():
    draw = random.Random(1)
    for _ in range(3000):
        values = [round(10 ** draw.uniform(-2, 6), draw.randrange(5)) for _ in range(draw.randint(1, 4))]
        group, point = draw.choice([("", "."), ("", ","), (" ", ","), ("\u202f", "."), ("'", ".")])
        marks = str.maketrans({",": group, ".": point})
        numbers = [f"{value:,}".removesuffix(".0").translate(marks) for value in values]
        typed = draw.choice(["; ", ";", ", ", " N,", " Н; "]).join(numbers) + " N"
        try:
            assert [units.parse(part, units.FORCE) for part in split_list(typed)] == values, typed
        except ValueError as error:
            assert "ambiguous" in str(error), typed
            has_thousands = any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", each) for each in numbers)
            assert has_thousands or (len(numbers) == 1 and re.search("[, \u202f]", numbers[0])), typed


def test_any_text_gives_finite_numbers_or_a_message():
    draw = random.Random(2)
    for _ in range(3000):
        typed = "".join(draw.choices([*"0011259..,,;:  -e^²⁻'hsм/%", "min", "10"], k=draw.randrange(12)))
        with contextlib.suppress(ValueError):
            assert all(math.isfinite(units.split(part)[0]) for part in split_list(typed))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('load = "50 Н"', "cp1251"),
        ('# Ні, це навантаження\nload = "2 кгс"\nwarm = "80 °С"', "cp1251"),
        ('# Prüfkörper, Länge\ndepth = "50 µm"\narea = "2 mm²"', "cp1252"),
        ('area = "2 mm²"', "cp1252"),
    ],
)
def test_a_windows_code_page_is_read(tmp_path, text, encoding):
    (path := tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert read_text(path) == text


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (path := tmp_path / "a.toml").write_bytes("# Стенд\n".encode() + b"# \xcd")
    with pytest.raises(InputError, match=r"line 2 is not UTF-8 text\. Save it as UTF-8"):
        read_text(path)


@pytest.mark.parametrize(
    "path", [r"C:\Users\lab\a.csv", r"D:\data\a.csv", r"C:\temp\new", r"runs\first.csv", r"\\.\COM10"]
)
def test_a_windows_path_in_double_quotes(path):
    with pytest.raises(InputError, match=r"a\.toml: .*backslash.*single quotes"):
        parse_toml(f'[a]\nfile = "{path}"', "a.toml")
    assert parse_toml(f"file = '{path}'", "a.toml") == {"file": path}


@pytest.mark.parametrize("text", [r"\r\n", r"A:\r\n", r"N:\t(.*)", r"Save it as\nrun.csv"])
def test_an_escape_that_is_meant_stays(text):
    assert "\\" not in parse_toml(f'a = "{text}"', "a.toml")["a"]
