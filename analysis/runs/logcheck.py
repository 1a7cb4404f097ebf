"""What a log must be before any of its data are read: whole, of a bounded size, and all in one file.

HDF5 can take a dataset from another file, and load a library to decode one. A log from elsewhere may do
neither.
"""

import math
import os
import struct
from collections.abc import Iterator
from pathlib import Path

import h5py

from analysis.errors import InputError
from analysis.files.bytesearch import find

MOST_SAMPLES = 2_000_000_000
"""This limit is for all channels together."""
MOST_RECORDS = 5_000_000
"""This limit is for the steps, and separately for the events."""

_PARTS = ("channels", "steps", "events", "provenance")
_MOST_OBJECTS = 10_000
_DEEPEST = 4
_LARGEST_READ = 200_000_000  # bytes
_ATTRIBUTES = (
    *("format", "format_version", "rig", "started", "simulated", "status"),
    *("units", "resolution", "pulse_angle", "wraps_at", "shown", "derived_at"),
)
_PLAIN_TYPES = (h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.STRING, h5py.h5t.ENUM)
_HEAP = b"GCOL\x01\0\0\0"
_ENTRY = struct.Struct("<H6xQ")
"""This reads an entry's number and size. A heap's own header has its size in the same place."""
_BUILT_IN_FILTERS = (
    *(h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32),
    *(h5py.h5z.FILTER_SZIP, h5py.h5z.FILTER_NBIT, h5py.h5z.FILTER_SCALEOFFSET, h5py.h5z.FILTER_LZF),
)


def check_heaps(readable: Path, path: Path) -> None:
    """Refuses damaged text heaps. They have no checksum, and HDF5 loops for ever on a damaged one."""
    with readable.open("rb") as file:

        def entry(place: int) -> tuple[int, ...]:
            file.seek(place)
            return _ENTRY.unpack(file.read(_ENTRY.size))

        length, start = os.fstat(file.fileno()).st_size, find(file, _HEAP, 0)
        while 0 <= start <= length - _ENTRY.size:
            end = min(start + entry(start)[1], length)
            place = start + _ENTRY.size
            while place + _ENTRY.size <= end:
                number, size = entry(place)
                step = _ENTRY.size + (size + 7) // 8 * 8 if number else size  # Entry 0 is the free space.
                if not 0 < step <= end - place:
                    raise InputError(f"{path}: the log's texts are damaged at byte {place}. Copy it again.")
                place += step
            start = find(file, _HEAP, place)


def check_contents(file: h5py.File, path: Path) -> None:
    """Checks the sizes, types and links of the parts that triborig reads, and of no others."""
    samples = 0
    for count, found in enumerate(each for part in _PARTS for each in _objects(file, part, path)):
        if count > _MOST_OBJECTS:
            raise InputError(f"{path}: has over {_MOST_OBJECTS} parts, the limit for a log.")
        check_attributes(found)
        if isinstance(found, h5py.Dataset):
            in_channel = found.name.startswith("/channels/")
            samples += (found.size or 0) if in_channel and found.name.endswith("/time") else 0
            if samples > MOST_SAMPLES:
                raise InputError(f"{path}: has over {MOST_SAMPLES:.0e} samples, the limit for a log.")
            _check_dataset(found, path, read_whole=not in_channel)


def check_attributes(holder: h5py.HLObject) -> None:
    """Checks the attributes' types, since HDF5 crashes on a text whose damaged type says "sequence"."""
    for name in _ATTRIBUTES:
        if name in holder.attrs and holder.attrs.get_id(name).get_type().get_class() not in _PLAIN_TYPES:
            raise TypeError(f"the attribute {name} of {holder.name} is neither a text nor a number")


def _objects(parent: h5py.Group, name: str, path: Path) -> Iterator[h5py.HLObject]:
    place = f"{parent.name.rstrip('/')}/{name}"
    if not parent.id.links.exists(name.encode()):
        raise KeyError(f"there is no {place}")
    if parent.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD:
        raise InputError(
            f"{path}: {place} is a link, and a log's links are not followed. Give the original log."
        )
    if place.count("/") > _DEEPEST:
        raise ValueError(f"{place} is nested too deeply")
    yield (found := parent[name])
    if isinstance(found, h5py.Group):
        for inner in found:
            yield from _objects(found, inner, path)


def _check_dataset(data: h5py.Dataset, path: Path, *, read_whole: bool) -> None:
    if data.id.get_type().get_class() not in _PLAIN_TYPES:
        raise TypeError(f"{data.name} holds neither texts nor numbers")
    layout = data.id.get_create_plist()
    if layout.get_layout() == h5py.h5d.VIRTUAL or layout.get_external_count():
        raise InputError(
            f"{path}: {data.name} is kept in another file, and a log's links are not followed. Give the "
            "original log."
        )
    if any(layout.get_filter(index)[0] not in _BUILT_IN_FILTERS for index in range(layout.get_nfilters())):
        raise InputError(
            f"{path}: {data.name} needs a plug-in to decode it, and none is loaded for a log. Repack it: "
            "h5repack -f GZIP=1"
        )
    size, chunk = data.size or 0, math.prod(data.chunks or ())
    if read_whole and size > MOST_RECORDS:
        raise InputError(f"{path}: {data.name} has over {MOST_RECORDS} rows, the limit for a log.")
    if max(chunk, size if read_whole else 0) * data.dtype.itemsize > _LARGEST_READ:
        raise InputError(
            f"{path}: {data.name} has a block of over {_LARGEST_READ // 10**6} MB, the limit for a log."
        )
    # HDF5 gives zeros for rows that were declared and never written.
    if size and (data.id.get_num_chunks() * chunk < size if data.chunks else not data.id.get_storage_size()):
        raise ValueError(f"{data.name} holds fewer rows than it declares")
