"""The cam stand's mechanics, worked forward from the moments on its arm. All constants are illustrative."""

import math
from dataclasses import dataclass
from random import Random

from sim.parts.noise import GaussMarkovNoise
from sim.parts.screw import HAND_SPRING
from sim.parts.settings import choice, heater, link_timeout, setting

REFERENCE_SPEED = math.pi / 3e3
"""At this sliding speed in m/s, which is that of 600 rpm, the friction law has no speed correction."""
SPRING_RATE = HAND_SPRING
SCREW_SPEED = 3e-3  # m/s
BACKED_OFF = -0.5e-3

_LAWS = {"dry": (0.11, 1.5e-10, 4.0e-19), "oiled": (0.07, 0.4e-10, 1.0e-19)}
_TAPE_STIFFNESS = 80e3  # N/m
_TAPE_STRENGTH = 2500.0  # N
_TAPE_SLACK = 0.2e-3
_WEAKENING_DISTANCE = 0.6e-3
"""Static friction falls to kinetic friction over this sliding distance."""
_RUN_OUT = 2e-6
_TRACK_MEMORY = 0.08e-3
"""The surface's own variation in friction changes over this sliding distance."""


@dataclass(frozen=True)
class CamSettings:
    """These are the simulated machine's true values, in SI, under the names that `--plant` takes."""

    contact: str = choice("dry or oiled", *_LAWS)
    a_f: float | None = setting(None, "1", "in μ = a_f + b_f·σ + c_f·σ²; by default the contact's")
    b_f: float | None = setting(None, "1/Pa", 'the same, such as "1.5e-4 1/MPa"')
    c_f: float | None = setting(None, "1/Pa^2", 'the same, such as "4e-7 1/MPa^2"')
    speed_slope: float = setting(-0.5, "s/m", "change of μ with sliding speed", -20, 20)
    wear_slope: float = setting(10.0, "1/m", "change of μ with wear depth", -1e3, 1e3)
    breakaway: float = setting(1.15, "1", "static over kinetic friction", 1, 3)
    roughness: float = setting(0.002, "1", "relative variation of μ along the track", 0, 0.2)
    noise: float = setting(0.02, "N", "of the tape's gauge; the load's has five times as much", 0, 20)
    errors: float = setting(1.0, "1", "gain and geometry errors, in stated uncertainties", 0, 100)
    load_gain: float = setting(1.0, "1", "of the load's gauge: 1.03 reads 3 % high", 0.5, 2)
    load_curvature: float = setting(0.0, "1", "the share by which that gain has grown at 1000 N", -0.1, 0.1)
    hysteresis: float = setting(0.0, "N", "how much more that gauge reads on the way down", 0, 50)
    tape_gain: float = setting(1.0, "1", "as load_gain, for the tape's gauge", 0.5, 2)
    tape_curvature: float = setting(0.0, "1", "as load_curvature, for the tape's gauge", -0.1, 0.1)
    tachometer_gain: float = setting(1.0, "1", "as load_gain, for the tachometer", 0.5, 2)
    bearing_friction: float = setting(0.005, "1", "f_0 of the arm's bearings", 0.001, 0.1)
    preload: float = setting(0.0, "N", "the normal load at the start", 0, 1e4)
    coasting: float = setting(0.15, "s", "how far the spindle lags the inverter", 0.01, 10)
    screw: str = choice(
        "manual; a motor that is given a force or a speed; or loop", "manual", "force", "speed", "loop"
    )
    heater: str = heater()
    board: str = choice(
        "absent, or fitted: the tape's gauge is on a board that prints lines", "absent", "fitted"
    )
    link_timeout: float = link_timeout()

    def __post_init__(self) -> None:
        for megapascals in range(100, 501, 50):
            if not 0 < (mu := self.law(megapascals * 1e6)) <= 2:
                raise ValueError(
                    f"this law gives μ = {mu:.3g} at {megapascals} MPa. Keep μ above 0 and at most 2. "
                    'A plain b_f or c_f is per Pa; for MPa, write b_f="1.5e-4 1/MPa".'
                )

    @property
    def coefficients(self) -> list[float]:
        given = (self.a_f, self.b_f, self.c_f)
        return [usual if own is None else own for own, usual in zip(given, _LAWS[self.contact], strict=True)]

    def law(self, stress: float) -> float:
        a, b, c = self.coefficients
        return a + stress * (b + stress * c)


class CamPlant:
    """The plant's dimensions differ from the stand file's by about the uncertainties in that file."""

    drum_radius = 0.1
    reducer_ratio = 3600
    travel = math.pi / 2

    def __init__(self, settings: CamSettings, random: Random) -> None:
        def made(nominal: float, u: float) -> float:
            return random.gauss(nominal, u * settings.errors)

        self.settings = settings
        self._eccentric_radius = made(0.06, 0.01e-3)
        self._tape_radius = made(0.1, 0.03e-3)
        self._drag_radius = made(settings.bearing_friction, 1e-4) * 0.02
        modulus = 1 / ((1 - 0.25**2) / made(120e9, 0.2e9) + (1 - 0.3**2) / 210e9)
        curvature = 1 / self._eccentric_radius + 1 / 0.025
        self._stress_squared_per_newton = modulus * curvature / (math.pi * made(0.01, 0.01e-3))
        self._track = GaussMarkovNoise(random, settings.roughness, _TRACK_MEMORY)

        self.spindle_speed = 0.0
        self.angle = 0.0
        self.wear_depth = 0.0
        self.hub_weight = 0.0
        """This is the dead weight on the arm's hub, in N, which loads only its bearings."""
        self.tape_broken = self.seized = self.jammed = False
        self.screw = self.screw_goal = settings.preload / SPRING_RATE if settings.preload else BACKED_OFF
        self._wound = -_TAPE_SLACK
        self._slid = 0.0
        self._slid_since_rest = 0.0

    @property
    def normal_force(self) -> float:
        return SPRING_RATE * max(self.screw + _RUN_OUT * math.sin(2 * self.angle), 0.0)

    @property
    def tape_tension(self) -> float:
        return (
            0.0
            if self.tape_broken
            else _TAPE_STIFFNESS * max(self._wound - self.angle * self._tape_radius, 0)
        )

    def return_arm(self) -> None:
        """Returns the arm by hand, which only works once the roller is free."""
        if self.normal_force == 0:
            self.angle, self._wound, self._slid_since_rest = 0.0, -_TAPE_SLACK, 0.0

    def advance(self, seconds: float, drive_speed: float) -> None:
        """`drive_speed` is what the motor is being driven at, in rad/s of the spindle."""
        reach = SCREW_SPEED * seconds
        self.screw += min(max(self.screw_goal - self.screw, -reach), reach)
        self.spindle_speed += (drive_speed - self.spindle_speed) * -math.expm1(
            -seconds / self.settings.coasting
        )
        if self.jammed or (not drive_speed and abs(self.spindle_speed) < 0.05):
            self.spindle_speed = self._slid_since_rest = 0.0
        tape_speed = self.spindle_speed / self.reducer_ratio * self.drum_radius
        self._wound += tape_speed * seconds

        # The arm has next to no inertia at these speeds: it gives way until the tape pulls no harder than
        # friction resists.
        excess = self.tape_tension - self._resistance(tape_speed * self._eccentric_radius / self._tape_radius)
        if excess > 0 and not (self.seized and self.normal_force):
            turned = min(excess / _TAPE_STIFFNESS / self._tape_radius, self.travel - self.angle)
            self.angle += turned
            self._slid += turned * self._eccentric_radius
            self._slid_since_rest += turned * self._eccentric_radius
        self.tape_broken |= self.tape_tension > _TAPE_STRENGTH

    def _resistance(self, sliding_speed: float) -> float:
        """Returns the tension whose moment balances the roller's friction and the drag of the bearings."""
        settings, load = self.settings, self.normal_force
        mu = settings.law(math.sqrt(load * self._stress_squared_per_newton))
        mu += settings.speed_slope * (sliding_speed - REFERENCE_SPEED) + settings.wear_slope * self.wear_depth
        sticking = max(1 - self._slid_since_rest / _WEAKENING_DISTANCE, 0.0) ** 2
        mu *= (1 + (settings.breakaway - 1) * sticking) * (1 + self._track.at(self._slid))
        moment = max(mu, 0.0) * load * self._eccentric_radius
        tension = moment / self._tape_radius
        for _ in range(2):  # The bearings carry the tape's pull as well as the load.
            tension = (
                moment + self._drag_radius * math.hypot(load + self.hub_weight, tension)
            ) / self._tape_radius
        return tension
