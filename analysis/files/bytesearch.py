"""Finding bytes in a file of any length. A mapped file would count against the process's memory."""

from typing import IO

_FIRST_PIECE, _LARGEST_PIECE = 1 << 12, 1 << 20


def find(file: IO[bytes], wanted: bytes, start: int) -> int:
    """Returns the first position of `wanted` from `start` on, or -1. It moves the file's position."""
    size = _FIRST_PIECE
    while True:
        file.seek(start)
        piece = file.read(size)
        if (found := piece.find(wanted)) >= 0:
            return start + found
        if len(piece) < size:
            return -1
        start, size = start + size - len(wanted) + 1, min(2 * size, _LARGEST_PIECE)
