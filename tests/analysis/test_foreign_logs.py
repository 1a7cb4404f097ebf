"""Logs that triborig did not write, or that were changed since."""

import hashlib
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from analysis import InputError, analyze
from analysis.runs.logreader import open_log

SAMPLE = Path(__file__).parents[1] / "formats" / "v1" / "run.h5"
VALUE = "channels/normal_force/value"


@pytest.fixture
def log(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / "run.h5"))


def linked(file, name):
    file[name] = h5py.ExternalLink(str(SAMPLE), name)


def linked_by_a_detour(file, name):
    file["elsewhere"] = h5py.ExternalLink(str(SAMPLE), "/")
    file[name] = h5py.SoftLink(f"/elsewhere/{name}")


def stored_outside(file, name):
    file.create_dataset(name, (10,), "f8", external=[(str(SAMPLE), 0, 80)])


def virtual(file, name):
    layout = h5py.VirtualLayout((10,), "f8")
    layout[:] = h5py.VirtualSource(str(SAMPLE), name, (10,))
    file.create_virtual_dataset(name, layout)


def filtered(file, name):
    file.create_dataset(name, (10,), "f8", chunks=(10,), compression=32015, allow_unknown_filter=True)


def declared(rows):
    return lambda file, name: file.create_dataset(name, (rows,), "f8", chunks=(4096,))


def holding(data):
    return lambda file, name: file.create_dataset(name, data=data)


def looped(file, name):
    file[name] = file["channels"]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (VALUE, linked, "is a link"),
        ("provenance", linked, "is a link"),
        ("provenance/stand", linked_by_a_detour, "is a link"),
        (VALUE, stored_outside, "kept in another file"),
        (VALUE, virtual, "kept in another file"),
        (VALUE, filtered, "needs a plug-in"),
        ("channels/normal_force/time", declared(10**12), "samples, the limit"),
        ("events/time", declared(10**8), "rows, the limit"),
        (VALUE, declared(10_000), "fewer rows than it declares"),
        (VALUE, holding(np.ones(3)), "of one length"),
        ("provenance/parameters", holding("{"), "missing or damaged"),
        ("steps/start", holding(np.zeros(3, "f8,f8")), "neither texts nor numbers"),
        (VALUE, looped, "nested too deeply"),
        ("steps", lambda file, name: None, "there is no /steps"),
    ],
)
def test_a_changed_log_is_refused_by_name(log, name, change, message):
    with h5py.File(log, "r+") as file:
        del file[name]
        change(file, name)
    with pytest.raises(InputError, match=f"run.h5: .*{message}"):
        analyze(log)


def test_a_link_outside_the_parts_that_are_read_does_no_harm(log):
    with h5py.File(log, "r+") as file:
        file["micrographs"] = h5py.ExternalLink("missing.h5", "/")
    assert len(analyze(log).to_json()["points"]) == 3


def test_damage_on_which_hdf5_would_hang(log):
    data = bytearray(SAMPLE.read_bytes())
    entry = data.index(b"GCOL") + 16
    data[entry : entry + 16] = bytes(16)
    log.write_bytes(data)
    with pytest.raises(InputError, match="texts are damaged"):
        analyze(log)


@pytest.mark.parametrize("share", [0.0001, 0.01, 0.5, 0.999])
def test_a_truncated_log(log, share):
    log.write_bytes(SAMPLE.read_bytes()[: int(share * SAMPLE.stat().st_size)])
    with pytest.raises(InputError, match="not a whole HDF5 file"):
        analyze(log)


@pytest.mark.parametrize("name", ["run.h5", "run.h5.journal"])
def test_the_hash_is_of_the_file_that_was_read(name):
    path = SAMPLE.with_name(name)
    with open_log(path) as run:
        assert run.inputs == [(str(path), hashlib.sha256(path.read_bytes()).hexdigest())]
