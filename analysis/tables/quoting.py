"""Quoted cells that hold line breaks, as spreadsheets and statistics programs save them."""

import re

_OPENING = re.compile(r'(?:^|[\t;,]) *"(?:[^"]|"")*$')
_INSIDE = re.compile(r'(?:[^"]|"")*')
_CLOSING = re.compile(r'(?:[^"]|"")*"(?:[\t;,]|$)')
_ROW = re.compile(r"[-+−]?\d[-\d.:/ ]*([\t;,])")
_MOST_LINES = 100


def unwrapped(text: str) -> str:
    """Joins the lines of each such row into its last line. All other lines keep their numbers."""
    if '"' not in text:
        return text
    lines = text.split("\n")
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPENING.search(line) and (last := _closing_line(lines, first)):
            lines[first : last + 1] = [*[""] * (last - first), " ".join(lines[first : last + 1])]
    return "\n".join(lines)


def _closing_line(lines: list[str], first: int) -> int | None:
    """Finds the line that closes the quote. A stray quote or a ditto mark must not swallow the next rows."""
    for index in range(first + 1, min(first + _MOST_LINES, len(lines))):
        line = lines[index]
        if (row := _ROW.match(line)) and line.partition('"')[0].count(row[1]) >= lines[first].count(
            row[1]
        ) > 0:
            return None
        if not _INSIDE.fullmatch(line):
            return index if _CLOSING.match(line) else None
    return None
