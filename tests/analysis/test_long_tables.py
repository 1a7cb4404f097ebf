"""A table that is read in blocks gives what it gives when it is read whole."""

import hashlib

import numpy as np
import pytest

from analysis import InputError, analyze, write_report
from analysis.importing import longtables
from analysis.tables import large
from tests.analysis.tribometer import forces, wobble, write_table

ROWS = 70_000
TIME = np.arange(ROWS) / 100


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.fixture
def in_blocks(monkeypatch):
    """Makes a small table count as a long one."""

    def analysed(*given, **options):
        with monkeypatch.context() as patch:
            patch.setattr(longtables, "LONG", 1)
            patch.setattr(longtables, "_GROUPS", 2000)
            patch.setattr(large, "_CHUNK", 300_000)
            patch.setattr(large, "_HEAD", 20_000)
            return analyze(*given, **options)

    return analysed


def condensed(result):
    found = result.to_json()
    assert any("were averaged" in message for message in found["messages"])
    assert sum(found["row_counts"].values()) == found["rows"]
    return found


def staircase(rng):
    load = np.select([TIME < 50, TIME < 400], [0.0, 10.0], 20.0)
    columns = forces(TIME, 0.2 + load / 100 + wobble(rng, ROWS, 0.004), load + wobble(rng, ROWS, 0.01))
    columns["friction force (N)"][[9000, 52_000]] = 8388.607
    columns["friction force (N)"][30_000:30_007] = np.nan
    return columns


SAVED_AS = {
    "commas": lambda text: text,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "blanks": lambda text: "t_s load_N Ff_N" + text[text.index("\n") :].replace(",", "   "),
    "bare returns": lambda text: text.replace(",", "\t").replace("\n", "\r"),
    "titles and a footer": lambda text: f"Pin 7\nDry\n{text}\nMean,14.3,4.9\nEnd of test\n",
    "a repeated header": lambda text: text.replace("\n345,", f"\n{text[: text.index(chr(10))]}\n345,"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_points_spikes_and_gaps(tmp_path, rng, in_blocks, form):
    path = write_table(tmp_path / "long.csv", staircase(rng))
    path.write_bytes(SAVED_AS[form](path.read_text()).encode())
    found = condensed(in_blocks(path))
    assert [point["mu"] for point in found["points"]] == pytest.approx([0.3, 0.4], abs=1e-4)
    assert (found["rows"], found["row_counts"]["spike"], found["row_counts"]["empty"]) == (ROWS, 2, 7)
    assert found["row_counts"]["unloaded"] == pytest.approx(5000, abs=60)
    assert found["inputs"][0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_bad_cell_is_named_with_its_line(tmp_path, rng, in_blocks):
    path = write_table(tmp_path / "long.csv", staircase(rng))
    lines = path.read_text().splitlines()
    lines[44_443] = "444.42,2O.01,8.0"
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"line 44444, load \(N\)"):
        in_blocks(path)


def test_columns_that_change_are_never_read_by_the_first_header(tmp_path, rng, in_blocks):
    first = write_table(tmp_path / "a.csv", forces(TIME, 0.2 + wobble(rng, ROWS, 0.002)))
    turned = dict(reversed(forces(TIME, 0.4 + wobble(rng, ROWS, 0.002)).items()))
    first.write_text(f"{first.read_text()}\nStep 2\n{write_table(tmp_path / 'b.csv', turned).read_text()}")
    assert [point.mu.value for point in in_blocks(first).points] == pytest.approx([0.2, 0.4], abs=1e-4)


def test_titled_steps_take_the_loads_that_they_state(tmp_path, rng, in_blocks):
    table = write_table(
        tmp_path / "a.csv", {"t (s)": TIME, "Ff (N)": 4 + wobble(rng, ROWS, 0.02)}
    ).read_text()
    (tmp_path / "a.csv").write_text("".join(f"Normal load: {load} N\n{table}\n" for load in (10, 20)))
    found = condensed(in_blocks(tmp_path / "a.csv"))
    assert ([point["mu"] for point in found["points"]], found["rows"]) == (
        pytest.approx([0.4, 0.2], abs=1e-4),
        2 * ROWS,
    )


def test_strokes_and_loops_are_found_at_the_full_rate(tmp_path, rng, in_blocks):
    phase = 2 * np.pi * 1.3 * TIME
    mu = 0.25 * np.tanh(25 * np.sin(phase)) + 0.02 + wobble(rng, ROWS, 0.003)
    path = write_table(tmp_path / "long.csv", forces(TIME, mu, **{"position (mm)": -4 * np.cos(phase)}))
    result = in_blocks(path)
    (point,), (whole,) = condensed(result)["points"], analyze(path).to_json()["points"]
    assert (point["kind"], point["mu"]) == ("strokes", pytest.approx(0.25, abs=1e-4))
    assert (point["cycles"], point["strokes"]["frequency"]) == (
        pytest.approx(909, abs=1),
        pytest.approx(1.3, rel=1e-3),
    )
    assert point["loops"] == pytest.approx(whole["loops"], rel=0.02)
    write_report(result, tmp_path / "long.html")


def test_stick_slip_that_a_group_would_average_away(tmp_path, rng, in_blocks):
    mu = 0.2 + 0.1 * (np.arange(ROWS) % 40) / 39 + wobble(rng, ROWS, 0.001)
    (point,) = condensed(in_blocks(write_table(tmp_path / "long.csv", forces(TIME, mu))))["points"]
    truth = {"count": 1750, "frequency": 2.5, "mu_static": 0.3, "drop": 0.1}
    assert (point["stick_slip"], point["mu"]) == (
        pytest.approx(truth, rel=0.02),
        pytest.approx(0.25, abs=1e-3),
    )


def test_joined_files_with_a_clock_that_passes_midnight(tmp_path, rng, in_blocks):
    for part in range(2):
        seconds = (55_000 + 20_000 * part + np.arange(20_000)) % 86_400
        rows = (
            f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02},{0.3 + e:.4f}\n"
            for s, e in zip(seconds, wobble(rng, 20_000, 0.002), strict=True)
        )
        (tmp_path / f"part{part}.csv").write_text("Time,COF\n" + "".join(rows))
    shares = []
    result = in_blocks(sorted(tmp_path.glob("part*")), progress=lambda path, share: shares.append(share))
    (point,) = condensed(result)["points"]
    assert (point["end"], point["mu"]) == (pytest.approx(40_000, abs=40), pytest.approx(0.3, abs=1e-4))
    assert shares.count(1.0) == 2


def test_a_table_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(large.LARGEST_TABLE + 1)
    with pytest.raises(InputError, match="over 10 GB"):
        analyze(tmp_path / "huge.csv")
