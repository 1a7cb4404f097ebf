"""The SIW-3B's ring on its shoes, worked forward from the forces and moments on it.

All constants are illustrative. docs/drive.md says which were chosen to fit the paper's Table 1.
"""

import math
from dataclasses import dataclass
from random import Random

from sim.parts.noise import GaussMarkovNoise
from sim.parts.settings import choice, heater, link_timeout, setting

TRIAL_SPEED = 365 * math.tau / 60
TRIAL_FEED = 0.8e-3 / 60
NOMINAL_CURRENT = 2.0  # A
NEW_GAP = 10e-6
STEP = 0.002

_BORE, _FACE, _OUTER = 0.030, 0.034, 0.038
_OFFSET = 1e-3
_PUSH = math.sqrt(0.5)
"""This is both the sine and the cosine of the driving force's direction."""
_WEIGHT = 4.0  # N
_INERTIA = _WEIGHT / 9.80665 * (_BORE**2 + _OUTER**2) / 2
BAND = _OFFSET / _FACE

_SATURATION = 1.5
_WORN_GAP, _WORN_FORCE = 0.2e-3, 0.35
_COIL_LAG = 0.08  # s
_SPINDLE_LAG = 0.15  # s
_CUT_LAG = 0.45
"""The quill bends, so the cut lags the feed by this many seconds, and dies away in spark-out."""
_CLEARANCE = 2e-6
"""A retracted wheel stands this far from the bore."""
_RIPPLES = (3.1, 7.3)  # Hz
_LIFT_TIME = 0.01  # s


@dataclass(frozen=True)
class DriveSettings:
    """These are the simulated machine's true values, in SI, under the names that `--plant` takes."""

    radial_force: float = setting(230.0, "N", "peak P_y at a feed of 0.8 mm/min", 1, 900)
    k: float = setting(0.21, "1", "P_z over P_y", 0, 1)
    shoe_friction: float = setting(0.26, "1", "f, at 365 rpm", 0.01, 0.6)
    nominal_force: float = setting(120.0, "N", "the driving force at 2 A, with a new face", 1, 1000)
    gap: float = setting(NEW_GAP, "m", "between the magnet and the ring", 0, 1e-3)
    ripple: float = setting(0.7, "1", "how far the cutting force dips below its peaks", 0, 1)
    shoe_slope: float = setting(0.2, "1", "the share of f that is lost as the ring slows to rest", -1, 0.9)
    wedge: float = setting(1.5, "1", "how much a ring that has lifted off adds to f", 0, 10)
    noise: float = setting(0.2, "N", "of the force gauges", 0, 20)
    coasting: float = setting(_SPINDLE_LAG, "s", "how far the spindle lags the inverter", 0.01, 10)
    feed: str = choice("plc, or manual: the machine runs its own cycle", "plc", "manual")
    tachometer: str = choice("counter or frequency mode", "counter", "frequency")
    pulses: float = setting(600.0, "1", "of each tachometer, per revolution", 1, 10_000)
    force_gauge: str = choice("absent, or fitted: a gauge for the driving force", "absent", "fitted")
    heater: str = heater()
    link_timeout: float = link_timeout()

    def driving_force(self, current: float, gap: float) -> float:
        """The iron saturates, and a gap of 0.2 mm costs 65 % of the force (the paper's fig. 3)."""
        square = (current / NOMINAL_CURRENT) ** 2
        opened = (gap - NEW_GAP) / (_WORN_GAP - NEW_GAP)
        pull = square * (1 + _SATURATION) / (1 + _SATURATION * square)
        return self.nominal_force * pull / (1 + (1 / math.sqrt(_WORN_FORCE) - 1) * opened) ** 2


class DrivePlant:
    def __init__(self, settings: DriveSettings, random: Random) -> None:
        self.settings = settings
        self.gap = settings.gap
        self.peak_per_feed = settings.radial_force / TRIAL_FEED
        self.k = settings.k
        self.shoe_friction = settings.shoe_friction
        self.time = 0.0
        self.current = 0.0
        self.spindle_speed = self.ring_speed = 0.0
        self.spindle_angle = self.ring_angle = 0.0
        self.radial_force = self.tangential_force = 0.0
        self.lift = 0.0
        """This goes from 0 (the ring is on both shoes) to 1 (wedged between wheel and horizontal shoe)."""
        self.seized = self.jammed = False
        self.thrown = False
        """It is True once the magnet has let go of a ring that turned, or that the wheel was cutting."""
        self._share = 0.0
        self._depth = -_CLEARANCE
        self._phases = [random.uniform(0, math.tau) for _ in _RIPPLES]
        self._grit = GaussMarkovNoise(random, 0.02, 0.05)

    @property
    def cutting(self) -> bool:
        return self._depth > 0

    def is_idle(self, drive_speed: float, current: float, feed: float) -> bool:
        """Says whether a time step of any length would change nothing."""
        moving = drive_speed or self.spindle_speed or self.ring_speed or self.lift
        return not moving and self.current == current and feed <= 0 and self._depth <= -_CLEARANCE

    def advance(self, seconds: float, drive_speed: float, current: float, feed: float) -> None:
        """Takes the inverter's speed in rad/s, the supply's current in A, and the feed in m/s."""
        self.time += seconds
        self.current = _follow(self.current, current, seconds / _COIL_LAG, 1e-4)
        lag = seconds / self.settings.coasting
        self.spindle_speed = 0.0 if self.jammed else _follow(self.spindle_speed, drive_speed, lag, 0.05)
        self._cut(seconds, feed)
        self._turn(seconds)
        self.spindle_angle += self.spindle_speed * seconds
        self.ring_angle += self.ring_speed * seconds
        self.thrown |= not current and (self.radial_force > 5 or abs(self.ring_speed) > 0.5)

    def _cut(self, seconds: float, feed: float) -> None:
        """The depth is how far the wheel is pressed in. The feed adds to it, and grinding takes from it."""
        self._depth += (feed - max(self._depth, 0.0) / _CUT_LAG) * seconds
        self._depth = max(self._depth, -_CLEARANCE)
        if not self.cutting:
            self.radial_force = self.tangential_force = 0.0
            return
        slow, fast = (
            math.sin(math.tau * f * self.time + p) for f, p in zip(_RIPPLES, self._phases, strict=True)
        )
        dip = self.settings.ripple * (0.5 - 0.35 * slow - 0.15 * fast) * (1 + self._grit.at(self.time))
        self.radial_force = self.peak_per_feed * self._depth / _CUT_LAG * max(1 - dip, 0.0)
        self.tangential_force = self.k * self.radial_force

    def _turn(self, seconds: float) -> None:
        """The face's friction grows with slip, and reaches its full value at the edge of the stable band.
        Within the band the equation is very stiff, so the share in use is solved for at the step's end."""
        settings, drive = self.settings, self.spindle_speed
        grip = settings.driving_force(self.current, self.gap)
        slowed = 1 - min(abs(self.ring_speed) / TRIAL_SPEED, 1.5)
        f = self.shoe_friction * (1 - settings.shoe_slope * slowed) * (1 + settings.wedge * self.lift)
        way = math.copysign(1.0, self.ring_speed or drive or 1.0)

        def speed_after(share: float) -> tuple[float, float]:
            """Returns the ring's next speed, and the vertical shoe's reaction if the ring stayed on it."""
            push = share * way * grip * _PUSH
            across, down = self.radial_force + push, self.tangential_force + _WEIGHT + push
            vertical = (down - f * across) / (1 + f * f)
            pressed = across + (1 + f) * vertical if vertical > 0 else across
            moment = share * grip * _FACE + self.tangential_force * _BORE - way * f * max(pressed, 0) * _OUTER
            return self.ring_speed + moment / _INERTIA * seconds, vertical

        def miss(share: float) -> float:
            return speed_after(share)[0] - drive + share * BAND * abs(drive)

        share = self._share
        for _ in range(8):  # Newton's method, on a curve that is straight but for two kinks.
            missed = miss(share)
            slope = (miss(share + 1e-6) - missed) / 1e-6
            before, share = share, min(max(share - missed / max(slope, 1e-9), -1.0), 1.0)
            if abs(share - before) < 1e-7:
                break
        speed, vertical = speed_after(share)
        self._share = share
        self.ring_speed = (
            speed if speed * way > 1e-6 and not self.seized else 0.0
        )  # Friction stops a ring, but never reverses it.
        change = seconds / _LIFT_TIME
        self.lift = min(
            max(self.lift + (change if vertical < 0 and self.radial_force > 5 else -change), 0), 1
        )


def _follow(value: float, goal: float, lags: float, near: float) -> float:
    value += (goal - value) * -math.expm1(-lags)
    return goal if abs(goal - value) < near else value


def steady_slip(plant: DrivePlant, speed: float, current: float, feed: float, seconds: float = 20.0) -> float:
    """Returns the mean slip in a long cut, once the cut has built up."""
    for cut, duration in ((0.0, 1.5), (feed, 3.0), (feed, seconds)):
        spindle, ring = plant.spindle_angle, plant.ring_angle
        for _ in range(round(duration / STEP)):
            plant.advance(STEP, speed, current, cut)
    return 1 - (plant.ring_angle - ring) / (plant.spindle_angle - spindle)


def true_threshold(settings: DriveSettings, speed: float = TRIAL_SPEED, feed: float = TRIAL_FEED) -> float:
    """Returns the least current that keeps the mean slip of a long cut within the stable band."""
    low, high = 0.0, NOMINAL_CURRENT
    for _ in range(12):
        current = (low + high) / 2
        stable = abs(steady_slip(DrivePlant(settings, Random(0)), speed, current, feed)) <= BAND
        low, high = (low, current) if stable else (current, high)
    return high
