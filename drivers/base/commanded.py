"""An instrument whose profile has set-up writes, a heartbeat or named commands: when each is sent."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from drivers.base.declared import SetPoint
from drivers.base.instrument import Use
from drivers.base.settable import Settable
from drivers.base.setup import Heartbeat, Setup
from drivers.errors import DeviceError, Rejected
from drivers.transport.line import Line


@dataclass
class _ControlWord:
    """This is the latest command to a drive, which the heartbeat repeats."""

    command: Any
    has_run: bool = False


class Commanded(Settable):
    def __init__(
        self,
        label: str,
        line: Line,
        outputs: Mapping[str, SetPoint],
        setup: Setup[Any],
        heartbeat: Heartbeat[Any] | None,
        commands: Mapping[str, Any],
    ) -> None:
        super().__init__(label, line, outputs)
        self.heartbeat = heartbeat.every_ms / 1e3 if heartbeat else None
        self._setup, self._heartbeat, self._commands = setup, heartbeat, commands
        self._use = Use()
        self._set_up_on: dict[str, int] = {}
        """This holds the connection on which each part of the set-up was sent."""
        self._may_beat = not setup.outputs
        self._control_words: dict[str, _ControlWord] = {}
        self._set_points: dict[str, float] = {}
        self._unanswered_stops: set[str] = set()

    def use(self, use: Use) -> None:
        self._use = use

    @property
    def has_set_up(self) -> bool:
        return any(self._reading_setup())

    def set_up(self) -> None:
        self._send_once("reading", *self._reading_setup())

    def set_up_for(self, name: str, value: float) -> None:
        if not self._is_stop(name, value):
            self._send_once("unlock", self._setup.unlock)
            if self._send_once("outputs", self._setup.outputs):
                self._may_beat = True
                self._send_beat()  # A watchdog that was on already may be about to run out.

    def write(self, name: str, value: float, may_start: Callable[[], bool] = lambda: True) -> None:
        self._set_points.pop(name, None)
        motion = self._outputs[name].motion
        if motion and not value:  # Even if the stop is lost, no heartbeat may undo it.
            self._control_words[name] = _ControlWord(motion.stop)
        self.set_up_for(name, value)
        if self._setup.unlock and self._is_stop(name, value):
            if self._stops_as_it_is(name, value):
                return
            self._set_up_on.pop("unlock", None)
            with suppress(DeviceError):
                self._send_once("unlock", self._setup.unlock)
        try:
            super().write(name, value, may_start)
        except Rejected:
            self._set_up_on.clear()  # It may have restarted between two requests.
            raise

    def _stops_as_it_is(self, name: str, value: float) -> bool:
        """Sends a stop with no unlock before it, and says whether it was taken. A locked instrument may be
        silent, so a stop that got no answer is not tried that way twice in a row."""
        if name in self._unanswered_stops:
            self._unanswered_stops.remove(name)
            return False
        motion = self._outputs[name].motion
        try:
            super().write(name, value)
            return not motion or self._shows(motion.actual, on=False)
        except Rejected:
            return False
        except DeviceError:
            self._unanswered_stops.add(name)
            raise

    def command(self, name: str) -> None:
        """Sends one of the profile's named commands, such as the instrument's own tare."""
        self._send_once("unlock", self._setup.unlock)
        self._before_writing()
        with self._named_errors():
            self._send_writes([self._commands[name]])

    def beat(self) -> None:
        self._send_beat()
        for name, word in self._control_words.items():
            self._repeat_control_word(name, word)
        if self._heartbeat and self._heartbeat.repeat_set_points:
            for name, written in list(self._set_points.items()):
                self._repeat_set_point(name, written)

    @abstractmethod
    def _send_writes(self, writes: Sequence[Any]) -> None:
        """Sends a list of the profile's set-up, or a command."""

    def _reading_setup(self) -> list[Sequence[Any]]:
        return [self._setup.reading]

    def _last_write(self, command: Any) -> Any:
        """Returns the part of a drive's command that is repeated. The parts before it make a new start."""
        return command

    def _forget(self) -> None:
        self._set_up_on.clear()

    def _is_stop(self, name: str, value: float) -> bool:
        output, safe = self._outputs[name], self._use.safe.get(name, 0.0)
        if output.motion or output.switch:
            return not value
        return value in (safe, self._use.unattended.get(name, safe))

    def _send_once(self, part: str, *lists: Sequence[Any]) -> bool:
        """Sends a part of the set-up if it is due, and says whether it was."""
        line = self._line
        if not any(lists) or (line.is_open and self._set_up_on.get(part) == line.sessions):
            return False
        self._before_writing()
        try:
            with self._named_errors():
                for writes in lists:
                    self._send_writes(writes)
        except Rejected as error:
            raise Rejected(f"{error} That was one of its profile's set-up writes.") from None
        self._set_up_on[part] = line.sessions
        return True

    def _send_beat(self) -> None:
        if self._heartbeat and self._heartbeat.send is not None and self._may_beat:
            self._send_once("unlock", self._setup.unlock)
            with self._named_errors():
                self._send_writes([self._heartbeat.send])

    def _command(self, name: str, command: Any) -> None:
        if self._outputs[name].motion:
            self._control_words[name] = _ControlWord(command)
        super()._command(name, command)

    def _read_back(self, name: str, written: float) -> tuple[float, bool]:
        seen, agrees = super()._read_back(name, written)
        if agrees:
            self._set_points[name] = written
        return seen, agrees

    def _repeat_control_word(self, name: str, word: _ControlWord) -> None:
        """Repeats a start only to a drive that runs. One that has stopped gets its stop from then on."""
        motion = self._outputs[name].motion
        if not (motion and motion.repeat_while):
            return
        self._send_once("unlock", self._setup.unlock)
        if word.command != motion.stop:
            if self._shows(motion.repeat_while, on=True):
                word.has_run = True
            elif word.has_run:
                word.command = motion.stop
            else:
                return
        super()._command(name, self._last_write(word.command))

    def _repeat_set_point(self, name: str, written: float) -> None:
        """A set point that the instrument has lost is not restored, since the controller must notice that."""
        output = self._outputs[name]
        self._send_once("unlock", self._setup.unlock)
        if output.agrees(self.read(output.read_back)[output.read_back], written):
            with self._named_errors():
                self._send_set_point(name, written)
        else:
            del self._set_points[name]
