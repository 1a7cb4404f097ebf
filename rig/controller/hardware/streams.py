"""Handing each frame or block of a stream to the channels that read it."""

from collections.abc import Mapping, Sequence
from typing import Protocol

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


class Taker(Protocol):
    def take(
        self, channel: ChannelState, heard: Reading | DeviceError, time: float | None = None
    ) -> None: ...

    def take_block(self, times: Floats, columns: Mapping[ChannelState, Column]) -> bool:
        """Returns False, and takes nothing, if the rows must be taken one by one."""


class StreamFollower:
    def __init__(
        self,
        device: StreamInstrument,
        identity: Identity,
        values: Mapping[ChannelState, str],
        watched: Sequence[str],
        taker: Taker,
        clock: Clock,
    ) -> None:
        """`values` has the name of the value that each channel reads, and `watched` those of outputs."""
        self._device, self._identity, self._values = device, identity, values
        self._taker, self._clock = taker, clock
        self._names = list(dict.fromkeys([*values.values(), *watched]))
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
        self._device.look()
        self._doubt = self._doubt if isinstance(self._doubt, Unidentified) else None
        return True

    def _held_up(self) -> DeviceError | None:
        if self._clock.now() - self._looked <= PAUSE * self._clock.speed:
            return None
        return BadReply(f"{self._device.label} sent this while triborig was held up, so it has no time.")

    def _hand_on(self, heard: Frame | Block) -> None:
        doubt = self._doubt or self._held_up()
        if not doubt:  # A wait for a set point looks at the stream too.
            self._looked = self._clock.now()
        if isinstance(heard, Block) and not doubt and len(heard.times) >= _FEWEST_ROWS:
            columns = {channel: heard.columns[value] for channel, value in self._values.items()}
            if self._taker.take_block(heard.times, columns):
                return
        for frame in heard.frames() if isinstance(heard, Block) else [heard]:
            for channel, value in self._values.items():
                if reading := frame.error or frame.readings.get(value):
                    self._taker.take(channel, frame.error or doubt or reading, frame.time)
