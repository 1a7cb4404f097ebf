"""Puts an emulated instrument that answers requests on its wire."""

from drivers.huanyang.profile import HuanyangProfile
from drivers.modbus.profile import ModbusProfile
from drivers.text.profile import AsciiProfile
from sim.emulated.huanyang import EmulatedHuanyang
from sim.emulated.registers import EmulatedRegisters
from sim.emulated.state import State
from sim.emulated.text import EmulatedText
from sim.emulated.twin import Twin
from sim.modbus import ModbusBus
from sim.wire import Wire


def polled_twin(
    profile: ModbusProfile | AsciiProfile | HuanyangProfile,
    state: State,
    address: int,
    baud: int,
    *,
    tcp: bool,
    modbus_ascii: bool,
) -> Twin:
    if isinstance(profile, ModbusProfile):
        registers = EmulatedRegisters(profile, state)
        bus = ModbusBus({address: registers}, tcp=tcp and not modbus_ascii, ascii=modbus_ascii)
        return Twin(Wire(bus, baud, modbus=not modbus_ascii), registers.check)
    if isinstance(profile, HuanyangProfile):
        drive = EmulatedHuanyang(profile, state, address)
        return Twin(Wire(drive, baud, modbus=False), drive.check)
    text = EmulatedText(profile, state, address)
    return Twin(Wire(text, baud, modbus=False), text.check)
