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


GUARDS = {}


def without(guard):
    return patch(*GUARDS[guard])
