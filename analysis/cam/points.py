"""From each measuring window of a run to one point: μ at a contact stress and a sliding speed."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from analysis.calibration.gauge import Gauge
from analysis.cam import model
from analysis.cam.forces import Forces, read_beginning, read_window
from analysis.cam.stand import CamStand
from analysis.contact import peak_stress
from analysis.documents.schema import Measured
from analysis.errors import InputError
from analysis.laws.law import OWN_ERRORS
from analysis.quantities import units
from analysis.results.choices import Choices
from analysis.results.means import Means, further_means
from analysis.results.windows import find_points, measuring_windows, why_unfinished
from analysis.runs.runlog import Floats, Run, Series, Step
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise, rounding_u
from analysis.statistics.regression import NOISE, RESOLUTION, Observation
from analysis.statistics.uncertainty import Estimate, Term, estimate, uncertain

CHANNELS = ("normal_force", "tape_tension")
"""These channels are required. An older logger's table may lack spindle_speed; sliding is then assumed."""

_LEAST_LOAD = 5.0
"""A load below this many N, or below `_LEAST_LOAD_SDS` times its noise, is too near zero to divide by."""
_LEAST_LOAD_SDS = 10.0
_LEAST_SPINDLE_SPEED = 0.5 * units.RPM
_SAME_LOAD = 0.05
_SAME_SPEED = 0.03
_LEAST_STEADY_SHARE = 0.25
_NOTED_SPEED_ERROR = 0.15
_NOTED_TARE = 0.05
_USUAL_TARE = 2.0  # N
"""A tare above both this and `_NOTED_TARE` of the force is noted, as it may be a load that was left on."""
_NOTED_DRIFT = 0.02
_GREATEST_DRIFT = 0.10
_PEAK_SDS = 5.0


@dataclass(frozen=True)
class SteadyFriction:
    """Holds the steady μ and the stress of a usable window."""

    mu: Estimate
    stress: Estimate
    breakaway: Estimate | None
    steady_from: float
    mu_noise: Floats = field(repr=False)
    stress_noise: Floats = field(repr=False)

    def observation(self, law_slope: float) -> Observation:
        """Returns the input for a fit against stress. An error in σ counts `law_slope` times in μ."""
        terms = (
            *self.mu.terms,
            *(term._replace(effect=-law_slope * term.effect) for term in self.stress.terms),
        )
        noise = float(np.linalg.norm(self.mu_noise - law_slope * self.stress_noise))
        own = [Term(NOISE, noise, len(self.mu_noise)), *(t for t in terms if t.source == RESOLUTION)]
        shared = tuple(term for term in terms if term.source not in OWN_ERRORS)
        total = Estimate(self.mu.value, tuple(own))
        return Observation(total.value, total.u, total.dof, shared)


@dataclass(frozen=True)
class CamPoint:
    """Holds the result of one window. If it gives no μ, `friction` is None and `message` says why."""

    number: int
    window: Step
    samples: int = 0
    spikes: int = 0
    normal_force: float | None = None
    tape_tension: float | None = None
    sliding_speed: Estimate | None = None
    friction: SteadyFriction | None = None
    message: str | None = None
    spoilt: bool = False
    """It is True if the tape did not pull or μ did not settle, as happens when the tape breaks."""
    excluded: str | None = None
    """This is the analyst's reason for leaving the point out of the fit."""
    further: Means = field(default_factory=dict)


class _Running(NamedTuple):
    """Holds the tachometer's readings in a window."""

    speeds: Series
    settled: bool
    since: float
    """This is the time at which the run-up ended, or −inf if it did not end within the window."""


class CamAnalysis:
    def __init__(self, run: Run, stand: CamStand, *, as_printed: bool = False) -> None:
        if missing := [name for name in CHANNELS if name not in run.channels]:
            raise InputError(f"{run.source}: has no channel {missing[0]}, which μ is computed from.")
        self._run = run
        self._arm, self._contact = stand.mechanics(as_printed=as_printed)
        self._uncertain_arm, self._uncertain_contact = stand.mechanics(uncertain, as_printed=as_printed)
        self._normal = Gauge(run, "normal_force", stand.calibration.normal_force)
        self._tape = Gauge(run, "tape_tension", stand.calibration.tape_tension)
        self._speed_gain = uncertain(
            "spindle_speed gain", Measured(1.0, stand.calibration.spindle_speed.gain_u)
        )

    def points(self, choices: Choices | None = None) -> list[CamPoint]:
        choices = choices or Choices()
        run, windows = self._run, measuring_windows(self._run)
        places = {id(step): index for index, step in enumerate(run.steps)}

        def analyse(number: int, window: Step) -> CamPoint:
            point = CamPoint(
                number, window, excluded=choices.excluded.get(number), further=further_means(run, window)
            )
            return self._point(point, places[id(windows[number - 1])])

        return find_points(run, windows, choices, analyse)

    def untared(self, time: float) -> list[str]:
        return [gauge.name for gauge in (self._normal, self._tape) if not gauge.is_tared(time)]

    def _point(self, point: CamPoint, index: int) -> CamPoint:
        window = point.window
        if not window.complete:
            return replace(point, message=why_unfinished(self._run))
        forces, spikes, per_row, single = read_window(self._normal, self._tape, window.start, window.end)
        point = replace(point, samples=per_row * len(forces.time), spikes=spikes)
        if len(forces.time) < signals.FEWEST_SAMPLES:
            return replace(point, message="too few good samples; measure for longer, or raise the rate")

        load = signals.median(forces.normal)
        point = replace(point, normal_force=load, tape_tension=signals.median(forces.tension))
        if load < max(_LEAST_LOAD, _LEAST_LOAD_SDS * signals.robust_sd(np.diff((single or forces).normal))):
            return replace(point, message=f"the load ({load:.1f} N) is too near zero for μ; load the roller")
        forces = forces[forces.normal > load / 10]
        latest = window.end - _LEAST_STEADY_SHARE * (window.end - window.start)
        loaded = signals.settling_index(forces.normal, _SAME_LOAD, self._normal.resolution)
        if loaded == len(forces.time) or forces.time[loaded] > latest:
            return replace(point, message="the load changed during the window; leave the screw alone")
        running = self._running(window, latest)
        if running and (obstacle := _why_not_sliding(window, running.speeds.value)):
            return replace(point, message=obstacle)

        mu = model.friction_coefficient(forces.normal, forces.tension, self._arm)
        up_to_speed = int(np.searchsorted(forces.time, running.since)) if running else 0
        start = max(signals.steady_start(mu), loaded, up_to_speed)
        steady, mu = forces[start:], mu[start:]
        if len(mu) < signals.FEWEST_SAMPLES:
            return replace(point, message="too few steady samples; measure for longer, or raise the rate")
        point = replace(
            point,
            samples=per_row * len(mu),
            normal_force=float(steady.normal.mean()),
            tape_tension=float(steady.tension.mean()),
            sliding_speed=self._sliding_speed(running, float(steady.time[0])) if running else None,
        )
        single = single[single.normal > load / 10] if single else steady
        notes = _speed_notes(window, running) if running else []
        return self._judged(point, index, steady, single, mu, notes)

    def _running(self, window: Step, latest: float) -> _Running | None:
        if not (tachometer := self._run.channels.get("spindle_speed")):
            return None
        speeds = tachometer.thinned(window.start, window.end)
        first = (
            signals.settling_index(speeds.value, _SAME_SPEED, tachometer.resolution)
            if len(speeds.time)
            else 0
        )
        settled = first < len(speeds.time) and (not first or speeds.time[first] <= latest)
        return _Running(speeds, settled, float(speeds.time[first]) if first and settled else -math.inf)

    def _judged(
        self, point: CamPoint, index: int, steady: Forces, single: Forces, mu: Floats, notes: list[str]
    ) -> CamPoint:
        """Checks the point and adds its μ. `single` has single samples, while `steady` may have means."""
        friction = self._friction(steady, single, mu)
        if friction.mu.value <= 3 * friction.mu.budget.get(NOISE, 0.0):
            return replace(
                point, message="the tape was not pulling; check the tape and its gauge", spoilt=True
            )
        drift = signals.drift(Series(steady.time, mu)) / friction.mu.value
        if drift > _GREATEST_DRIFT:
            why = f"μ did not settle (it moves by {drift:.0%}); check the tape, or measure for longer"
            return replace(point, message=why, spoilt=True)
        if drift > _NOTED_DRIFT:
            notes.append(f"μ moves by {drift:.0%} within the window")
        for gauge, force in ((self._normal, steady.normal), (self._tape, steady.tension)):
            offset = gauge.tare_offset(point.window.start)
            if abs(offset) > max(_NOTED_TARE * force.mean(), _USUAL_TARE):
                notes.append(
                    f"the tare took {offset:.1f} N off {gauge.name}; if that was a real load, μ is wrong"
                )
        friction = replace(friction, breakaway=self._breakaway(index, steady, single, float(mu.mean())))
        return replace(point, friction=friction, message="; ".join(notes) or None)

    def _sliding_speed(self, running: _Running, start: float) -> Estimate:
        """Uses the median of a settled speed, since a tachometer still shows the run-up after it is over."""
        speeds, settled, _ = running
        readings = speeds.value[min(int(np.searchsorted(speeds.time, start)), len(speeds.time) - 1) :]
        level, spread = (
            (signals.median(readings), signals.robust_sd(readings))
            if settled
            else (readings.mean(), readings.std())
        )
        speed = uncertain(NOISE, Measured(float(level), float(spread))) * self._speed_gain
        return estimate(model.sliding_speed(speed, self._uncertain_arm))

    def _shared(self, normal: float, tension: float, time: float) -> tuple[Estimate, Estimate]:
        """Returns μ and σ for a pair of readings, with the errors that every point shares."""
        load, pull = self._normal.force(normal, time), self._tape.force(tension, time)
        mu = model.friction_coefficient(load, pull, self._uncertain_arm)
        return estimate(mu), estimate(peak_stress(load, self._uncertain_contact))

    def _friction(self, steady: Forces, single: Forces, mu: Floats) -> SteadyFriction:
        normal, tension, start = float(steady.normal.mean()), float(steady.tension.mean()), steady.time[0]
        mean, stress = self._shared(normal, tension, start)
        noise = MeanNoise.of(mu)
        mu_noise = noise.components(mu)
        stress_noise = noise.components(peak_stress(steady.normal, self._contact))
        rounding = math.hypot(
            rounding_u(single.normal, self._normal.resolution) * mean.value,
            rounding_u(single.tension, self._tape.resolution)
            * (self._arm.tape_radius / self._arm.eccentric_radius),
        )
        own = [Term(NOISE, float(np.linalg.norm(mu_noise)), noise.dof), Term(RESOLUTION, rounding / normal)]
        stress = stress.plus([Term(NOISE, float(np.linalg.norm(stress_noise)), noise.dof)])
        return SteadyFriction(mean.plus(own), stress, None, float(start), mu_noise, stress_noise)

    def _breakaway(self, index: int, steady: Forces, single: Forces, level: float) -> Estimate | None:
        """Returns the peak of μ between the start from rest and steady sliding, if it exceeds the noise."""
        started = _start_from_rest(self._run, index)
        if started is None or "spindle_speed" not in self._run.channels:
            return None
        # The overlap lets a spike at the very end be told from a peak.
        forces = read_beginning(
            self._normal, self._tape, started, float(steady.time[signals.FEWEST_SAMPLES - 1])
        )
        forces = forces[forces.normal > steady.normal.mean() / 2]
        mu = model.friction_coefficient(forces.normal, forces.tension, self._arm)
        noise = float(np.std(model.friction_coefficient(single.normal, single.tension, self._arm)))
        peak = signals.peak(Series(forces.time, mu), level, max(_PEAK_SDS * noise, 1e-3 * level))
        if peak is None:
            return None
        top, missed = peak
        highest, _ = self._shared(float(forces.normal[top]), float(forces.tension[top]), started)
        return highest.plus([Term(NOISE, noise), Term("sampling", missed / math.sqrt(3))])


def _why_not_sliding(window: Step, speeds: Floats) -> str | None:
    if not len(speeds):
        return "the tachometer gave no reading, so sliding is not confirmed"
    if (window.setpoint("spindle_speed") or 0.0) < 0 or speeds[-1] < -_LEAST_SPINDLE_SPEED:
        return "the spindle ran in reverse, and a tape cannot push"
    if speeds[-1] < _LEAST_SPINDLE_SPEED or window.setpoint("spindle_speed") == 0:
        return "the spindle was not turning; set its speed before measuring, and check the tachometer"
    return None


def _speed_notes(window: Step, running: _Running) -> list[str]:
    if not running.settled:
        return ["the spindle's speed was not steady; measure for longer"]
    last, wanted = running.speeds.value[-1], window.setpoint("spindle_speed")
    if wanted and abs(last / wanted - 1) > _NOTED_SPEED_ERROR:
        turned, told = (units.ROTATION.show(speed, 4) for speed in (last, wanted))
        return [f"the spindle read {turned} when set to {told}; check `scale` and the tachometer"]
    return []


def _start_from_rest(run: Run, index: int) -> float | None:
    """Returns when the spindle was started for this window, if only set, ramp or wait steps followed."""
    back = chain((run.steps[each] for each in range(index - 1, -1, -1)), reversed(run.earlier_steps), [None])
    for step, before in pairwise(back):
        if step is None or step.kind not in ("set", "ramp", "wait"):
            return None
        if not (before and before.setpoint("spindle_speed")):
            return step.start
    return None
