import os

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError, analyze
from analysis.runs.journal import JournalReader, JournalWriter, journal_path
from analysis.runs.logwriter import finish_log
from analysis.runs.recovery import recover

HEADER = {
    **{"type": "run", "rig": "cam", "started": "2026-01-01T00:00:00+00:00", "simulated": True},
    "provenance": {},
    "channels": [{"name": name, "units": "N", "raw_units": "kg", "resolution": 0.01} for name in "ab"],
}


def write(log, blocks, rows=2):
    """Returns the journal's size after each block."""
    path = journal_path(log)
    journal, sizes = JournalWriter(path), []
    journal.add_record(HEADER)
    for block in range(blocks):
        for row in range(block * rows, (block + 1) * rows):
            journal.add_sample(row % 2, 0, row, 10.0 * row, -row)
        journal.flush()
        sizes.append(path.stat().st_size)
    journal.close()
    return sizes


@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(
    st.lists(
        st.one_of(st.text(max_size=8), st.lists(st.floats(allow_nan=False), min_size=1, max_size=3)),
        max_size=6,
    )
)
def test_a_journal_cut_at_any_byte_gives_its_whole_records(tmp_path_factory, blocks):
    """A text stands for a record, and a list for a block of samples."""
    folder = tmp_path_factory.mktemp("cut")
    journal, sizes = JournalWriter(folder / "whole"), []
    for block in blocks:
        if isinstance(block, str):
            journal.add_record({"text": block})
        for value in () if isinstance(block, str) else block:
            journal.add_sample(0, 0, 0.0, value, 0.0)
        journal.flush()
        sizes.append((folder / "whole").stat().st_size)
    journal.close()
    for length in range((folder / "whole").stat().st_size, -1, -1):
        os.truncate(folder / "whole", length)
        read = [
            each["text"] if isinstance(each, dict) else each["value"].tolist()
            for each in JournalReader(folder / "whole")
        ]
        assert read == blocks[: sum(size <= length for size in sizes)]


def test_recover_says_what_a_damaged_block_and_a_torn_tail_have_cost(tmp_path):
    log = tmp_path / "run.h5"
    sizes = write(log, 4)
    data = bytearray(journal_path(log).read_bytes()[:-5])
    data[sizes[0] + 20] ^= 1
    journal_path(log).write_bytes(data)
    (tmp_path / ".run.h5.123.part").write_text("from a conversion that was killed")
    recovery = recover(log)
    assert [(gap["start"], gap["end"]) for gap in recovery.missing] == [(1, 4), (5, None)]
    assert (recovery.samples, "between 1.00 and 4.00 s is missing" in recovery.messages[0]) == (
        {"a": 2, "b": 2},
        True,
    )
    assert not recover(log).rebuilt
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.h5", "run.h5.journal"]


@pytest.mark.parametrize(("copies", "names"), [(1, ["a", "b"]), (0, ["channel_0", "channel_1"])])
def test_a_damaged_head_costs_no_sample(tmp_path, copies, names):
    log = tmp_path / "run.h5"
    write(log, 3)
    journal = JournalWriter(journal_path(log), append=True)
    for _ in range(copies):
        journal.add_record(HEADER)
    journal.close()
    journal_path(log).write_bytes(bytes(60) + journal_path(log).read_bytes()[60:])
    assert recover(log).samples == dict.fromkeys(names, 3)


def test_a_journal_is_removed_only_beside_its_own_log(tmp_path):
    log = tmp_path / "run.h5"
    write(log, 2)
    whole = journal_path(log).read_bytes()
    finish_log(log)
    write(log, 3)
    with pytest.raises(InputError, match="is not the log of"):
        recover(log)
    assert recover(log, tmp_path / "other.h5").samples == {"a": 3, "b": 3}
    journal_path(log).write_bytes(whole)
    recover(log)
    assert not journal_path(log).exists()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "holds nothing"),
        (b"triborig-journal 3\n", "not a journal"),
        (b"time,force\n" * 9, "not a journal"),
    ],
)
def test_a_file_that_holds_no_run_gets_a_message(tmp_path, content, said):
    journal_path(tmp_path / "run.h5").write_bytes(content)
    with pytest.raises(InputError, match=said):
        recover(tmp_path / "run.h5")
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5.journal"]


def test_a_damaged_block_costs_that_block_alone_and_is_on_record(tmp_path):
    log = tmp_path / "run.h5"
    sizes = write(log, 3)
    data = bytearray(journal_path(log).read_bytes())
    data[sizes[1] - 5] ^= 1
    journal_path(log).write_bytes(data)
    finish_log(log)
    with h5py.File(log) as file:
        assert list(file["channels/a/time"]) == [0, 4]
        assert (file.attrs["status"], list(file["events/kind"].asstr())) == ("recovered", ["gap"])
    assert journal_path(log).exists()


def test_a_long_journal_arrives_whole(tmp_path):
    write(tmp_path / "run.h5", 7, rows=20_000)
    finish_log(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert np.array_equal(file["channels/b/value"], 10.0 * np.arange(1, 140_000, 2))


def test_a_file_that_took_the_name_meanwhile_is_kept_and_so_is_the_journal(tmp_path):
    log = tmp_path / "run.h5"
    write(log, 1)
    log.write_text("someone else's")
    with pytest.raises(FileExistsError):
        finish_log(log)
    assert log.read_text() == "someone else's"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.h5", "run.h5.journal"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.attrs.pop("format"), "not a triborig log"),
        (lambda file: file.attrs.modify("format_version", 2), "needs a newer triborig"),
        (lambda file: file.pop("steps"), "missing or damaged"),
        (None, "not a whole HDF5 file"),
    ],
)
def test_a_file_that_is_no_log_gets_a_message(tmp_path, spoil, message):
    log = tmp_path / "run.h5"
    write(log, 1)
    finish_log(log)
    if spoil:
        with h5py.File(log, "r+") as file:
            spoil(file)
    else:
        log.write_bytes(log.read_bytes()[:5000])
    with pytest.raises(InputError, match=f"run.h5: .*{message}"):
        analyze(log)
