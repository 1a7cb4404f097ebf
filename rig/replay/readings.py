"""A log's samples as the readings that they were made from."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from analysis.runs.logreader import open_log
from analysis.runs.runlog import Channel, Quality, Run
from drivers.base.instrument import Instrument, Reading
from drivers.clock import Clock
from drivers.errors import BadReply, DeviceError, NoReply, PortError
from drivers.transport.line import Line
from drivers.transport.ports import PortOpener
from rig.controller.wiring import ChannelSpec, Wiring

_BLOCK = 4096
_FAILURES: dict[int, tuple[type[DeviceError], str]] = {
    Quality.NO_REPLY: (NoReply, "did not answer"),
    Quality.BAD_REPLY: (BadReply, "gave a bad reply"),
    Quality.PORT_LOST: (PortError, "lost its port"),
}


class Heard(NamedTuple):
    time: float
    channel: str
    heard: Reading | DeviceError


@dataclass(frozen=True, kw_only=True)
class ReplayWiring(Wiring):
    log: Path
    recorded: Wiring
    recorded_speed: float
    """The interlocks allow for the host's delays as at this speed, however fast the log is played."""
    reenacts: bool = False
    """It is True if the log's steps and notes are copied into the new log."""

    def attach(self, clock: Clock, opener: PortOpener) -> tuple[dict[str, Line], dict[str, Instrument]]:
        return {}, {name: cast(Instrument, _Recorded(self, name, clock)) for name in self.used_instruments}


def samples(run: Run, wiring: Wiring) -> Iterator[Heard]:
    """Yields the samples of all channels, in the order of their times."""
    each = (_rows(name, run.channels[name], spec) for name, spec in wiring.channels.items())
    return heapq.merge(*each, key=lambda sample: sample.time)


def first_reading(channel: Channel, spec: ChannelSpec) -> Reading:
    """Returns a reading that has only the channel's unit and resolution."""
    unit = _unit(channel, spec)
    factor = abs(spec.to_si[unit].factor) if unit in spec.to_si else 0.0
    return Reading(0.0, math.nan, unit, channel.resolution / factor if factor else 0.0)


def _unit(channel: Channel, spec: ChannelSpec) -> str | None:
    unit = str(channel.raw.attrs["units"])
    return unit if unit in spec.to_si else None


def _rows(name: str, channel: Channel, spec: ChannelSpec, start: int = 0) -> Iterator[Heard]:
    first = first_reading(channel, spec)
    for block in range(start, len(channel.time), _BLOCK):
        columns = (
            column[block : block + _BLOCK].tolist() for column in (channel.time, channel.raw, channel.quality)
        )
        for time, raw, quality in zip(*columns, strict=True):
            if quality in _FAILURES:
                kind, what = _FAILURES[quality]
                yield Heard(time, name, kind(f"{spec.instrument} {what} in the recording."))
            else:
                # A counter that gave no speed was not at fault, and a frozen gauge is judged anew.
                disowned = math.isnan(raw) or (quality == Quality.INSTRUMENT_FAULT and not spec.counter)
                fault = "a fault in the recording" if disowned else None
                yield Heard(time, name, Reading(time, raw, first.unit, first.resolution, fault))


class _Recorded:
    """Gives the log's next sample after the clock's time, for a command that polls without a controller."""

    def __init__(self, wiring: ReplayWiring, name: str, clock: Clock) -> None:
        self.label = wiring.instruments[name].label
        self._log, self._clock = wiring.log, clock
        self._channels = {c.value: (n, c) for n, c in wiring.channels.items() if c.instrument == name}

    def read(self, *values: str) -> dict[str, Reading]:
        now, readings = self._clock.now(), {}
        with open_log(self._log) as run:
            for value in values:
                name, spec = self._channels[value]
                rows = _rows(name, run.channels[name], spec, bisect_left(run.channels[name].time, now))
                heard = next(
                    (row.heard for row in rows), NoReply(f"{self._log}: has no readings after its end.")
                )
                if isinstance(heard, DeviceError):
                    raise heard
                readings[value] = heard
        return readings

    def close(self) -> None:
        """Does nothing, since the log is open only during a read."""
