"""The ways in which a wire or an instrument fails."""


class DeviceError(Exception):
    """A port or an instrument failed. The text says which, how, and what to try."""


class PortError(DeviceError):
    """The port cannot be opened, or has gone away."""

    setting_refused = False
    """It would open with another baud rate or framing."""


class NoReply(DeviceError):
    """Nothing came back before the time-out."""


class BadReply(DeviceError):
    """Bytes came back that are not a valid answer to the request."""


class Echoed(BadReply):
    """The request itself came back, on a bus that is not set to expect that."""


class Rejected(DeviceError):
    """The instrument understood the request, and refused or ignored it."""


class Restarted(DeviceError):
    """The instrument has started afresh, and may have taken whatever load it bore for its zero."""


class Unidentified(DeviceError):
    """What answers is not known to be the instrument that the stand has."""
