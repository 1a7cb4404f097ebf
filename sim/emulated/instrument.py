"""One emulated instrument on its own wire."""

from collections.abc import Mapping
from typing import Any

from drivers.modbus.profile import ModbusProfile
from drivers.profile import FileProfile
from drivers.streams.profile import GsvProfile
from drivers.text.profile import AsciiProfile
from sim.emulated.registers import EmulatedRegisters
from sim.emulated.state import State
from sim.emulated.streams import EmulatedGsv, EmulatedLines
from sim.emulated.text import EmulatedText
from sim.modbus import ModbusBus
from sim.wire import Stream, Wire

WIRE = "instrument"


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
        self._device: EmulatedRegisters | EmulatedText | EmulatedGsv | EmulatedLines
        if isinstance(profile, ModbusProfile):
            self._device = EmulatedRegisters(profile, state)
            bus = ModbusBus({address: self._device}, tcp=tcp and not modbus_ascii, ascii=modbus_ascii)
            self.wire = Wire(bus, baud, modbus=not modbus_ascii)
        elif isinstance(profile, AsciiProfile):
            self._device = EmulatedText(profile, state, address)
            self.wire = Wire(self._device, baud, modbus=False)
        else:
            talker = (
                EmulatedGsv(profile, state)
                if isinstance(profile, GsvProfile)
                else EmulatedLines(profile, state)
            )
            self._device = talker
            self.wire = Wire(talker, baud, modbus=False, stream=Stream(1 / rate, talker.frame))
        self.wire.minds_baud = True
        self.wires: Mapping[str, Wire] = {WIRE: self.wire}

    def set(self, name: str, number: float | None) -> None:
        """Sets a value in the profile's unit, or a fault for None. Raises ValueError if it cannot."""
        state = self.state
        self._device.check(name, number)
        state.chosen = [*(other for other in state.chosen if other != name), name]
        if number is None:
            state.faulty.add(name)
        else:
            state.values[name] = number
            state.faulty.discard(name)

    def act(self, action: str, value: Any) -> Any:
        """Does nothing, since there is no machine for an operator to work on."""
