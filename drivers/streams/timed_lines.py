"""A stream of text lines that are dated by the board's own clock."""

import re
from collections.abc import Sequence

import numpy as np

from drivers.base.instrument import Reading
from drivers.errors import BadReply, Restarted
from drivers.streams.frames import Piece, Rows
from drivers.streams.line_clock import LineClock, Step
from drivers.streams.line_profile import ClockTable, LineStreamProfile
from drivers.streams.line_stream import AFTER_A_RESTART, SHOWN, LineFormat

_COUNT = re.compile(r"-?\d{1,15}(?:\.\d*)?")
"""A count turns negative if a sketch keeps it in a signed number."""


class TimedLineFormat(LineFormat):
    """Lines are dated as they arrive, and judged later, in order with the banners between them. So each of
    the two steps follows the clock by itself."""

    def __init__(self, profile: LineStreamProfile, table: ClockTable) -> None:
        super().__init__(profile)
        self._column = table.column
        self._dating, self._judging = LineClock(table), LineClock(table)

    def split(self, data: bytes) -> list[Piece]:
        return [self._dated(each) if isinstance(each, bytes) else each for each in super().split(data)]

    def decode_rows(self, rows: Rows, names: Sequence[str]) -> None:
        """Returns None, since lines are decoded one by one."""

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        if not self._watch.is_running:  # A restart has been reported already.
            self._judging.forget()
        if not (readings := super().decode(frame, time, names)):
            return readings
        if (stamp := self._stamp(frame)) is None:
            where = f"in column {self._column}" if self._column else "in front"
            raise BadReply(
                f"sent the line {frame[:SHOWN].decode()!r}, with no time {where}. Check its `clock`."
            )
        step, _ = self._judging.hear(stamp)
        if step is Step.BACK:
            raise BadReply(f"sent the line {frame[:SHOWN].decode()!r}, whose time is before the last line's.")
        if step is Step.RESTARTED:
            self._watch.restart()
            raise Restarted(
                f"has restarted: its clock went back. {AFTER_A_RESTART} If its clock only wraps, give "
                "`wraps_at` under `clock` in its profile."
            )
        return readings

    def _dated(self, line: bytes) -> bytes | Rows:
        if (stamp := self._stamp(line)) is None:
            return line
        return Rows(line, len(line), np.array([self._dating.hear(stamp)[1]]))

    def _stamp(self, frame: bytes) -> re.Match[str] | str | None:
        text = frame.decode("ascii", "replace")
        if self._column is None:
            return self._leading_stamp(text)
        line, usual = self._split_columns(text), self._usual.line
        cells = line.cells[self._usual.indent if usual else line.indent :]
        if len(cells) < self._column or (self._is_board and usual and line.shape != usual.shape):
            return None
        return cell if _COUNT.fullmatch(cell := cells[self._column - 1]) else None
