"""An instrument that sends its readings unasked, and so has its line to itself."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import cast

import numpy as np

from drivers.base.instrument import Instrument, Reading
from drivers.errors import BadReply, DeviceError, NoReply, PortError, Restarted
from drivers.streams.frames import Block, Floats, Format, Frame, Garbage, Piece, RowFormat, Rows
from drivers.streams.stamps import DeviceClock, FrameClock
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


class _Reopened:
    """Marks the place among the frames where a lost port was opened again."""


Follower = Callable[[Frame | Block], None]


class StreamInstrument(Instrument):
    streams = True

    def __init__(self, label: str, form: Format, line: Line, period: float = 0.0) -> None:
        """`period` is the longest time between two frames that the stand file expects."""
        Instrument.__init__(self, label, line)  # In a SettableStream, super() would be Settable.
        self._format, self._clock = form, line.clock
        self._patience = (
            max(_LEAST_PATIENCE, line.settings.timeout, _MISSED_FRAMES * period) * line.clock.speed
        )
        self._backlog: deque[tuple[float | Floats, Piece | _Reopened]] = deque()
        self._follower: tuple[Follower, Sequence[str]] | None = None
        self._latest: dict[str, Reading] = {}
        self._failure: DeviceError | None = None
        """These two are what the follower was last given."""
        self._own_clock = DeviceClock(line.clock.speed)
        self._stamped = line.clock.now()
        self._stamps: FrameClock | None = None
        self._opened: float | None = None
        """This is when the port was opened. It is None once any bytes have come."""
        self._heard = 0.0
        self._silences = 0
        self._started = self._lost = self._handed_out = self._is_timed = False
        self._last_sample: dict[str, float] = {}
        """This holds the time at which each value last had a reading or a failure."""

    @property
    def period(self) -> float | None:
        """Returns the measured time between the frames, or None while it is not known."""
        return self._stamps.period if self._stamps else None

    def read(self, *names: str) -> dict[str, Reading]:
        """Returns the newest readings. It skips older frames, and waits for a new one if there is none."""
        if self._follower:
            return self._overheard(names)
        newest = self._newest(names, {})
        if missing := [name for name in names if name not in newest]:
            newest |= self.read_next(*missing)
        # The line that confirmed the first one is newer, and must not be left for the next call.
        return self._newest(names, newest) if missing and self._backlog else newest

    def _newest(self, names: Sequence[str], newest: dict[str, Reading]) -> dict[str, Reading]:
        handed_out = self._handed_out
        for each in self._heard_since(names):
            frame = next(each.frames(slice(-1, None))) if isinstance(each, Block) else each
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
                    frame = self._decoded(*self._first_frame(), names)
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
        heard = self._heard_since(names)
        return [frame for each in heard for frame in (each.frames() if isinstance(each, Block) else [each])]

    def follow(self, follower: Follower, names: Sequence[str]) -> None:
        """From now on, every frame goes to the follower, whichever call finds it. `read` then takes none
        away, and may ask only for these names."""
        self._follower = follower, names

    def look(self) -> None:
        """Hands the follower what has come."""
        self._pump(0.0)

    def _pump(self, wait: float) -> None:
        assert self._follower is not None
        follower, names = self._follower
        for each in self._heard_since(names, wait):
            follower(each)
            frame = next(each.frames(slice(-1, None))) if isinstance(each, Block) else each
            if isinstance(frame.error, PortError | Restarted):
                self._latest = {}
            self._latest |= frame.readings
            self._failure = frame.error or (None if frame.readings else self._failure)

    def _overheard(self, names: Sequence[str]) -> dict[str, Reading]:
        clock = self._clock
        deadline = clock.now() + self._line.settings.timeout * clock.speed
        self._pump(0.0)
        while True:
            oldest = min(
                (self._latest[n].time if n in self._latest else -math.inf for n in names), default=math.inf
            )
            if clock.now() - oldest < self._patience:
                return {name: self._latest[name] for name in names}
            if isinstance(self._failure, PortError) or clock.now() > deadline:
                raise self._failure or NoReply(
                    f"{self.label} sent no {' or '.join(names)}. Check its profile."
                )
            self._pump(LOOK_PERIOD * clock.speed)

    def _heard_since(self, names: Sequence[str], wait: float = 0.0) -> list[Frame | Block]:
        lost = None
        try:
            self._look(wait)
        except PortError as error:
            lost = error
        if self._backlog and not lost and self._is_holding(names):
            return []
        heard = [
            each
            for _ in range(len(self._backlog))
            for each in self._unpacked(*self._backlog.popleft(), names)
        ]
        now = self._clock.now()
        if lost or any(isinstance(each, Block) or each.readings or each.error for each in heard):
            self._heard = now
        elif now - self._heard > self._patience:
            heard.append(Frame(now, {}, self._silence(names)))
        heard = [self._completed(each, names) for each in heard]
        if lost:
            heard.append(self._with_overdue(Frame(now, {}, lost), names))
        self._handed_out = self._handed_out or any(isinstance(each, Block) or each.readings for each in heard)
        return heard

    def _completed(self, heard: Frame | Block, names: Sequence[str]) -> Frame | Block:
        if isinstance(heard, Block):
            self._last_sample.update(dict.fromkeys(names, float(heard.times[-1])))
            return heard
        if error := heard.error:
            heard = heard._replace(error=type(error)(f"{self.label} {error}"))
        return self._with_overdue(heard, names)

    def _unpacked(
        self, time: float | Floats, piece: Piece | _Reopened, names: Sequence[str]
    ) -> list[Frame | Block]:
        if not isinstance(piece, Rows):
            return [self._decoded(float(time), piece, names)]
        times = cast(Floats, time)
        if (columns := cast(RowFormat, self._format).decode_rows(piece, names)) is not None:
            return [Block(times, columns)]
        return [self._decoded(*each, names) for each in zip(times.tolist(), piece.frames(), strict=True)]

    def _first_frame(self) -> tuple[float, bytes | Garbage | DeviceError | _Reopened]:
        """Takes the oldest frame out of the backlog."""
        time, piece = self._backlog.popleft()
        if not isinstance(piece, Rows):
            return float(time), piece
        times = cast(Floats, time)
        if piece.count > 1:
            self._backlog.appendleft((times[1:], Rows(piece.data[piece.size :], piece.size)))
        return float(times[0]), piece.data[: piece.size]

    def _is_holding(self, names: Sequence[str]) -> bool:
        """Says whether the first line must wait for the next. Alone, it may be a banner or a fragment."""
        return (
            self._format.undecided(names)
            and len(self._backlog) < _MOST_HELD
            and self._clock.now() - self._stamped < self._patience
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
        self._backlog += zip(self._times(found, self._stamps), found, strict=True)

    def _times(self, found: Sequence[Piece], stamps: FrameClock) -> list[float | Floats]:
        """Returns each piece's time or times, by the instrument's own clock if it has one."""
        now, counts = self._clock.now(), [each.count if isinstance(each, Rows) else 1 for each in found]
        stamped = stamps.stamp(sum(counts), now, broken=any(isinstance(each, Garbage) for each in found))
        timed = [each.seconds for each in found if isinstance(each, Rows) and each.seconds is not None]
        self._is_timed |= bool(timed)
        times: list[float | Floats] = []
        for piece, count, end in zip(found, counts, accumulate(counts), strict=True):
            if isinstance(piece, Rows) and piece.seconds is not None:
                # Later frames of this batch show that these arrived earlier than now.
                later = max(float(timed[-1][-1] - piece.seconds[-1]), 0.0)
                own = self._own_clock.times(piece.seconds, now - later)
            else:
                own = np.array([self._stamped + 1e-9]) if self._is_timed else stamped[end - count : end]
            if timed and own[0] <= self._stamped:  # A failure before it was dated by the host.
                own = np.maximum(own, self._stamped + 1e-9 * np.arange(1, len(own) + 1))
            times.append(own if isinstance(piece, Rows) else float(own[0]))
            self._stamped = float(own[-1])
        return times

    def _decoded(
        self, time: float, frame: bytes | Garbage | DeviceError | _Reopened, names: Sequence[str]
    ) -> Frame:
        if isinstance(frame, DeviceError):
            self._line.tally.spoilt += isinstance(frame, BadReply)
            return Frame(time, {}, frame)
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
        self._heard = self._stamped = self._clock.now()
        self._started = False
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
