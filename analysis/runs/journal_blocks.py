"""The bytes of a journal's blocks. docs/formats.md gives the layout."""

import json
import struct
from collections.abc import Sequence
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

SIGNATURE = b"triborig-journal 2\n"
SIGNATURES = (b"triborig-journal 1\n", SIGNATURE)
"""Version 1 differs only in having no blocks of rows."""
MARKER = b"\xf5TRB"
HEAD = struct.Struct("<4scII")  # marker, kind, payload length, CRC-32 of kind and payload
RECORD, SAMPLES, ROWS = b"J", b"S", b"R"
SAMPLE = np.dtype([("channel", "<u2"), ("quality", "u1"), ("time", "<f8"), ("value", "<f8"), ("raw", "<f8")])
pack_sample = struct.Struct("<HBddd").pack

_COLUMN = np.dtype([("channel", "<u2"), ("quality", "u1")])
_pack_head = HEAD.pack

Record = dict[str, Any]


def block(kind: bytes, payload: bytes) -> bytes:
    return _pack_head(MARKER, kind, len(payload), crc32(kind + payload)) + payload


def record_block(record: Record) -> bytes:
    return block(RECORD, json.dumps(record).encode())


class RowLayout:
    """Says which channels some rows have, and with which quality."""

    def __init__(self, columns: Sequence[tuple[int, int]]) -> None:
        self._start = len(columns).to_bytes(2, "little") + np.array(list(columns), _COLUMN).tobytes()
        self._checksum, self._size = crc32(ROWS + self._start), len(self._start)
        self._pack = struct.Struct(f"{HEAD.format}{self._size}s").pack

    def block(self, numbers: bytes) -> bytes:
        """`numbers` are float64: the rows' times, then each channel's values, then each one's raw
        readings."""
        size, checksum = self._size + len(numbers), crc32(numbers, self._checksum)
        return self._pack(MARKER, ROWS, size, checksum, self._start) + numbers


def unpacked(kind: bytes, payload: bytes) -> Record | NDArray[np.void] | None:
    """Returns a block's record or its samples, or None for rows that do not fit their layout."""
    if kind == RECORD:
        return dict(json.loads(payload))
    if kind != ROWS:
        return np.frombuffer(payload, SAMPLE)
    count = int.from_bytes(payload[:2], "little")
    size = len(payload) - 2 - count * _COLUMN.itemsize
    if not count or size <= 0 or size % (8 * (1 + 2 * count)):
        return None
    columns = np.frombuffer(payload, _COLUMN, count, 2)
    numbers = np.frombuffer(payload, "<f8", offset=2 + columns.nbytes).reshape(1 + 2 * count, -1)
    samples = np.empty((count, numbers.shape[1]), SAMPLE)
    samples["channel"], samples["quality"] = columns["channel"][:, None], columns["quality"][:, None]
    samples["time"], samples["value"], samples["raw"] = (
        numbers[0],
        numbers[1 : 1 + count],
        numbers[1 + count :],
    )
    return samples.ravel()
