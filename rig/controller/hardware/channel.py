"""One channel: from a reading to a sample, past its interlocks."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from analysis.quantities import units
from analysis.runs.runlog import Floats, Quality
from drivers.base.instrument import Reading
from drivers.errors import DeviceError, NoReply, PortError, Restarted, Unidentified
from drivers.streams.frames import Column
from protocols.interface import Refused, Sample
from rig.controller.hardware.counter import PulseRate
from rig.controller.hardware.frozen import FrozenWatch
from rig.controller.hardware.limits import LimitWatch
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


class Logged(NamedTuple):
    """These are a channel's samples in a block, all of one quality."""

    quality: Quality
    values: Floats
    raw: Floats
    breach: str | None = None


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
        self._limits = LimitWatch(name, spec.range, spec.trip_samples)
        self._last: tuple[str | None, Quality] = (None, Quality.NO_REPLY)
        """These are the fault that the latest reading came with, and the quality that it was given."""
        self._taring: list[float] | None = None
        self._pulses = (
            PulseRate(spec.counter, spec.range.high, max(3 * spec.period, speed)) if spec.counter else None
        )

    def accept(self, reading: Reading, at_rest: bool = False) -> Row:
        row = self._accepted(reading, at_rest)
        self._last = reading.fault, row.quality
        return row

    def goes_on_with(self, column: Column) -> bool:
        """Says whether these readings are as well or as badly off as the latest one."""
        fault, quality = self._last
        if fault != column.fault or column.fault:
            return fault == column.fault
        if self.restart or self.spec.is_raw:
            return quality == Quality.INSTRUMENT_FAULT
        return quality == Quality.GOOD or (quality == Quality.FROZEN and self._stays_frozen(column))

    def accept_block(self, times: Floats, column: Column, at_rest: bool) -> Logged | None:
        """Does what `accept` would do for each reading. Returns None, and takes none, if the channel's health
        changes among them."""
        if self._pulses or not self.goes_on_with(column):
            return None
        raw, end = column.values, float(times[-1])
        if (quality := self._last[1]) != Quality.GOOD:
            self._limits.count_again(len(times))
            self.latest = self.latest._replace(
                time=end, raw=None if self.latest.raw is None else float(raw[-1])
            )
            self.last_good = end if self.restart and not column.fault else self.last_good
            return Logged(quality, np.full(len(times), np.nan), raw, self.breach())
        untared: Floats = cast(Any, self.spec.to_si[column.unit])(raw)
        if self.spec.range.kind.zero and (untared < 0).any():
            return None
        if np.isnan(untared).any() or (self._frozen and not self._frozen.passes(times, raw, at_rest)):
            return None
        if self._taring is not None:
            self._taring += untared.tolist()
        values, self.last_good = untared - self.offset, end
        self.latest = Sample(end, float(values[-1]), None, float(raw[-1]), column.unit or self.spec.raw_units)
        return Logged(Quality.GOOD, values, raw, self._limits.check_all(untared))

    def _stays_frozen(self, column: Column) -> bool:
        return self._frozen is not None and bool((column.values == self._frozen.last).all())

    def _accepted(self, reading: Reading, at_rest: bool) -> Row:
        if reading.fault:
            return self._distrusted(reading, f"{self._label} reports {reading.fault}.")
        if self.restart and not self._pulses:  # A counter has no zero to lose, and must witness the stop.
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
        if untared < 0 and self.spec.range.kind.zero:
            return self._distrusted(
                reading, f"{self._label} reads below absolute zero: its sensor is missing."
            )
        if self._frozen and self._frozen.is_frozen(reading.time, reading.value, at_rest):
            self.frozen_since = self._frozen.since
            self.problem = f"{self._label} keeps repeating one value, although it is never that quiet."
            self._limits.count(f"{self.name} has frozen: {self.problem} Restart it.")
            return self._logged(Row(Quality.FROZEN, reading.time, math.nan, reading.value))
        self.problem, self.last_good = None, reading.time
        self._limits.check(untared)  # No tare hides an overload.
        if self._taring is not None:
            self._taring.append(untared)
        return self._logged(Row(Quality.GOOD, reading.time, untared - self.offset, reading.value), reading)

    def fail(self, error: DeviceError, time: float) -> Row:
        self.problem, self._last = str(error), (None, Quality.NO_REPLY)
        if isinstance(error, Restarted) and (self._matters or self.spec.range.kind.si in _ZEROED_UNITS):
            self.restart, self._taring = self.problem, None
            self.needs_tare |= bool(self.offset)
        quality = next(
            (_QUALITIES[kind] for kind in type(error).__mro__ if kind in _QUALITIES), Quality.BAD_REPLY
        )
        return self._logged(Row(quality, time, math.nan, math.nan))

    def breach(self) -> str | None:
        """Returns why the latest samples must trip the stand, or None."""
        return self._limits.breach or (self.restart if self._matters else None)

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

    def _distrusted(self, reading: Reading, problem: str) -> Row:
        """Counts a fault as out of limits, since an overloaded gauge gives a fault instead of a number."""
        self.problem, watched = problem, self.spec.stale_after is not None
        self._limits.count(f"{self.name} cannot be trusted: {problem} Check it." if watched else None)
        return self._logged(Row(Quality.INSTRUMENT_FAULT, reading.time, math.nan, reading.value))

    def _logged(self, row: Row, sound: Reading | None = None) -> Row:
        good = row.quality == Quality.GOOD
        raw = (sound.value, sound.unit or self.spec.raw_units) if sound else ()
        self.latest = Sample(
            row.time, row.value if good else None, self._pulses.angle if self._pulses else None, *raw
        )
        return row
