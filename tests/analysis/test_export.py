import csv
import dataclasses
import json
import shutil

import h5py
import numpy as np
import openpyxl
import pytest
from pyarrow import parquet

from analysis import InputError, analyze, write_report
from analysis.cam.result import analyze_cam
from analysis.combined.comparison import compare
from analysis.exports import formats, samples
from analysis.exports.results import result_sheets
from analysis.exports.writing import export
from analysis.runs.runlog import Channel, Event, Run
from analysis.wear.forecast import predict_wear
from tests.analysis.replicates import Lab, oiled, replicates
from tests.analysis.synthetic import STRESSES, Recipe, law, make_run
from tests.analysis.test_reanalysis import SAMPLES
from tests.analysis.worn import LAW, table, true_wear, wear_table

LOG = SAMPLES / "run.h5"
HOSTILE = ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", "<script>alert(1)</script>", "Чавун $x_$ \x07", "#N/A"]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cells_of(sheet):
    return [list(row) for batch in sheet.batches() for row in zip(*batch, strict=True)]


def compared(first="dry"):
    rng = np.random.default_rng(0)
    return compare(
        {
            name: replicates(rng, Lab(offset=0.002), truth, 1.0)
            for name, truth in ((first, law), ("oiled", oiled))
        }
    )


def test_every_sample_comes_out_exactly_with_its_time_and_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_BATCH", 100)
    export(LOG, [tmp_path / "run.csv", tmp_path / "run.parquet"])
    rows, frame = rows_of(tmp_path / "run.csv"), parquet.read_table(tmp_path / "run.parquet")
    with h5py.File(LOG) as log:
        for name, unit in (("normal_force", "N"), ("tape_tension", "N"), ("spindle_speed", "rad/s")):
            logged = list(
                zip(*(log[f"channels/{name}/{column}"][:] for column in ("time", "value")), strict=True)
            )
            heading = f"{name} [{unit}]"
            assert [(float(row["time [s]"]), float(row[heading])) for row in rows if row[heading]] == logged
            assert [
                (r["time [s]"], r[heading]) for r in frame.to_pylist() if r[heading] is not None
            ] == logged
            assert frame.schema.field(heading).metadata == {b"units": unit.encode()}
    assert {row["simulated"] for row in rows} == {"True"}
    assert json.loads(frame.schema.metadata[b"triborig"])["inputs"] == analyze(LOG).to_json()["inputs"]


def test_a_failed_reading_is_empty_and_named_and_no_gap_is_bridged():
    time, quality = np.arange(20.0), np.zeros(20, np.uint8)
    quality[5:15] = 1
    twice = np.repeat(np.arange(0.5, 20), 2)
    channels = {
        "load": Channel(time, 2 * time, quality, "N"),
        "fast": Channel(twice, np.arange(40.0), np.zeros(40), "1"),
    }
    sheets = samples.run_sheets(Run("", "", "", False, "", channels, [], [], {}), True)
    rows = cells_of(sheets["samples"])
    assert [5.0, None, None, "load: no reply"] in rows
    assert [row[2] for row in rows if row[2] is not None] == list(range(40))
    aligned = {time: load for time, load, _ in cells_of(sheets["aligned"])}
    assert (aligned[2.5], aligned[9.5]) == (5.0, None)


def test_a_workbook_has_the_result_and_goes_on_in_a_second_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "SHEET_ROWS", 400)
    export(LOG, tmp_path / "run.xlsx", {"exclude.2": "a chip"})
    book, result = openpyxl.load_workbook(tmp_path / "run.xlsx", read_only=True), analyze(LOG).to_json()
    header, *rows = book["points"].values
    points = [dict(zip(header, row, strict=False)) for row in rows]
    assert [p["stress [Pa]"] for p in points] == pytest.approx(
        [p["stress"] for p in result["points"]], rel=1e-14
    )
    assert (points[1]["point"], points[1]["excluded"]) == (2, "a chip")
    assert result["inputs"][0]["sha256"] in {cell for row in book["summary"].values for cell in row}
    with h5py.File(LOG) as log:
        moments = len({time for channel in log["channels"].values() for time in channel["time"][:]})
    assert (
        sum(len(list(book[name].values)) - 1 for name in book.sheetnames if "samples" in name)
        == moments
        > 400
    )
    book.close()


def test_every_quantity_of_every_result_has_its_unit(tmp_path):
    time = np.arange(600) / 50
    strokes = table(
        tmp_path / "s.csv",
        "time [s],load [N],friction [N]",
        ((t, 9, np.sign(np.sin(6 * t)) + np.sin(999 * t) / 99) for t in time),
    )
    slip = table(tmp_path / "slip.csv", "stress [MPa],slip [%]", [(200, 0.12), (400, 0.25)])
    profile = table(tmp_path / "cam.csv", "angle [deg],load [N]", [(0, 500), (90, 900)])
    measured = wear_table(tmp_path / "wear.csv", map(true_wear, STRESSES))
    results = (
        *(analyze(LOG), analyze(SAMPLES / "drive" / "run.h5"), analyze(strokes), compared()),
        predict_wear(mu=LAW, measured=measured, slip=slip, profile=profile, stresses="300 MPa", limit="1 mm"),
    )
    counts = ("dof", "degree", "rows", "samples", "spikes", "number")
    for result in results:
        sheets = result_sheets(result)
        bare = {
            field.name
            for sheet in sheets.values()
            for field in sheet.fields
            if field.holds is float and not field.unit
        }
        bare |= {
            name for name, value, unit, _ in cells_of(sheets["summary"]) if value is not None and not unit
        }
        assert {name for name in bare if not name.endswith(counts)} <= {
            "value",
            "u",
        }  # Their units are beside them.
    assert (
        len(cells_of(result_sheets(results[2])["strokes"]))
        == results[2].to_json()["points"][0]["strokes"]["count"]
    )
    units = {name: unit for name, _, unit, _ in cells_of(result_sheets(results[0])["summary"])}
    assert [units[f"fit.{key}"] for key in ("coefficients.0", "coefficients.1", "covariance.1.2")] == [
        "1",
        "1/Pa",
        "1/Pa^3",
    ]


def test_a_users_text_stays_text_in_a_spreadsheet(tmp_path):
    result = analyze(LOG)
    for number, text in enumerate(HOSTILE):
        named = dataclasses.replace(
            result,
            origin=dataclasses.replace(
                result.origin, provenance={**result.origin.provenance, "specimen": text}
            ),
        )
        paths = [tmp_path / f"{number}.{form}" for form in ("xlsx", "csv")]
        export(named, paths, part="summary")
        (cell,) = (row[3] for row in openpyxl.load_workbook(paths[0]).active if row[0].value == "specimen")
        assert (cell.data_type, cell.value) == ("s", text.replace("\x07", "\ufffd"))
        (written,) = (row["text"] for row in rows_of(paths[1]) if row["name"] == "specimen")
        assert written == "'" * (number < 5) + cell.value


def test_a_users_text_stays_text_in_a_comparisons_report_and_figure(tmp_path):
    write_report(compared("<script>$\\frac{$"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_the_report_has_the_checks_the_events_and_the_record(tmp_path):
    run, _ = make_run(1, Recipe(stresses=STRESSES[:1], dwell=2.0, start_up=False))
    run.events.append(Event(3.0, "expect", "μ is 0.14, not below 0.1.", {"name": "=<b>", "passed": False}))
    write_report(
        analyze_cam(run, {"customer": "A & B", "exclude.1": "a chip"}, False), tmp_path / "report.html"
    )
    printed = (tmp_path / "report.html").read_text().partition("<details>")[0]
    for words in (
        "=&lt;b&gt;",
        "FAILED",
        "1 of 1 check failed.",
        "A &amp; B",
        "--set exclude.1",
        "<h2>Events",
    ):
        assert words in printed


def test_figures(tmp_path):
    written = export(compared(), [tmp_path / f"figure.{form}" for form in ("svg", "pdf", "png")]).files
    assert [path.read_bytes()[:4] for path in written] == [b"<?xm", b"%PDF", b"\x89PNG"]
    assert "SIMULATED" in (tmp_path / "figure.svg").read_text()


def test_samples_come_out_even_where_there_is_no_result(tmp_path):
    unloaded = table(tmp_path / "t.csv", "time [s],friction force [N]", [(t, 2) for t in range(20)])
    exported = export(unloaded, tmp_path / "out.csv")
    assert len(rows_of(tmp_path / "out.csv")) == 20
    assert "normal_force" in exported.messages[0]
    with pytest.raises(InputError, match="normal_force"):
        export(unloaded, tmp_path / "out.png")


def test_no_file_is_lost(tmp_path):
    source = table(tmp_path / "t.csv", "time [s],mu", [(t, 0.2) for t in range(20)])
    other = shutil.copy(source, tmp_path / "other.csv")
    before = source.read_bytes()
    for out, options, message in (
        (other, {}, "already exists"),
        (source, {"replace": True}, "is an input"),
        (tmp_path / "t.h5", {}, "ending gives the format"),
        (tmp_path / "no" / "t.csv", {}, "does not exist"),
        (tmp_path / "new.csv", {"part": "point"}, "Did you mean points?"),
    ):
        with pytest.raises(InputError, match=message):
            export(source, out, **options)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "t.csv": before,
        "other.csv": before,
    }
    export(source, other, part="points", replace=True)
    assert float(rows_of(other)[0]["mu"]) == pytest.approx(0.2)
