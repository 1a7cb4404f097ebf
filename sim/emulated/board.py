"""Behaves as the firmware of triborig's own board does."""

from drivers.board.profile import BoardProfile
from sim.emulated.state import State
from sim.emulated.twin import Twin


def board_twin(profile: BoardProfile, state: State, baud: int, rate: float) -> Twin:
    raise NotImplementedError
