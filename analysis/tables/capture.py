"""A capture of what a weighing indicator sent: each line has a reading and its unit among other text."""

import re

import numpy as np

from analysis.tables.model import Column, Table

_CONTROL = re.compile(r"<[A-Z]{2,3}>|[\x01-\x08]")
_FRAME = re.compile(
    r"[^\d+.-]{0,20}([-+]?) {0,9}(\d+(?:\.\d+)?) ?(kgf|kg|gf|g|lbf|lb|kN|mN|N)\D*", re.IGNORECASE
)
_LEAST_SHARE = 0.9


def capture_tables(source: str, text: str) -> list[Table]:
    """Returns one table if nearly all lines are an indicator's readings in one unit, and otherwise none."""
    if not any(_FRAME.fullmatch(line) for line in _CONTROL.sub("", text[:2000]).split("\n")):
        return []
    lines = [
        (number, line) for number, line in enumerate(_CONTROL.sub("", text).split("\n"), 1) if line.strip()
    ]
    frames = {number: match for number, line in lines if (match := _FRAME.fullmatch(line))}
    units = {match[3] for match in frames.values()}
    if len(units) != 1 or len(frames) < max(_LEAST_SHARE * len(lines), 2):
        return []
    values = np.array([match[1] + match[2] for match in frames.values()], float)
    others = [number for number, _ in lines if number not in frames]
    column = Column(1, "reading", units.pop())
    return [Table(source, [column], np.array(list(frames)), lambda _: values, passed_over=others)]
