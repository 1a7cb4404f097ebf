"""An instrument that prints lines unasked, and may take set points as text."""

from drivers.streams.line_profile import LineStreamProfile
from drivers.streams.line_stream import LineFormat
from drivers.streams.settable import SettableStream
from drivers.streams.timed_lines import TimedLineFormat
from drivers.transport.line import Line


def line_format(profile: LineStreamProfile) -> LineFormat:
    return TimedLineFormat(profile, profile.clock) if profile.clock else LineFormat(profile)


class LineInstrument(SettableStream):
    def __init__(self, label: str, profile: LineStreamProfile, line: Line, period: float) -> None:
        super().__init__(label, line_format(profile), line, period, profile.output)
        self._profile = profile
        self.heartbeat = profile.heartbeat.every_ms / 1e3 if profile.heartbeat else None

    def beat(self) -> None:
        if heartbeat := self._profile.heartbeat:
            self.send(self._profile.request(heartbeat.send))

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        number = output.number(value)
        self.send(self._profile.request(output.request, value=number))
        return number * output.scale

    def _send_command(self, name: str, command: str) -> None:
        self.send(self._profile.request(command))
