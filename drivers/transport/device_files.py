"""What a serial device's file shows, beyond its name: when it was made, and who else has it open."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_TERMINALS = "/dev/pts/"
_LINKED_WITHIN = 1e9
"""A program may link to its new pseudo-terminal up to this many nanoseconds before it sets the mode."""


class DeviceFile(NamedTuple):
    """The system makes the file anew whenever an adapter is plugged in or a pseudo-terminal is opened."""

    path: str
    made: int
    linked: int | None
    """This is when the link was made. It is None if the name is not a link."""

    @property
    def is_terminal(self) -> bool:
        return self.path.startswith(_TERMINALS)

    def may_follow(self, earlier: "DeviceFile") -> bool:
        """Says whether this file may replace `earlier`. A closed pseudo-terminal's number goes to another
        program at once, so a new one is accepted only through a link that was made for it."""
        if not self.is_terminal or self[:2] == earlier[:2]:
            return True
        return self.linked not in (None, earlier.linked) and (self.linked or 0) > self.made - _LINKED_WITHIN


def device_file(name: str) -> DeviceFile | None:
    if os.name == "posix":
        with suppress(OSError, ValueError):
            named = Path(name)
            path = named.resolve(strict=True)
            linked = named.lstat().st_ctime_ns if named.is_symlink() else None
            return DeviceFile(str(path), path.stat().st_ctime_ns, linked)
    return None


def other_users(device: DeviceFile) -> list[str]:
    """Lists other programs that have the device open, if Linux shows them, but not a terminal's far end."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            opened = {_target(handle) for handle in (process / "fd").iterdir()}
            far_end = device.is_terminal and any(target.endswith("/ptmx") for target in opened)
            if device.path in opened and not far_end and process.name != str(os.getpid()):
                found.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return found


def _target(handle: Path) -> str:
    try:
        return str(handle.readlink())
    except OSError:
        return ""
