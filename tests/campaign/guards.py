"""Guards that can be taken out, to show that the campaign notices."""

from unittest.mock import patch

from drivers.checksums import crc
from rig.controller import safe
from rig.controller.output import OutputState


class _AnyChecksum(bytes):
    def __eq__(self, other):
        return True


def _nothing(*arguments):
    return None


def _breach_only(channel, now, grace):
    return channel._breach


def _unchecked(output, value, try_safe=OutputState.try_safe, **options):
    try_safe(output, value, **options)


def _backwards(outputs, *rest, stop=safe._stop):
    return stop(outputs[::-1], *rest)


GUARDS = {
    "checksum": ("drivers.modbus.crc", lambda data: _AnyChecksum(crc(data))),
    "quiet-after-time-out": ("drivers.line.Line._keep_quiet", lambda line, _: line._clock.sleep(0.001)),
    "order": ("rig.controller.safe._stop", _backwards),
    "standstill": ("rig.kinds.drive_watch.Standstill.doubt", _nothing),
    "lease": ("rig.controller.supervisor.Supervisor._lease_lost", _nothing),
    "stale": ("rig.controller.channel.ChannelState.danger", _breach_only),
    "device-watch": ("rig.controller.output.OutputState.danger", _nothing),
    "read-back": ("rig.controller.output.OutputState.try_safe", _unchecked),
    "tape": ("rig.kinds.cam.TapeWatch.reading", _nothing),
    "frozen": ("rig.controller.frozen.FrozenWatch.is_frozen", _nothing),
    "flush-before-showing": ("rig.controller.recorder.Recorder.flush", _nothing),
}


def without(guard):
    return patch(*GUARDS[guard])
