"""A steel ball on a steel flat: its friction, its wear and its seizure. All constants are illustrative."""

import math
from random import Random

from sim.parts.noise import GaussMarkovNoise
from sim.tribometer.settings import TribometerSettings

BALL_RADIUS = 5e-3
_FILM_SPEED = 0.15
"""At this speed in m/s, in oil of 40 mPa·s under 20 N, the film carries 63 % of the load."""
_FLUID_MU, _DRAG = 0.015, 0.008
_FRESH = {False: 0.45, True: 1.3}
"""This is the first friction over the settled one, dry and in oil."""
_SEIZED_MU, _SEIZES_IN = 0.6, 0.7
_STATIC = 1.25
_TRACK_MEMORY = 2e-3  # m
_OIL_WEAR, _SEIZED_WEAR = 0.01, 20.0
_HERTZ_DEPTH = 1e-6
"""The unworn ball is flattened by about this much, so its first wear spreads over an area."""


def viscosity(celsius: float) -> float:
    """Returns the oil's viscosity in Pa·s, by Vogel's law. It is 40 mPa·s at 40 °C."""
    return 0.04 * math.exp(900 / (celsius + 95) - 900 / 135)


class Contact:
    def __init__(self, settings: TribometerSettings, random: Random) -> None:
        self.is_oiled = settings.contact == "oiled"
        self.seized = False
        self.friction = 0.0
        """This is the force in the holder, in N."""
        self.distance = self.energy = self.volume = 0.0
        self._settings, self._damage = settings, 0.0
        self._track = GaussMarkovNoise(random, settings.roughness, _TRACK_MEMORY)

    @property
    def depth(self) -> float:
        """Returns the height of the cap that the ball has lost."""
        return math.sqrt(_HERTZ_DEPTH**2 + self.volume / (math.pi * BALL_RADIUS)) - _HERTZ_DEPTH

    def steady_mu(self, speed: float, load: float, celsius: float) -> float:
        """Returns the friction of the contact once it has run in."""
        if not self.is_oiled:
            return self._settings.dry_mu
        film = viscosity(celsius) / 0.04 * abs(speed) / _FILM_SPEED * (20 / max(load, 1e-3)) ** 0.1
        dry_share = math.exp(-(film**0.68))
        return self._settings.boundary_mu * dry_share + (_FLUID_MU + _DRAG * math.sqrt(film)) * (
            1 - dry_share
        )

    def slide(self, seconds: float, travel: float, load: float, celsius: float, *, sticks: bool) -> None:
        """Moves the flat by `travel`. The holder bends until its force overcomes the friction."""
        settings, speed = self._settings, travel / seconds
        self.seized |= self.is_oiled and load > settings.seizure_load and travel != 0
        if self.seized and travel:
            self._damage += (1 - self._damage) * -math.expm1(-seconds / _SEIZES_IN)
        fresh = (_FRESH[self.is_oiled] - 1) * math.exp(-self.distance / settings.running_in)
        mu = self.steady_mu(speed, load, celsius) * (1 + fresh)
        mu += self._damage * (max(_SEIZED_MU, 2 * settings.dry_mu * (not self.is_oiled)) - mu)
        sliding = mu * (1 + self._track.at(self.distance)) * load
        static = sliding * (_STATIC if sticks and abs(speed) < settings.stick_slip else 1.0)
        if not travel:  # At rest, the holder keeps what the load can hold.
            static = sliding = settings.dry_mu * load
        bent = self.friction + settings.holder * travel
        self.friction = bent if abs(bent) <= static else math.copysign(2 * sliding - static, bent)
        slip = abs(bent - self.friction) / settings.holder if load else 0.0
        rate = settings.wear_rate * (_SEIZED_WEAR if self.seized else _OIL_WEAR if self.is_oiled else 1.0)
        self.distance += slip
        self.energy += sliding * slip
        self.volume += rate * load * slip
