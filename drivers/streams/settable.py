"""A stream whose instrument also takes set points on its port, and shows them in its frames."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from drivers.base.declared import SetPoint
from drivers.base.instrument import Reading
from drivers.base.settable import Settable
from drivers.errors import NoReply
from drivers.streams.frames import Format
from drivers.streams.stamps import LATENCY
from drivers.streams.stream import LOOK_PERIOD, StreamInstrument
from drivers.transport.line import Line


class SettableStream(StreamInstrument, Settable):
    """A subclass sends with `send`, and gives `_send_set_point` and `_send_command`."""

    def __init__(
        self, label: str, form: Format, line: Line, period: float, outputs: Mapping[str, SetPoint]
    ) -> None:
        StreamInstrument.__init__(self, label, form, line, period)
        self._outputs = outputs
        self._delivered = -math.inf
        """This is when the last byte that was sent has crossed the wire."""
        self._old_until = -math.inf
        """A frame up to this time may have left the instrument before the latest set point or command."""
        self._writing: str | None = None
        """This names the output that is being written."""
        self._overtaken = False
        """It is True if a stop has written that same output meanwhile."""

    def send(self, command: bytes) -> None:
        """Sends a command, and leaves the frames that are on their way to be read."""
        line = self._line
        line.send(command, None)
        on_the_wire = len(command) * line.settings.character_time
        self._delivered = max(self._delivered, self._clock.now()) + on_the_wire

    def write(self, name: str, value: float, may_start: Callable[[], bool] = lambda: True) -> None:
        """A drive's stop is only sent, so that the next one need not wait for a frame. `read` confirms it."""
        outer, overtaken = self._writing, self._overtaken
        self._writing, self._overtaken = name, False
        try:
            if (motion := self._outputs[name].motion) and value == 0:
                self._before_writing()
                self._command(name, motion.stop)
            else:
                super().write(name, value, may_start)
        finally:
            self._writing, self._overtaken = outer, overtaken or outer == name

    def read(self, *names: str) -> dict[str, Reading]:
        """Returns the newest readings, but none from before the latest set point or command."""
        clock, old_until = self._clock, self._old_until
        deadline = max(old_until, clock.now()) + self._patience
        while True:
            try:
                readings = super().read(*names)
                if all(each.time > old_until for each in readings.values()):
                    return readings
            except NoReply:
                if self._failure or clock.now() > deadline or not self._follower:
                    raise
            if clock.now() > deadline:
                raise NoReply(
                    f"{self.label} has sent no {' or '.join(names)} since its last command. Check its cable."
                )
            self._wait_for_frames()

    def _command(self, name: str, command: Any) -> None:
        self._unless_overtaken()
        super()._command(name, command)
        self._outdate_frames(LATENCY * self._clock.speed)

    def _set(self, name: str, value: float) -> None:
        self._unless_overtaken()
        super()._set(name, value)

    def _unless_overtaken(self) -> None:
        """Ends a write that a stop has overtaken, since it would undo that stop."""
        if self._overtaken:
            raise NoReply(f"{self.label} had not shown its set point when a stop came.")

    def _outdate_frames(self, margin: float) -> None:
        """Takes in the frames that have come, since a later look might give them a later time."""
        self._pump(0.0) if self._follower else self._look(0.0)
        self._old_until = max(self._delivered, self._clock.now()) + margin

    def _read_back(self, name: str, written: float) -> tuple[float, bool]:
        """Waits for the read-back, since the frames that were on their way show the old set point."""
        output = self._outputs[name]
        self._outdate_frames(0.0)
        seen = self._await(output.read_back, lambda reading: output.agrees(reading, written))
        return seen.value, output.agrees(seen, written)

    def _shows(self, name: str, on: bool) -> bool:
        seen = self._await(name, lambda reading: not reading.fault and bool(reading.value) == on)
        return not seen.fault and bool(seen.value) == on

    def _await(self, name: str, is_right: Callable[[Reading], bool]) -> Reading:
        clock = self._clock
        deadline = clock.now() + self._line.settings.timeout * clock.speed + 2 * (self.period or 0.0)
        while not is_right(seen := self.read(name)[name]) and clock.now() < deadline:
            self._unless_overtaken()
            self._wait_for_frames()
        self._unless_overtaken()
        return seen

    def _wait_for_frames(self) -> None:
        if self._follower:
            self._pump(LOOK_PERIOD * self._clock.speed)

    def _look(self, wait: float) -> None:
        if wait > 0:
            self._line.give_way()
        super()._look(wait)
