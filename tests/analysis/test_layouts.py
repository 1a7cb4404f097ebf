"""One small test in many layouts. The layouts are modelled on instruments' exports; the numbers are ours."""

import io
import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from analysis import InputError, analyze
from analysis.files.textfile import LARGEST
from analysis.tables.columns import read_columns

ROWS = [(0.5, 10.0, 1.25), (1.5, 10.0, 1.5), (2.5, 10.0, 1.0), (3.5, 10.0, 1.25)]
GRAMS = 1000 / 9.80665


def body(template, comma=False):
    """t, n and f are the time, the load and the friction; i counts the rows."""
    lines = (
        template.format(i=i, t=t, n=n, f=f, mu=f / n, ng=n * GRAMS, fg=f * GRAMS, ms=1000 * t)
        for i, (t, n, f) in enumerate(ROWS)
    )
    text = "".join(f"{line}\n" for line in lines)
    return text.replace(".", ",") if comma else text


PLAIN = "Time (s),Load (N),Friction force (N)\n"
UKRAINIAN = "Дослід № 3\n\nЧас, с;Навантаження, Н;Сила тертя, Н\n" + body("{t};{n};{f}", comma=True)
LAYOUTS = {
    "plain": PLAIN + body("{t},{n},{f}"),
    "Ukrainian": UKRAINIAN,
    "units below, in grams": "Set Force = -200\n\nFx,Fz,T,Ff\ng,g,sec,g\n\n" + body("-{fg},-{ng},{t},{fg}"),
    "units as 1": "t,Fn,Ft,gain,mode\ns,gf,gf,1,1\n" + body("{t},{ng},{fg},1,2"),
    "device prefixes and a trailer": (
        "Recipe, Averaging, LogFrequency, Type\rdemo.Rx,10,1000,Rotary,\n"
        "Step, Timestamp, RecipeStep, DAQ.Fz (N),DAQ.Fx (N),DAQ.COF (Fx),\n"
        + body("4,{t},4,{n},{f},{mu},")
        + "\nTotalTime\n00:01:30.0\n"
    ),
    "statistics above": "min\tmax\tmean\n0,1\t0,15\t0,125\n\n-----\nTime [s]\tµ\tNormal force [N]\n"
    + body("{t}\t{mu}\t{n}", comma=True),
    "a summary above": "Load (N),COF\n10,0.9\n\n" + PLAIN + body("{t},{n},{f}"),
    "statistics below": PLAIN + body("{t},{n},{f}") + "Mean,10,9\nMax,10,9\n",
    "a summary below": PLAIN + body("{t},{n},{f}") + "Duration,Mean load,Wear\n4,10,9\n",
    "German, quoted": '"Zeit";"Normalkraft";"Reibwert";"Hub"\n"[hh:mm:ss]";"[N]";"[-]";"[mm]"\n'
    + body("00:00:0{i};{n};{mu};1,0", comma=True),
    "names in two rows": "Elapsed\tNormal\tFriction\nTime\tForce\tForce\n(s)\t(N)\t(N)\n"
    + body("{t}\t{n}\t{f}"),
    "names wrapped in quotes": '"Time\n(s)","Load\n(gf)","Friction force\n(gf)"\n' + body("{t},{ng},{fg}"),
    "a row below the units": '"TOA5","rig"\n"TIMESTAMP","RECORD","Fn_Avg","Ft_Avg"\n'
    '"TS","RN","N","N"\n"","","Avg","Smp"\n' + body('"2024-03-01 10:00:0{i}",{i},{n},{f}'),
    "aligned with blanks": "Test 7 of 12\n  Time (s)   Normal load (N)   Frictional force (N)\n"
    + body("{t:8.2f} {n:12.3f} {f:14.3f}"),
    "a commented header": "# rig 2\n# time_s load_N friction_N\n" + body("{t} {n} {f}"),
    "blanks and decimal commas": "t Fn Ft\n" + body("{t} {n} {f}", comma=True),
    "a Markdown table": "| t / s | F_N / N | F_R / N |\n|---|---|---|\n" + body("| {t} | {n} | {f} |"),
    "milliseconds and camel case": "millis,normalForce,frictionForce\n" + body("{ms},{n},{f}"),
    "dates and remarks": "Date,Time,State,Load [kN],Friction [N],Comment\n"
    + body("01/02/2024,10:00:0{i} PM,running,0.01,{f}"),
    "a remark among the rows": PLAIN + body("{t},{n},{f}").replace("2.5,", "Paused by the operator\n2.5,"),
    "a coefficient alone": "Coefficient of Friction\n" + body("{mu}"),
    "a coefficient alone, with commas": "Coefficient of Friction\n" + body("{mu:.3f}", comma=True),
    "a static and a running coefficient": "Time (min),Static COF,Dynamic COF\n" + body("{t},0.9,{mu}"),
    "set and measured load": "t,Load set (N),Load (N),Fx (N),Fy (N)\n" + body("{t},99,{n},{f},0.01"),
    "group names above": "Clock,Forces,\n" + PLAIN + body("{t},{n},{f}"),
    "units in the cells": "Time;Load;COF\n" + body("{t} s;0.01 kN;{mu}", comma=True),
    "symbols after the names": "Час t, с;Навантаження P, Н;Сила тертя Fтр, Н\n" + body("{t};{n};{f}"),
    "the load above the table": "Test 4\n- Normal load: 10,00 [N]\nMass: 3 g\nt;FF\n"
    + body("{t};{f}", comma=True),
    "the load among settings": "Speed (rpm),100,Load (kN),0.01\n\nt,FF\n" + body("{t},{f}"),
    "units above": "s,kN,N\nTime,Load,FF\n" + body("{t},0.01,{f}"),
    "facts below the units": "Time 1\tF_N\tF_R\ns\tkN\tN\n1.2.24\t1.2.24\t1.2.24\nT0=0\tT0=0\tT0=0\n"
    + body("{t}\t0.01\t{f}", comma=True),
    "blanks above tabs": "time   load   friction force\n" + body("{t}\t{n}\t{f}"),
    "a date and a time under one name": "stamp Fn Ft\n" + body("2024-01-01 10:00:0{i} {n} {f}"),
    "a table of statistics below": PLAIN
    + body("{t},{n},{f}")
    + "\n,Load,Friction force\nLow,1,2\nHigh,3,4\n",
    "a cut last line": PLAIN + body("{t},{n},{f}") + "4.5,1",
    "three decimals throughout": "t;Fn;Ft\n" + body("{i};{n:.3f};{f:.3f}", comma=True),
    "a quotient beside its forces": "t,Fx/Fz,Fx,Fz\n" + body("{t},{mu},{f},{n}"),
    "words after the units": "Час, хв.;Load (kN) avg;Friction force [gf].1\n" + body("{t};0.01;{fg}"),
    "numbered channels": "Time CH=1\tF_normal CH=2\tF_friction CH=3\ns\tkN\tN\n" + body("{t}\t0.01\t{f}"),
    "merged header cells": "Час;Сила, кН;Сила, гс;Примітка\nс;нормальна;тертя;\n" + body("{t};0.01;{fg};"),
    "Chinese": "时间(s),试验力(N),摩擦力(N)\n" + body("{t},{n},{f}"),
    "LabVIEW": (
        "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
        "Samples\t99\t99\t\nY_Unit_Label\tgf\tNewtons\t\nX0\t0,0\t0,0\t\nDelta_X\t0,5\t0,5\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tLoad\tFriction\tComment\n" + body("\t{ng}\t{f}", comma=True)
    ),
}


def saved(folder, text, encoding="utf-8", name="test.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def check(result, samples=4):
    result = result.to_json()
    assert (result["samples"], result["mu_mean"]) == (samples, pytest.approx(0.125))
    assert result["points"][0]["normal_force"] in (None, pytest.approx(10.0))
    return result


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_needs_no_option(tmp_path, layout):
    result = check(analyze(saved(tmp_path, LAYOUTS[layout])))
    assert result["timed"] == (not layout.startswith("a coefficient alone"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("layout", "encoding"),
    [
        *(("Ukrainian", each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "cp1251")),
        ("statistics above", "cp1252"),
        ("Chinese", "gb18030"),
    ],
)
def test_encodings_and_line_ends(tmp_path, layout, encoding, end):
    check(analyze(saved(tmp_path, LAYOUTS[layout].replace("\n", end), encoding)))


@pytest.mark.parametrize(("load", "guessed"), [("10,000", True), ("10,0", False)])
def test_a_guess_at_what_commas_mean_is_told(tmp_path, load, guessed):
    text = "t;Fn;Ft;Wear\n" + "".join(f"{t};{load};1,250;2,500\n" for t in range(4))
    assert ("1,200 is 1.2" in " ".join(check(analyze(saved(tmp_path, text)))["messages"])) == guessed


def test_a_stray_byte_does_not_change_the_encoding(tmp_path):
    (tmp_path / "test.csv").write_bytes(b"\xff " + UKRAINIAN.encode())
    check(analyze(tmp_path / "test.csv"))


def test_a_step_at_rest_does_not_decide_the_columns(tmp_path):
    header = "Step\n\nT,Fx,Fy,Fz\n"
    text = header + "0,0.001,0.002,-10\n" * 3 + header + body("{t},{f},0.01,-{n}")
    points = analyze(saved(tmp_path, text)).to_json()["points"]
    assert [point["mu"] for point in points] == pytest.approx([1e-4, 0.125])


def test_it_says_which_columns_it_took(tmp_path):
    result = check(analyze(saved(tmp_path, LAYOUTS["units below, in grams"])))
    assert result["columns"]["normal_force"] == {"name": "Fz", "number": 2, "unit": "g"}
    assert 'normal_force from "Fz" in g' in result["messages"][0]


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        (
            "Load 1,Load 2,Ft\n" + body("{n},20,{f}"),
            '"Load 1" (column 1) or "Load 2"',
            {"columns": {"normal_force": 1}},
        ),
        (
            "Fz,Fx,Fy\n" + body("{n},0.01,{f}"),
            '"Fx" (column 2) or "Fy"',
            {"columns": {"friction_force": "fy"}},
        ),
        ("load,friction\n" + body("{n},{mu}"), "a force or a coefficient", {"columns": {"mu": "friction"}}),
        ("Load (g),Ft\n" + body("{ng},{fg}"), '"Ft" has no unit', {"units": {"friction_force": "gf"}}),
        (
            "Load (V),Ft (N)\n" + body("{n},{f}"),
            "V is not a unit of a force",
            {"units": {"normal_force": "N"}},
        ),
        ("Load (N),Ft (N)\nkgf,N\n" + body("{n},{f}"), "N or kgf", {"units": {"normal_force": "N"}}),
        ("Load (x),Ft (N)\n" + body("{n},{f}"), "x is not a known unit", {"units": {"normal_force": "N"}}),
        ("t,FF\n" + body("{t},{f}"), '--set normal_force="50 N"', {"overrides": {"normal_force": "10 N"}}),
        ("t,COF (x1000)\n" + body("{t},{mu}"), "x1000 is not a known unit", {"units": {"mu": "1"}}),
        (body("{t},{n},{f}"), "column 1, column 2", {"columns": {"normal_force": 2, "friction_force": 3}}),
        (
            "Load,Torque (Nm)\n" + body("{n},{mu}"),
            "friction_radius",
            {"overrides": {"friction_radius": "0.1 m"}},
        ),
        ("t,COF\n" + body("{t},0.9") + "\n" + LAYOUTS["plain"], "1 (lines 2 to 5), 2 (lines", {"table": 2}),
    ],
)
def test_a_doubt_is_named_and_an_option_settles_it(tmp_path, text, message, cure):
    with pytest.raises(InputError, match=f"test.csv: .*{re.escape(message)}"):
        analyze(saved(tmp_path, text))
    check(analyze(tmp_path / "test.csv", **cure))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Load;Ft\n1,200;0.5\n1,300;0.6\n", "decimals or thousands"),
        ("Load;Ft\n1.200;0,5\n1.300;0,6\n", "decimals or thousands"),
        ("Load;Ft\n1,200;150\n1,300;160\n", "decimals or thousands"),
        ("Load;Ft\n1 20,5;0,5\n1 300,5;0,6\n", 'line 2, Load: "1 20,5" is not a plain number'),
        ("Load,Ft\n10,0,1,5\n10,0,1,6\n", "2 names over 4 columns"),
        ("Load,Ft\n10,1\n10,1\n10,OVER\n", 'line 4, Ft: "OVER" is not a plain number'),
        ("Load,Ft\n1O,1\n10,1\n10,1\n", 'line 2, Load: "1O" is not a plain number'),
        ("Load;Ft\n1,5 kN;3 N\n1,5 kN;4 N\n", "no table of numbers"),
        ("Time, s,Load, N,Ft, N\n" + body("{t},{n},{f}"), "6 names over 3 columns"),
        ("Time\t\tLoad\tFt\n" + body("{t}\t{n}\t{f}"), "4 names over 3 columns"),
        ("t,Load,Ft\n0,1 kN,5\n1,900 N,5\n", 'line 3, Load: "900 N" is not a plain number'),
        ('{\n"mu": [\n0.1,\n0.2\n]}', "is JSON"),
        ("Load 10 N\nLoad 20 N\nt,FF\n" + body("{t},{f}"), "known as normal_force"),
        ("Load: 1,500 N\nt;FF\n" + body("{t};{f}"), "known as normal_force"),
        ("Load: 1 500 N\nt;FF\n" + body("{t};{f}"), "known as normal_force"),
        ("Load: 10 - 50 N\nt;FF\n" + body("{t};{f}"), "known as normal_force"),
        ("", "is empty"),
        (PLAIN, "no table of numbers"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"test.csv: .*{re.escape(message)}"):
        analyze(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *((each, "N/mm") for each in ("Load, N/mm", "Load N/mm", "Load / N/mm", "Load (N)/mm")),
        ("load_N_per_mm", "N/mm"),
        ("Load N/kg", "N/kg"),
        ("Load, 10³ N", "10^3 N"),
        ("Fz x10 (N)", "x10 N"),
        ("Load/100, N", "/100 N"),
    ],
)
def test_a_part_of_a_unit_is_never_taken_for_the_whole(tmp_path, heading, unit):
    with pytest.raises(InputError, match=f": {re.escape(unit)} is not a"):
        analyze(saved(tmp_path, f"{heading};Ft (N)\n" + body("{n};{f}")))


@pytest.mark.parametrize("heading", ["COF x10", "µ·10³", "COF stdev", "Delta COF", "mu (mPa s)"])
def test_what_only_resembles_a_coefficient_is_not_taken_for_one(tmp_path, heading):
    with pytest.raises(InputError, match=re.escape(heading)):
        analyze(saved(tmp_path, f"t;{heading}\n" + body("{t};{mu}")))


def test_a_comma_in_a_value_is_never_dropped(tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        analyze(saved(tmp_path, LAYOUTS["plain"]), {"ball_radius": "1,500 mm"})


def test_forces_that_contradict_the_files_own_coefficient_are_flagged(tmp_path):
    result = analyze(saved(tmp_path, "Load,FF,COF\n" + body("1.0197,{f},{mu}"))).to_json()
    assert "own coefficient gives 0.125" in " ".join(result["messages"])


def test_failed_cells_are_left_out_and_counted(tmp_path):
    text = LAYOUTS["plain"] + "4.5,10,#DIV/0!\n5.5,,7\n6.5,10,1.25\n"
    assert "Rows left out for an empty cell: 2." in check(analyze(saved(tmp_path, text)), 5)["messages"]


@settings(max_examples=60)
@given(
    st.sampled_from(sorted(LAYOUTS)),
    st.integers(0, 400),
    st.integers(0, 9),
    st.text('0,;.\t\n" -eN(#:', max_size=4),
)
def test_a_damaged_file_gives_a_result_or_a_message(tmp_path_factory, layout, place, removed, put):
    text = LAYOUTS[layout]
    place %= len(text)
    path = saved(tmp_path_factory.getbasetemp(), text[:place] + put + text[place + removed :])
    try:
        assert analyze(path).to_json()["rows"]
    except InputError as error:
        assert "test.csv" in str(error)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the test"])
    for name, scale in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append([None, "Dry, 3 March"])
        sheet.append([])
        sheet.append([None, "When", "Load\n(N)", "Friction force (N)", "twice"])
        for t, n, f in ROWS:
            sheet.append([None, datetime(2024, 3, 1) + timedelta(seconds=t), n, f * scale, "=D4*2"])
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    result = check(analyze(workbook(tmp_path / "test.xlsx", {"dry": 1})))
    assert (result["started"], result["points"][0]["end"]) == ("2024-03-01T00:00:00", 3.0)


def test_two_sheets_that_could_be_the_test(tmp_path):
    path = workbook(tmp_path / "test.xlsx", {"oiled": 0.5, "dry": 1})
    with pytest.raises(InputError, match=r"oiled, rows 4 to 7.*dry, rows 4 to 7.*--table"):
        analyze(path)
    check(analyze(path, table="Dry"))


def test_a_workbook_that_is_cut_short(tmp_path):
    path = workbook(tmp_path / "test.xlsx", {"dry": 1})
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="not a whole xlsx workbook"):
        analyze(path)


def test_input_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LARGEST + 1)
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = LARGEST + 1
    for name in ("huge.csv", "huge.xlsx"):
        with pytest.raises(InputError, match="over 200 MB"):
            analyze(tmp_path / name)


def tdms(segments):
    """Its bytes, and where each segment ends."""
    stream, ends = io.BytesIO(), []
    _, load, friction = np.transpose(ROWS)
    with TdmsWriter(stream) as writer:
        for _ in range(segments):
            writer.write_segment(
                [
                    ChannelObject("Data", "Fz", load / 1000, {"unit_string": "kN", "wf_increment": 0.25}),
                    ChannelObject("Data", "Fx", friction, {"unit_string": "Newtons", "wf_increment": 0.25}),
                ]
            )
            ends.append(stream.tell())
        return stream.getvalue(), ends


def test_a_tdms_file(tmp_path):
    (tmp_path / "test.tdms").write_bytes(tdms(3)[0])
    result = check(analyze(tmp_path / "test.tdms"), 12)
    assert (result["points"][0]["end"], "cut short" in str(result["messages"])) == (2.75, False)


def test_a_tdms_file_cut_anywhere_gives_its_whole_records_and_a_warning(tmp_path):
    data, ends = tdms(3)
    for cut in range(ends[1] + 1, ends[2], 3):
        for tail in (b"", bytes(7)):
            (tmp_path / "test.tdms").write_bytes(data[:cut] + tail[: ends[2] - cut - 1])
            columns = read_columns(tmp_path / "test.tdms", ["Fz", "Fx"])
            whole = 8 + max(0, (cut - ends[2]) // 8 + 4)
            assert len(columns.lines) in (whole, *([whole - 1] if tail else []))
            assert list(columns.values[1]) == [f for _, _, f in ROWS * 3][: len(columns.lines)]
            assert "cut short" in columns.messages[0]
