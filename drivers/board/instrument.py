"""triborig's own board, which streams its readings and takes commands on one port."""

from collections.abc import Callable
from typing import Any

from drivers.base.instrument import Reading
from drivers.board.format import BoardFormat
from drivers.board.messages import DIRECTION, HEARTBEAT, LINK_TIMEOUT, pack_command
from drivers.board.profile import LETTERS, BoardProfile
from drivers.errors import NoReply, Rejected, Restarted
from drivers.streams.frames import Format
from drivers.streams.settable import SettableStream
from drivers.streams.stream import LOOK_PERIOD
from drivers.transport.line import Line

_BOOT = 2.5
"""An Arduino restarts when its port opens, and may then be silent for this many seconds."""
_LEFT_OVER = 0.1
"""For this many seconds, its USB chip may still deliver frames from before that."""


def board_format(profile: BoardProfile) -> Format:
    return BoardFormat(profile)


class BoardInstrument(SettableStream):
    heartbeat = LINK_TIMEOUT / 10

    def __init__(self, label: str, profile: BoardProfile, line: Line, period: float) -> None:
        self._board, self._profile = BoardFormat(profile), profile
        super().__init__(label, self._board, line, period, profile.output)
        self._has_booted = False

    def read(self, *names: str) -> dict[str, Reading]:
        self._await_boot()
        return super().read(*names)

    def read_next(self, *names: str) -> dict[str, Reading]:
        self._await_boot()
        return super().read_next(*names)

    def _await_boot(self) -> None:
        """Waits only at the first contact, and never while a controller follows the frames."""
        if self._has_booted or self._follower:
            return
        clock, backlog = self._clock, self._backlog
        self._look(0.0)
        opened, old, self._has_booted = clock.now(), self._board.latest, True
        while (waited := (clock.now() - opened) / clock.speed) < _BOOT and self._board.latest is old:
            self._look(LOOK_PERIOD * clock.speed)
            old = self._board.latest if waited < _LEFT_OVER else old
        while any(isinstance(piece, Restarted) for _, piece in backlog):
            backlog.popleft()

    def identify(self) -> str:
        """Takes the serial number from the next frame, and leaves that frame to be read."""
        self._await_boot()
        clock, before = self._clock, self._board.latest
        patience = self._line.settings.timeout * clock.speed if before else self._patience
        deadline = clock.now() + patience
        while True:
            is_late = clock.now() > deadline
            self._look(LOOK_PERIOD * clock.speed)
            if (frame := self._board.latest) and frame is not before:
                return f"triborig-board {frame.serial:08X}"
            if is_late:
                raise NoReply(
                    f"{self.label} sent no frame in {patience / clock.speed:g} s. Check its USB cable, its "
                    "sketch, and that its bus has baud = 115200."
                )

    def beat(self) -> None:
        self.send(pack_command(HEARTBEAT))

    def command(self, name: str) -> None:
        """Sends the command with this letter, which carries no value."""
        self.send(pack_command(name.encode()))

    def write(self, name: str, value: float, may_start: Callable[[], bool] = lambda: True) -> None:
        try:
            super().write(name, value, may_start)
        except Rejected:
            if code := self.read("alarm")["alarm"].value:
                raise Rejected(f"{self.label} {self._profile.output[name].alarm_text(code)}") from None
            raise

    def _send_set_point(self, name: str, value: float) -> float:
        output = self._profile.output[name]
        counts = output.counts(value, LETTERS[name])
        self.send(pack_command(LETTERS[name], counts))
        return counts * output.scale

    def _send_command(self, name: str, command: Any) -> None:
        self.send(pack_command(DIRECTION, command))

    def _command(self, name: str, command: Any) -> None:
        """Waits for a frame that shows a start, since the board drops a spoilt command without a word."""
        super()._command(name, command)
        if command and self._await("direction", lambda reading: reading.value == command).value != command:
            raise Rejected(f"{self.label} did not take the command to start. Check its USB cable.")
