"""Handing each frame of a stream to the channels that read it."""

from collections.abc import Callable, Mapping

from drivers.base.instrument import Reading
from drivers.clock import Clock
from drivers.errors import BadReply, DeviceError, Unidentified
from drivers.streams.stream import StreamInstrument
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.identity import Identity
from rig.controller.hardware.pauses import PAUSE

Take = Callable[[ChannelState, Reading | DeviceError, float], None]
"""This receives a channel, its reading or error, and the time."""


class StreamFollower:
    def __init__(
        self,
        device: StreamInstrument,
        identity: Identity,
        values: Mapping[ChannelState, str],
        take: Take,
        clock: Clock,
    ) -> None:
        """`values` has the name of the value that each channel reads."""
        self._device, self._identity, self._values = device, identity, values
        self._take, self._clock = take, clock
        self._looked = clock.now()

    def look(self) -> bool:
        doubt: DeviceError | None = None
        if self._clock.now() - self._looked > PAUSE * self._clock.speed:
            doubt = BadReply(f"{self._device.label} sent this while triborig was held up, so it has no time.")
        try:
            self._identity.check()
        except Unidentified as error:
            doubt = error
        except DeviceError as error:
            self._looked = self._clock.now()
            for channel in self._values:
                self._take(channel, error, self._looked)
            return True
        self._looked = self._clock.now()
        for frame in self._device.frames(*self._values.values()):
            for channel, value in self._values.items():
                heard = frame.error or frame.readings.get(value)
                if heard:
                    self._take(channel, frame.error or doubt or heard, frame.time)
        return True
