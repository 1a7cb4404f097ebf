"""The search for the least coil current that keeps rotation stable through a cut."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.drive import model
from analysis.drive.phases import LEVEL
from analysis.drive.slip import Rotation, is_stable, mean_slip
from analysis.quantities import units
from analysis.runs.runlog import Series, Setpoint
from analysis.statistics.uncertainty import Estimate
from protocols.bench import Bench
from protocols.drive import verbs
from protocols.drive.verbs import COIL, FEED, RING, SPINDLE
from protocols.interface import Aborted, Question, Sample, Snapshot

_BUILD_UP = 2.0
"""The cutting force needs this many seconds to follow the feed."""
_SETTLING = 0.4  # s
_GLANCE = 1.2  # s
_FEWEST_IN_GLANCE = 9
_MOST_DWELLS = 3
_ONSET, _ONSET_TIME = 1.5, 0.45
"""A level ends at once if the slip exceeds this many stable bands in every short window for this many
seconds. Readings that the host delayed can spoil one window, but not all."""
_LARGEST_STEP, _SMALLEST_STEP = 0.7, 0.93
_RESOLUTION = 0.02


@dataclass(frozen=True)
class Search:
    feed_rate: float
    start: float
    dwell: float
    margin: float

    def perform(self, bench: Bench) -> None:
        """Lowers the current from `start`, by less as the slip nears the band's edge, and then bisects."""
        stand = verbs.physical(bench.facts)
        band, floor = model.stable_band(stand.geometry.seat()), stand.magnet.minimum_current
        bench.setpoints["margin"] = Setpoint(self.margin, "1")
        verbs.set_current(bench, self.start)
        held, slipped, current = math.inf, 0.0, self.start
        while not _is_over(held, slipped, floor):
            with verbs.cutting(bench, slip_test=True) as cut:
                self._feed(bench, cut)
                while not _is_over(held, slipped, floor):
                    slip = self._level(bench, cut, current, band)
                    if slip <= band:
                        held = current
                    else:
                        slipped = current
                        bench.set(COIL, min(held, self.start))
                    step = min(max(math.sqrt(slip / band), _LARGEST_STEP), _SMALLEST_STEP)
                    current = math.sqrt(held * slipped) if slipped else max(current * step, floor)
                    if slip > band and any(cut.stalled(snapshot) for snapshot in bench.watch(_GLANCE)):
                        break
                if FEED not in bench.facts.outputs:
                    verbs.confirm_clear(bench, Question("Retract the wheel.", "retract"))

    def _feed(self, bench: Bench, cut: verbs.Cut) -> None:
        rate = units.FEED.show(self.feed_rate)
        with bench.step("feed", f"Feed at {rate}"):
            if FEED in bench.facts.outputs:
                cut.feed(self.feed_rate)
            else:
                text = f"Feed the wheel in at {rate}, and keep it cutting until you are told to retract it."
                bench.confirm(Question(text, "feed", details={"feed_rate": self.feed_rate}))
            bench.wait(_BUILD_UP)

    def _level(self, bench: Bench, cut: verbs.Cut, current: float, band: float) -> float:
        """Returns the size of the slip at a current, or infinity if the level was ended early."""
        with bench.step(LEVEL, f"Try {units.CURRENT.show(current, 3)}"):
            bench.set(COIL, current)
            slip = self._watch(bench, cut, band)
            if slip == math.inf:
                bench.setpoints["backed_off"] = Setpoint(1.0, "1")
        bench.setpoints.pop("backed_off", None)
        return slip

    def _watch(self, bench: Bench, cut: verbs.Cut, band: float) -> float:
        """Measures the slip for the dwell, and for longer while it cannot be told from the band's edge."""
        shafts, start, slip = _Shafts(), None, None
        cut_at, onset = -math.inf, math.inf
        for snapshot in bench.watch(_SETTLING + _MOST_DWELLS * self.dwell):
            now = snapshot.time
            start = now + _SETTLING if start is None else start
            cut_at = now if verbs.is_cutting(snapshot, bench.facts) else cut_at
            shafts.add(snapshot)
            glance = shafts.slip(now - _GLANCE, fewest=_FEWEST_IN_GLANCE)
            slipping = glance and abs(glance.value) - glance.half_width > _ONSET * band
            onset = min(onset, now) if slipping else math.inf
            if cut.stalled(snapshot) or now - onset >= _ONSET_TIME:
                return math.inf
            if now >= start + self.dwell:
                if now - cut_at > _GLANCE / 2:
                    raise Aborted("The search cannot go on, since the wheel is not cutting. Check the feed.")
                if (slip := shafts.slip(start)) and is_stable(slip, band) is not None:
                    break
        if slip is None:
            raise Aborted("The search cannot go on, since the tachometers give no slip. Raise its `dwell`.")
        return abs(slip.value)


class _Shafts:
    """It holds the two tachometers' samples, as a client has seen them."""

    def __init__(self) -> None:
        self._samples: dict[str, list[Sample]] = {SPINDLE: [], RING: []}

    def add(self, snapshot: Snapshot) -> None:
        for name, kept in self._samples.items():
            sample = snapshot.samples[name]
            if sample.value is not None and not (kept and kept[-1].time == sample.time):
                kept.append(sample)

    def slip(self, since: float, fewest: int = 0) -> Estimate | None:
        recent = [[sample for sample in kept if sample.time >= since] for kept in self._samples.values()]
        slip = mean_slip(*map(_rotation, recent)) if min(map(len, recent)) >= fewest else None
        return slip.ratio if slip else None


def _is_over(held: float, slipped: float, floor: float) -> bool:
    """Says whether the bracket is narrow, or even the minimum current holds, or even the first one slips."""
    return held <= floor or (slipped > 0 and (held == math.inf or held / slipped < 1 + _RESOLUTION))


def _rotation(samples: Sequence[Sample]) -> Rotation:
    time = np.array([sample.time for sample in samples])
    if samples and samples[0].angle is not None:
        return Rotation(time, np.array([sample.angle for sample in samples]))
    return Rotation.of_speeds(Series(time, np.array([sample.value for sample in samples])), 0.0)
