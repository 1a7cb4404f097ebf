"""A stream whose instrument also takes set points on its port, and shows them in its frames."""

from collections.abc import Callable, Mapping

from drivers.base.declared import SetPoint
from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.streams.frames import Format
from drivers.streams.stream import LOOK_PERIOD, StreamInstrument
from drivers.transport.line import Line


class SettableStream(StreamInstrument, Settable):
    """A subclass sends with `send`, and gives `_send_set_point` and `_send_command`."""

    def __init__(
        self, label: str, form: Format, line: Line, period: float, outputs: Mapping[str, SetPoint]
    ) -> None:
        StreamInstrument.__init__(self, label, form, line, period)
        self._outputs = outputs

    def send(self, command: bytes) -> None:
        """Sends a command, and leaves the frames that are on their way to be read."""
        self._line.send(command, None)

    def _read_back(self, name: str, written: float) -> tuple[float, bool]:
        """Waits for the read-back, since the frames that were on their way show the old set point."""
        output = self._outputs[name]
        seen = self._await(output.read_back, lambda reading: output.agrees(reading, written))
        return seen.value, output.agrees(seen, written)

    def _shows(self, name: str, on: bool) -> bool:
        seen = self._await(name, lambda reading: not reading.fault and bool(reading.value) == on)
        return not seen.fault and bool(seen.value) == on

    def _await(self, name: str, is_right: Callable[[Reading], bool]) -> Reading:
        clock = self._clock
        deadline = clock.now() + self._line.settings.timeout * clock.speed + 2 * (self.period or 0.0)
        while not is_right(seen := self.read(name)[name]) and clock.now() < deadline:
            if self._follower:
                self._pump(LOOK_PERIOD * clock.speed)
        return seen
