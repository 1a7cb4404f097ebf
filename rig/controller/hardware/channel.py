"""One channel: from a reading to a sample, past its interlocks."""

import math
from typing import NamedTuple

from analysis.quantities import units
from analysis.runs.runlog import Quality
from drivers.base.instrument import Reading
from drivers.errors import DeviceError, NoReply, PortError, Restarted, Unidentified
from protocols.interface import Range, Refused, Sample
from rig.controller.hardware.counter import PulseRate
from rig.controller.hardware.frozen import FrozenWatch
from rig.controller.wiring import ChannelSpec

COUNTING_TIME = 0.1
"""This many seconds pass between a counter's first reading and the one that gives its first speed."""

_OVERDUE, _OVERDUE_PERIODS = 0.5, 3
_ZEROED_UNITS = (units.FORCE.si, units.MASS.si, units.TORQUE.si, units.LENGTH.si)
"""These are the units of the quantities that a board may set to zero when it starts."""
_QUALITIES = {
    NoReply: Quality.NO_REPLY,
    PortError: Quality.PORT_LOST,
    Restarted: Quality.INSTRUMENT_FAULT,
    Unidentified: Quality.PORT_LOST,
}


class Row(NamedTuple):
    """This is a sample as it is logged. A failed one has NaN: never a zero, and never the last value."""

    quality: Quality
    time: float
    value: float
    raw: float


class ChannelState:
    def __init__(self, name: str, spec: ChannelSpec, label: str, speed: float) -> None:
        self.name, self.spec = name, spec
        self.latest = Sample(0.0, None)
        self.problem: str | None = None
        """This says why the latest reading failed."""
        self.last_good = 0.0
        self.frozen_since = 0.0
        self.offset = 0.0
        self.restart: str | None = None
        """This reports a restart of the instrument, which may have zeroed a load. It stays until a reset."""
        self.needs_tare = False
        """It is True if the channel was tared before its instrument restarted, and not since."""
        self._matters = spec.stale_after is not None or spec.range.unloaded is not None
        """It is True if the channel has limits or can be tared. Faults of other channels stop nothing."""
        self._speed = speed
        self._frozen = FrozenWatch(spec.frozen_after) if spec.frozen_after else None
        self._label = label
        self._stale_after = (spec.stale_after or math.inf) * speed
        self._breach: str | None = None
        self._breaches = 0
        self._taring: list[float] | None = None
        self._pulses = (
            PulseRate(spec.counter, spec.range.high, max(3 * spec.period, speed)) if spec.counter else None
        )

    def accept(self, reading: Reading, at_rest: bool = False) -> Row:
        if reading.fault:
            return self._distrusted(reading, f"{self._label} reports {reading.fault}.")
        if self.restart:
            self.problem, self.last_good = self.restart, reading.time
            return self._logged(Row(Quality.INSTRUMENT_FAULT, reading.time, math.nan, reading.value))
        if self.spec.is_raw:
            self.problem = (
                f"{self.name} is a raw reading with no calibration. "
                f"Try: triborig calibrate {self.name} --stand STAND"
            )
            return self._logged(Row(Quality.INSTRUMENT_FAULT, reading.time, math.nan, reading.value), reading)
        untared = (
            self._pulses.speed(reading) if self._pulses else self.spec.to_si[reading.unit](reading.value)
        )
        if untared is None:
            self.problem = (
                f"{self._label} gives no speed yet, since it has restarted or was long out of reach."
            )
            return self._logged(Row(Quality.INSTRUMENT_FAULT, reading.time, math.nan, reading.value))
        if math.isnan(untared):
            return self._distrusted(reading, f"{self._label} reads far beyond the curve of its calibration.")
        if self._frozen and self._frozen.is_frozen(reading.time, reading.value, at_rest):
            self.frozen_since = self._frozen.since
            self.problem = f"{self._label} keeps repeating one value, although it is never that quiet."
            self._count(f"{self.name} has frozen: {self.problem} Restart it.")
            return self._logged(Row(Quality.FROZEN, reading.time, math.nan, reading.value))
        self.problem, self.last_good = None, reading.time
        self._count(outside_limits(self.name, self.spec.range, untared))  # No tare hides an overload.
        if self._taring is not None:
            self._taring.append(untared)
        return self._logged(Row(Quality.GOOD, reading.time, untared - self.offset, reading.value), reading)

    def fail(self, error: DeviceError, time: float) -> Row:
        self.problem = str(error)
        if isinstance(error, Restarted) and (self._matters or self.spec.range.kind.si in _ZEROED_UNITS):
            self.restart, self._taring = self.problem, None
            self.needs_tare |= bool(self.offset)
        return self._logged(Row(_QUALITIES.get(type(error), Quality.BAD_REPLY), time, math.nan, math.nan))

    def breach(self) -> str | None:
        """Returns why the latest samples must trip the stand, or None."""
        if self._breaches >= self.spec.trip_samples:
            return self._breach
        return self.restart if self._matters else None

    def silence(self, now: float, grace: float) -> str | None:
        """Reports a channel that is stale for too long. `grace`, in seconds, can extend the default limit."""
        if now - self.last_good > max(self._stale_after, grace * self._speed * self.spec.patient_at_rest):
            cause = self.problem or "Its bus is too busy: check the other instruments on it."
            return f"{self.name} has had no good reading for {now - self.last_good:.1f} s. {cause}"
        return None

    def begin_tare(self) -> None:
        self._taring = []

    def abandon_tare(self) -> None:
        self._taring = None

    def is_stale(self, now: float) -> bool:
        overdue = max(_OVERDUE, _OVERDUE_PERIODS * self.spec.period) * self._speed
        return self.latest.value is None or now - self.latest.time > overdue

    def tare_offset(self) -> float:
        """Returns the mean untared reading since `begin_tare`. It raises Refused under load."""
        readings, self._taring = self._taring or [], None
        if len(readings) < 2:
            raise Refused(
                f"{self.name} was not tared: it gave too few readings. Check its line, or tare longer."
            )
        self.check_offset(mean := math.fsum(readings) / len(readings))
        return mean

    def check_offset(self, offset: float) -> None:
        range_ = self.spec.range
        if abs(offset) > (range_.unloaded or 0.0):
            raise Refused(
                f"{self.name} was not tared: it reads {range_.kind.show(offset, 4)}, and a tare may remove "
                f"{range_.kind.show(range_.unloaded or 0.0, 4)} at most. Unload it, or raise its `tare_max`."
            )

    def _count(self, breach: str | None) -> None:
        self._breach, self._breaches = breach, self._breaches + 1 if breach else 0

    def _distrusted(self, reading: Reading, problem: str) -> Row:
        """Counts a fault as out of limits, since an overloaded gauge gives a fault instead of a number."""
        self.problem, watched = problem, self.spec.stale_after is not None
        self._count(f"{self.name} cannot be trusted: {problem} Check it." if watched else None)
        return self._logged(Row(Quality.INSTRUMENT_FAULT, reading.time, math.nan, reading.value))

    def _logged(self, row: Row, sound: Reading | None = None) -> Row:
        good = row.quality == Quality.GOOD
        raw = (sound.value, sound.unit or self.spec.raw_units) if sound else ()
        self.latest = Sample(
            row.time, row.value if good else None, self._pulses.angle if self._pulses else None, *raw
        )
        return row


def outside_limits(name: str, limits: Range, value: float) -> str | None:
    if limits.low <= value <= limits.high:
        return None
    side, limit = ("above", limits.high) if value > limits.high else ("below", limits.low)
    return (
        f"{name} reached {limits.kind.show(value)}, {side} its limit of {limits.kind.show(limit)}. "
        "Remove the cause before the next run."
    )
