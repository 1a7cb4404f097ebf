"""A person at the load screw: slow to react, a poor judge of distance, and content with near enough."""

from random import Random

from sim.cam.plant import SCREW_SPEED, SPRING_RATE

_GLANCE = 0.5
"""This many seconds pass between a turn and the next look at the readout."""
_TREMOR = 3e-6  # m


class ScrewTurner:
    """It sees only the readout, as a real operator does."""

    def __init__(self, seed: int) -> None:
        self._random = Random(f"{seed} operator")
        self._next_look = float("-inf")

    def turn(self, now: float, read_at: float, shortfall: float, tolerance: float) -> float | None:
        """Returns how far to turn the screw in m, for a load that was `shortfall` N too low at `read_at`."""
        if read_at < self._next_look or abs(shortfall) < 0.6 * tolerance:
            return None
        self._next_look = now + _GLANCE
        random, most = self._random, 0.9 * SCREW_SPEED * _GLANCE
        tremor = min(_TREMOR, 0.6 * tolerance / SPRING_RATE)  # A small load gets a finer screw.
        turn = shortfall / SPRING_RATE * random.gauss(0.85, 0.15) + random.gauss(0, tremor)
        return min(max(turn, -most), most)
