"""Whether a loop's reading still answers to its output."""

import math
from collections import deque

from protocols.interface import Range
from rig.controller.wiring import LoopSpec

_AWAY_SHARE, _AWAY_KELVINS = 0.25, 10.0
"""A reading runs away once its error has grown by this share of the load, or by so many kelvins."""
_AWAY_FOR = 0.4  # s
_UNSEEN_SHARE, _SEEN_SHARE = 0.3, 0.2
"""A screw may add the first share of the set point unseen. Its gauge must then show the second of that."""
_STUCK_SHARE, _NO_ERROR = 0.02, 0.002
_HARD, _UNHURRIED = 0.5, 10
"""A heater below this share of its power gets this many time-outs to come nearer."""


class LoopWatch:
    def __init__(self, name: str, spec: LoopSpec, gauge: Range, speed: float) -> None:
        self.is_suspicious = False
        """It is True while the reading has run away, but not yet for long enough to trip."""
        self.distrusts_gauge = False
        self._name, self._spec, self._gauge, self._speed = name, spec, gauge, speed
        self._travel = self._free_from = self._wanted = 0.0
        self._travels: deque[tuple[float, float]] = deque([(-math.inf, 0.0)])
        self._lag = (
            max(0.5 / (spec.gain * spec.stiffness), 0.1 * speed) if spec.gain and spec.stiffness else 0.0
        )
        self._repeated = (math.nan, 0.0)
        self._dropped_since = math.inf
        self.begin()

    def begin(self) -> None:
        """Starts afresh, for a set point that is far from the one before."""
        self._least_error, self._away_since = math.inf, math.inf
        self._progress: tuple[float, float] | None = None
        self._answered: tuple[float, float] | None = None

    def moved(self, now: float, travel: float) -> None:
        self._travel += travel
        self._travels.append((now, self._travel))
        while len(self._travels) > 1 and self._travels[1][0] <= now - self._lag:
            self._travels.popleft()

    def finding(
        self,
        now: float,
        reading: float,
        wanted: float,
        *,
        touches: bool,
        effort: float,
        dropped: bool = False,
    ) -> str | None:
        """Returns why the stand must trip, or None."""
        spec, error = self._spec, wanted - reading
        band = spec.tolerance(wanted)
        # What a ramp or a slew adds to the error is not the reading's doing.
        slewed, self._wanted = abs(error) - abs(self._wanted - reading), wanted
        self._least_error = max(self._least_error + slewed, 0.0)
        if self._progress:
            self._progress = self._progress[0], self._progress[1] + slewed
        finding = self._ran_away(now, reading, wanted, band)
        if spec.is_screw:
            finding = finding or self._dropped(now, reading, dropped)
            finding = finding or self._no_contact(touches) or self._no_answer(reading, wanted, band, touches)
        self.distrusts_gauge = bool(finding)
        strains = effort >= 1 and error > 0 and spec.role == "heat"
        if (abs(error) <= band and not strains) or not touches or self._progress is None:
            self._progress = now, abs(error)
        since, then = self._progress
        if abs(error) < then - min(then / 10, band / 2):
            self._progress = now, abs(error)
        elif now - since > self._patience(effort):
            finding = finding or (
                f"{self._name} does not reach {self._show(wanted)}: it has stayed near {self._show(reading)} "
                f"for {now - since:.0f} s. Check its sensor and {spec.output}, or raise the loop's `timeout`."
            )
        return finding

    def _patience(self, effort: float) -> float:
        spec = self._spec
        if spec.role == "load":
            return spec.timeout * self._speed
        settling = spec.integral_time if spec.integral_time < math.inf else 0.0
        if effort >= _HARD:
            return spec.timeout if effort >= 1 else max(spec.timeout, settling / 3)
        return max(_UNHURRIED * spec.timeout, 3 * settling)

    def _ran_away(self, now: float, reading: float, wanted: float, band: float) -> str | None:
        error, gauge = abs(wanted - reading), self._gauge
        least = self._least_error = min(self._least_error, error)
        allowed = max(_AWAY_KELVINS if gauge.kind.zero else _AWAY_SHARE * (wanted + least), 2 * band)
        if reading > wanted:
            allowed = min(allowed, max((gauge.high - wanted - least) / 3, band))
        elif self._spec.role == "load":
            allowed = min(allowed, max(_AWAY_SHARE * wanted, 2 * band))
        self.is_suspicious = error > least + allowed
        self._away_since = min(self._away_since, now) if self.is_suspicious else math.inf
        if now - self._away_since < _AWAY_FOR * self._speed:
            return None
        return (
            f"{self._name} has moved away from {self._show(wanted)}, to {self._show(reading)}, against its "
            f"loop. Check its sensor and cable, and that {self._spec.output} acts the right way round."
        )

    def _dropped(self, now: float, reading: float, dropped: bool) -> str | None:
        """Outlasts a new set point, so that a screw never looks for contact on top of a load."""
        self.is_suspicious |= dropped
        self._dropped_since = min(self._dropped_since, now) if dropped else math.inf
        if now - self._dropped_since < _AWAY_FOR * self._speed:
            return None
        return (
            f"{self._name} has fallen to {self._show(reading)}, faster than {self._spec.output} can explain. "
            "Check its sensor and cable, and the specimen."
        )

    def _no_contact(self, touches: bool) -> str | None:
        self._free_from = self._travel if touches else min(self._free_from, self._travel)
        if self._travel - self._free_from <= self._spec.gap:
            return None
        return (
            f"{self._spec.output} has moved by all of its loop's `gap`, and {self._name} shows no contact. "
            "Check the gauge, and which way the screw turns. If both are right, bring the bodies closer."
        )

    def _no_answer(self, reading: float, wanted: float, band: float, touches: bool) -> str | None:
        """Compares the reading with the load that the screw's travel must have added."""
        # Travel shows only after a lag, and what has been taken back since adds nothing.
        spec, travel = self._spec, min(self._travels[0][1], self._travel)
        if reading != self._repeated[0] or not touches or wanted - reading < _NO_ERROR * wanted:
            self._repeated = reading, self._travel
        if abs(wanted - reading) <= band or not touches or self._answered is None:
            self._answered = reading, self._travel
        before, start = self._answered
        added = (travel - start) * spec.stiffness
        most = max(min(_UNSEEN_SHARE * wanted, (self._gauge.high - wanted) / 2), 2 * spec.contact)
        stuck = (travel - self._repeated[1]) * spec.stiffness > max(_STUCK_SHARE * wanted, 2 * spec.contact)
        if stuck or (added > most and reading - before < _SEEN_SHARE * added):
            return (
                f"{self._name} stays at {self._show(reading)}, although {spec.output} tightens. Check the "
                "gauge, and that the screw turns."
            )
        if added > most:
            self._answered = reading, travel
        return None

    def _show(self, value: float) -> str:
        return self._gauge.kind.show(value, 4)
