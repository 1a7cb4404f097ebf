"""Makes the instrument object for a profile."""

from drivers.base.instrument import Instrument
from drivers.modbus.instrument import ModbusInstrument
from drivers.plugin import PluginInstrument, PluginProfile
from drivers.profile import Profile, StreamProfile
from drivers.streams.gsv import GsvFormat
from drivers.streams.line_stream import LineFormat
from drivers.streams.profile import GsvProfile, LineStreamProfile
from drivers.streams.stream import Format, StreamInstrument
from drivers.text.instrument import AsciiInstrument
from drivers.text.profile import AsciiProfile
from drivers.transport.line import Line


def connect(
    label: str, profile: Profile, line: Line, address: int, checksum: bool = False, period: float = 0.0
) -> Instrument:
    """Makes the instrument, and sends nothing yet. `label` is how error messages name the instrument, and
    `period` is the longest time between the frames of a stream."""
    match profile:
        case AsciiProfile():
            return AsciiInstrument(label, profile, line, address, checksum)
        case LineStreamProfile() | GsvProfile():
            return StreamInstrument(label, stream_format(profile), line, period)
        case PluginProfile():
            return PluginInstrument(label, profile, line, address)
        case _:
            return ModbusInstrument(label, profile, line, address)


def stream_format(profile: StreamProfile) -> Format:
    return GsvFormat(profile) if isinstance(profile, GsvProfile) else LineFormat(profile)
