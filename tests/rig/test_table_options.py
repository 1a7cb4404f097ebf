"""--gain, --transpose and --decimal, as they are typed."""

from pathlib import Path

import pytest

from tests.rig.test_many_files import triborig

OPTIONS = ("--transpose", "--decimal", "comma", "--gain", "friction_force=400 N/V")


@pytest.fixture(autouse=True)
def _tables(tmp_path, monkeypatch):
    """Saves two tables in which 1.5 V at 400 N/V under 2400 N give a coefficient of 0.25."""
    monkeypatch.chdir(tmp_path)
    for name, start in (("a.csv", 0), ("b.csv", 1)):
        times = ";".join(str(start + t) for t in range(8))
        Path(name).write_text(f"Time (s);{times}\nLoad (N){';2.400' * 8}\nBridge (V){';1,5' * 8}\n")


def test_an_import_keeps_its_options():
    triborig("import", "a.csv", *OPTIONS)
    result = triborig("analyze", "a.h5", "--json")
    assert result["mu_mean"] == pytest.approx(0.25)
    assert result["options"] == {
        "gains": {"friction_force": "400 N/V"},
        "transpose": True,
        "decimal": "comma",
    }
    assert "is a log" in triborig("analyze", "a.h5", "--transpose", code=2).stderr


def test_a_batch_and_an_export_take_them():
    runs = triborig("analyze", "a.csv", "b.csv", "--jobs", 1, *OPTIONS, "--json")["runs"]
    assert [run["mu_mean"] for run in runs] == pytest.approx([0.25, 0.25])
    triborig("export", "a.csv", "--out", "samples.csv", *OPTIONS)
    assert "600" in Path("samples.csv").read_text(encoding="utf-8")


def test_columns_offers_to_transpose():
    assert "--transpose" in " ".join(triborig("columns", "a.csv", "--json")["messages"])
    (table,) = triborig("columns", "a.csv", *OPTIONS[:3], "--json")["tables"]
    assert [column["mean"] for column in table["columns"]] == [3.5, 2400, 1.5]


def test_a_fit_takes_the_layout():
    assert "2400" in triborig("fit", "a.csv", "--x", 1, "--y", 2, "--degree", 0, *OPTIONS[:3]).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [(("--decimal", "dot"), "point or comma"), (("--gain", "friction=4 N/V"), "unknown quantity")],
)
def test_a_wrong_option_is_named(words, message):
    assert message in triborig("analyze", "a.csv", *words, code=2).stderr
