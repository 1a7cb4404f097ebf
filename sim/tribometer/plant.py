"""A tribometer's mechanics: its motion, the spring behind its load, and its heated cup."""

import math
from random import Random

from sim.tribometer.contact import Contact
from sim.tribometer.settings import ReciprocatingSettings, TribometerSettings

TRACK_RADIUS, STROKE = 16e-3, 10e-3
ROOM = 22.0  # °C

_SIZE_U = 0.02e-3
_COASTING = 0.15  # s
_SCREW_SPEED = 3e-3  # m/s
_ELEMENT_LAG, _CUP_LAG = 3.0, 150.0  # s
_FULL_POWER = 220.0
"""At full power, the cup would end up this many kelvins above the room."""
_KELVINS_PER_WATT = 1.5


class TribometerPlant:
    """Its track or stroke differs from the stand file's by about the uncertainty in that file."""

    def __init__(self, settings: TribometerSettings, random: Random) -> None:
        self.settings, self.reciprocates = settings, isinstance(settings, ReciprocatingSettings)
        self._size_error = random.gauss(0, _SIZE_U * settings.errors)
        self.size = STROKE if self.reciprocates else TRACK_RADIUS
        """This is the stroke or the track's radius, as the operator has set it."""
        self.contact = Contact(settings, random)
        self.spindle_speed = self.angle = self.position = self.travel = 0.0
        self.screw = self.screw_goal = -settings.gap
        self.weight = 0.0
        self.jammed = False
        self.power = self._element = 0.0
        self.celsius = ROOM
        self.cycle_energy = self._energy_before = 0.0
        self.normal_force = self.heaviest = 0.0

    @property
    def seized(self) -> bool:
        return self.contact.seized

    @seized.setter
    def seized(self, seized: bool) -> None:
        self.contact.seized = seized

    @property
    def sinkage(self) -> float:
        """Returns how far the holder has come down, which is what a gauge of the wear depth sees."""
        settings = self.settings
        return (
            self.contact.depth
            - settings.growth * (self.celsius - ROOM)
            - settings.run_out * math.sin(self.angle)
        )

    def advance(self, seconds: float, drive_speed: float) -> None:
        """`drive_speed` is what the motor is being driven at, in rad/s."""
        reach = _SCREW_SPEED * seconds
        self.screw += min(max(self.screw_goal - self.screw, -reach), reach)
        self.spindle_speed += (drive_speed - self.spindle_speed) * -math.expm1(-seconds / _COASTING)
        if self.jammed or (not drive_speed and abs(self.spindle_speed) < 0.05):
            self.spindle_speed = 0.0
        turns, before = self.angle // math.tau, self.position
        self.angle += self.spindle_speed * seconds
        size = self.size + self._size_error
        self.position = size / 2 * math.sin(self.angle) if self.reciprocates else size * self.angle
        self.travel += abs(self.position - before)
        self.normal_force = self.weight + self.settings.spring * max(self.screw - self.sinkage, 0.0)
        self.heaviest = max(self.heaviest, self.normal_force)
        contact, energy = self.contact, self.contact.energy
        contact.slide(
            seconds, self.position - before, self.normal_force, self.celsius, sticks=not self.reciprocates
        )
        if self.angle // math.tau != turns:  # The cycle ended within this step.
            beyond = (
                (self.angle % math.tau) / (self.spindle_speed * seconds) if self.spindle_speed > 0 else 0.0
            )
            at_the_turn = contact.energy - beyond * (contact.energy - energy)
            self.cycle_energy, self._energy_before = at_the_turn - self._energy_before, at_the_turn
        self._element += (self.power - self._element) * -math.expm1(-seconds / _ELEMENT_LAG)
        goal = ROOM + _FULL_POWER * self._element + _KELVINS_PER_WATT * (contact.energy - energy) / seconds
        self.celsius += (goal - self.celsius) * -math.expm1(-seconds / _CUP_LAG)
