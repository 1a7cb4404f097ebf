"""Cam and drive tables with --stand, and a test that is split over files."""

from pathlib import Path

import numpy as np
import pytest

from analysis import InputError, analyze
from analysis.exports.writing import export
from analysis.runs.logreader import open_log
from tests.analysis.synthetic import RPM, STRESSES, Recipe, make_run
from tests.analysis.tribometer import analysed, forces, write_table

SAMPLES = Path(__file__).parents[1] / "formats" / "v1"


def as_table(log):
    """Every channel at the times of the fastest, as a logger with one clock gives them."""
    with open_log(log) as run:
        series = {name: channel.between(-np.inf, np.inf) for name, channel in run.channels.items()}
        units = {name: channel.units for name, channel in run.channels.items()}
    time = max((each.time for each in series.values()), key=len)
    return {"time (s)": time} | {f"{n} ({units[n]})": np.interp(time, *each) for n, each in series.items()}


@pytest.mark.parametrize("with_speed", [True, False])
def test_a_cam_table_gives_the_hidden_law(tmp_path, with_speed):
    run, truths = make_run(1, Recipe(normal_noise=0.3, tape_noise=0.05, rate=20.0))
    (tmp_path / "stand.toml").write_text(run.provenance["stand"])
    values = {name: channel.value for name, channel in run.channels.items()}
    table = {"t (s)": run.channels["normal_force"].time, "R_n (kgf)": values["normal_force"] / 9.80665}
    table |= {"P_l (N)": values["tape_tension"]} | (
        {"n (rpm)": values["spindle_speed"] / RPM} if with_speed else {}
    )
    result = analysed(tmp_path, table, stand=tmp_path / "stand.toml")
    assert [point["mu"] for point in result["points"]] == pytest.approx(truths, rel=0.003)
    assert result["fit"]["stress_range"] == pytest.approx([STRESSES[0], STRESSES[-1]], rel=0.015)
    assert result["points"][0]["sliding_speed"] == (
        pytest.approx(600 * RPM / 3600 * 0.06) if with_speed else None
    )
    assert [Path(each["path"]).name for each in result["inputs"]] == ["test.csv", "stand.toml"]


@pytest.mark.parametrize("part", ["samples", "aligned"], ids=["each channel at its own times", "one clock"])
def test_a_whole_cam_run_with_its_pauses_and_loading(tmp_path, part):
    export(SAMPLES / "run.h5", tmp_path / "run.csv", part=part)
    result = analyze(tmp_path / "run.csv", stand=SAMPLES / "stand.toml").to_json()
    logged = analyze(SAMPLES / "run.h5").to_json()["points"]
    assert [p["mu"] for p in result["points"]] == pytest.approx([p["mu"] for p in logged], rel=0.003)
    assert result["simulated"]


def test_a_drive_table_has_its_phases_recognised(tmp_path):
    table = as_table(SAMPLES / "drive" / "run.h5")
    result = analysed(tmp_path, table, stand=SAMPLES / "drive" / "stand.toml")
    rough = [
        next(phase for phase in each["phases"] if phase["phase"] == "rough")
        for each in (result, analyze(SAMPLES / "drive" / "run.h5").to_json())
    ]
    assert rough[0]["slip"] == pytest.approx(rough[1]["slip"], abs=0.002)
    assert rough[0]["required_force"] == pytest.approx(rough[1]["required_force"], rel=0.05)


def test_what_a_rig_needs_is_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"known as tape_tension.*--column tape_tension=NAME"):
        analysed(tmp_path, forces(np.arange(20), 0.3), stand=SAMPLES / "stand.toml")
    with pytest.raises(InputError, match=r"of the cam rig.*--stand"):
        analyze(tmp_path / "test.csv", columns={"tape_tension": 3})
    with pytest.raises(InputError, match="is a log"):
        analyze(SAMPLES / "run.h5", stand=SAMPLES / "stand.toml")


@pytest.mark.parametrize("clock", ["runs on", "overlaps", "starts again"])
def test_a_test_split_over_files_is_joined_in_time_and_read_by_name(tmp_path, clock):
    time = np.arange(1200) / 10
    whole = forces(time, 0.3 + 0.1 * np.exp(-time / 5), np.full(1200, 10.0))
    files = []
    for part in range(12):
        rows = slice(max(100 * part - 2 * (clock == "overlaps"), 0), 100 * (part + 1))
        columns = {name: values[rows] for name, values in whole.items()}
        columns["time (s)"] = time[:100] if clock == "starts again" else time[rows]
        if part % 2:
            columns["Fz (kN)"] = columns.pop("load (N)") / 1000
        name = f"part{part + 1}.csv" if clock == "starts again" else f"{part * 7 % 12}.csv"
        files.append(write_table(tmp_path / name, columns))
    joined, single = analyze(sorted(files)).to_json(), analysed(tmp_path, whole)
    assert (joined["samples"], len(joined["inputs"])) == (1200, 12)
    for key in ("mu", "mu_mean", "end", "running_in"):
        assert [point[key] for point in joined["points"]] == pytest.approx([single["points"][0][key]])


def test_files_that_are_not_one_test(tmp_path):
    first = write_table(tmp_path / "a.csv", forces(np.arange(20), 0.3))
    copy = write_table(tmp_path / "b.csv", forces(np.arange(20), 0.3))
    assert "the same bytes" in str(analyze([first, copy]).messages)
    with pytest.raises(InputError, match=r"b\.csv, lines 2 to 21: has no friction_force"):
        analyze([first, write_table(tmp_path / "b.csv", {"t": np.arange(20), "mu": 0.3})])


def test_a_clock_of_whole_seconds_that_passes_midnight(tmp_path):
    stamps = [
        f"{second // 3600 % 24}:{second // 60 % 60:02}:{second % 60:02}" for second in range(86390, 86410)
    ]
    (tmp_path / "t.csv").write_text("Time,COF\n" + "".join(f"{stamp},0.3\n" * 4 for stamp in stamps))
    (point,) = analyze(tmp_path / "t.csv").to_json()["points"]
    assert (point["start"], point["end"], point["samples"]) == (0, 19.75, 80)
