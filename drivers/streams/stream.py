"""An instrument that sends its readings unasked, and so has its line to itself."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from drivers.base.instrument import Instrument, Reading
from drivers.errors import BadReply, DeviceError, NoReply, PortError, Restarted
from drivers.streams.stamps import FrameClock
from drivers.transport.line import Line
from drivers.transport.ports import network_address

LOOK_PERIOD = 0.01
"""The port is polled at this interval, in seconds."""

_LEAST_PATIENCE = 0.5  # s
_MISSED_FRAMES = 3
_BETWEEN_FRAMES = 0.1
"""No frame has this many seconds of silence within it."""
_DEAD_SOCKET = 3
_MOST_HELD = 8
"""At most this many frames may wait for the stream's shape to become known."""


class Garbage(NamedTuple):
    data: bytes


class _Reopened:
    """Marks the place among the frames where a lost port was opened again."""


class Format(Protocol):
    """A format splits a stream into frames, and decodes the frames into readings."""

    start: bytes
    """These bytes make a silent instrument send. They are empty if nothing does."""

    def restart(self, *, between_frames: bool) -> None:
        """Forgets the bytes so far. The next ones may be the middle of a frame, unless `between_frames`."""

    def split(self, data: bytes) -> list[bytes | Garbage]:
        """Returns the frames that these bytes complete."""

    def unfinished(self) -> bytes: ...

    def interrupt(self) -> None:
        """Notes that the stream has fallen silent, so a frame that has begun may never be completed."""

    def undecided(self, names: Sequence[str]) -> bool:
        """Says whether the frames so far can be judged only by one that is still to come."""

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        """Returns Restarted if the instrument may have restarted while its port was lost."""

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        """Returns those of the named values that the frame has. Raises BadReply if the frame is not one of
        this instrument's, and Restarted if it is the instrument's banner."""

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        """Makes a reading of this value that has a fault in place of a number."""

    def complaint(self, garbage: bytes, time: float | None = None) -> DeviceError:
        """Says what is wrong with these bytes. They have no `time` while more of them may come."""


class Frame(NamedTuple):
    """A frame holds the readings of one moment, or the failure that took their place."""

    time: float
    readings: Mapping[str, Reading]
    error: DeviceError | None = None


class StreamInstrument(Instrument):
    streams = True

    def __init__(self, label: str, form: Format, line: Line, period: float = 0.0) -> None:
        """`period` is the longest time between two frames that the stand file expects."""
        super().__init__(label, line)
        self._format, self._clock = form, line.clock
        self._patience = (
            max(_LEAST_PATIENCE, line.settings.timeout, _MISSED_FRAMES * period) * line.clock.speed
        )
        self._backlog: deque[tuple[float, bytes | Garbage | _Reopened]] = deque()
        self._stamps: FrameClock | None = None
        self._opened: float | None = None
        """This is when the port was opened. It is None once any bytes have come."""
        self._heard = 0.0
        self._silences = 0
        self._started = self._lost = self._handed_out = False
        self._last_sample: dict[str, float] = {}
        """This holds the time at which each value last had a reading or a failure."""

    @property
    def period(self) -> float | None:
        """Returns the measured time between the frames, or None while it is not known."""
        return self._stamps.period if self._stamps else None

    def read(self, *names: str) -> dict[str, Reading]:
        """Returns the newest readings. It skips older frames, and waits for a new one if there is none."""
        newest = self._newest(names, {})
        if missing := [name for name in names if name not in newest]:
            newest |= self.read_next(*missing)
        # The line that confirmed the first one is newer, and must not be left for the next call.
        return self._newest(names, newest) if missing and self._backlog else newest

    def _newest(self, names: Sequence[str], newest: dict[str, Reading]) -> dict[str, Reading]:
        handed_out = self._handed_out
        for frame in self.frames(*names):
            if isinstance(frame.error, PortError) or (isinstance(frame.error, Restarted) and handed_out):
                raise frame.error
            newest = {} if isinstance(frame.error, Restarted) else {**newest, **frame.readings}
        return newest

    def read_next(self, *names: str) -> dict[str, Reading]:
        """Returns the oldest readings that have not been returned yet, and skips bad frames before them. Like
        `read`, it raises Restarted if any reading was returned before the restart."""
        found: dict[str, Reading] = {}
        failure: DeviceError | None = None
        self._heard = self._clock.now()
        deadline = self._heard + self._patience
        with self._named_errors():
            while len(found) < len(set(names)):
                if self._backlog and self._is_holding(names):
                    self._look(LOOK_PERIOD * self._clock.speed)
                elif self._backlog:
                    frame = self._decoded(*self._backlog.popleft(), names)
                    if isinstance(frame.error, Restarted):
                        if self._handed_out:
                            raise frame.error
                        found = {}
                    found, failure = {**frame.readings, **found}, frame.error or failure
                elif self._clock.now() > deadline:
                    raise failure or self._silence([name for name in names if name not in found])
                else:
                    self._look(LOOK_PERIOD * self._clock.speed)
        self._handed_out = True
        return found

    def frames(self, *names: str) -> list[Frame]:
        """Returns all frames that have come since the last call, in order, and does not wait. A failure is a
        frame too, and so is a restart."""
        lost = None
        try:
            self._look(0.0)
        except PortError as error:
            lost = error
        if self._backlog and not lost and self._is_holding(names):
            return []
        frames = [self._decoded(*self._backlog.popleft(), names) for _ in range(len(self._backlog))]
        now = self._clock.now()
        if lost or any(frame.readings or frame.error for frame in frames):
            self._heard = now
        elif now - self._heard > self._patience:
            frames.append(Frame(now, {}, self._silence(names)))
        frames = [
            f._replace(error=type(f.error)(f"{self.label} {f.error}")) if f.error else f for f in frames
        ]
        if lost:
            frames.append(Frame(now, {}, lost))
        frames = [self._with_overdue(frame, names) for frame in frames]
        self._handed_out = self._handed_out or any(frame.readings for frame in frames)
        return frames

    def _is_holding(self, names: Sequence[str]) -> bool:
        """Says whether the first line must wait for the next. Alone, it may be a banner or a fragment."""
        return (
            self._format.undecided(names)
            and len(self._backlog) < _MOST_HELD
            and self._clock.now() - self._backlog[-1][0] < self._patience
        )

    def _with_overdue(self, frame: Frame, names: Sequence[str]) -> Frame:
        """Adds a fault for each value that has stopped coming while the others go on."""
        last, time = self._last_sample, frame.time
        if frame.error or len(frame.readings) == len(names):
            last.update(dict.fromkeys(names, time))
            return frame
        if not frame.readings:
            return frame
        last.update(dict.fromkeys(frame.readings, time))
        readings = dict(frame.readings)
        for name in names:
            if time - last.setdefault(name, time) > self._patience:
                seconds = self._patience / self._clock.speed
                fault = f"its other values, but no {name} in {seconds:g} s (check that sensor, and `rate`)"
                readings[name], last[name] = self._format.flagged(name, time, fault), time
        return Frame(time, readings)

    def _forget(self) -> None:
        """Does nothing, since a bad frame says nothing about the next one."""

    def _look(self, wait: float) -> None:
        clock, line, form = self._clock, self._line, self._format
        try:
            if self._stamps is None:
                line.open()
                self._opened = self._heard = clock.now()
                self._stamps = FrameClock(self._opened, clock.speed)
                form.restart(between_frames=False)
                if self._lost:
                    self._backlog.append((self._opened, _Reopened()))
            looked = clock.now()
            data = line.listen(wait)
            if not data and form.start and not self._started and looked - self._heard > self._patience / 2:
                self._started = True
                line.send(form.start, None)
        except PortError:
            self._stamps, self._lost = None, True
            raise
        if data:
            self._opened, self._silences = None, 0
        elif self._opened is not None and looked - self._opened > _BETWEEN_FRAMES * clock.speed:
            form.restart(between_frames=True)
        found = form.split(data) if data else []
        broken = any(isinstance(each, Garbage) for each in found)
        self._backlog += zip(self._stamps.stamp(len(found), clock.now(), broken=broken), found, strict=True)

    def _decoded(self, time: float, frame: bytes | Garbage | _Reopened, names: Sequence[str]) -> Frame:
        if isinstance(frame, _Reopened):
            return Frame(time, {}, self._format.reopened(names))
        try:
            if isinstance(frame, Garbage):
                raise self._format.complaint(frame.data, time)
            return Frame(time, self._format.decode(frame, time, names))
        except Restarted as error:
            return Frame(time, {}, error)
        except BadReply as error:
            self._line.tally.spoilt += 1
            return Frame(time, {}, error)

    def _silence(self, names: Sequence[str]) -> DeviceError:
        self._heard, self._started = self._clock.now(), False
        self._silences += 1
        if self._stamps:  # Nothing that comes later may be dated before this failure.
            self._stamps = FrameClock(self._heard, self._clock.speed)
        if self._silences % _DEAD_SOCKET == 0 and network_address(self._line.settings.name):
            self._line.hang_up()  # A connection may have been dropped silently.
            self._stamps = None
        if rest := self._format.unfinished():
            self._format.interrupt()
            return self._format.complaint(rest)
        return NoReply(
            f"sent no {' or '.join(names)} in {self._patience / self._clock.speed:g} s. Check its power and "
            "cable, that it is set to send continuously, and `from` and `rate` in the stand file."
        )
