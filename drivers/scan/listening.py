"""The first part of a scan: whether something on the port sends unasked, and what."""

from collections.abc import Sequence

from drivers.base.instrument import Reading
from drivers.base.patterns import SlowPattern
from drivers.connect import stream_format
from drivers.errors import BadReply, Restarted
from drivers.profile import StreamProfile, bundled_names, bundled_profile
from drivers.scan.found import Found, Named, Scope
from drivers.streams.frames import Rows
from drivers.streams.line_profile import LineStreamProfile
from drivers.transport.line import Line
from drivers.transport.ports import BOOT_TIME, ClosedByPeer, PortSettings

LEAST_TALK = 6  # bytes

_LEAST_LISTEN = 0.5
_LISTENS_AFTER_A_BANNER = 2
"""A slow stream, or another master on the bus, must show within this many further spells of listening."""
_LOOK = 0.02
_ENOUGH_FRAMES = 5
_ENOUGH_BYTES = 256
_NO_PATTERN = "Its lines fit none of the profile's values. Copy the profile, and change a pattern."


class _Candidate:
    """It reads the received bytes as the stream of one profile."""

    def __init__(self, name: str, profile: StreamProfile) -> None:
        self.frames: list[bytes] = []
        self._name, self._profile, self._format = name, profile, stream_format(profile)
        self._is_text = isinstance(profile, LineStreamProfile)
        self._arrivals: list[tuple[float, int]] = []

    def hear(self, data: bytes, time: float) -> None:
        frames: list[bytes] = []
        for piece in self._format.split(data):
            if isinstance(piece, Rows | bytes):
                frames += piece.frames() if isinstance(piece, Rows) else [piece]
        if self._is_text:
            frames = [each for each in frames if each.isascii() and each.decode().expandtabs().isprintable()]
        if frames:
            self.frames += frames
            self._arrivals.append((time, len(self.frames)))

    def explains(self, heard: bytes) -> bool:
        """Says whether most of the bytes are frames. Noise holds a frame only now and then."""
        return len(self.frames) >= 2 and sum(len(frame) + 2 for frame in self.frames) > len(heard) / 2

    def found(self, settings: PortSettings) -> Found:
        readings: dict[str, Reading] = {}
        problem = _NO_PATTERN
        for frame in self.frames[-_ENOUGH_FRAMES:]:
            try:
                readings |= self._format.decode(frame, 0.0, list(self._profile.value))
            except SlowPattern as error:
                problem = f"It {error}"
            except (BadReply, Restarted):
                continue
        (first, before), (last, count) = self._arrivals[0], self._arrivals[-1]
        return Found(
            settings,
            self._profile.protocol,
            profile=self._name,
            readings={name: reading for name, reading in readings.items() if not reading.fault} or readings,
            problem=None if readings else problem,
            rate=(count - before) / (last - first) if last > first else None,
            sample=self.frames[-1].decode() if self._is_text else None,
        )


def profiles_to_try(scope: Scope) -> list[Named]:
    return [scope.profile] if scope.profile else [Named(n, bundled_profile(n)) for n in bundled_names()]


def overhear_after_boot(line: Line, profiles: Sequence[Named]) -> tuple[bytes, Found | None]:
    """Works like `overhear` on a port that has just been opened. What a board prints once, as it starts, is
    left out, if it is followed by a stream or by a long silence."""
    heard, found = overhear(line, profiles)
    if len(heard) < LEAST_TALK or (found and found.readings):
        return heard, found
    for _ in range(_LISTENS_AFTER_A_BANNER):
        more, later = overhear(line, profiles)
        if more:
            return heard + more, later or found
    return b"", None


def overhear(line: Line, profiles: Sequence[Named]) -> tuple[bytes, Found | None]:
    """Listens, and sends nothing. Returns the bytes that came, and the stream that they are, if any."""
    candidates = [_Candidate(name, each) for name, each in profiles if isinstance(each, StreamProfile)]
    clock, heard = line.clock, b""
    start = clock.now()
    while (waited := (clock.now() - start) / clock.speed) < BOOT_TIME:
        enough = len(heard) > _ENOUGH_BYTES or any(len(each.frames) >= _ENOUGH_FRAMES for each in candidates)
        if enough and waited > _LEAST_LISTEN:
            break
        try:
            data = line.listen(_LOOK * clock.speed)
        except ClosedByPeer:  # Some devices close a connection on which nothing is asked.
            break
        heard, now = heard + data, clock.now()
        for candidate in candidates:
            candidate.hear(data, now)
    return heard, next((each.found(line.settings) for each in candidates if each.explains(heard)), None)
