"""A file whose writes never fail, for HDF5, which crashes the whole process when a write fails."""

import io
import os
from pathlib import Path
from typing import Any


class FullDiskSafeFile(io.FileIO):
    """Keeps in memory what the disk refuses, until the writer has called `check` and given up."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None
        self._refused: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._error:
            raise self._error

    def write(self, data: Any, /) -> int:
        start, content = self.tell(), bytes(data)
        try:
            while not self._error and self.tell() < start + len(content):
                super().write(content[self.tell() - start :])
        except OSError as error:
            self._error = error
        if self._error:
            self._refused.append((start, content))
            self.seek(start + len(content))
        return len(content)

    def readinto(self, buffer: Any, /) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        read = super().readinto(view) or 0
        if not self._error:
            return read
        view[read:] = bytes(len(view) - read)
        for place, content in self._refused:
            low, high = max(place, start), min(place + len(content), start + len(view))
            if low < high:
                view[low - start : high - start] = content[low - place : high - place]
        self.seek(start + len(view), os.SEEK_SET)
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0
