"""A loop's gains from its step response, and how well they then do."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from analysis.errors import InputError
from analysis.quantities import units
from analysis.quantities.ratios import show_ratio
from analysis.runs.runlog import Floats
from rig.stand.loops import SAFE_GAP
from rig.tune.step_test import Response, StepTest

_DELAYS = 4.0
"""A screw's loop settles with a time constant of this many delays, which leaves it no overshoot."""
_LEAST_TIME_CONSTANT = 0.4  # s
_SCREW_INTEGRAL, _LAG_INTEGRAL = 4.0, 8.0
"""The integral time is at most this many of the closed loop's time constants."""
_WORST_FIT = 0.1
_HIGHEST_LOAD = 0.95
_UNSEEN_LOAD = 0.5


@dataclass(frozen=True)
class Gains:
    """Holds a model of the plant in SI, and the gains for it."""

    slope: float
    """This is the reading's first rate of rise for a unit step. For a screw, it is the stiffness."""
    lag: float
    """This is the plant's time constant. It is infinite for a screw."""
    delay: float
    time_constant: float
    """This is that of the closed loop."""
    gain: float
    integral_time: float
    fitted: Floats


def _model(response: Response, slope: float, lag: float, delay: float) -> Floats:
    def rise(start: float) -> Floats:
        since = np.maximum(np.array(response.times) - start - delay, 0.0)
        return np.asarray(since if np.isinf(lag) else -lag * np.expm1(-since / lag))

    return np.asarray(response.values[0] + slope * response.size * (rise(0.0) - rise(response.ended)))


def find_gains(test: StepTest) -> Gains:
    """Fits a delay and a lag, and chooses a closed loop that is several delays slow."""
    response, is_screw = test.response, test.loop.is_screw
    values, span = np.array(response.values), response.ended
    rise = float(np.ptp(values))
    guess = rise / response.size / span

    def parameters(logs: Floats) -> tuple[float, float, float]:
        slope, lag, delay = np.exp(logs).tolist()
        return slope, np.inf if is_screw else lag, delay

    start = np.log([guess, span, span / 20])
    fit = least_squares(
        lambda logs: _model(response, *parameters(logs)) - values, start, bounds=(start - 7, start + 7)
    )
    slope, lag, delay = parameters(fit.x)
    if np.sqrt(np.mean(fit.fun**2)) > _WORST_FIT * rise:
        raise InputError(
            f"{test.channel} does not follow a step of {test.loop.output} well enough to be tuned. See that "
            "the machine is at rest, and give a larger --rise."
        )
    whole_delay = delay + test.loop.period
    time_constant = max(_DELAYS * whole_delay, _LEAST_TIME_CONSTANT)
    integral_time = _SCREW_INTEGRAL * time_constant if is_screw else min(lag, _LAG_INTEGRAL * time_constant)
    fitted = _model(response, slope, lag, delay)
    return Gains(slope, lag, delay, time_constant, 1 / (slope * time_constant), integral_time, fitted)


def loop_keys(test: StepTest, gains: Gains) -> dict[str, str]:
    """Returns the keys of the stand file's [loop] table."""
    gauge, drive = test.gauge.kind, test.output.kind
    keys = {"gain": show_ratio(gains.gain, [drive], [gauge]), "integral_time": f"{gains.integral_time:.3g} s"}
    if test.loop.is_screw:
        keys["stiffness"] = show_ratio(gains.slope, [gauge], [drive, units.TIME])
        keys["gap"] = show_ratio(max(safe_gap(test, gains), _found_gap(test, gains)), [drive, units.TIME], [])
    elif test.loop.role == "heat":
        # At full power, the reading must rise by half its tolerance within this time, even near its limit.
        needs = test.loop.least_tolerance / (gains.slope * (test.output.high - test.output.rest))
        keys["timeout"] = f"{max(10 * needs, 6 * gains.delay, 10.0):.3g} s"
    elif (highest := _HIGHEST_LOAD * test.gauge.high / (gains.slope * gains.lag)) < test.output.high:
        keys["highest_output"] = drive.show(highest, 3)  # No gauge can then make it pass the limit.
    return keys


def safe_gap(test: StepTest, gains: Gains) -> float:
    """Returns the travel that cannot reach the limit, even if all of it is in contact."""
    return SAFE_GAP * test.gauge.high / gains.slope


def _found_gap(test: StepTest, gains: Gains) -> float:
    return test.gap + _UNSEEN_LOAD * test.gauge.high / gains.slope


def caution(test: StepTest, gains: Gains) -> str | None:
    if not test.loop.is_screw or _found_gap(test, gains) <= safe_gap(test, gains):
        return None
    safe = show_ratio(safe_gap(test, gains), [test.output.kind, units.TIME], [])
    return (
        "The spring is stiff for this gap. If a test begins with a smaller gap and a dead gauge, the screw "
        "can "
        f'pass the limit unseen. To rule that out, set gap = "{safe}", and begin each test within it.'
    )


@dataclass(frozen=True)
class Check:
    overshoot: float
    """This is a share of the step."""
    settling: float | None
    """The reading is within 5 % of the step from this time on. It is None if it never was."""


def check_of(response: Response, start: float) -> Check:
    values, step = np.array(response.values), response.size - start
    smooth = np.convolve(values, np.ones(3) / 3, "valid") if len(values) > 3 else values
    outside = np.flatnonzero(np.abs(smooth - response.size) > 0.05 * step)
    last = int(outside.max(initial=-1)) + 1
    return Check(
        max(float(smooth.max() - response.size) / step, 0.0),
        response.times[last] if last < len(smooth) else None,
    )
