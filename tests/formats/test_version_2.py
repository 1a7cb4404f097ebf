"""The journal of version 2, which adds blocks of rows. Never regenerate or edit the one in v2/."""

import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.runs.journal import JournalReader, JournalWriter
from analysis.runs.journal_blocks import RowLayout
from analysis.runs.logreader import open_log
from analysis.runs.logwriter import finish_log
from tests.rig.fast_machine import LOAD, rows_lost

HERE = Path(__file__).parent
NUMBERS = struct.pack("<10d", 0.5, 0.6, 1, 2, 3, 4, 10, 20, 30, 40)
SAMPLES = [(7, 0, 0.5, 1, 10), (7, 0, 0.6, 2, 20), (2, 3, 0.5, 3, 30), (2, 3, 0.6, 4, 40)]


def by_the_manual(payload):
    return b"\xf5TRBR" + struct.pack("<II", len(payload), zlib.crc32(b"R" + payload)) + payload


def test_the_sample_opens_whole(tmp_path):
    shutil.copy(HERE / "v2" / "run.h5.journal", tmp_path)
    finish_log(tmp_path / "run.h5")
    with open_log(tmp_path / "run.h5") as run:
        ramp = run.channels["ramp"].value[1:]
        assert (run.status, len(ramp), rows_lost(ramp)) == ("completed", 224, 0)
        assert run.channels["normal_force"].value[:] == pytest.approx(LOAD, abs=0.06)
        assert run.channels["normal_force"].raw[:] == pytest.approx(LOAD / 4, abs=0.015)


def test_rows_are_laid_out_as_the_manual_says(tmp_path):
    journal = JournalWriter(path := tmp_path / "run.h5.journal")
    journal.add_rows(RowLayout([(7, 0), (2, 3)]), NUMBERS)
    journal.close()
    assert path.read_bytes() == b"triborig-journal 2\n" + by_the_manual(b"\2\0\7\0\0\2\0\3" + NUMBERS)
    assert [block.tolist() for block in JournalReader(path)] == [SAMPLES]


def test_a_journal_of_version_1_goes_on_as_version_2(tmp_path):
    path = Path(shutil.copy(HERE / "v1" / "run.h5.journal", tmp_path))
    before, journal = path.read_bytes(), JournalWriter(path, append=True)
    journal.add_sample(7, 0, 0.4, 0, 0)
    journal.add_rows(RowLayout([(7, 0), (2, 3)]), NUMBERS)
    journal.close()
    assert path.read_bytes().startswith(before.replace(b"journal 1", b"journal 2", 1))
    blocks = list(reader := JournalReader(path))
    assert [each.tolist() for each in blocks[-2:]] == [[(7, 0, 0.4, 0, 0)], SAMPLES] and not reader.lost_bytes


@given(st.binary(max_size=60), st.booleans())
def test_arbitrary_bytes_cost_no_other_block(tmp_path_factory, data, checksum_holds):
    good, path = by_the_manual(b"\2\0\7\0\0\2\0\3" + NUMBERS), tmp_path_factory.getbasetemp() / "any.journal"
    path.write_bytes(
        b"triborig-journal 2\n" + good + (by_the_manual(data) if checksum_holds else data) + good
    )
    blocks = list(JournalReader(path))
    assert blocks[0].tolist() == blocks[-1].tolist() == SAMPLES and all(map(np.size, blocks))
