"""One emulated instrument on its own wire."""

from collections.abc import Mapping
from typing import Any

from drivers.board.profile import BoardProfile
from drivers.labjack.profile import LabJackProfile
from drivers.profile import FileProfile
from drivers.streams.gsv_profile import GsvProfile
from drivers.streams.line_profile import LineStreamProfile
from sim.emulated.board import board_twin
from sim.emulated.labjack import labjack_twin
from sim.emulated.polled import polled_twin
from sim.emulated.state import State
from sim.emulated.streams import stream_twin
from sim.wire import Wire

WIRE, STREAM_WIRE = "instrument", "stream"


class Emulation:
    """This is a machine for `sim.server.Server` or `sim.wire.memory_ports`. `rate` is a stream's, in Hz."""

    def __init__(
        self,
        profile: FileProfile,
        address: int = 1,
        baud: int = 9600,
        *,
        tcp: bool = False,
        modbus_ascii: bool = False,
        rate: float = 20.0,
        seed: int = 1,
    ) -> None:
        self.state = state = State(profile.value, getattr(profile, "output", {}), seed)
        match profile:
            case BoardProfile():
                twin = board_twin(profile, state, baud, rate)
            case LabJackProfile():
                twin = labjack_twin(profile, state)
            case GsvProfile() | LineStreamProfile():
                twin = stream_twin(profile, state, baud, rate)
            case _:
                twin = polled_twin(profile, state, address, baud, tcp=tcp, modbus_ascii=modbus_ascii)
        self.wire, self._check = twin.wire, twin.check
        self.wire.minds_baud = True
        self.wires: Mapping[str, Wire] = {WIRE: self.wire} | (
            {STREAM_WIRE: twin.stream} if twin.stream else {}
        )

    def set(self, name: str, number: float | None) -> None:
        """Sets a value in the profile's unit, or a fault for None. Raises ValueError if it cannot."""
        state = self.state
        self._check(name, number)
        state.chosen = [*(other for other in state.chosen if other != name), name]
        if number is None:
            state.faulty.add(name)
        else:
            state.values[name] = number
            state.faulty.discard(name)

    def act(self, action: str, value: Any) -> Any:
        """Does nothing, since there is no machine for an operator to work on."""
