"""A stretch of sliding that ends by its time, its distance, its cycles or a threshold: whichever is first."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

from analysis.quantities.units import Kind
from analysis.results.endings import DURATION, UNTIL, WINDOW, WINDOW_END
from protocols.bench import TICK, Bench
from protocols.interface import Aborted, Sample, Snapshot

_NO_PROGRESS = 30.0
"""A window gives up once its distance has stood still, or its threshold been unseen, for so many seconds."""
_BASELINE, _LEAST_BASELINE = 100, 10  # readings


@dataclass(frozen=True)
class Threshold:
    channel: str
    kind: Kind
    above: float | None
    below: float | None
    rise: float | None
    """This is a rise over the channel's recent level."""
    lasting: float
    ends_test: bool

    def __str__(self) -> str:
        sides = ((side, getattr(self, side)) for side in ("above", "below"))
        bounds = " and ".join(f"{side} {self.kind.show(value)}" for side, value in sides if value is not None)
        risen = f"up by {self.kind.difference.show(self.rise)}" if self.rise else ""
        lasting = f" for {self.lasting:g} s" if self.lasting else ""
        return f"{self.channel} is {' or '.join(filter(None, (bounds, risen)))}{lasting}"

    def is_crossed(self, value: float, recent: deque[float]) -> bool:
        """`recent` has the readings from before any rise, so the level stays put once one has begun."""
        bounded = self.above is not None or self.below is not None
        low, high = (
            -math.inf if self.above is None else self.above,
            math.inf if self.below is None else self.below,
        )
        risen = (
            self.rise is not None and len(recent) >= _LEAST_BASELINE and value - median(recent) >= self.rise
        )
        if not (crossed := risen or (bounded and low <= value <= high)):
            recent.append(value)
        return crossed


class _Total:
    """Follows an integral such as the distance. Its samples are a little old, so it is extrapolated."""

    def __init__(self, goal: float, start: float) -> None:
        self.goal, self.gained, self.rate = goal, 0.0, 0.0
        self.grew_at = self._start = start
        self._first: Sample | None = None
        self._value_seen = math.nan

    def see(self, sample: Sample, now: float) -> None:
        first = self._first = self._first or (sample if sample.value is not None else None)
        if first is None or first.value is None or sample.value is None or sample.time <= first.time:
            return
        self.rate = (sample.value - first.value) / (sample.time - first.time)
        ages = min(now - sample.time, 1.0) - min(self._start - first.time, 1.0)
        before, self.gained = self._value_seen, sample.value - first.value + self.rate * ages
        self._value_seen = sample.value
        self.grew_at = now if sample.value != before else self.grew_at

    @property
    def seconds_left(self) -> float:
        return max(self.goal - self.gained, 0.0) / self.rate if self.rate > 0 else math.inf


@dataclass(frozen=True)
class Window:
    duration: float
    """It is infinite if time alone does not end the window."""
    totals: Mapping[str, float]
    """These are the gains of integrals that end it, by the signals' names."""
    threshold: Threshold | None = None

    def wait(self, bench: Bench) -> None:
        self._follow(bench, {})

    def measure(self, bench: Bench) -> None:
        """A window that was cut short goes on for what is left, since its specimen has slid that far."""
        planned: dict[str, object] = {
            DURATION: self.duration if self.duration < math.inf else None,
            **self.totals,
        }
        if threshold := self.threshold:
            planned |= {
                UNTIL: threshold.channel,
                "threshold": str(threshold),
                "ends_test": threshold.ends_test,
            }
        bench.stand.note(WINDOW, "A window begins.", planned)
        point = bench.point
        done = bench.unfinished.setdefault(point, {}) if point else {}
        if done:
            bench.tell("note", f"Point {point} goes on for what was left of it.")
        by, since = self._follow(bench, done)
        if threshold and by == UNTIL:
            text = f"The threshold is reached: {threshold}." + " That ends the test." * threshold.ends_test
            bench.stand.note(WINDOW_END, text, {"by": by, "since": since})
            bench.display.step(text, bench.progress)
            bench.test_has_ended = threshold.ends_test
        else:
            bench.stand.note(WINDOW_END, f"The window has ended by its {by}.", {"by": by})
        bench.unfinished.pop(point, None)

    def _follow(self, bench: Bench, done: dict[str, float]) -> tuple[str, float]:
        """Returns what has ended the window, and for how long a threshold has been crossed."""
        earlier, start = dict(done), bench.stand.snapshot().time
        totals = {name: _Total(goal - earlier.get(name, 0.0), start) for name, goal in self.totals.items()}
        end, watch = (
            start + self.duration - earlier.get(DURATION, 0.0),
            _ThresholdWatch(bench, self.threshold, start),
        )
        try:
            for snapshot in bench.watch():
                now = snapshot.time
                done[DURATION] = earlier.get(DURATION, 0.0) + now - start
                for name, total in totals.items():
                    total.see(snapshot.samples[name], now)
                    done[name] = earlier.get(name, 0.0) + total.gained
                    if now - total.grew_at > _NO_PROGRESS and end == math.inf:
                        raise Aborted(
                            f"{name} has not grown for {_NO_PROGRESS:g} s. Set a speed, and check it."
                        )
                if (since := watch.crossed_for(snapshot)) is not None:
                    return UNTIL, since
                left = {DURATION: end - now} | {name: total.seconds_left for name, total in totals.items()}
                first = min(left, key=left.__getitem__)
                bench.window_left = {name: max(each.goal - each.gained, 0.0) for name, each in totals.items()}
                bench.window_left |= {DURATION: left[first]} if left[first] < math.inf else {}
                # A threshold that is being crossed gets its time, or the next load would be blamed for it.
                if left[first] <= TICK and not watch.is_pending:
                    bench.stand.sleep(max(left[first], 1e-3))
                    return first, 0.0
        finally:
            bench.window_left = {}
        raise AssertionError


class _ThresholdWatch:
    def __init__(self, bench: Bench, threshold: Threshold | None, start: float) -> None:
        self._threshold, self._seen_at = threshold, start
        self._since: float | None = None
        # The level is kept from window to window, since a contact often fails just as its load is raised.
        self._recent = bench.levels.setdefault(
            threshold.channel if threshold else "", deque(maxlen=_BASELINE)
        )

    @property
    def is_pending(self) -> bool:
        return self._since is not None

    def crossed_for(self, snapshot: Snapshot) -> float | None:
        if (threshold := self._threshold) is None:
            return None
        time, value, *_ = snapshot.samples[threshold.channel]
        if value is None or threshold.channel in snapshot.stale:
            if snapshot.time - self._seen_at > _NO_PROGRESS:
                raise Aborted(
                    f"{threshold.channel} has had no value for {_NO_PROGRESS:g} s, so its threshold cannot "
                    "be seen. Check the load and the gauges."
                )
        elif time > self._seen_at:
            self._seen_at = time
            if not threshold.is_crossed(value, self._recent):
                self._since = None
            elif time - (since := time if self._since is None else self._since) >= threshold.lasting:
                return snapshot.time - since
            else:
                self._since = since
        return None
