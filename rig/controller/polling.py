"""Giving each bus its polls: of channels, streams and outputs, and the heartbeats."""

from collections.abc import Sequence
from functools import partial

from drivers.errors import DeviceError
from drivers.streams.stream import LOOK_PERIOD, StreamInstrument
from rig.controller.hardware.bus import Poll
from rig.controller.hardware.channel import ChannelState
from rig.controller.hardware.output import WATCH_PERIOD, OutputState
from rig.controller.hardware.streams import StreamFollower
from rig.controller.live import LiveStand


def begin_polling(stand: LiveStand) -> None:
    now, hardware = stand.clock.now(), stand.hardware
    for channel in stand.channels.values():
        channel.last_good = now  # However long the other instruments took to answer.
    for names in stand.wiring.read_together():
        channels = [stand.channels[name] for name in names]
        instrument, period = channels[0].spec.instrument, channels[0].spec.period
        if not hardware.instruments[instrument].streams:
            poll = Poll(instrument, period, partial(_poll_channels, stand, instrument, channels))
            hardware.bus_of(instrument).add(poll)
    for name, device in hardware.instruments.items():
        if isinstance(device, StreamInstrument):
            follower = _follower(stand, name, device)
            poll = Poll(name, LOOK_PERIOD * stand.clock.speed, follower.look, buffered=True)
            hardware.bus_of(name).add(poll)
        if device.heartbeat and any(each.instrument == name for each in stand.wiring.outputs.values()):
            beat = partial(_beat, stand, name)
            hardware.bus_of(name).add(Poll(name, device.heartbeat * stand.clock.speed, beat))
    for output in hardware.outputs.values():
        output.last_good = now
        poll = Poll(output.spec.instrument, WATCH_PERIOD, partial(_poll_output, stand, output))
        hardware.bus_of(output.spec.instrument).add(poll)


def _follower(stand: LiveStand, name: str, device: StreamInstrument) -> StreamFollower:
    hardware = stand.hardware
    values = {stand.channels[each]: value for each, value in hardware.channels_of(name).items()}
    outputs = (each.spec for each in hardware.outputs.values() if each.spec.instrument == name)
    watched = [value for each in outputs for value in (*each.register.watched, each.register.read_back)]
    thinned = stand.wiring.thinning and stand.channels[stand.wiring.thinning.force] in values
    return StreamFollower(
        device,
        hardware.identities[name],
        values,
        watched,
        stand,
        stand.clock,
        only_blocks=bool(thinned),
    )


def _beat(stand: LiveStand, instrument: str) -> bool:
    """A beat that fails is not reported, since the outputs' polls find the same fault."""
    try:
        with stand.hardware.identities[instrument].checked():
            stand.hardware.instruments[instrument].beat()
    except DeviceError:
        return False
    return True


def _poll_channels(stand: LiveStand, instrument: str, channels: Sequence[ChannelState]) -> bool:
    try:
        with stand.hardware.identities[instrument].checked():
            readings = stand.hardware.instruments[instrument].read(*(each.spec.value for each in channels))
    except DeviceError as error:
        for channel in channels:
            stand.take(channel, error)
        return False
    for channel in channels:
        stand.take(channel, readings[channel.spec.value])
    return True


def _poll_output(stand: LiveStand, output: OutputState) -> bool:
    try:
        output.watch()
    except DeviceError:
        tachometers = stand.witnesses.of(output) if output.spec.role == "motion" else []
        if tachometers and all(each.may_be_cut(output.ran_at) for each in tachometers):
            output.unheard_at = now = stand.clock.now()
            stand.guard.post(lambda guard: guard.unheard(output.name, now))
        return False
    if not output.problem:
        seen = (output.name, output.last_good, output.on)
        stand.guard.post(lambda guard: guard.observed(*seen))
    stand.on_danger(output.alarm)
    return not output.problem
