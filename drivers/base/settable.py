"""Setting an output and reading it back, in the same order for every protocol."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from drivers.base.declared import SetPoint
from drivers.base.instrument import Instrument
from drivers.errors import Rejected
from drivers.transport.line import Line

# A drive may take a scan cycle to show a new set point in its read-back register.
_READ_BACK_TRIES = 3


class Settable(Instrument):
    def __init__(self, label: str, line: Line, outputs: Mapping[str, SetPoint]) -> None:
        super().__init__(label, line)
        self._outputs = outputs

    def write(self, name: str, value: float, may_start: Callable[[], bool] = lambda: True) -> None:
        """Sets an output, in its profile's unit, and reads it back. A drive is started only after its set
        point has been read back, and only if `may_start` then returns True."""
        motion, switch = self._outputs[name].motion, self._outputs[name].switch
        self._before_writing()
        if switch:
            if value:
                self._set(name, value)
            self._command(name, switch.on if value else switch.off)
            if not any(self._shows(switch.actual, on=bool(value)) for _ in range(_READ_BACK_TRIES)):
                raise Rejected(f"{self.label} did not switch {'on' if value else 'off'}. Check its panel.")
        elif motion is None:
            self._set(name, value)
        elif value == 0:
            self._command(name, motion.stop)
            self.read(motion.actual)  # An echo can look like the reply to a write, but not to a read.
        else:
            start = motion.forward if value > 0 else motion.reverse
            if start is None:
                raise Rejected(f"{self.label} has no `reverse` command in its profile.")
            self._set(name, abs(value))
            if may_start():
                self._command(name, start)

    def set_up_for(self, name: str, value: float) -> None:
        """Sends the set-up writes that are due before this set point. `write` does so too."""

    def _before_writing(self) -> None:
        """A subclass overrides this if its instrument must be identified before a write."""

    @abstractmethod
    def _send_set_point(self, name: str, value: float) -> float:
        """Sends a set point and returns it rounded. If it does not fit, it only raises ValueError."""

    @abstractmethod
    def _send_command(self, name: str, command: Any) -> None:
        """Sends one of the commands in the named output's `motion` or `switch`."""

    def _command(self, name: str, command: Any) -> None:
        with self._named_errors():
            self._send_command(name, command)

    def _shows(self, name: str, on: bool) -> bool:
        reading = self.read(name)[name]
        return not reading.fault and bool(reading.value) == on

    def _set(self, name: str, value: float) -> None:
        output = self._outputs[name]
        unit = output.unit or ""
        try:
            with self._named_errors():
                written = self._send_set_point(name, value)
        except ValueError:
            raise Rejected(f"{self.label} cannot be set to {value:g} {unit}. Lower `max`.") from None
        seen, agrees = self._read_back(name, written)
        if not agrees:
            raise Rejected(
                f"{self.label} was set to {written:g} {unit} but reads back {seen:g}. "
                "Set it to take its commands from the bus, and check its own limits."
            )

    def _read_back(self, name: str, written: float) -> tuple[float, bool]:
        """Returns what the output reads back, and whether that is the set point."""
        output = self._outputs[name]
        for _ in range(_READ_BACK_TRIES):
            if output.agrees(seen := self.read(output.read_back)[output.read_back], written):
                return seen.value, True
        return seen.value, False
