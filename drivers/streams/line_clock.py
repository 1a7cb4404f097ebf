"""The time that a board prints in its lines."""

import re
from enum import Enum, auto

from drivers.streams.line_profile import ClockTable

_DAY = 86400.0
_TIME_OF_DAY = (
    r"(?:\d{4}-\d\d-\d\d[T ])?(?P<hours>\d\d?):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:\.\d++)?)Z?"
)
_COUNT = r"(?P<count>\d{1,15}+(?:\.\d++)?)(?: ?[mu]?s)?"
_STAMPS = [
    re.compile(rf" *+{form}")
    for form in (
        rf"{_TIME_OF_DAY}(?: ?-> *+| *+[,;\t] *+|:? ++)",
        rf"\[ *+{_TIME_OF_DAY}\][:,;\t]? *+",
        rf"\[ *+{_COUNT} *+\][:,;\t]? *+",
        rf"{_COUNT}(?: ?-> *+|: ++)",
    )
]
_SENSOR_NUMBER = re.compile(r"[ \[]*+\d\d? *+(?:\]|: |->)")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_WRAP_STEPS, _WRAP_MARGIN = 3, 0.05
"""A clock has wrapped if that makes its step at most so many of its recent ones, plus so many seconds."""


def leading_stamp(text: str, *, stated: bool) -> re.Match[str] | None:
    """Finds a time in front of a line, such as `12:30:05.120 -> ` or `[5230] `. It is no column. A number as
    small as in `2: 12.3` may name a sensor, so it counts only if the profile has `stated` a time there."""
    if not stated and _SENSOR_NUMBER.match(text):
        return None
    return next((match for form in _STAMPS if (match := form.match(text))), None)


class Step(Enum):
    ON = auto()
    BACK = auto()
    """The clock went back once, as it also does when a digit is spoilt."""
    RESTARTED = auto()


class LineClock:
    """It turns the printed times into seconds that go on rising when the board's counter wraps."""

    def __init__(self, table: ClockTable) -> None:
        self._table, self._unit = table, _SECONDS[table.unit]
        self.forget()

    def forget(self) -> None:
        self._last: float | None = None
        self._before: float | None = None
        """This is the time before the last."""
        self._went_back = False
        self._wrapped = self._step = 0.0

    def hear(self, stamp: re.Match[str] | str) -> tuple[Step, float]:
        """Takes a leading stamp or a column's number, and returns what it means and the time in seconds."""
        shown, period = self._seconds(stamp)
        time, last, before = shown + self._wrapped, self._last, self._before
        went_back, self._went_back = self._went_back, False
        if last is None:
            self._last = time
            return Step.ON, time
        if time < last and 0 <= time + period - last <= self._longest_step(period):
            self._wrapped, time = self._wrapped + period, time + period
        if time >= last:
            self._step, self._before = max(time - last, 0.8 * self._step), last
        elif before is not None and before <= time and 2 * (time - before) < last - before:
            self._step = time - before  # The last time was spoilt, and leapt ahead.
        elif not went_back:
            self._went_back = True
            return Step.BACK, time
        else:
            self.forget()
            self._last = shown
            return Step.RESTARTED, shown
        self._last = time
        return Step.ON, time

    def _longest_step(self, period: float) -> float:
        """A time of day may show whole seconds only."""
        return _WRAP_STEPS * self._step + (1.0 if period == _DAY else _WRAP_MARGIN)

    def _seconds(self, stamp: re.Match[str] | str) -> tuple[float, float]:
        """Returns the time that is shown, and the time after which it starts again."""
        if isinstance(stamp, str) or "count" in stamp.groupdict():
            count = float(stamp if isinstance(stamp, str) else stamp["count"])
            return count * self._unit, self._table.wraps_at * self._unit
        return 3600 * int(stamp["hours"]) + 60 * int(stamp["minutes"]) + float(stamp["seconds"]), _DAY
