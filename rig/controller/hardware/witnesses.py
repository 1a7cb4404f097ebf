"""What a tachometer says of a drive: whether the shaft stands, and whether its speed is the one set."""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from analysis.quantities import units
from protocols.interface import SURELY_TURNS
from rig.controller.guard import STANDSTILL
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.output import OutputState
from rig.controller.wiring import OutputSpec, Wiring

_STANDSTILL_SHARE = 0.005
"""A speed that is not a rotation counts as a standstill below this share of its output's limit."""
_STILL_SHARE = 0.005
"""A position stands while it swings by less than this share of its channel's limit."""
_RUN_UP = 4.0  # s
_LEAST_QUIET = 0.5
"""A standstill needs this many seconds of zeros. A rate meter may take as long to show a turning shaft."""

_ABRUPT_SHARE, _ABRUPT_FROM = 0.5, 100
"""A fall to zero is abrupt from above this share of the peak speed and this multiple of a standstill."""

_TOLD_BAND = 0.1
_LEAST_BAND = 0.05
"""The band is at least this share of the output's limit. A motor's slip is a large share of a low speed."""
_CHANGE = 0.03
_STEADY_FOR, _RISING_FOR = 3.0, 1.0
"""A wrong speed must last this many seconds, since a rate meter may hold its last value for two."""


class Tachometer:
    _at_rest = "read zero"

    def __init__(self, channel: ChannelState, standstill: float) -> None:
        """A reading below `standstill` shows a shaft at rest."""
        self.channel, self._standstill = channel, standstill
        counter = channel.spec.counter
        self._quiet_for = max(_LEAST_QUIET, counter.pulse_angle / SURELY_TURNS if counter else 0.0)
        self.speed = math.inf
        self._peak = 0.0
        self._fell = False
        """It is True if the reading went from a high speed to zero, and showed no run-down."""
        self.turning_since = self._quiet_since = self._heard = math.inf

    @property
    def turns(self) -> bool:
        return self.speed >= self._standstill

    def hear(self, time: float, speed: float) -> None:
        turned, before = self.turning_since < math.inf, self.speed
        self.speed, self._heard = abs(speed), time
        if self.turns:
            self._peak, self._fell = max(self._peak if turned else 0.0, self.speed), False
        elif turned:
            self._fell = before >= max(_ABRUPT_SHARE * self._peak, _ABRUPT_FROM * self._standstill)
        self._quiet_since = math.inf if self.turns else min(self._quiet_since, time)
        self.turning_since = min(self.turning_since, time) if self.turns else math.inf

    def is_silent(self, now: float) -> bool:
        return self.channel.is_stale(now)

    def objection(self, now: float) -> str | None:
        """Returns why the latest reading does not show a shaft at rest, or None if it does."""
        channel = self.channel
        if self.is_silent(now):
            return f"{channel.name} gives no reading. {channel.problem or ''}".strip()
        if self.turns:
            return f"{channel.name} reads {channel.spec.range.kind.show(self.speed, 4)}."
        return None

    def may_be_cut(self, ran_at: float) -> bool:
        """Returns whether it read zero while its drive ran, fell to zero at once, or missed that run."""
        return self._fell or self._quiet_since <= ran_at or (ran_at > -math.inf and not self._peak)

    def doubt(self, now: float, driven_until: float, at_least: float = 0.0) -> str | None:
        """Returns why a standstill is not yet proved. That takes `at_least` seconds from the drive's stop."""
        if objection := self.objection(now):
            return objection
        if (
            self._heard - max(self._quiet_since, driven_until) < self._quiet_for
            or self._heard < driven_until + at_least
        ):
            return f"{self.channel.name} has not {self._at_rest} for long enough."
        return None


class PositionWitness(Tachometer):
    """A position that goes to and fro stands in for a tachometer. Its "speed" is its recent swing."""

    _at_rest = "stood still"

    def __init__(self, channel: ChannelState) -> None:
        super().__init__(channel, _STILL_SHARE * channel.spec.range.high)
        self._spans: deque[list[float]] = deque()
        self._idle_since = math.inf

    def stands_although_driven(self, output: OutputState, now: float) -> str | None:
        rate = abs(output.commanded) / (math.tau if output.spec.range.kind == units.ROTATION else 1.0)
        self._idle_since = min(self._idle_since, now) if rate and not self.turns else math.inf
        if not rate or now - self._idle_since < max(_RUN_UP, 2 / rate):
            return None
        return (
            f"{output.name} is set to move, but {self.channel.name} stands. Check the drive and the gauge. A "
            f"stroke must exceed {_STILL_SHARE:.1%} of that channel's `max`."
        )

    def hear(self, time: float, speed: float) -> None:
        spans, position = self._spans, speed
        if not spans or time - spans[-1][0] > _LEAST_QUIET / 5:
            spans.append([time, position, position])
        spans[-1][1:] = min(spans[-1][1], position), max(spans[-1][2], position)
        while len(spans) > 2 and time - spans[0][0] > _LEAST_QUIET:
            spans.popleft()
        super().hear(time, max(each[2] for each in spans) - min(each[1] for each in spans))

    def objection(self, now: float) -> str | None:
        if self.turns and not self.is_silent(now):
            return f"{self.channel.name} still moves."
        return super().objection(now)


class SpeedWatch:
    """Finds a speed that stays outside its band or runs away above it. One that nears the band is allowed."""

    def __init__(self, name: str, spec: OutputSpec, band: float) -> None:
        self._name, self._kind, self._band = name, spec.range.kind, band
        self._least = band / spec.speed_band * _LEAST_BAND * spec.range.high
        self._mark: tuple[float, float, bool] | None = None
        """This holds since when the shaft has had about one speed, that speed, and whether it is too fast."""
        self.finding: str | None = None

    @classmethod
    def to_tell(cls, name: str, spec: OutputSpec) -> "SpeedWatch":
        return cls(name, spec, min(_TOLD_BAND, spec.speed_band / 2))

    def hear(self, time: float, speed: float, wanted: float) -> None:
        """Checks a speed reading. A shaft that reads zero, or is told to stop, is checked elsewhere."""
        off, self.finding = speed - wanted, None
        if not (speed and wanted) or abs(off) <= max(self._band * wanted, self._least):
            self._mark = None
            return
        since, then, too_fast = self._mark = self._mark or (time, speed, off > 0)
        change = (speed - then) / max(speed, then, wanted)
        if too_fast != (off > 0) or change < -_CHANGE or (change > _CHANGE and not too_fast):
            self._mark = (time, speed, off > 0)
        elif time - since >= (_RISING_FOR if change > self._band else _STEADY_FOR):
            show = self._kind.show
            self.finding = (
                f"{self._name} is set to {show(wanted, 4)}, but reads {show(speed, 4)}. "
                "Check the output's `scale`, the tachometer, and that the drive takes its speed from the bus."
            )


class Witnesses:
    """Compares each of a stand's tachometers with the drive of its shaft."""

    def __init__(
        self, wiring: Wiring, channels: Mapping[str, ChannelState], outputs: Mapping[str, OutputState]
    ) -> None:
        self.tachometers = {name: Tachometer(channels[name], STANDSTILL) for name in wiring.tachometers}
        self._drives = [outputs[name] for name in wiring.stops]
        self._speeds: dict[str, tuple[OutputState, SpeedWatch, SpeedWatch]] = {}
        for output in self._drives:
            spec = output.spec
            for name in spec.witnesses:
                if channels[name].spec.range.kind == units.LENGTH:
                    self.tachometers.setdefault(name, PositionWitness(channels[name]))
                turns = channels[name].spec.range.kind == units.ROTATION
                standstill = STANDSTILL if turns else _STANDSTILL_SHARE * spec.range.high
                self.tachometers.setdefault(name, Tachometer(channels[name], standstill))
            if spec.witnesses and channels[spec.witnesses[0]].spec.range.kind.si == spec.range.kind.si:
                watches = (
                    SpeedWatch.to_tell(output.name, spec),
                    SpeedWatch(output.name, spec, spec.speed_band),
                )
                self._speeds[spec.witnesses[0]] = (output, *watches)
        self._told: dict[str, float] = {}
        driven = {name for output in self._drives for name in output.spec.witnesses}
        self.undriven = [each for name, each in self.tachometers.items() if name not in driven]
        """These tachometers are on shafts that no output can stop."""

    def of(self, output: OutputState) -> list[Tachometer]:
        return [self.tachometers[name] for name in output.spec.witnesses]

    def hear(self, channel: str, time: float, value: float) -> str | None:
        """Takes a reading, and returns any speed warning for the operator, once for each set point."""
        if (tachometer := self.tachometers.get(channel)) is None:
            return None
        tachometer.hear(time, value)
        if channel not in self._speeds or self._speeds[channel][0].is_being_set:
            return None
        output, to_tell, to_trip = self._speeds[channel]
        wanted = abs(output.commanded) if output.is_driven else 0.0
        for watch in (to_tell, to_trip):
            watch.hear(time, tachometer.speed if tachometer.turns else 0.0, wanted)
        if not to_tell.finding or abs(wanted - self._told.get(channel, math.inf)) <= _TOLD_BAND * wanted:
            return None
        self._told[channel] = wanted
        return to_tell.finding

    def dangers(self, now: float) -> Iterator[str | None]:
        yield from (to_trip.finding for _, _, to_trip in self._speeds.values())
        for output in self._drives:
            positions = (each for each in self.of(output) if isinstance(each, PositionWitness))
            yield from (each.stands_although_driven(output, now) for each in positions)
            for each in self.of(output) if not output.active else ():
                if now - max(each.turning_since, output.active_until) > output.stop_timeout:
                    yield f"{output.label} reports a stop, but {each.objection(now)} Use the emergency stop."
