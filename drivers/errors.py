"""The ways in which a wire or an instrument fails."""


class DeviceError(Exception):
    """A port or an instrument failed. The text says which, how, and what to try."""


class PortError(DeviceError):
    """The port cannot be opened, or has gone away."""

    setting_refused = False
    """It is True if the port refused the baud rate or the framing, and would open with others."""


class NoReply(DeviceError):
    """Nothing came back before the time-out."""


class BadReply(DeviceError):
    """Bytes came back that are not a valid answer to the request."""


class Echoed(BadReply):
    """The request itself came back, on a bus that is not set to expect that."""


class Rejected(DeviceError):
    """The instrument understood the request, and refused or ignored it."""


class Restarted(DeviceError):
    """The instrument has restarted, and may have taken the load that was on it as its zero."""


class Unidentified(DeviceError):
    """The instrument that answers is not known to be the one that belongs to the stand."""
