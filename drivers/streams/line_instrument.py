"""An instrument that prints lines unasked."""

from drivers.streams.line_profile import LineStreamProfile
from drivers.streams.line_stream import LineFormat
from drivers.streams.stream import StreamInstrument
from drivers.transport.line import Line


class LineInstrument(StreamInstrument):
    def __init__(self, label: str, profile: LineStreamProfile, line: Line, period: float) -> None:
        super().__init__(label, LineFormat(profile), line, period)
