"""From each window of a drive run to one phase: its slip, its cutting forces and their balance."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.calibration.gauge import Gauge
from analysis.documents.schema import Measured
from analysis.drive import model
from analysis.drive.recognise import recognise
from analysis.drive.sizing import Balance
from analysis.drive.slip import STALL_TIME, TURNING, Rotation, Slip, is_stable, mean_slip, standing_since
from analysis.drive.stand import PHASES, DriveStand
from analysis.errors import InputError
from analysis.quantities import units
from analysis.results.choices import Choices
from analysis.results.means import Means, further_means
from analysis.results.windows import LOOK_AHEAD, find_points
from analysis.runs.runlog import TRIAL, Channel, Run, Step
from analysis.statistics import signals
from analysis.statistics.uncertainty import Estimate, Term, estimate, uncertain

CHANNELS = ("spindle_speed", "workpiece_speed", "radial_force", "tangential_force", "coil_current")
LEVEL = "level"
"""This kind of step holds one current in a search for the threshold."""

_PEAK = 0.995
_BLOCK = 1.0  # s
_SETTLED = 0.15
_LEVEL_SETTLING = 0.4  # s
_LEAST_COVERED = 0.5
_SPEED_ERROR = 0.15


@dataclass(frozen=True)
class Phase:
    """Holds the result of one phase of grinding. If a value is None, `notes` say why."""

    name: str
    window: Step
    slip: Slip | None = None
    stable: bool | None = None
    stalled: bool | None = False
    """It is None if the ring's speed read zero and nothing confirms a stall."""
    cut: model.Cut | None = None
    """These are the peaks of the cutting forces."""
    shoe_friction: float | None = None
    coil_current: float | None = None
    balance: Balance | None = None
    required: Estimate | None = None
    sound: bool = True
    """It is False if the spindle stood still, or its tachometer read zero."""
    notes: tuple[str, ...] = ()
    further: Means = field(default_factory=dict)

    @property
    def trial(self) -> int:
        return round(self.window.setpoint(TRIAL) or 1)

    @property
    def leader(self) -> str | None:
        """Returns "drive" or "wheel", or None if the slip is unknown or cannot be told from zero."""
        if self.slip is None or abs(self.slip.ratio.value) <= self.slip.ratio.half_width:
            return None
        return "drive" if self.slip.ratio.value > 0 else "wheel"

    @property
    def cut_short(self) -> bool:
        """Says whether the phase may have ended before its cutting forces reached their peaks."""
        return (
            self.stalled is not False or not self.window.complete or bool(self.window.setpoint("backed_off"))
        )

    def noting(self, note: str) -> "Phase":
        return replace(self, notes=(*self.notes, note))


class DriveAnalysis:
    def __init__(self, run: Run, stand: DriveStand, *, one_friction: bool = False) -> None:
        """With `one_friction`, the stand's shoe friction holds even for rings that were given their own."""
        if missing := [name for name in CHANNELS if name not in run.channels]:
            raise InputError(f"{run.source}: has no channel {missing[0]}, which the analysis needs.")
        self._run, self._stand, self._one_friction = run, stand, one_friction
        self._spindle, self._ring = run.channels["spindle_speed"], run.channels["workpiece_speed"]
        self._radial = Gauge(run, "radial_force", stand.calibration.radial_force)
        self._tangential = Gauge(run, "tangential_force", stand.calibration.tangential_force)
        self._curve = stand.magnet.curve()
        self._band = model.stable_band(stand.geometry.seat())

    def phases(self, choices: Choices) -> list[Phase]:
        """Analyses the phases. In `choices`, they are numbered from 1 in the order of the log."""
        run, named = self._run, list(self._windows())

        def analyse(number: int, window: Step) -> Phase | None:
            phase = Phase(named[number - 1][0], window, further=further_means(run, window))
            return None if number in choices.excluded else self._phase(phase)

        phases = filter(
            None, find_points(run, [step for _, step in named], choices, analyse, may_overlap=True)
        )
        missed = "no cut was recognised in the machine's cycle; check the radial gauge"
        return [
            each.noting(missed) if (each.name, each.window.kind) == ("idle", "cycle") else each
            for each in phases
        ]

    def levels(self) -> list[Phase]:
        return [self._phase(Phase("rough", step)) for step in self._steps() if step.kind == LEVEL]

    def untared(self, time: float) -> list[str]:
        return [gauge.name for gauge in (self._radial, self._tangential) if not gauge.is_tared(time)]

    def _steps(self) -> Iterator[Step]:
        """Yields the steps. An interrupted step ends at the stop, although the log goes on."""
        stops = [event.time for event in self._run.events if event.kind == "stop"]
        for step in self._run.valid_steps:
            end = min((time for time in stops if time > step.start), default=step.end)
            yield step if step.complete else replace(step, end=min(end, step.end))

    def _windows(self) -> Iterator[tuple[str, Step]]:
        fastest: dict[float | None, float] = {}
        for step in self._run.without_redone(
            each for each in self._run.earlier_steps if each.kind == "measure"
        ):
            trial = step.setpoint(TRIAL)
            fastest[trial] = max(fastest.get(trial, 0.0), step.setpoint("feed_rate") or 0.0)
        for step in self._steps():
            feed, trial = step.setpoint("feed_rate"), step.setpoint(TRIAL)
            if step.kind in PHASES:
                yield step.kind, step
            elif step.kind == "measure" and feed is not None and feed > 0:
                fastest[trial] = max(fastest.get(trial, 0.0), feed)
                yield "rough" if feed == fastest[trial] else "finish", step
            elif step.kind in ("measure", "cycle"):
                radial, _ = self._radial.between(step.start, step.end)
                spans = recognise(radial, self._stand.magnet.clear_below)
                if not spans or feed is not None:
                    yield "spark-out" if spans else "idle", step
                    continue
                for span in spans:
                    complete = step.complete or span is not spans[-1]
                    yield span.phase, replace(step, start=span.start, end=span.end, complete=complete)

    def _phase(self, phase: Phase) -> Phase:
        window = phase.window
        start = self._steady_from(window)
        spindle, ring = (each.between(window.start, window.end) for each in (self._spindle, self._ring))
        # A stall that begins as the window ends still belongs to this window.
        later = (each.between(window.start, window.end + STALL_TIME) for each in (self._spindle, self._ring))
        stood = standing_since(*later)
        phase = self._with_forces(phase, window.start if stood else start)
        if stood is not None:
            return self._standing(phase, stood)
        if not window.complete:
            return phase.noting("no slip, since the run ended during this phase")
        for name, series in (("spindle_speed", spindle), ("workpiece_speed", ring)):
            if len(series.time) < 2 or np.ptp(series.time) < _LEAST_COVERED * (window.end - window.start):
                return phase.noting(f"no slip, since {name} gave too few readings")
        if np.abs(spindle.value[spindle.time >= min(start, spindle.time[-1])]).mean() < TURNING:
            turning = np.abs(ring.value).mean() > 2 * TURNING
            why = (
                "spindle_speed reads zero while the ring turns" if turning else "the spindle was not turning"
            )
            return replace(phase, sound=False).noting(f"no slip, since {why}")
        driven = np.abs(spindle.value)
        if ((driven < TURNING / 5) & (np.maximum.accumulate(driven) > TURNING)).any():
            return replace(phase, sound=False).noting(
                "no slip, since spindle_speed fell to zero in this phase"
            )
        slip = mean_slip(*(_rotation(each, start, window.end) for each in (self._spindle, self._ring)))
        if slip is None:
            return phase.noting("no slip, since the phase has too few readings; measure for longer")
        return self._judged(phase, slip)

    def _steady_from(self, window: Step) -> float:
        """Returns the time at which the cutting force has settled, but no later than half way."""
        length = window.end - window.start
        if window.kind == LEVEL:
            return window.start + min(_LEVEL_SETTLING, length / 4)
        radial, _ = self._radial.between(window.start, window.end)
        count = min(int(length / _BLOCK), len(radial.time) // signals.FEWEST_SAMPLES)
        if count < 2:
            return window.start
        means = np.array([block.mean() for block in np.array_split(radial.value, count)])
        final = float(np.median(means[count // 2 :]))
        away = np.abs(means - final) > max(_SETTLED * abs(final), self._stand.magnet.clear_below / 4)
        unsettled = int(np.flatnonzero(away[: count // 2]).max(initial=-1)) + 1
        return window.start + length * unsettled / count

    def _judged(self, phase: Phase, slip: Slip) -> Phase:
        calibration = self._stand.calibration
        gains = (
            Term(f"{name} gain", (1 - slip.ratio.value) * getattr(calibration, name).gain_u)
            for name in ("spindle_speed", "workpiece_speed")
        )
        ratio = slip.ratio.plus(gains)
        phase = replace(phase, slip=replace(slip, ratio=ratio), stable=is_stable(ratio, self._band))
        if phase.stable is None:
            phase = phase.noting("the slip is too uncertain to say whether it is stable")
        elif abs(abs(ratio.value) - self._band) <= ratio.half_width:
            phase = phase.noting("the slip is at the edge of the stable band")
        if phase.stable is False and phase.cut and phase.cut.radial <= self._stand.magnet.clear_below:
            phase = phase.noting("with no cut, that points to a wrong `pulses_per_revolution` or `scale`")
        told = abs(phase.window.setpoint("spindle_speed") or 0.0)
        turned = float(np.abs(self._spindle.between(slip.start, phase.window.end).value).max(initial=0.0))
        if told and (turned < (1 - _SPEED_ERROR) * told or slip.spindle_speed > (1 + _SPEED_ERROR) * told):
            read, wanted = (units.ROTATION.show(speed, 4) for speed in (slip.spindle_speed, told))
            phase = phase.noting(f"the spindle read {read} when set to {wanted}; check its two scales")
        return phase

    def _standing(self, phase: Phase, since: float) -> Phase:
        """Judges a ring speed of zero, which a disconnected pickup also gives. A stall is confirmed by a
        cutting force at that moment, and by a ring that turns again before the spindle stops."""
        radial, _ = self._radial.between(since - 1.0, since + STALL_TIME)
        spindle, ring = (
            each.between(since + STALL_TIME, since + LOOK_AHEAD) for each in (self._spindle, self._ring)
        )
        stopped = spindle.time[np.abs(spindle.value) < TURNING].min(initial=np.inf)
        again = (np.abs(ring.value[ring.time < stopped]) > 2 * TURNING).sum() >= 2
        if not (again and (np.abs(radial.value) > self._stand.magnet.clear_below).any()):
            return replace(phase, stalled=None).noting(
                "stall or sensor fault: workpiece_speed read zero, and nothing confirms that the ring stood"
            )
        speed = float(np.abs(spindle.value[0]))
        step = self._ring.resolution / speed
        ratio = Estimate(1.0, (Term("quantisation", step / np.sqrt(12)),))
        stall = Slip(ratio, since, since + STALL_TIME, speed, 0.0)
        return replace(phase, slip=stall, stable=False, stalled=True).noting("the ring stalled")

    def _with_forces(self, phase: Phase, start: float) -> Phase:
        window, geometry = phase.window, self._stand.geometry
        currents = self._run.channels["coil_current"].between(start, window.end).value
        current = window.setpoint("coil_current")
        if len(currents) and not window.setpoint(
            "backed_off"
        ):  # Such a level may end before the coil follows.
            current = float(np.median(np.abs(currents)))
        own = None if self._one_friction else window.setpoint("shoe_friction")
        if own is not None:
            geometry = geometry.model_copy(update={"shoe_friction": Measured(own, geometry.shoe_friction.u)})
        phase = replace(phase, coil_current=current, shoe_friction=geometry.shoe_friction.value)
        gauges = (self._radial, self._tangential)
        readings = [np.abs(gauge.between(start, window.end)[0].value) for gauge in gauges]
        if min(map(len, readings)) < signals.FEWEST_SAMPLES:
            return phase.noting("too few readings of the cutting forces")
        peaks = [float(np.quantile(each, _PEAK)) for each in readings]
        cut = model.Cut(*peaks)
        shared = model.Cut(*(gauge.force(peak, start) for gauge, peak in zip(gauges, peaks, strict=True)))
        set_force = None if current is None else self._curve.force(current, self._stand.magnet.gap)
        balance = Balance.of(cut, geometry.seat(), set_force, self._stand.magnet.k_k)
        required = replace(
            estimate(model.required_force(shared, geometry.seat(uncertain))), value=balance.required_force
        )
        return replace(phase, cut=cut, balance=balance, required=required)


def _rotation(channel: Channel, start: float, end: float) -> Rotation:
    speeds = channel.between(start, end)
    if (counter := channel.counter) is None:
        return Rotation.of_speeds(speeds, channel.resolution)
    counts = channel.between(start, end, raw=True).value
    turned = np.diff(counts) % counter.wraps_at * counter.pulse_angle
    # Across a restart the counts mean nothing, but the speed after it does.
    expected = speeds.value[1:] * np.diff(speeds.time)
    restarted = (np.diff(counts) < 0) & (np.abs(turned - expected) > expected + counter.pulse_angle)
    angle = np.concatenate([[0.0], np.cumsum(np.where(restarted, expected, turned))])
    return Rotation(speeds.time, angle[: len(counts)], counter.pulse_angle)
