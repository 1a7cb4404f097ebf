"""Handing each frame or block of a stream to the channels that read it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from drivers.base.instrument import Reading
from drivers.clock import Clock
from drivers.errors import BadReply, DeviceError, Unidentified
from drivers.streams.frames import Block, Column, Floats, Frame
from drivers.streams.stream import StreamInstrument
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.identity import Identity
from rig.controller.hardware.pauses import PAUSE

_FEWEST_ROWS = 4
"""A smaller block is quicker sample by sample."""

_Form = tuple[str | None, float, str | None]


class Taker(Protocol):
    def take(
        self, channel: ChannelState, heard: Reading | DeviceError, time: float | None = None
    ) -> None: ...

    def take_block(self, times: Floats, columns: Mapping[ChannelState, Column]) -> None: ...


class StreamFollower:
    def __init__(
        self,
        device: StreamInstrument,
        identity: Identity,
        values: Mapping[ChannelState, str],
        watched: Sequence[str],
        taker: Taker,
        clock: Clock,
        *,
        only_blocks: bool,
    ) -> None:
        """`values` has the name of the value that each channel reads, and `watched` those of outputs."""
        self._device, self._identity, self._values = device, identity, values
        self._taker, self._clock = taker, clock
        self._names = list(dict.fromkeys([*values.values(), *watched]))
        self._read = list(dict.fromkeys(values.values()))
        self._gathered: list[Frame | Block] = []
        self._form_gathered: list[_Form] = []
        self._is_looking, self._fewest_rows = False, 1 if only_blocks else _FEWEST_ROWS
        self._looked = clock.now()
        self._doubt: DeviceError | None = None
        device.follow(self._hand_on, self._names)

    def look(self) -> bool:
        self._doubt = self._held_up()
        try:
            self._identity.check()
        except Unidentified as error:
            self._doubt = error
        except DeviceError as error:
            self._looked = self._clock.now()
            for channel in self._values:
                self._taker.take(channel, error, self._looked)
            return True
        self._looked = self._clock.now()
        self._is_looking = True
        try:
            self._device.look()
        finally:
            self._is_looking = False
            self._take_gathered()
        self._doubt = self._doubt if isinstance(self._doubt, Unidentified) else None
        return True

    def _held_up(self) -> DeviceError | None:
        if self._clock.now() - self._looked <= PAUSE * self._clock.speed:
            return None
        return BadReply(f"{self._device.label} sent this while triborig was held up, so it has no time.")

    def _unchecked(self) -> DeviceError | None:
        """A stop reads the stream without a look at its identity."""
        if not self._identity.is_unchecked:
            return None
        return Unidentified(f"{self._device.label} is back, and has not yet shown that it is the same.")

    def _hand_on(self, heard: Frame | Block) -> None:
        doubt = self._doubt or self._held_up() or self._unchecked()
        if not doubt:  # A wait for a set point looks at the stream too.
            self._looked = self._clock.now()
        if not doubt and (form := self._form(heard)):
            if form != self._form_gathered:
                self._take_gathered()
            self._gathered.append(heard)
            self._form_gathered = form
            if not self._is_looking:
                self._take_gathered()
            return
        self._take_gathered()
        if isinstance(heard, Frame):
            self._take([heard], doubt)
        else:  # Its two ends mark the whole stretch as failed.
            self._take(heard.frames(slice(None, None, max(len(heard.times) - 1, 1))), doubt)

    def _form(self, heard: Frame | Block) -> list[_Form] | None:
        """Returns what frames must have in common to be one block, or None for one that lacks a value."""
        found: Mapping[str, Column | Reading] = heard.columns if isinstance(heard, Block) else heard.readings
        if (isinstance(heard, Frame) and heard.error) or not all(name in found for name in self._read):
            return None
        return [(found[name].unit, found[name].resolution, found[name].fault) for name in self._read]

    def _take_gathered(self) -> None:
        gathered, self._gathered = self._gathered, []
        if not gathered:
            return
        blocks = [_stacked(list(alike), self._read) for _, alike in groupby(gathered, type)]
        times = np.concatenate([each[0] for each in blocks])
        if len(times) < self._fewest_rows:
            for each in gathered:
                self._take(each.frames() if isinstance(each, Block) else [each], None)
            return
        table = np.hstack([each[1] for each in blocks])
        rows = zip(self._read, table, self._form_gathered, strict=True)
        columns = {name: Column(values, *form) for name, values, form in rows}
        self._taker.take_block(times, {channel: columns[value] for channel, value in self._values.items()})

    def _take(self, frames: Iterable[Frame], doubt: DeviceError | None) -> None:
        for frame in frames:
            for channel, value in self._values.items():
                if reading := frame.error or frame.readings.get(value):
                    self._taker.take(channel, frame.error or doubt or reading, frame.time)


def _stacked(alike: Sequence[Any], names: Sequence[str]) -> tuple[Floats, Floats]:
    """Returns the times of some frames or of some blocks, and a row of values for each name."""
    if isinstance(alike[0], Frame):
        values = [[each.readings[name].value for each in alike] for name in names]
        return np.array([each.time for each in alike]), np.array(values, float)
    tables = [np.array([each.columns[name].values for name in names]) for each in alike]
    return np.concatenate([each.times for each in alike]), np.hstack(tables)
