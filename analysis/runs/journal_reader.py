"""Reading a journal's whole blocks, past any damage."""

import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.files.bytesearch import find
from analysis.runs import journal_blocks as blocks
from analysis.runs.journal_blocks import (
    HEAD,
    MARKER,
    SIGNATURE,
    SIGNATURES,
    Record,
)

UNKNOWN_RIG = "unknown"
"""This replaces the machine's name for a journal that has lost its header."""


class JournalReader:
    """Yields each whole block in order: a record, or an array of `SAMPLE` rows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lost_bytes = 0
        """This counts the bytes skipped so far, because they were incomplete or damaged."""
        self.damaged_bytes = 0
        """This counts the lost bytes since the last resumption, which has itself reported earlier ones."""
        self._read = (0, 0, 0)
        """This holds the end of the last whole block, and `lost_bytes` and `damaged_bytes` at that place."""

    def __iter__(self) -> Iterator[Record | NDArray[np.void]]:
        self._read = (0, 0, 0)
        return self.new_blocks()

    def new_blocks(self) -> Iterator[Record | NDArray[np.void]]:
        """Continues after the last whole block, since an incomplete one may have been finished by now."""
        position, self.lost_bytes, self.damaged_bytes = self._read
        with self.path.open("rb") as file:
            head = file.read(len(SIGNATURE))
            if len(head) < len(SIGNATURE) and any(each.startswith(head) for each in SIGNATURES):
                return
            if head not in SIGNATURES and (
                re.match(rb"triborig-journal [1-9][\n\d]", head) or find(file, MARKER, 0) < 0
            ):
                raise InputError(f"{self.path}: is not a journal that this version of triborig can read.")
            yield from self._blocks(file, position or (len(head) if head in SIGNATURES else 0))

    def _blocks(self, file: IO[bytes], position: int) -> Iterator[Record | NDArray[np.void]]:
        size = os.fstat(file.fileno()).st_size  # A live journal is read as far as it reaches now.
        while position < size:
            body = position + HEAD.size
            if body <= size:
                file.seek(position)
                marker, kind, length, checksum = HEAD.unpack(file.read(HEAD.size))
                if marker == MARKER and body + length <= size:
                    payload = file.read(length)
                    is_whole = zlib.crc32(payload, zlib.crc32(kind)) == checksum
                    if is_whole and (block := blocks.unpacked(kind, payload)) is not None:
                        if isinstance(block, dict) and block.get("type") == "resume":
                            self.damaged_bytes = 0
                        position = body + length
                        self._read = (position, self.lost_bytes, self.damaged_bytes)
                        yield block
                        continue
            found = find(file, MARKER, position + 1)
            resume = found if 0 <= found < size else size
            self.lost_bytes += resume - position
            self.damaged_bytes += resume - position
            position = resume

    def header(self) -> Record:
        """Returns the run's header record. If every copy is damaged, the channels get numbers for names."""
        channels = 0
        for block in self:
            if not isinstance(block, dict):
                channels = max(channels, int(block["channel"].max(initial=0)) + 1)
            elif block["type"] == "run":
                return block
        if not channels:
            raise InputError(
                f"{self.path}: ends before the run's first sample, so it holds nothing. Remove it."
            )
        unknown = {"units": "unknown", "raw_units": "unknown", "resolution": 0.0}
        described = [{"name": f"channel_{index}", **unknown} for index in range(channels)]
        return {
            "type": "run",
            "rig": UNKNOWN_RIG,
            "started": "",
            "simulated": False,
            "provenance": {},
            "channels": described,
        }
