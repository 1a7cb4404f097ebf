"""Makes the instrument object for a profile."""

from drivers.base.instrument import Instrument
from drivers.board.instrument import BoardInstrument, board_format
from drivers.board.profile import BoardProfile
from drivers.huanyang.instrument import HuanyangInstrument
from drivers.huanyang.profile import HuanyangProfile
from drivers.labjack.instrument import LabJackStream
from drivers.labjack.packets import PacketFormat
from drivers.labjack.profile import LabJackProfile
from drivers.modbus.instrument import ModbusInstrument
from drivers.plugin import PluginInstrument, PluginProfile
from drivers.profile import Profile, StreamProfile
from drivers.streams.frames import Format
from drivers.streams.gsv import GsvFormat
from drivers.streams.gsv_profile import GsvProfile
from drivers.streams.line_instrument import LineInstrument, line_format
from drivers.streams.line_profile import LineStreamProfile
from drivers.streams.stream import StreamInstrument
from drivers.text.instrument import AsciiInstrument
from drivers.text.profile import AsciiProfile
from drivers.transport.line import Line


def connect(
    label: str,
    profile: Profile,
    line: Line,
    address: int,
    checksum: bool = False,
    period: float = 0.0,
    shortest_period: float = 0.0,
) -> Instrument:
    """Makes the instrument, and sends nothing yet. `label` is how error messages name the instrument, and
    `period` is the longest time between the frames of a stream. A stream whose rate can be set
    gets the `shortest_period`."""
    match profile:
        case AsciiProfile():
            return AsciiInstrument(label, profile, line, address, checksum)
        case BoardProfile():
            return BoardInstrument(label, profile, line, period)
        case HuanyangProfile():
            return HuanyangInstrument(label, profile, line, address)
        case LabJackProfile():
            return LabJackStream(label, profile, line, shortest_period)
        case LineStreamProfile():
            return LineInstrument(label, profile, line, period)
        case GsvProfile():
            return StreamInstrument(label, stream_format(profile), line, period)
        case PluginProfile():
            return PluginInstrument(label, profile, line, address)
        case _:
            return ModbusInstrument(label, profile, line, address)


def stream_format(profile: StreamProfile) -> Format:
    if isinstance(profile, BoardProfile):
        return board_format(profile)
    if isinstance(profile, LabJackProfile):
        return PacketFormat(profile)
    return GsvFormat(profile) if isinstance(profile, GsvProfile) else line_format(profile)
