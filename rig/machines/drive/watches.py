"""What no one sensor of the grinder can show: that it stands still, and that its ring has stalled."""

import math
from collections.abc import Mapping

from analysis.drive.slip import STALL_TIME, STALLED_SHARE, TURNING

_METER_DELAY = 2.5
"""One rate meter may show a start this many seconds later than another."""


class Standstill:
    """Proves a standstill. A cut pickup reads zero too, so all witnesses must agree for the coast-down."""

    def __init__(self, witnesses: Mapping[str, str], coast_down: float) -> None:
        """`witnesses` maps each witness to the message for when it does not show a standstill."""
        self._objections, self._coast_down = witnesses, coast_down
        self._quiet_since: dict[str, float] = {}
        self._heard = dict.fromkeys(witnesses, -math.inf)

    def hear(self, witness: str, time: float, quiet: bool) -> None:
        if not quiet or time - self._heard[witness] > self._coast_down:
            self._quiet_since.pop(witness, None)
        if quiet:
            self._quiet_since.setdefault(witness, time)
        self._heard[witness] = time

    def doubt(self, now: float, *only: str) -> str | None:
        witnesses = only or tuple(self._objections)
        for witness in witnesses:
            if now - self._heard[witness] > self._coast_down:
                return f"{witness} gives no reading"
            if witness not in self._quiet_since:
                return self._objections[witness]
        agreed = max(self._quiet_since[witness] for witness in witnesses)
        if min(self._heard[witness] for witness in witnesses) - agreed < self._coast_down:
            return f"the coast-down time of {self._coast_down:g} s has not passed"
        return None


class StallWatch:
    """A ring that reads zero under a turning spindle has stalled only if it turns again once the wheel is off
    it. Until then, its pickup may be at fault."""

    def __init__(self) -> None:
        self.count = 0
        self.suspected: float | None = None
        """This is when a stall was first suspected. It is None once the ring has turned again."""
        self.confirmed = False
        self.under_cut = False
        self._zero_since: float | None = None
        self._judge_from = math.inf

    def started(self, time: float) -> None:
        self._judge_from = time + _METER_DELAY

    def reading(self, time: float, ring: float, spindle: float, cutting: bool) -> None:
        if spindle <= 2 * TURNING:
            self._zero_since, self._judge_from = None, time + _METER_DELAY
        elif ring >= STALLED_SHARE * spindle:
            self._zero_since, self._judge_from = None, min(self._judge_from, time)
            if self.suspected is not None and ring > spindle / 2:
                self.suspected, self.confirmed = None, True
        elif self._zero_since is None:
            self._zero_since = time
        elif time - self._zero_since >= STALL_TIME and time >= self._judge_from and self.suspected is None:
            self.suspected, self.under_cut = time, cutting
            self.count += 1
